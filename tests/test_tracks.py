import shutil
from pathlib import Path

import numpy as np
import pytest

import videoscan
from sample_videos.actors import Car, Person
from sample_videos.scene import Scene
from sample_videos.scenery import shop_front
from tests.detect.scanning import scan_scene
from tests.files import rows
from tests.results import make_result, walk, with_tracks
from tests.scenes import COATS, visitor, walker
from videoscan.search.listing import count_things

SMALL = {"fps": 10, "size_wh": (192, 144), "noise": 1.5}
TABLES = ("scan.json", "timeline.csv", "segments.csv", "boxes.csv", "tracks.csv")


def pillar(picture, _):
    picture[:, 80:112] = shop_front((192, 144))[:, 80:112]


@pytest.mark.parametrize(
    "layers",
    [
        [walker(2, 8), pillar],
        [Person([(1, -0.06, 0.85), (4, 0.5, 0.85), (14, 0.5, 0.85), (17, 1.06, 0.85)])],
        [Person([(1, -0.06, 0.85), (5, 0.7, 0.85), (9, -0.06, 0.85)])],
    ],
    ids=["behind a pillar", "pauses", "turns back"],
)
def test_one_person_is_one_track(layers):
    result = scan_scene(Scene(20, layers, **SMALL))
    (track,), (event,) = result.tracks, result.events
    assert (track.start_frame, track.end_frame) == (event.start_frame, event.end_frame)
    assert (track.number, track.segment, track.box) == (1, event.number, event.box)


@pytest.mark.parametrize("layers", [[walker(2, 8)], [visitor(1, 11)]], ids=["walks", "stands"])
@pytest.mark.parametrize("fps", [10, 25])
def test_no_track_goes_on_over_a_gap_in_the_recording(layers, fps):
    """Whoever is in that place an hour later may be anyone."""
    scene, cut = Scene(14, layers, **SMALL | {"fps": fps}), 6 * fps
    before, after = scan_scene(scene, time_s=lambda n: n / fps + 3600 * (n >= cut)).tracks
    assert (before.end_frame, after.start_frame) == (cut - 1, cut)


def test_two_who_cross_are_two_tracks_that_keep_their_ways():
    people = [walker(2, 6), walker(2.5, 6, y=0.8, backwards=True, coat=COATS[1])]
    first, second = scan_scene(Scene(12, people, **SMALL)).tracks
    assert first.boxes[0, 0] < 10 < 170 < first.boxes[-1, 0]
    assert second.boxes[-1, 0] < 10 < 170 < second.boxes[0, 0]


def test_the_tables_agree_with_each_other_and_with_the_result(clip, cli, tmp_path):
    assert cli("scan", clip, "--no-report", "-o", tmp_path).code == 0
    tracks, boxes = rows(tmp_path / "tracks.csv"), rows(tmp_path / "boxes.csv")
    assert ",".join(tracks[0]).startswith(
        "track,segment,start_frame,end_frame,start_s,end_s,confid"
    )
    assert list(boxes[0]) == ["frame", "x", "y", "width", "height", "track"]
    assert [(row["track"], row["segment"]) for row in tracks] == [("1", "1"), ("2", "2")]
    assert [int(row["end_x"]) > int(row["start_x"]) for row in tracks] == [True, False]
    loaded = videoscan.load(tmp_path).tracks
    assert loaded == videoscan.scan(clip).tracks
    for track, row in zip(loaded, tracks, strict=True):
        own = [list(map(int, box.values()))[:5] for box in boxes if box["track"] == row["track"]]
        assert own == np.column_stack([track.frames, track.boxes]).tolist()
        assert (own[0][0], own[-1][0]) == (int(row["start_frame"]), int(row["end_frame"]))
        assert 0.5 <= float(row["confidence"]) == track.confidence <= 1


@pytest.mark.parametrize(
    ("before", "change", "after"),
    [
        ([], ["--sensitivity", 1], None),
        ([], ["--region", "50%,60%,51%,100%"], None),
        (["--region", "0,0,100%,50%"], ["--region", "0,55%,100%,100%"], None),
        (["--ignore", "0,0,100%,50%"], ["--sensitivity", 9], ["--ignore", "0,0,100%,50%"]),
    ],
)
def test_report_gives_what_a_new_scan_would(clip, cli, tmp_path, before, change, after):
    old, new = tmp_path / "old", tmp_path / "new"
    cli("scan", clip, "--no-report", "-o", old, *before)
    assert cli("report", old, "--no-report", *change).code == 0
    cli("scan", clip, "--no-report", "-o", new, *change, *(after or []))
    for name in TABLES:
        assert (old / name).read_text() == (new / name).read_text()


def test_an_area_can_be_undone(clip, cli, tmp_path):
    cli("scan", clip, "--no-report", "-o", tmp_path, "--ignore", "0,0,100%,50%")
    assert len(videoscan.load(tmp_path).tracks) == 1
    cli("report", tmp_path, "--no-report", "--ignore", "none")
    assert videoscan.load(tmp_path).tracks == videoscan.scan(clip).tracks


