"""When the middles of tracks' boxes pass over a line, whose ends are rows of x and y."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import middles_of, sizes_of
from videoscan.core.tracks import Tracks
from videoscan.enrich.geometry import HEADINGS

_HYSTERESIS = 0.15  # of a track's size, so that wavering on a line is not crossing it


class Crossings(NamedTuple):
    track: NDArray[np.intp]  # in order
    time_s: NDArray[np.float64]
    heading: NDArray[np.str_]


def is_level(line: NDArray[np.float64]) -> bool:
    """Then it is crossed up or down, and otherwise left or right."""
    dx, dy = line[1] - line[0]
    return bool(abs(dx) >= abs(dy))


def crossings_of(tracks: Tracks, line: NDArray[np.float64]) -> Crossings:
    boxes, owners = tracks.points.boxes, tracks.owners
    (x, y), (dx, dy) = (middles_of(boxes) - line[0]).T, line[1] - line[0]
    length, (width, height) = np.hypot(dx, dy), sizes_of(boxes).T
    across = (y * dx - x * dy) / length
    is_clear = abs(across) > _HYSTERESIS * ((width * abs(dy) + height * abs(dx)) / length)
    is_clear[tracks.first] = is_clear[tracks.last] = True
    clear, side = np.flatnonzero(is_clear), across > 0
    is_turn = (side[clear[:-1]] != side[clear[1:]]) & (np.diff(owners[clear]) == 0)
    # Of the wavering between two clear points, the last step over the line counts.
    steps = np.flatnonzero(side[:-1] != side[1:])
    before = steps[steps.searchsorted(clear[1:][is_turn]) - 1]
    share = across[before] / (across[before] - across[before + 1])

    def on_the_line(values: NDArray[Any]) -> NDArray[Any]:
        return values[before] + (values[before + 1] - values[before]) * share

    along = (on_the_line(x) * dx + on_the_line(y) * dy) / length**2
    level = is_level(line)
    heading = np.array(HEADINGS)[2 * level + (side[before + 1] == (dx > 0 if level else dy < 0))]
    hits = (along >= 0) & (along <= 1)
    return Crossings(owners[before][hits], on_the_line(tracks.points.times_s)[hits], heading[hits])
