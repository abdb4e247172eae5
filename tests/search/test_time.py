"""Each camera's recordings lie on one line of time."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.results import make_result, make_source, walk, with_tracks
from videoscan.core.source import Part
from videoscan.decode.time_of_day import Start, dated
from videoscan.search.answer import find
from videoscan.search.filters import Filters
from videoscan.store.catalogue import Catalogue
from videoscan.store.recordings import Recording, Unscanned
from videoscan.store.summaries import digest_of, tracks_in

NOON = datetime(2024, 5, 31, 12)
BERLIN = ZoneInfo("Europe/Berlin")
MIDDLE = "50%,0,50%,100%"


def clip(start, seconds=10, *paths, camera="door", fps=25.0, zone=None):
    """`start` is a time, or seconds from noon."""
    start = start if isinstance(start, datetime) else NOON + timedelta(seconds=start)
    name, frames = (
        f"{camera}_{start:%Y%m%d_%H%M%S}{'Z' * bool(start.tzinfo)}.mp4",
        int(seconds * fps),
    )
    source = make_source(frames, fps, parts=(Part(name, 1, name, seconds),))
    scan = make_result(frames, (), source=dated(source, [(0, Start(start, "file name", zone))]))
    return replace(
        Recording.of(with_tracks(scan, *paths) if paths else scan, label=name), camera=camera
    )


def ask(recordings, **filters):
    return find(Catalogue.of(recordings), Filters.of(filters), needs_tracks=False)


def part_of(path, start_s, seconds):
    """What a clip of that stretch shows of a path."""
    rows = path[:, 0] - round(25 * start_s)
    return np.column_stack([rows, path[:, 1:]])[(rows >= 0) & (rows < 25 * seconds)]


@given(st.integers(215, 285), st.sampled_from([-1, 0, 1]), st.sampled_from([0, 0, 0.6, 3, 6]))
def test_someone_at_a_cut_is_one_track_and_one_crossing(at, clock_error_s, overlap_s):
    path, start_s = walk(at - 40, at + 40, (40, 200), (344, 200), step=1), 10 - overlap_s
    other = walk(at - 40, at + 40, (344, 60), (40, 60), step=1)
    clips = [
        clip(round(s) + error, 10, part_of(path, s, 10), part_of(other, s, 10))
        for s, error in ((0, 0), (start_s, clock_error_s))
    ]
    assert sorted(match.heading for match in ask(clips)) == ["left", "right"]
    crossed = ask(clips, crossing=MIDDLE)
    assert crossed.count_by("hour")[0] == {
        "hour": "2024-05-31 12:00",
        "total": 2,
        "left": 1,
        "right": 1,
    }
    assert [match.dwell_s for match in crossed] == pytest.approx([3.2, 3.2], abs=0.4)


def test_a_track_through_several_files_is_found_from_any_and_has_a_piece_in_each():
    path = walk(200, 600, (40, 200), (344, 200))
    clips = [clip(start_s, 10, part_of(path, start_s, 10)) for start_s in (0, 10, 20)]
    (whole,) = ask(clips, min_dwell=15)
    assert [part.recording for part in whole.by_file()] == clips
    assert [round(part.start_s) for part in whole.by_file()] == [8, 0, 0]
    last_id = clips[2].all_tracks["id"][0]
    for filters in ({"after": "12:00:21", "before": "12:01"}, {"track": last_id}):
        assert [match.id for match in ask(clips, **filters)] == [whole.id]


@pytest.mark.parametrize(
    "later",
    [
        {"start": 10, "path": walk(0, 50, (340, 60), (200, 60))},
        {"start": 14, "path": walk(0, 50, (200, 200), (340, 200))},
        {"start": 10, "path": walk(100, 150, (200, 200), (340, 200))},
        {"start": 10, "path": walk(0, 50, (200, 200), (340, 200)), "camera": "yard"},
    ],
    ids=["elsewhere", "after a gap", "later", "another camera"],
)
def test_someone_else_after_a_cut_is_another_track(later):
    first = clip(0, 10, walk(200, 249, (60, 200), (200, 200)))
    second = clip(later["start"], 10, later["path"], camera=later.get("camera", "door"))
    assert len(ask([first, second])) == 2


def test_a_digest_has_every_column_and_the_points_that_a_cut_needs():
    one = clip(0, 20, walk(0, 60, (40, 200), (200, 200)), walk(200, 260, (40, 60), (200, 60)))
    digest = tracks_in(digest_of(one.all_tracks, 20), one.source)
    np.testing.assert_equal(dict(digest.columns), dict(one.all_tracks.columns))
    assert digest.lengths.tolist() == [21, 2]


@given(
    st.lists(st.tuples(st.integers(0, 40), st.integers(1, 12)), min_size=1, max_size=5),
    st.integers(-5, 50),
    st.integers(1, 60),
)
def test_coverage_is_what_painting_each_minute_gives(files, first, minutes):
    clips = [clip(60 * start, 60 * length, fps=0.1) for start, length in files]
    after, before = (NOON + timedelta(minutes=m) for m in (first, first + minutes))
    recorded = {minute for start, length in files for minute in range(start, start + length)}
    coverage = ask(clips, after=after, before=before).coverage
    missing = set(range(first, first + minutes)) - recorded
    assert (coverage.range_s, coverage.not_recorded_s) == (60 * minutes, 60 * len(missing))


@pytest.mark.parametrize("change", [datetime(2024, 3, 31, 1), datetime(2024, 10, 27, 1)])
@pytest.mark.parametrize("named_in", [UTC, BERLIN])
def test_order_and_gaps_are_right_when_the_clocks_change(change, named_in):
    starts = [change.replace(tzinfo=UTC) + timedelta(minutes=25 * n - 60) for n in range(6)]
    if named_in is BERLIN:
        starts = [start.astimezone(BERLIN).replace(tzinfo=None, fold=0) for start in starts]
    path = walk(50, 60, (40, 200), (344, 200))
    clips = [clip(start, 1500, path, fps=0.1, zone=BERLIN) for start in starts]
    answer = ask(clips[::-1])
    assert ([match.recording for match in answer], answer.coverage.not_recorded_s) == (clips, 0)
    assert ask(clips[:4] + clips[5:]).coverage.not_recorded_s == 1500
    day = ask(clips, after=f"{change:%Y-%m-%d}", before=f"{change:%Y-%m-%d} 12:00").coverage
    assert day.range_s == 3600 * (11 if change.month == 3 else 13)


def test_each_camera_is_asked_about_the_whole_range():
    clips = [clip(0), clip(0, camera="yard"), clip(7200, camera="yard")]
    for filters in (
        {"after": "2024-05-31 12:00"},
        {"after": "12:00", "before": "14:00", "start": 0},
    ):
        cameras = ask(clips, **filters).coverage.cameras
        assert cameras["door"].not_recorded_s >= 7190 == cameras["yard"].not_recorded_s
    beyond = ask(clips, after="2024-06-09", camera="door").coverage
    assert beyond.not_recorded_s == beyond.range_s > 0


def test_an_unreadable_file_is_unreadable_and_only_in_its_own_time():
    start = NOON + timedelta(seconds=10)
    broken = Unscanned(label="b.mp4", camera="door", problem="it is damaged.", start_time=start)
    clips = [clip(0), broken, clip(20)]
    coverage = ask(clips).coverage
    assert (coverage.unreadable_s, coverage.not_recorded_s, coverage.is_complete) == (10, 0, False)
    assert ask(clips, after="12:00:20", before="12:00:30").coverage.is_complete
