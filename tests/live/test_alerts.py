"""Each thing is told of once, soon, and with a picture that shows it."""

import threading
import time
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from PIL import Image

from sample_videos.actors import Parcel, Person
from tests.classify.conftest import PAINTS, PaintModel
from tests.live.cameras import arrivals, film, of_type, watch
from tests.scenes import COATS, walker
from videoscan.errors import UsageError
from videoscan.live import things
from videoscan.live.recorder import Saving

WIDTH = 192


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    """Red goes right from 5.5 s; and blue, who is smaller, goes left from 7 s, behind."""
    blue = walker(7, 3, y=0.45, backwards=True, coat=COATS[1], height=0.2)
    return film(tmp_path_factory.mktemp("live") / "a.ts", 11, [walker(5.5, 4, y=0.95), blue])


@pytest.fixture(scope="module")
def painted(tmp_path_factory):
    """A person, something unknown and a truck, as `PaintModel` sees them."""
    layers = [
        Parcel([(5.5 + 2 * n, 0.1, y), (7.5 + 2 * n, 0.9, y)], 0.2, PAINTS[word])
        for n, (word, y) in enumerate((("person", 0.3), ("", 0.6), ("truck", 0.9)))
    ]
    return film(tmp_path_factory.mktemp("live") / "b.ts", 13, layers)


@pytest.mark.parametrize("setting", ["region", "ignore"])
def test_an_area_that_was_drawn_for_another_picture_is_warned_of_once(street, setting):
    (warning,) = of_type(watch(arrivals(street), **{setting: "100,50,1920,1080"}), "warning")
    assert "100,50,1920,1080 reaches far outside" in warning["message"]


def test_whoever_comes_during_an_event_is_told_of_too_when_well_in_view(street, tmp_path):
    lines = watch(arrivals(street), Saving(tmp_path, snapshots=True), camera="Front door")
    tracks, ends = of_type(lines, "track"), of_type(lines, "track_end")
    assert len(of_type(lines, "start")) == 1
    assert {line["camera"] for line in lines} == {"Front door"}
    assert [line["id"] for line in tracks] == [line["id"] for line in ends]
    assert [(line["heading"], line["reason"]) for line in ends] == [
        ("right", "ended"),
        ("left", "ended"),
    ]
    assert ("red" in ends[0]["colours"], "blue" in ends[1]["colours"]) == (True, True)
    assert lines[-1]["tracks"] == 2
    for line, came_s, coat in zip(tracks + ends, (5.5, 7) * 2, COATS[:2] * 2, strict=True):
        x, y, width, height = line["box"]
        assert 0 < x < x + width < WIDTH
        assert line["type"] == "track_end" or line["stream_s"] < came_s + 2.5
        shown = np.array(Image.open(line["snapshot"]))[y : y + height, x : x + width]
        assert (abs(shown.astype(int) - coat).max(axis=2) < 45).mean() > 0.1
    assert ends[0]["path"][0][1] < 20 < 160 < ends[0]["path"][-1][1]


def test_an_events_first_picture_shows_the_whole_person(street, tmp_path):
    """With no more than the watch had when it told of the start."""
    told_s = of_type(watch(arrivals(street)), "start")[0]["stream_s"]
    saved = []

    def cut_off():
        yield from (item for item in arrivals(street) if item.time_s <= told_s + 0.35)
        saved.append(np.array(Image.open(next(tmp_path.glob("*activity*.jpg")))))

    watch(cut_off(), Saving(tmp_path, snapshots=True))
    is_coat = abs(saved[0][90:].astype(int) - COATS[0]).max(axis=2) < 30
    assert np.percentile(is_coat.nonzero()[1], 5) > 10


@pytest.mark.parametrize(
    ("settings", "filters", "headings"),
    [
        ({}, {"heading": "left"}, ["left"]),
        ({}, {"min_height": "25%"}, ["right"]),
        ({}, {"min_dwell": 3.4}, ["right"]),
        ({}, {"colour": "blue", "max_height": "25%"}, ["left"]),
        ({"region": "0,60%,100%,100%"}, {}, ["right"]),
        ({"lines": {"gate": "50%,0,50%,50%"}}, {"crossing": "gate"}, ["left"]),
        ({}, {"crossing": "50%,0,50%,50%", "heading": "right"}, []),
    ],
)
def test_filters_choose_the_tracks_and_leave_the_events(street, settings, filters, headings):
    lines = watch(arrivals(street), filters=filters, **settings)
    assert [line["heading"] for line in of_type(lines, "track_end")] == headings
    assert len(of_type(lines, "start")) == 1
    for line in of_type(lines, "track"):
        assert line["crossed"] == headings * ("crossing" in filters)
        assert line["dwell_s"] >= filters.get("min_dwell", 0)


