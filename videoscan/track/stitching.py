"""Offline stitching: joins the tracklets of one object, across occlusions and between its parts."""

import numpy as np

from videoscan.detect.grid import Size
from videoscan.track.association import at_edge, overlap
from videoscan.track.tracklets import CONFIDENT, DOUBTFUL, Observations, Tracklet, concurrent

LONGEST_OCCLUSION_S = 5.0
MOMENT_S = 1.0  # over which velocity is measured
_MOST_GROWTH = 3.0  # in size, during an occlusion
_PART_GAP = 0.3  # of the larger's height, between the parts of one object


def stitch(tracklets: list[Tracklet], size_wh: Size) -> list[Tracklet]:
    """Greedily, in the order in which they begin, which is also the order of the tracks."""
    tracks, recent = list[Tracklet](), list[Tracklet]()
    for new in sorted(tracklets, key=lambda one: (one.observations["row"][0], -one.confidence)):
        since_s = new.observations["clock_s"][0] - LONGEST_OCCLUSION_S
        recent = [track for track in recent if track.observations["clock_s"][-1] >= since_s]
        # Stationary foreground needs more, since it would lengthen a track by so much.
        if new.confidence >= (CONFIDENT if new.observations["stationary"][0] else DOUBTFUL):
            costs = [_cost(track.observations, new.observations, size_wh) for track in recent]
            if min(costs, default=1) < 1:
                _absorb(recent[int(np.argmin(costs))], new)
                continue
            recent.append(new)
        tracks.append(new)
    return tracks


def _cost(earlier: Observations, later: Observations, size_wh: Size) -> float:
    """The association cost of two tracklets: below 1 if they are one object."""
    _, a, b = concurrent(earlier, later)
    if len(a) > max(1, min(len(earlier), len(later)) / 2):
        gaps = np.maximum(a[:, :2], b[:, :2]) - np.minimum(a[:, 2:], b[:, 2:])
        ours, theirs = a[:, 2:] - a[:, :2], b[:, 2:] - b[:, :2]
        # Parts lie one above the other. Side by side they are two objects, unless one is a
        # small, brief fragment.
        is_fragment = np.ptp(later["clock_s"]) < MOMENT_S and ours.sum() > 2 * theirs.sum()
        allowed = (1, 1) if is_fragment else (0, _PART_GAP)
        return float(np.percentile(1 + (gaps / np.maximum(ours, theirs) - allowed).max(axis=1), 85))
    gap_s = later["clock_s"][0] - earlier["clock_s"][-1]
    ends = np.array([earlier["box"][-1], later["box"][0]])
    if abs(gap_s) < MOMENT_S / 3 and max(overlap(*ends), overlap(*ends[::-1])) > 0.5:
        return 0.5
    observed_s = max(MOMENT_S, earlier["step_s"].sum() + later["step_s"].sum())
    if not -MOMENT_S <= gap_s <= observed_s or at_edge(ends, size_wh).all():
        return np.inf  # too little was seen to bridge the gap; or one left, and another entered
    (was, before, old), (now, after, new) = state_at(earlier, -1), state_at(later, 0)
    error = min(np.hypot(*(was + velocity * gap_s - now)) for velocity in (before, after))
    turn = np.hypot(*(after - before)) * min(abs(gap_s), MOMENT_S)
    return float(max((error + turn / 2) / max(old, new), max(old / new, new / old) / _MOST_GROWTH))


def state_at(observations: Observations, end: int) -> tuple[np.ndarray, np.ndarray, float]:
    """Its centre at that end, and its velocity and greatest size within MOMENT_S of it."""
    part = observations[np.abs(observations["clock_s"] - observations["clock_s"][end]) <= MOMENT_S]
    near, far, seconds = part["box"][:, :2], part["box"][:, 2:], np.ptp(part["clock_s"])
    centres, size = (near + far) / 2, float(np.sqrt((far - near).prod(axis=1).max()))
    return centres[end], (centres[-1] - centres[0]) / (seconds or 1), size


def _absorb(track: Tracklet, other: Tracklet) -> None:
    """In a frame that has both, keep the stronger observation, with the union of their boxes."""
    both = np.concatenate([track.observations, other.observations])
    both = both[np.lexsort((-both["strength"], both["row"]))]
    starts = np.flatnonzero(np.diff(both["row"], prepend=-1))
    track.observations, track.confidence = both[starts], max(track.confidence, other.confidence)
    track.observations["box"][:, :2] = np.minimum.reduceat(both["box"][:, :2], starts)
    track.observations["box"][:, 2:] = np.maximum.reduceat(both["box"][:, 2:], starts)
