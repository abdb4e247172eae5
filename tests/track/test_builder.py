"""From tracklets to tracks, on tracklets made by hand."""

from io import BytesIO

import numpy as np
import pytest

from tests.track.tracklets import SPOT, tracklet, tracks_from
from videoscan.detect.chunks.checkpoint import GAP_STEP_S
from videoscan.detect.frames import FrameInfo
from videoscan.track.association import OBSERVATION
from videoscan.track.identity import LONGEST_OCCLUSION_S
from videoscan.track.scoring import RunningScore, ScoredFrame
from videoscan.track.stationary import is_explained_by
from videoscan.track.stays import Stills
from videoscan.track.tracker import TrackBuilder
from videoscan.track.tracklets import tracklet_confidence

SIZE_WH = 320, 240


def twitch(at_s, box=(104, 84, 110, 90), **fields):
    return tracklet(0.1, at_s, at_s + 0.2, box, **fields)


def confident_spans(*tracklets):
    tracks = [track for track in tracks_from(*tracklets) if track.confidence > 0.5]
    return [tuple(track.observations["clock_s"][[0, -1]]) for track in tracks]


def test_someone_at_rest_is_there_for_as_long_as_the_spot_shows_motion():
    twitches = map(twitch, (0, 7, 16, 20, 27))
    assert confident_spans(tracklet(0.9, 10, 12), *twitches) == [(7, 20.2)]


def test_two_confident_tracklets_with_motion_between_are_one_track():
    twitches = map(twitch, (5, 9, 13, 17, 21))
    assert confident_spans(tracklet(0.9, 0, 2), tracklet(0.9, 15, 19), *twitches) == [(0, 21.2)]


@pytest.mark.parametrize(
    ("confident", "weak"),
    [
        (tracklet(0.9, 0, 2), twitch(4, (200, 84, 206, 90))),
        (tracklet(0.9, 0, 2), twitch(4, motion=0)),
        (tracklet(0.9, 0, 2, (20, 80, 40, 140), (40, 0, 40, 0)), twitch(4)),
        (tracklet(0.9, 0, 2, (100, 0, 120, 140)), twitch(4)),
        (tracklet(0.9, -8, 2, (60, 40, 160, 140), (4, 4, -4, -4)), twitch(4)),
        (tracklet(0.9, 0, 2, area=[1200] * 17 + [700, 400, 200, 50]), twitch(4)),
    ],
    ids=["elsewhere", "a still patch", "walked on", "at the edge", "went far off", "went behind"],
)
def test_other_weak_detections_extend_nothing(confident, weak):
    assert confident_spans(confident, weak)[0][1] == 2


@pytest.mark.parametrize(("seen_s", "tracks"), [(0.2, 2), (2, 1)])
def test_short_tracklets_are_not_stitched_across_a_long_gap(seen_s, tracks):
    assert (
        len(confident_spans(tracklet(0.9, 5 - seen_s, 5), tracklet(0.9, 8, 8 + seen_s))) == tracks
    )


@pytest.mark.parametrize(("apart_s", "tracks"), [(LONGEST_OCCLUSION_S, 1), (GAP_STEP_S, 2)])
def test_an_occlusion_is_bridged_and_a_gap_in_the_recording_is_not(apart_s, tracks):
    assert len(confident_spans(tracklet(0.9, 0, 9), tracklet(0.9, 9 + apart_s, 30))) == tracks


@pytest.mark.parametrize(("confidence", "spans"), [(0.6, [(0, 10)]), (0.45, [(4, 6)])])
def test_stationary_foreground_is_stitched_only_if_confident(confidence, spans):
    assert (
        confident_spans(tracklet(confidence, 0, 10, stationary=True, motion=0), tracklet(0.9, 4, 6))
        == spans
    )


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ([tracklet(0.9, 0, 3), tracklet(0.9, 4, 7)], True),
        ([tracklet(0.9, 0, 3)], False),
        ([tracklet(0.4, 0, 10)], False),
        ([tracklet(0.9, 0, 10, (200, 80, 220, 140))], False),
        ([], False),
    ],
    ids=["one after another", "for a while", "doubtful", "elsewhere", "nobody"],
)
def test_drift_is_explained_by_confident_tracklets_on_its_spot(others, expected):
    assert is_explained_by(tracklet(0.9, 0, 10, stationary=True).observations, others) == expected


def track_of(boxes_by_row):
    """From observations that all score 1, on a clock of ten rows a second."""
    builder, running = TrackBuilder(SIZE_WH, Stills(BytesIO())), RunningScore()
    for row, box in boxes_by_row.items():
        observations = np.zeros(1, OBSERVATION)
        observations[["row", "step_s", "clock_s"]] = row, 0.1, row / 10
        observations["tracklet"]["box"] = box
        observations["detection"]["area"], observations["detection"]["contrast"] = 100, 40
        running.add(1, row / 10)
        builder.add(ScoredFrame(FrameInfo(row, row / 10, 0.1), observations, None, [1], [running]))
    (track,) = builder.tracks(settles=False)
    return track


def test_a_box_that_swells_for_one_frame_is_put_right():
    boxes = dict.fromkeys(range(9), SPOT) | {4: (10, 10, 300, 200)}
    assert (track_of(boxes).observations["box"] == SPOT).all()


def test_flickering_counts_against_a_track_and_a_blink_does_not():
    steady, blinking, flickering = (
        track_of(dict.fromkeys(rows, SPOT)).confidence
        for rows in (range(21), [*range(9), *range(11, 21)], range(0, 21, 2))
    )
    assert flickering < 0.5 < blinking == steady == pytest.approx(1 / (1 + np.exp(-1)))


def test_one_missed_frame_is_free_however_far_apart_frames_are():
    observations = tracklet(0, 0, 4, score=1, step_s=1).observations[[0, 10, 30, 40]]
    assert tracklet_confidence(observations) == pytest.approx(1 / (1 + np.exp(-1)))


@pytest.mark.parametrize(("stationary", "is_confident"), [(False, True), (True, False)])
def test_one_high_score_does_not_confirm_stationary_foreground(stationary, is_confident):
    observations = tracklet(0, 0, 10, score=-0.5, stationary=stationary).observations
    observations["score"][50] = 2
    assert (tracklet_confidence(observations) > 0.5) == is_confident
