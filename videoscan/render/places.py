"""Where in the picture things happened, on a coarse grid that spans it."""

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.render.paint import Pixels, rgb
from videoscan.render.theme import HEAT_COLOURS
from videoscan.result import ScanResult
from videoscan.segments import Segment

GRID_HW = (48, 64)


def visits(result: ScanResult, segment: Segment) -> NDArray[np.int64]:
    """How many of the segment's boxes covered each cell: its path, not its overall box."""
    detection = result.detection
    first, last = result.frames.searchsorted(
        np.array([segment.start_frame, segment.end_frame], np.int32)
    )
    regions = detection.regions_in(int(first), int(last))
    xywh = regions["xywh"][detection.flagged(regions["counts"], result.settings.thresholds)]
    grid_wh, source_wh = np.array(GRID_HW[::-1]), np.array(result.source.size_wh)
    near = xywh[:, :2].astype(np.int64)
    left, top = np.minimum(near * grid_wh // source_wh, grid_wh).T
    right, bottom = np.minimum(-(-(near + xywh[:, 2:]) * grid_wh // source_wh), grid_wh).T
    # Mark only each box's corners; two running sums then fill all the boxes at once.
    corners = np.zeros(grid_wh[::-1] + 1, np.int64)
    for y, x, sign in ((top, left, 1), (top, right, -1), (bottom, left, -1), (bottom, right, 1)):
        np.add.at(corners, (y, x), sign)
    return corners.cumsum(axis=0).cumsum(axis=1)[:-1, :-1]


def heat_map(scene: Pixels, heat: NDArray[np.int64]) -> Pixels:
    """The scene in grey, so that the only colour is the heat."""
    if not heat.any():
        return scene
    # The root keeps a single passer-by visible beside a spot that is busy all day.
    level = cv2.GaussianBlur(np.sqrt(heat / heat.max()).astype(np.float32), (0, 0), 0.8)
    touched = cv2.GaussianBlur((heat > 0).astype(np.float32), (0, 0), 0.8)
    stops = np.linspace(0, level.max(), len(HEAT_COLOURS))
    channels = zip(*map(rgb, HEAT_COLOURS), strict=True)
    colours = np.dstack([np.interp(level, stops, channel) for channel in channels])
    size_wh = scene.shape[1], scene.shape[0]
    wash = cv2.resize(colours.astype(np.uint8), size_wh)
    opacity = cv2.resize(touched * (0.35 + 0.4 * level), size_wh)
    grey = cv2.cvtColor(cv2.cvtColor(scene, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB)
    return np.asarray(cv2.blendLinear(wash, grey, opacity, 1 - opacity), np.uint8)
