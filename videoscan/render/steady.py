"""Boxes that glide, from the detector's, which jump a tile at a time."""

import numpy as np
from numpy.typing import NDArray

from videoscan.result import ScanResult

REACH_S = 0.25  # on both sides, so that a box does not trail behind what it follows
_SAME_THING = 0.3  # the least overlap, as intersection over union


def steady_boxes(result: ScanResult, row: int) -> NDArray[np.float64]:
    """(boxes, 4): left, top, right and bottom in source pixels.

    Each of the row's boxes is averaged with its counterparts in nearby frames, and a box that
    drops out for a moment is held.
    """
    detection, now_s = result.detection, result.times_s[row]
    first, stop = result.times_s.searchsorted((now_s - REACH_S, now_s + REACH_S))
    regions = detection.regions_in(int(first), int(stop) - 1)
    if len(regions):
        regions = regions[detection.flagged(regions["counts"], result.settings.thresholds)]
    if not len(regions):
        return np.empty((0, 4))
    boxes, rows = regions["xywh"].astype(np.float64), regions["row"]
    boxes[:, 2:] += boxes[:, :2]
    overlap = _overlaps(boxes)
    same = overlap >= _SAME_THING
    shown = rows == row
    seen_again = (rows < row) & same[:, rows > row].any(axis=1)
    for dropped in np.flatnonzero(seen_again & ~overlap[:, shown].any(axis=1))[::-1]:
        shown[dropped] = not overlap[dropped, shown].any()
    nearness = 1.05 - np.abs(result.times_s[rows] - now_s) / REACH_S
    weights = same[shown] * nearness
    return (weights[:, :, None] * boxes).sum(axis=1) / weights.sum(axis=1, keepdims=True)


def _overlaps(boxes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Intersection over union for every pair. A box with no area still matches itself."""
    low = np.maximum(boxes[:, None, :2], boxes[:, :2])
    sides = (np.minimum(boxes[:, None, 2:], boxes[:, 2:]) - low).clip(0)
    shared = sides[..., 0] * sides[..., 1]
    areas = shared.diagonal()
    overlap = shared / np.maximum(areas[:, None] + areas - shared, 1)
    np.fill_diagonal(overlap, 1)
    return overlap