@pytest.fixture(scope="module")
def passing():
    """Someone stands at x = 96 from 4 to 12 s. At 15 s a car races by, higher up."""
    person = Person([(2, -0.06, 0.9), (4, 0.5, 0.9), (12, 0.5, 0.9), (14, -0.06, 0.9)], 0.4)
    car = Car([(15, -0.2, 0.3), (15.8, 1.2, 0.3)], 0.1)
    return scan_scene(Scene(18, [person, car], fps=25, size_wh=(192, 144)))


@pytest.mark.parametrize("region", ["96,100,97,101", "96.2,100.2,96.4,100.4", "96,60,97,144"])
def test_any_region_however_small_reports_whoever_covers_it(passing, region):
    (event,) = passing.revised(region=region).events
    assert (event.start_s, event.end_s) == pytest.approx((4, 12), abs=0.5)


def test_a_region_that_no_one_covers_is_quiet(passing):
    assert not passing.revised(region="170,100,171,101").flagged.any()


def test_a_pass_of_a_few_frames_through_a_region_is_kept(passing):
    (event,) = passing.revised(region="96,36,97,37").events
    assert (event.start_s, event.end_s) == pytest.approx((15.27, 15.53), abs=0.1)
    assert not passing.revised(region="96,36,97,37", min_length=1).events


def test_what_only_brushes_out_of_an_ignored_area_stays_ignored(passing):
    assert [track.start_s < 3 for track in passing.revised(ignore="0,0,100%,42").tracks] == [True]


def test_a_scan_that_found_little_says_what_is_faint_and_how_to_see_it(cli, tmp_path):
    speck = Person([(2, 0.3, 0.8), (7, 0.31, 0.8)], 0.02)  # it hardly moves
    path = Scene(9, [speck], fps=10).write(tmp_path / "far.mp4", preset="veryfast", crf=15)
    folder = tmp_path / "my scan"
    run = cli("scan", path, "-o", folder, "--sensitivity", 1)
    assert "No activity was found" in run.out
    advice = f"1 faint thing to check, with: videoscan report '{folder}' --sensitivity "
    assert advice in run.out
    assert list(folder.glob("report_files/track-*.strip.jpg"))
    sensitivity = run.out.partition(advice)[2].split()[0]
    assert "Found 1 event" in cli("report", folder, "--sensitivity", sensitivity).out


def test_whoever_leaves_a_region_and_returns_is_not_faint():
    path = [(1, -0.06, 0.85), (5, 0.9, 0.85), (9, -0.06, 0.85)]
    result = scan_scene(Scene(11, [Person(path)], **SMALL)).revised(region="0,0,25%,100%")
    assert (len(result.events), len(result.tracks), result.faint) == (2, 1, None)


@pytest.mark.parametrize(
    ("first", "last", "faint"),
    [(95, 120, None), (30, 60, None), (95, 130, (1, 8)), (20, 60, (1, 8)), (200, 210, (1, 8))],
)
def test_a_faint_track_counts_if_it_goes_over_a_second_from_any_event(first, last, faint):
    paths = walk(50, 100, (50, 50), (300, 50)), walk(first, last, (50, 200), (300, 200))
    assert with_tracks(make_result(), *paths, confidences=[0.9, 0.3]).faint == faint


@pytest.mark.parametrize(
    ("start_s", "x", "things"),
    [(2.1, 14, 1), (2.1, 40, 2), (3, 10, 2), (1, 10, 2)],
    ids=["carries on", "elsewhere", "later", "alongside"],
)
def test_a_track_that_carries_another_on_is_no_further_thing(start_s, x, things):
    first = walk(0, 50, (14, 15), (14, 15), (8, 20))
    second = walk(round(25 * start_s), 125, (x + 4, 15), (x + 4, 15), (8, 20))
    assert count_things(with_tracks(make_result(), first, second).tracks) == things


def test_a_scan_from_before_tracks_says_what_it_lacks_and_loses_nothing(cli, tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "formats/1/clip.scan", tmp_path / "old")
    old = videoscan.load(folder)
    run = cli("report", folder, "--no-report", "--sensitivity", 8)
    assert (run.code, run.err.count("\n")) == (2, 1)
    assert "before videoscan kept tracks" in run.err
    cli("report", folder, "--no-report", "--min-length", 0.1)
    rewritten = videoscan.load(folder)
    assert rewritten.segments == old.segments
    assert not (folder / "tracks.csv").exists()
    assert {row["track"] for row in rows(folder / "boxes.csv")} == {""}
    with pytest.raises(videoscan.VideoscanError, match="before videoscan kept tracks"):
        len(rewritten.tracks)


def test_the_whole_frame_method_follows_nothing(clip):
    result = videoscan.scan(clip, method="whole-frame")
    assert result.tracks == ()
    with pytest.raises(videoscan.UsageError, match="needs a new whole-frame scan"):
        result.revised(region="0,0,9,9")
