from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.results import make_result, make_source, walk, with_tracks
from videoscan import UsageError, VideoscanError
from videoscan.core.spans import Span
from videoscan.search.answer import find
from videoscan.search.filters import Filters
from videoscan.store.catalogue import Catalogue
from videoscan.store.recordings import Recording, Unscanned

NIGHT = datetime(2024, 5, 31, 23, 59, 50)


def street(start=NIGHT):
    """Twenty seconds of 384 x 288, across midnight."""
    there_and_back = np.vstack(
        [walk(300, 340, (50, 60), (250, 60)), walk(341, 400, (250, 60), (20, 60))]
    )
    wavering = walk(420, 480, (190, 200), (190, 200))
    wavering[:, 1] += 4 * (np.arange(len(wavering)) % 2)
    return with_tracks(
        make_result(500, (), source=make_source(500, start_time=start)),
        walk(10, 60, (10, 240), (370, 240)),
        walk(100, 200, (370, 240), (10, 240), (40, 90)),
        walk(210, 260, (100, 250), (100, 40)),
        there_and_back,
        wavering,
        walk(485, 495, (300, 100), (340, 100)),
        confidences=[0.9] * 5 + [0.3],
        colours=["red", "blue", "red", None, "black", "green"],
    )


@pytest.mark.parametrize(
    ("filters", "tracks"),
    [
        ({}, [1, 2, 3, 4, 5]),
        ({"sensitivity": 8}, [1, 2, 3, 4, 5, None]),
        ({"sensitivity": 1}, []),
        ({"region": (0, 0, "100%", 100)}, [3, 4]),
        ({"region": [(150, 0), (384, 0), (384, 100)]}, [4]),
        ({"ignore": "0,50%,100%,100%"}, [3, 4]),
        ({"crossing": "50%,0,50%,100%"}, [1, 2, 4]),
        ({"crossing": "50%,100%,50%,0", "heading": "left"}, [2, 4]),
        ({"crossing": (192, 150, 192, 288), "heading": "right"}, [1]),
        ({"crossing": "0,50%,100%,50%", "heading": "up"}, [3]),
        ({"heading": "left"}, [2, 4]),
        ({"min_height": 70}, [2]),
        ({"max_height": "25%", "color": "Red"}, [1, 3]),
        ({"region": "45%,50%,55%,100%", "min_dwell": 1.5}, [5]),
        ({"start": 3, "end": "0:09"}, [2, 3]),
        ({"after": "23:59:58.5", "before": "00:00:03"}, [3, 4]),
        ({"after": "1 June 2024"}, [3, 4, 5]),
        ({"crossing": "50%,0,50%,100%", "start": 5, "end": 5.5}, []),
    ],
)
def test_filters(filters, tracks):
    assert [match.track for match in street().find(**filters)] == tracks


@given(st.data())
def test_a_region_keeps_whoever_touches_it_in_any_frame(data):
    place = st.tuples(st.integers(10, 370), st.integers(30, 250))
    paths = [walk(0, 24, data.draw(place), data.draw(place), step=12) for _ in range(3)]
    result, (x, y) = with_tracks(make_result(30, ()), *paths), data.draw(place)
    found = {match.track for match in result.find(region=(x, y, x + 10, y + 10))}
    for track in result.tracks:
        near, far = track.boxes[:, :2], track.boxes[:, :2] + track.boxes[:, 2:]
        depth = np.minimum(far - (x, y), (x + 10, y + 10) - near).min(axis=1).max()
        assert abs(depth) < 8 or (track.number in found) == (depth > 0)


def test_crossings_are_counted_by_direction_and_hour():
    assert street().find(crossing="50%,0,50%,100%").count_by("hour") == [
        {"hour": "2024-05-31 23:00", "total": 2, "left": 1, "right": 1},
        {"hour": "2024-06-01 00:00", "total": 2, "left": 1, "right": 1},
    ]


def test_grey_footage_is_not_passed_over_in_silence():
    assert "grey for 1 track" in street().find(colour="green").warnings[0]


def test_an_answer_says_what_was_not_seen():
    first, second = street(), street(datetime(2024, 6, 1, 0, 10, 10))
    spans = {"unreadable": (Span(9, 12),), "skimmed": (Span(0, 15),), "end_s": 19}
    first = replace(first, coverage=replace(first.coverage, **spans))
    recordings = [
        Recording.of(first, label="door/20240531_235950.mp4"),
        Recording.of(second, label="door/20240601_001010.mp4"),
        Unscanned(label="yard/a.mp4", camera="yard", problem="it is empty."),
    ]
    answer = find(
        Catalogue.of(recordings), Filters.of({"after": "2024-06-01 00:00", "before": "01:00"})
    )
    assert str(answer.coverage) == (
        "Of 1 h 00 min: 59 min 30 s not recorded, 2.0 s unreadable, 5.0 s skimmed, "
        "1.0 s not scanned. Not searched: 1 more."
    )
    assert (
        find(Catalogue.of(recordings), Filters.of({"camera": "door"})).coverage.not_recorded_s
        == 600
    )


@pytest.mark.parametrize(
    ("filters", "message"),
    [
        ({"colour": "mauve"}, "one of black"),
        ({"crossing": "1,2,3"}, "not a line"),
        ({"crossing": "500,0,500,99"}, "misses the 384"),
        ({"crossing": "gate"}, "no line 'gate'"),
        ({"region": "door"}, "no zone 'door'"),
        ({"camera": "yard"}, "choose from clip"),
        ({"min_height": "tall"}, "pixels or percent"),
        ({"min_dwell": "long"}, "--min-dwell 'long' is not a time"),
        ({"headng": "up"}, "did you mean"),
    ],
)
def test_a_bad_question_is_explained(filters, message):
    with pytest.raises(UsageError, match=message):
        street().find(**filters)


def test_a_scan_that_cannot_answer_says_why():
    with pytest.raises(VideoscanError, match="no time of day"):
        street(None).find(after="18:00")
    with pytest.raises(VideoscanError, match="before videoscan kept tracks"):
        make_result().find()


@given(st.lists(st.tuples(st.integers(0, 240), st.integers(0, 8), st.floats(0, 1)), min_size=1))
def test_a_higher_sensitivity_gives_the_tracks_that_a_new_report_would(scraps):
    paths = [walk(first, first + more, (50, 50), (60, 50)) for first, more, _ in scraps]
    sureness = [confidence for *_, confidence in scraps]
    result = with_tracks(make_result(events=(), merge_gap=0.5), *paths, confidences=sureness)
    found, listed = result.find(sensitivity=9), result.revised(sensitivity=9).tracks
    assert sorted(m.start_frame for m in found) == [track.start_frame for track in listed]
