"""With hindsight, makes one track of the pieces in which one thing was followed."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.colours import COLUMNS
from videoscan.detect.tiled.tracks.trail import WHEN, at_edge, inside
from videoscan.detect.tiled.votes.looks import BLOB

_LOOKS = "box", "counts", "strength", "area", "contrast", "brighter", "changed", "restless"
_JUDGED = ("score", "f4"), ("shared", "?"), ("lingers", "?"), ("colours", "u1", COLUMNS)
SEEN = np.dtype([*WHEN, *_JUDGED, *((name, BLOB[name]) for name in _LOOKS)])
DOUBTFUL = 0.34  # a less confident piece joins nothing, so that it cannot lengthen a sure track
SURE = 0.5  # a lingerer needs this to join, since it would lengthen a track by so much
LONGEST_HIDDEN_S, MOMENT_S = 5.0, 1.0
_MOST_GROWTH = 3.0  # in size, while hidden
_NEAR = 0.3  # of the larger's size, between the parts of one thing


@dataclass(slots=True, eq=False)
class Piece:
    confidence: float
    seen: NDArray[np.void]  # of SEEN, in order


def join(pieces: list[Piece], size_wh: tuple[int, int]) -> list[Piece]:
    """In the order in which they begin."""
    tracks, recent = list[Piece](), list[Piece]()
    for piece in sorted(pieces, key=lambda piece: (piece.seen["row"][0], -piece.confidence)):
        since_s = piece.seen["clock_s"][0] - LONGEST_HIDDEN_S
        recent = [track for track in recent if track.seen["clock_s"][-1] >= since_s]
        if piece.confidence >= (SURE if piece.seen["lingers"][0] else DOUBTFUL):
            misfits = [_misfit(track.seen, piece.seen, size_wh) for track in recent]
            if min(misfits, default=1) < 1:
                _absorb(recent[int(np.argmin(misfits))], piece)
                continue
            recent.append(piece)
        tracks.append(piece)
    return tracks


def _misfit(earlier: NDArray[np.void], later: NDArray[np.void], size_wh: tuple[int, int]) -> float:
    """Below 1 if they are one thing: its parts at one time, or itself before and after hiding."""
    _, a, b = together(earlier, later)
    if len(a) > max(1, min(len(earlier), len(later)) / 2):
        gaps = np.maximum(a[:, :2], b[:, :2]) - np.minimum(a[:, 2:], b[:, 2:])
        ours, theirs = a[:, 2:] - a[:, :2], b[:, 2:] - b[:, :2]
        # Parts stand one above the other. Side by side, only a brief splinter is no companion.
        splinter = np.ptp(later["clock_s"]) < MOMENT_S and ours.sum() > 2 * theirs.sum()
        near = (1, 1) if splinter else (0, _NEAR)
        return float(np.percentile(1 + (gaps / np.maximum(ours, theirs) - near).max(axis=1), 85))
    hidden_s = later["clock_s"][0] - earlier["clock_s"][-1]
    ends = np.array([earlier["box"][-1], later["box"][0]])
    if abs(hidden_s) < MOMENT_S / 3 and max(inside(*ends), inside(*ends[::-1])) > 0.5:
        return 0.5
    patience_s = max(MOMENT_S, earlier["step_s"].sum() + later["step_s"].sum())
    if not -MOMENT_S <= hidden_s <= patience_s or at_edge(ends, size_wh).all():
        return np.inf  # mere glimpses; or one went out, and another came in
    (was, before, old), (now, after, new) = motion(earlier, -1), motion(later, 0)
    off = min(np.hypot(*(was + pace * hidden_s - now)) for pace in (before, after))
    turn = np.hypot(*(after - before)) * min(abs(hidden_s), MOMENT_S)
    return float(max((off + turn / 2) / max(old, new), max(old / new, new / old) / _MOST_GROWTH))


def together(first: NDArray[np.void], second: NDArray[np.void]) -> tuple[Any, Any, Any]:
    """The rows that have both, and their boxes in those."""
    first = first[bisect_left(first["row"], second["row"][0]) :]
    rows, ours, theirs = np.intersect1d(first["row"], second["row"], True, return_indices=True)
    return rows, first["box"][ours], second["box"][theirs]


def motion(seen: NDArray[np.void], end: int) -> tuple[Any, Any, float]:
    """Where it is at that end, and its velocity and greatest size in the moment there."""
    seen = seen[np.abs(seen["clock_s"] - seen["clock_s"][end]) <= MOMENT_S]
    near, far, seconds = seen["box"][:, :2], seen["box"][:, 2:], np.ptp(seen["clock_s"])
    middles, size = (near + far) / 2, float(np.sqrt((far - near).prod(axis=1).max()))
    return middles[end], (middles[-1] - middles[0]) / (seconds or 1), size


def _absorb(track: Piece, piece: Piece) -> None:
    """Where both were seen, the stronger speaks, and the box goes around both."""
    both = np.concatenate([track.seen, piece.seen])
    both = both[np.lexsort((-both["strength"], both["row"]))]
    starts = np.flatnonzero(np.diff(both["row"], prepend=-1))
    track.seen, track.confidence = both[starts], max(track.confidence, piece.confidence)
    track.seen["box"][:, :2] = np.minimum.reduceat(both["box"][:, :2], starts)
    track.seen["box"][:, 2:] = np.maximum.reduceat(both["box"][:, 2:], starts)
