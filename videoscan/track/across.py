"""Follows tracks from one file of a camera into the next, which may overlap it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import areas_of, middles_of, sizes_of
from videoscan.core.tracks import Points, Tracks

CLOCK_SLACK_S = 2.0  # names hold whole seconds, and recorders are late in writing them
_LONGEST_LAPSE_S = 1.5  # for which a thing may go undetected at each side of a cut
_VELOCITY_S = 0.7
_POINTS_COMPARED = 12
_CLOCK_ERRORS_S = np.linspace(-CLOCK_SLACK_S, CLOCK_SLACK_S, 41)
_COST_OF_A_SECOND = 0.15  # of clock error, in units of the thing's size
_MOST_COST = 0.75
_MOST_AREA_RATIO = 4


class Link(NamedTuple):
    earlier: int  # a track's place in the earlier file's table
    shift_s: float  # when the later file starts in the earlier, by this track


def near_an_end(tracks: Tracks, duration_s: float) -> NDArray[np.bool_]:
    """Which may be linked to a file that does not overlap this one."""
    times_s, reach_s = tracks.points.times_s, _LONGEST_LAPSE_S + CLOCK_SLACK_S
    return (times_s[tracks.first] < reach_s) | (times_s[tracks.last] > duration_s - reach_s)


def links(earlier: Tracks, later: Tracks, duration_s: float, start_s: float) -> dict[int, Link]:
    """For each later track that an earlier one already shows or leads into.

    By the clock, the later file starts at `start_s` of the earlier. Pairs are matched greedily, by
    their distance from a constant-velocity prediction, at the best error of that clock.
    """
    if earlier.size_wh != later.size_wh:
        return {}
    start_s = duration_s if abs(start_s - duration_s) < 1 else start_s  # a name's rounding
    found: dict[int, Link] = {}
    reached_s: dict[int, float] = {}  # how far into the later file each earlier one is followed
    for _, one, other, shift_s in sorted(_pairs(earlier, later, duration_s, start_s)):
        first_s, last_s = later.points_of(other).times_s[[0, -1]]
        if other not in found and first_s > reached_s.get(one, -np.inf):
            found[other], reached_s[one] = Link(one, shift_s), last_s
    return found


def continued(points: Points, more: Points, shift_s: float, fps: float) -> Points:
    """With those of `more` that come after its end, counted on in its own frames and times."""
    times_s = more.times_s + shift_s
    frames = points.frames[-1] + np.rint((times_s - points.times_s[-1]) * fps).astype(np.int32)
    moved = Points(frames, times_s, more.boxes, more.counts, more.strength)
    is_new = np.diff(np.maximum.accumulate([points.frames[-1], *frames])) > 0
    return Points.concatenated(points, moved[is_new])


def _pairs(
    earlier: Tracks, later: Tracks, duration_s: float, start_s: float
) -> Iterator[tuple[float, int, int, float]]:
    """The cost, the two tracks and the shift of each pair that could be one thing."""
    shared_s = max(duration_s - start_s, 0) + _LONGEST_LAPSE_S
    for other in later.between(-np.inf, shared_s).tolist():
        first_s = later.points.times_s[later.first[other]] + start_s
        near = earlier.between(first_s - 2 * _LONGEST_LAPSE_S, first_s + CLOCK_SLACK_S)
        for one in near.tolist():
            # Where the earlier file shows that a thing has left, it is not the later one.
            end_s = earlier.points.times_s[earlier.last[one]]
            has_left = end_s < min(duration_s - _LONGEST_LAPSE_S, first_s - CLOCK_SLACK_S)
            # A listed track must not vanish into one that is not.
            if not has_left and (earlier["number"][one] or not later["number"][other]):
                cost, shift_s = _cost(earlier.points_of(one), later.points_of(other), start_s)
                if cost < _MOST_COST:
                    yield cost, one, other, shift_s


def _cost(one: Points, other: Points, start_s: float) -> tuple[float, float]:
    """Their least mean distance, in units of their size, and the shift that gives it."""
    # Its first points: those that the earlier one may show too, and a moment more.
    until_s = max(one.times_s[-1] - start_s, other.times_s[0]) + _VELOCITY_S
    count = other.times_s.searchsorted(until_s, "right")
    other = other[np.linspace(0, count - 1, min(count, _POINTS_COMPARED)).round().astype(int)]
    times_s = other.times_s + start_s + _CLOCK_ERRORS_S[:, None]
    boxes = np.stack([np.interp(times_s, one.times_s, side) for side in one.boxes.T], axis=-1)
    recent = min(one.times_s.searchsorted(one.times_s[-1] - _VELOCITY_S), max(len(one) - 2, 0))
    travel = middles_of(one.boxes[-1]) - middles_of(one.boxes[recent])
    velocity = travel / max(one.times_s[-1] - one.times_s[recent], 1e-3)
    predicted = middles_of(boxes) + velocity * (times_s - one.times_s[-1]).clip(0)[..., None]
    sizes = np.sqrt(np.maximum(areas_of(boxes), areas_of(other.boxes))).clip(1)
    distances = np.linalg.norm(predicted - middles_of(other.boxes), axis=-1) / sizes
    ratios = (sizes_of(boxes) + 1).prod(axis=-1) / (sizes_of(other.boxes) + 1).prod(axis=-1)
    is_unlike = np.median(abs(np.log(ratios)), axis=1) > np.log(_MOST_AREA_RATIO)
    costs = distances.mean(axis=1) + _COST_OF_A_SECOND * abs(_CLOCK_ERRORS_S) + is_unlike
    return float(costs.min()), start_s + float(_CLOCK_ERRORS_S[costs.argmin()])
