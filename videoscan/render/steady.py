"""Boxes that glide, from the detector's, which jump a tile at a time."""

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import iou
from videoscan.core.scan import Scan

REACH_S = 0.25  # on both sides, so that a box does not trail behind what it follows
_SAME_THING = 0.3  # the least overlap, as intersection over union


def steady_boxes(scan: Scan, row: int) -> NDArray[np.float64]:
    """(boxes, 4): left, top, right and bottom in source pixels.

    Each of the row's boxes is averaged with its counterparts in nearby frames, and a box that
    drops out for a moment is held.
    """
    now_s = scan.times_s[row]
    nearby = scan.flagged_boxes(*scan.times_s.searchsorted((now_s - REACH_S, now_s + REACH_S)))
    if not len(nearby):
        return np.empty((0, 4))
    boxes, rows = nearby["box"].astype(np.float64), nearby["row"]
    overlap = iou(boxes[:, None], boxes)
    np.fill_diagonal(overlap, 1)  # a box with no area still matches itself
    same = overlap >= _SAME_THING
    shown = rows == row
    seen_again = (rows < row) & same[:, rows > row].any(axis=1)
    for dropped in np.flatnonzero(seen_again & ~overlap[:, shown].any(axis=1))[::-1]:
        shown[dropped] = not overlap[dropped, shown].any()
    nearness = 1.05 - np.abs(scan.times_s[rows] - now_s) / REACH_S
    weights = same[shown] * nearness
    return (weights[:, :, None] * boxes).sum(axis=1) / weights.sum(axis=1, keepdims=True)