def test_a_time_of_day_is_by_the_clock_at_which_frames_arrive(street):
    def told(**filters):
        return len(of_type(watch(arrivals(street), filters=filters), "track"))

    between = datetime.fromtimestamp(1.7e9 + 7).time().isoformat()
    assert told(before=between) == 1
    assert told(after=datetime.fromtimestamp(1.7e9 + 60).isoformat()) == 0


def test_lines_and_names_are_in_the_cameras_time_zone(street, tmp_path):
    lines = watch(arrivals(street), Saving(tmp_path, snapshots=True), timezone="Asia/Tokyo")
    track = of_type(lines, "track")[0]
    assert track["time"].endswith("+09:00")
    assert track["start_time"].startswith("2023-11-15T07:13:2")
    assert "2023-11-15_07-13-2" in track["snapshot"]


def test_a_line_with_no_such_name_is_refused():
    with pytest.raises(UsageError, match="no line 'gate'; name it"):
        watch([], filters={"crossing": "gate"})


def test_someone_who_is_hidden_for_a_moment_is_told_of_once(tmp_path):
    def pillar(picture, _):
        picture[:, 80:112] = 90

    lines = watch(arrivals(film(tmp_path / "a.ts", 13, [walker(5.5, 5), pillar])))
    (end,) = of_type(lines, "track_end")
    assert end["duration_s"] > 4


def test_two_who_come_as_one_and_part_are_two(tmp_path):
    one = Person([(5.5, -0.05, 0.8), (7.5, 0.3, 0.8), (11, 0.9, 0.95)], coat=COATS[0])
    other = Person([(5.5, -0.1, 0.78), (7.5, 0.25, 0.78), (11, 0.1, 0.4)], coat=COATS[1])
    assert len(of_type(watch(arrivals(film(tmp_path / "a.ts", 11, [one, other]))), "track")) == 2


def test_a_long_stay_takes_no_more_memory(street, monkeypatch):
    monkeypatch.setattr(things, "_MOST_OBSERVATIONS", 12)
    end = of_type(watch(arrivals(street)), "track_end")[0]
    assert len(end["path"]) <= 12
    assert end["path"][-1][0] - end["path"][0][0] > 3


@pytest.mark.parametrize(
    ("label", "told"),
    [
        (None, ["person", None, "vehicle"]),
        ("person", ["person", None]),  # what has no label could be one
        ("truck", ["vehicle"]),
    ],
)
def test_labels(painted, label, told):
    lines = watch(arrivals(painted), filters={"label": label}, model=PaintModel())
    assert [line["label"] for line in of_type(lines, "track")] == told


def test_a_model_that_fails_loses_no_alert(painted):
    def fail(_):
        raise RuntimeError("out of memory")

    lines = watch(arrivals(painted), filters={"label": "vehicle"}, model=fail)
    assert [line["label"] for line in of_type(lines, "track")] == [None] * 3
    assert ["out of memory" in line["message"] for line in of_type(lines, "warning")] == [True]


def test_a_model_that_hangs_delays_an_alert_little_and_costs_no_frame(painted):
    released = threading.Event()
    live = (replace(item, due=time.monotonic() + 60) for item in arrivals(painted))
    try:
        lines = watch(live, filters={"label": "person"}, model=lambda _: released.wait(60))
    finally:
        released.set()
    assert (lines[-1]["frames"], lines[-1]["tracks"]) == (130, 3)
    for line in of_type(lines, "track"):
        assert line["stream_s"] - line["start_s"] < 3 + 0.7  # a score takes that long


@pytest.mark.slow
def test_the_samples_three_people_are_three_lines(pytestconfig):
    lines = watch(arrivals(pytestconfig.rootpath / "sample_videos/sample.mp4"))
    assert [line["colour"] for line in of_type(lines, "track_end")] == ["red", "blue", "yellow"]
