"""With hindsight, makes one track of the pieces in which one thing was followed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.tracks.trail import at_edge

SEEN = np.dtype(
    [
        *(("row", "i4"), ("clock_s", "f8"), ("score", "f4"), ("box", "f4", 4), ("shared", "?")),
        *(("counts", "u2", 3), ("strength", "f4"), ("area", "f4"), ("changed", "f4")),
        ("brighter", "f4"),
    ]
)
_LEAST_CONFIDENCE = 0.3  # so that doubtful pieces do not lengthen a sure track
_LONGEST_HIDDEN_S = 3.0
_PACE_S = 1.0  # over which the speed at a piece's end is taken
_FAR_LESS_SURE = 6.0  # times the doubt
_MOSTLY = 0.75
_DARKER = -0.4
_STEP = 0.4
_ABOVE = 0.3
_MOST_GROWTH = 3.0  # in size, while hidden


@dataclass(slots=True, eq=False)
class Piece:
    confidence: float
    seen: NDArray[np.void]  # of SEEN, in order


def join(pieces: list[Piece], size_wh: tuple[int, int]) -> list[Piece]:
    """In the order in which they begin."""
    tracks: list[Piece] = []
    recent: list[Piece] = []
    for piece in sorted(pieces, key=lambda piece: (piece.seen["row"][0], -piece.confidence)):
        since_s = piece.seen["clock_s"][0] - _LONGEST_HIDDEN_S
        recent = [track for track in recent if track.seen["clock_s"][-1] >= since_s]
        if piece.confidence >= _LEAST_CONFIDENCE:
            misfits = [_misfit(track.seen, piece.seen, size_wh) for track in recent]
            if min(misfits, default=1) < 1:
                track = recent[int(np.argmin(misfits))]
                track.confidence = max(track.confidence, piece.confidence)
                track.seen = _as_one(track.seen, piece.seen)
                continue
            if any(_follows(track, piece) for track in recent):
                piece.confidence = _LEAST_CONFIDENCE
            else:
                recent.append(piece)
        tracks.append(piece)
    return tracks


def _misfit(earlier: NDArray[np.void], later: NDArray[np.void], size_wh: tuple[int, int]) -> float:
    """Below 1 if they are one thing: parts of it side by side, or it before and after hiding."""
    rows, ours, theirs = np.intersect1d(earlier["row"], later["row"], return_indices=True)
    if len(rows) > 1:
        briefly = len(rows) < min(len(earlier), len(later)) / 2  # and so they only crossed
        if not briefly or np.ptp(later["clock_s"][theirs]) > _PACE_S:
            return np.inf if briefly else _apart(earlier["box"][ours], later["box"][theirs])
    ends = earlier[earlier["clock_s"] >= earlier["clock_s"][-1] - _PACE_S]
    starts = later[later["clock_s"] <= later["clock_s"][0] + _PACE_S]
    hidden_s = starts["clock_s"][0] - ends["clock_s"][-1]
    if hidden_s < -_PACE_S or at_edge(np.array([ends["box"][-1], starts["box"][0]]), size_wh).all():
        return np.inf
    (was, before, old), (now, after, new) = _motion(ends, -1), _motion(starts, 0)
    if max(old / new, new / old) > _MOST_GROWTH:
        return np.inf
    off = min(np.hypot(*(was + pace * hidden_s - now)) for pace in (before, after))
    turn = np.hypot(*(after - before)) * min(abs(hidden_s), _PACE_S)
    return float(off + turn / 2) / max(old, new)


def _follows(track: Piece, piece: Piece) -> bool:
    """Whether a far less sure piece only ever keeps step beside a track, as its shadow does."""
    _, ours, theirs = np.intersect1d(track.seen["row"], piece.seen["row"], return_indices=True)
    if 1 - piece.confidence < _FAR_LESS_SURE * (1 - track.confidence) or len(ours) < _MOSTLY * len(
        piece.seen
    ):
        return False
    a, b = track.seen["box"][ours], piece.seen["box"][theirs]
    offsets, height = (a[:, :2] + a[:, 2:] - b[:, :2] - b[:, 2:]) / 2, np.max(a[:, 3] - a[:, 1])
    in_step = (
        np.hypot(*offsets.mean(axis=0)) < 2 * height and offsets.std(axis=0).max() < _STEP * height
    )
    return bool(in_step and piece.seen["brighter"].mean() < _DARKER)


def _apart(a: NDArray[np.float32], b: NDArray[np.float32]) -> float:
    """Below 1 if the smaller of two boxes keeps within, or straight above or below, the other."""
    smaller = np.minimum(a[:, 2:] - a[:, :2], b[:, 2:] - b[:, :2])
    larger = np.maximum(a[:, 2:] - a[:, :2], b[:, 2:] - b[:, :2])
    overlap = np.minimum(a[:, 2:], b[:, 2:]) - np.maximum(a[:, :2], b[:, :2])
    aside = 1 - overlap[:, 0] / smaller[:, 0]
    above = -overlap[:, 1] / (_ABOVE * larger[:, 1])
    return float(np.percentile(np.maximum(aside, above), 85))


def _motion(
    seen: NDArray[np.void], end: int
) -> tuple[NDArray[np.float64], NDArray[np.float64], float]:
    """Where it is at that end, its velocity, and its greatest size."""
    boxes, seconds = seen["box"].astype(float), np.ptp(seen["clock_s"])
    middles = (boxes[:, :2] + boxes[:, 2:]) / 2
    size = float(np.sqrt((boxes[:, 2:] - boxes[:, :2]).prod(axis=1).max()))
    return middles[end], (middles[-1] - middles[0]) / (seconds or 1), size


def _as_one(first: NDArray[np.void], second: NDArray[np.void]) -> NDArray[np.void]:
    """Where both were seen, the stronger speaks, and the box goes around both."""
    both = np.concatenate([first, second])
    both = both[np.lexsort((-both["strength"], both["row"]))]
    starts = np.flatnonzero(np.diff(both["row"], prepend=-1))
    whole = both[starts]
    whole["box"][:, :2] = np.minimum.reduceat(both["box"][:, :2], starts)
    whole["box"][:, 2:] = np.maximum.reduceat(both["box"][:, 2:], starts)
    return whole
