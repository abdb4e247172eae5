"""Where tracks went. Each function takes all of a scan's tracks at once."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from videoscan.search.recording import Paths
from videoscan.settings.regions import Area

_LEAST_TRAVEL = 0.5  # of its own size: less is standing and swaying
_NEARLY_AS_FAR = 0.7  # so a diagonal counts as both of its headings
_CLEAR_OF_THE_LINE = 0.15  # of its own size, so that wavering on a line is not crossing it


class Stays(NamedTuple):
    """By track: the part of it that lies in an area."""

    first: NDArray[np.intp]  # points
    last: NDArray[np.intp]
    dwell_s: NDArray[np.float64]  # 0 if it never comes there


class Crossings(NamedTuple):
    track: NDArray[np.int32]  # in order
    time_s: NDArray[np.float64]
    heading: NDArray[np.intp]  # its place in HEADINGS


def stays_in(paths: Paths, area: Area, fps: float) -> Stays:
    first, last, times_s = paths.starts[:-1], paths.starts[1:] - 1, paths.times_s[paths.rows]
    if area.watched is None:
        return Stays(first, last, times_s[last] - times_s[first] + 1 / fps)
    inside = area.holds(paths.boxes.T)
    steps_s = np.diff(times_s, append=0.0)
    steps_s[last] = 0
    shares = (inside + np.roll(inside, -1).astype(float)) / 2  # of each step, spent inside
    leaps, leap_shares = _passed_between(paths, area, inside, last)
    shares[leaps], inside[leaps] = leap_shares, True
    points = np.flatnonzero(inside)
    begin, stop = (np.searchsorted(points, ends) for ends in (first, last + 1))
    dwell_s = np.bincount(paths.owners, shares * steps_s, len(first)) + 1 / fps
    points = np.r_[points, 0]
    has = stop > begin
    return Stays(
        np.where(has, points[begin], first), np.where(has, points[stop - 1], last), dwell_s * has
    )


def _passed_between(
    paths: Paths, area: Area, inside: NDArray[np.bool_], last: NDArray[np.intp]
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """The steps, from outside to outside, that glide through the area; and their share in it."""
    (x, y, width, height), frames = paths.boxes, np.diff(paths.rows, append=0)
    is_leap = (2 * abs(np.diff(x, append=0)) > width) | (2 * abs(np.diff(y, append=0)) > height)
    is_leap &= (frames > 1) & ~inside & ~np.roll(inside, -1)
    is_leap[last] = False
    leaps = np.flatnonzero(is_leap)
    counts = frames[leaps] - 1
    each = np.repeat(np.arange(len(leaps)), counts)
    along = (np.arange(len(each)) - (counts.cumsum() - counts)[each] + 1) / (counts[each] + 1)
    before, after = paths.boxes[:, leaps[each]], paths.boxes[:, leaps[each] + 1]
    held = area.holds(np.rint(before + (after - before) * along).astype(np.int32).T)
    shares = np.bincount(each, held, len(leaps)) / (counts + 1)
    return leaps[shares > 0], shares[shares > 0]


def headings_of(paths: Paths, stays: Stays) -> NDArray[np.float64]:
    """(tracks, HEADINGS): 1 for the way that each went, nearly 1 for the other way of a diagonal,
    and otherwise 0. It is the way through the area, or else that of the whole track."""
    sizes = np.sqrt(
        np.add.reduceat(paths.boxes[2] * paths.boxes[3].astype(float), paths.starts[:-1])
        / np.diff(paths.starts)
    )
    least = _LEAST_TRAVEL * sizes
    within = _middles(paths, stays.last) - _middles(paths, stays.first)
    whole = _middles(paths, paths.starts[1:] - 1) - _middles(paths, paths.starts[:-1])
    dx, dy = np.where(np.hypot(*within) > least, within, whole)
    ways = (
        np.stack([-dx, dx, -dy, dy], axis=1) / np.maximum(np.maximum(abs(dx), abs(dy)), 1)[:, None]
    )
    return np.asarray(ways * (ways >= _NEARLY_AS_FAR) * (np.hypot(dx, dy) > least)[:, None])


def crossings_of(paths: Paths, line: NDArray[np.float64]) -> Crossings:
    """Each time that the middle of a box passes between the two ends, (2, 2), of a line."""
    (x, y), (dx, dy) = _middles(paths, slice(None)) - line[0][:, None], line[1] - line[0]
    length = np.hypot(dx, dy)
    across = (y * dx - x * dy) / length
    reach = (paths.boxes[2] * abs(dy) + paths.boxes[3] * abs(dx)) / length
    is_clear = abs(across) > _CLEAR_OF_THE_LINE * reach
    is_clear[paths.starts[:-1]] = is_clear[paths.starts[1:] - 1] = True
    clear, side = np.flatnonzero(is_clear), across > 0
    is_turn = (side[clear[:-1]] != side[clear[1:]]) & (np.diff(paths.owners[clear]) == 0)
    # Of the wavering between two clear points, the last step over the line counts.
    steps = np.flatnonzero(side[:-1] != side[1:])
    before = steps[np.searchsorted(steps, clear[1:][is_turn]) - 1]
    share = across[before] / (across[before] - across[before + 1])

    def there(values: NDArray[Any], rows: Any = before, later: Any = before + 1) -> NDArray[Any]:
        return values[rows] + (values[later] - values[rows]) * share

    along = (there(x) * dx + there(y) * dy) / length**2
    time_s = there(paths.times_s, paths.rows[before], paths.rows[before + 1])
    is_level = abs(dx) >= abs(dy)
    heading = 2 * is_level + (side[before + 1] == (dx > 0 if is_level else dy < 0))
    hits = (along >= 0) & (along <= 1)
    return Crossings(paths.owners[before][hits], time_s[hits], heading[hits])


def _middles(paths: Paths, points: Any) -> NDArray[np.float64]:
    boxes = paths.boxes[:, points]
    return boxes[:2] + boxes[2:] / 2
