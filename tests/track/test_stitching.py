"""From pieces to tracks, on pieces made by hand."""

import numpy as np
import pytest

from tests.track.tracklets import SPOT, piece
from videoscan.detect.frames import FrameInfo
from videoscan.track.association import OBSERVATION
from videoscan.track.scoring import RunningScore, ScoredFrame
from videoscan.track.stationary import extend_at_rest, is_explained_by
from videoscan.track.stitching import stitch
from videoscan.track.tracker import TrackBuilder
from videoscan.track.tracklets import tracklet_confidence

SIZE_WH = 320, 240


def twitch(at_s, box=(104, 84, 110, 90), **looks):
    return piece(0.1, at_s, at_s + 0.2, box, **looks)


def believed(*pieces):
    extend_at_rest(list(pieces), SIZE_WH)
    tracks = [track for track in stitch(list(pieces), SIZE_WH) if track.confidence > 0.5]
    return [tuple(track.observations["clock_s"][[0, -1]]) for track in tracks]


def test_someone_at_rest_is_there_for_as_long_as_the_spot_stirs():
    twitches = map(twitch, (0, 7, 16, 20, 27))
    assert believed(piece(0.9, 10, 12), *twitches) == [(7, 20.2)]


def test_two_sure_pieces_with_stirrings_between_are_one_track():
    twitches = map(twitch, (5, 9, 13, 17, 21))
    assert believed(piece(0.9, 0, 2), piece(0.9, 15, 19), *twitches) == [(0, 21.2)]


@pytest.mark.parametrize(
    ("sure", "stirring"),
    [
        (piece(0.9, 0, 2), twitch(4, (200, 84, 206, 90))),
        (piece(0.9, 0, 2), twitch(4, changed=0)),
        (piece(0.9, 0, 2, (20, 80, 40, 140), (40, 0, 40, 0)), twitch(4)),
        (piece(0.9, 0, 2, (100, 0, 120, 140)), twitch(4)),
        (piece(0.9, -8, 2, (60, 40, 160, 140), (4, 4, -4, -4)), twitch(4)),
        (piece(0.9, 0, 2, area=[1200] * 17 + [700, 400, 200, 50]), twitch(4)),
    ],
    ids=["elsewhere", "a still patch", "walked on", "at the edge", "went far off", "went behind"],
)
def test_other_stirrings_keep_nobody(sure, stirring):
    assert believed(sure, stirring)[0][1] == 2


@pytest.mark.parametrize(("seen_s", "tracks"), [(0.2, 2), (2, 1)])
def test_mere_glimpses_are_not_joined_across_a_long_absence(seen_s, tracks):
    assert len(believed(piece(0.9, 5 - seen_s, 5), piece(0.9, 8, 8 + seen_s))) == tracks


@pytest.mark.parametrize(("confidence", "spans"), [(0.6, [(0, 10)]), (0.45, [(4, 6)])])
def test_only_a_believed_lingerer_takes_in_a_glimpse_of_itself(confidence, spans):
    assert believed(piece(confidence, 0, 10, stationary=True, changed=0), piece(0.9, 4, 6)) == spans


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ([piece(0.9, 0, 3), piece(0.9, 4, 7)], True),
        ([piece(0.9, 0, 3)], False),
        ([piece(0.4, 0, 10)], False),
        ([piece(0.9, 0, 10, (200, 80, 220, 140))], False),
        ([], False),
    ],
    ids=["one after another", "for a while", "doubtful", "elsewhere", "nobody"],
)
def test_drift_is_no_lingerer_where_others_are_followed(others, expected):
    assert is_explained_by(piece(0.9, 0, 10, stationary=True).observations, others) == expected


def track_of(boxes_by_row):
    """From sightings that all score 1, on a clock of ten rows a second."""
    pieces, running = TrackBuilder(SIZE_WH), RunningScore()
    for row, box in boxes_by_row.items():
        observations = np.zeros(1, OBSERVATION)
        observations[["row", "step_s", "clock_s"]] = row, 0.1, row / 10
        observations["tracklet"]["box"] = box
        observations["detection"]["area"], observations["detection"]["contrast"] = 100, 40
        running.add(1, row / 10)
        pieces.add(ScoredFrame(FrameInfo(row, row / 10, 0.1), observations, None, [1], [running]))
    (track,) = pieces.tracks(settles=False)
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
    seen = piece(0, 0, 4, score=1, step_s=1).observations[[0, 10, 30, 40]]
    assert tracklet_confidence(seen) == pytest.approx(1 / (1 + np.exp(-1)))


@pytest.mark.parametrize(("stationary", "is_believed"), [(False, True), (True, False)])
def test_one_lucky_sighting_does_not_make_a_lingerer(stationary, is_believed):
    seen = piece(0, 0, 10, score=-0.5, stationary=stationary).observations
    seen["score"][50] = 2
    assert (tracklet_confidence(seen) > 0.5) == is_believed
