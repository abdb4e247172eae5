import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.results import make_result
from videoscan import UsageError


@given(st.lists(st.booleans(), min_size=1, max_size=60), st.integers(0, 6), st.integers(0, 6))
def test_segments_are_runs_joined_across_gaps_and_then_filtered(flagged, gap, least):
    frames = [n for n, flag in enumerate(flagged) if flag]
    expected = []
    for frame in frames:
        if expected and frame - expected[-1][1] - 1 <= gap:
            expected[-1][1] = frame
        else:
            expected.append([frame, frame])
    events = [(n, n) for n in frames]
    result = make_result(len(flagged), events, merge_gap=gap / 25, min_length=least / 25)
    assert result.flagged.tolist() == flagged
    assert [[s.start_frame, s.end_frame] for s in result.segments] == [
        [first, last] for first, last in expected if last - first + 1 >= least
    ]


def test_a_vote_equal_to_its_threshold_flags():
    result = make_result(thresholds=(0.9, 0.9, 0.3))  # magnitude has 9 votes of 30
    assert result.segments[0].types == ("magnitude",)
    assert not result.revised(thresholds=(0.9, 0.9, 0.301)).segments


def test_kinds_may_overlap_and_are_numbered_by_time():
    result = make_result(lighting=[(60, 60)], camera=[(10, 20)])
    assert [(s.number, s.kind) for s in result.segments] == [
        (1, "camera"),
        (2, "activity"),
        (3, "lighting"),
    ]


def test_a_segment_is_described_by_its_strongest_frame_and_all_its_boxes():
    result = make_result()
    (segment,) = result.segments
    assert (segment.start_s, segment.end_s, segment.duration_s) == (2, 3.96, 2)
    assert (segment.peak_frame, segment.peak_votes) == (74, (0.8, 0.2, 0.3))
    assert segment.type_frames == (50, 0, 50)
    first, last = result.boxes(50)[0], result.boxes(99)[0]
    assert segment.box == (first[0], first[1], last[0] + last[2] - first[0], first[3])


def test_only_some_settings_can_change_without_a_scan():
    with pytest.raises(UsageError, match="new scan"):
        make_result().revised(seed=1)
