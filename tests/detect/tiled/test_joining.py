"""From pieces to tracks, on pieces made by hand."""

import numpy as np
import pytest

from videoscan.detect.tiled.tracks.joining import SEEN, Piece, join
from videoscan.detect.tiled.tracks.resting import lengthen

SIZE_WH = 320, 240
SPOT = 100, 80, 120, 140


def piece(confidence, first_s, last_s, box=SPOT, pace=(0, 0, 0, 0), **looks):
    """Seen ten times a second. `pace` is how far each side moves in a second."""
    rows = np.arange(round(10 * first_s), round(10 * last_s) + 1)
    seen = np.zeros(len(rows), SEEN)
    seen["row"], seen["clock_s"], seen["changed"] = rows, rows / 10, 1
    seen["box"] = box + np.outer(rows / 10 - first_s, pace)
    seen["area"] = (seen["box"][:, 2:] - seen["box"][:, :2]).prod(axis=1)
    for name, value in looks.items():
        seen[name] = value
    return Piece(confidence, seen)


def twitch(at_s, box=(104, 84, 110, 90), **looks):
    return piece(0.1, at_s, at_s + 0.2, box, **looks)


def believed(*pieces):
    lengthen(list(pieces), SIZE_WH)
    tracks = [track for track in join(list(pieces), SIZE_WH) if track.confidence > 0.5]
    return [tuple(track.seen["clock_s"][[0, -1]]) for track in tracks]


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
    ],
    ids=["elsewhere", "a still patch", "walked on", "at the edge", "dwindled into the distance"],
)
def test_other_stirrings_keep_nobody(sure, stirring):
    assert believed(sure, stirring)[0][1] == 2


@pytest.mark.parametrize(("top", "tracks"), [(132, 1), (40, 2)], ids=["shadow", "a dark car"])
def test_only_what_lies_at_the_feet_is_a_shadow(top, tracks):
    pace = 10, 0, 10, 0
    dark = piece(0.8, 0, 5, (125, top, 165, top + 12), pace, brighter=-1)
    assert len(believed(piece(0.9, 0, 5, pace=pace), dark)) == tracks
