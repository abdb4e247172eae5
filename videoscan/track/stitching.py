"""With hindsight, makes one track of the pieces in which one thing was followed."""

import numpy as np
from numpy.typing import NDArray

from videoscan.track.boxes import at_edge, share_inside
from videoscan.track.tracklets import (
    CONFIDENT,
    DOUBTFUL,
    LONGEST_OCCLUSION_S,
    MOMENT_S,
    Tracklet,
    motion,
    together,
)

_MOST_GROWTH = 3.0  # in size, while hidden
_NEAR = 0.3  # of the larger's size, between the parts of one thing


def stitch(pieces: list[Tracklet], size_wh: tuple[int, int]) -> list[Tracklet]:
    """In the order in which they begin."""
    tracks, recent = list[Tracklet](), list[Tracklet]()
    for piece in sorted(
        pieces, key=lambda piece: (piece.observations["row"][0], -piece.confidence)
    ):
        since_s = piece.observations["clock_s"][0] - LONGEST_OCCLUSION_S
        recent = [track for track in recent if track.observations["clock_s"][-1] >= since_s]
        if piece.confidence >= (CONFIDENT if piece.observations["stationary"][0] else DOUBTFUL):
            misfits = [_misfit(track.observations, piece.observations, size_wh) for track in recent]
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
    if abs(hidden_s) < MOMENT_S / 3 and max(share_inside(*ends), share_inside(*ends[::-1])) > 0.5:
        return 0.5
    patience_s = max(MOMENT_S, earlier["step_s"].sum() + later["step_s"].sum())
    if not -MOMENT_S <= hidden_s <= patience_s or at_edge(ends, size_wh).all():
        return np.inf  # mere glimpses; or one went out, and another came in
    (was, before, old), (now, after, new) = motion(earlier, -1), motion(later, 0)
    off = min(np.hypot(*(was + pace * hidden_s - now)) for pace in (before, after))
    turn = np.hypot(*(after - before)) * min(abs(hidden_s), MOMENT_S)
    return float(max((off + turn / 2) / max(old, new), max(old / new, new / old) / _MOST_GROWTH))


def _absorb(track: Tracklet, piece: Tracklet) -> None:
    """Where both were seen, the stronger speaks, and the box goes around both."""
    both = np.concatenate([track.observations, piece.observations])
    both = both[np.lexsort((-both["strength"], both["row"]))]
    starts = np.flatnonzero(np.diff(both["row"], prepend=-1))
    track.observations, track.confidence = both[starts], max(track.confidence, piece.confidence)
    track.observations["box"][:, :2] = np.minimum.reduceat(both["box"][:, :2], starts)
    track.observations["box"][:, 2:] = np.maximum.reduceat(both["box"][:, 2:], starts)
