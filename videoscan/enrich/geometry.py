"""How large a track is, and which way it went."""

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import areas_of, middles_of, sizes_of
from videoscan.core.tracks import Tracks

HEADINGS = ("left", "right", "up", "down")
_LEAST_TRAVEL = 0.5  # of its own size: less is standing and swaying
_NEARLY_AS_FAR = 0.7  # so that a diagonal counts as both of its headings


def median_height(tracks: Tracks) -> NDArray[np.int64]:
    """One sort serves all tracks, with the track in the upper half of each key."""
    keys = tracks.owners.astype(np.int64) << 32 | sizes_of(tracks.points.boxes)[:, 1]
    return np.sort(keys)[tracks.first + tracks.lengths // 2] & 0xFFFFFFFF


def heading(tracks: Tracks) -> NDArray[np.float64]:
    """The way through the area; or the whole track's, if it hardly moved there."""
    boxes = tracks.points.boxes

    def travel(start: NDArray[np.intp], end: NDArray[np.intp]) -> NDArray[np.float64]:
        return (middles_of(boxes[end]) - middles_of(boxes[start])).T

    mean_areas = np.bincount(tracks.owners, areas_of(boxes), len(tracks)) / tracks.lengths
    least = _LEAST_TRAVEL * np.sqrt(mean_areas)
    there = travel(tracks.first + tracks["start_point"], tracks.first + tracks["end_point"])
    dx, dy = np.where(np.hypot(*there) > least, there, travel(tracks.first, tracks.last))
    longer = np.maximum(abs(dx), abs(dy)).clip(1)
    weights = np.stack([-dx, dx, -dy, dy], axis=1) / longer[:, None]
    return weights * (weights >= _NEARLY_AS_FAR) * (np.hypot(dx, dy) > least)[:, None]
