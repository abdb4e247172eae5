"""Where on a camera's view its tracks went."""

from itertools import islice
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.render.paint import rgb
from videoscan.render.theme import HEAT_COLOURS
from videoscan.review.server.results import Results
from videoscan.store.recordings import Recording

GRID_HW = (48, 64)  # of the heat map
_HEAT_RECORDINGS = 12  # from the one that is drawn on
_WASH_WH = (128, 96)
_UNWATCHED = (20, 23, 28, 170)


def visits(boxes: NDArray[Any], size_wh: tuple[int, int]) -> NDArray[np.int64]:
    """How many of the boxes cover each cell."""
    grid_wh = np.array(GRID_HW[::-1])
    left, top = np.minimum(boxes[:, :2] * grid_wh // size_wh, grid_wh).T
    right, bottom = np.minimum(-(-boxes[:, 2:] * grid_wh // size_wh), grid_wh).T
    # Count only each box's corners; two running sums then fill all the boxes at once.
    rows, columns = grid_wh[::-1] + 1
    corners = sum(
        sign * np.bincount(y * columns + x, minlength=rows * columns)
        for y, x, sign in ((top, left, 1), (top, right, -1), (bottom, left, -1), (bottom, right, 1))
    )
    return np.reshape(corners, (rows, columns)).cumsum(axis=0).cumsum(axis=1)[:-1, :-1]


def heat_wash(results: Results, first: Recording) -> bytes:
    """A PNG to lay over a camera's view: where its tracks went, and what was not watched."""
    heat, watched = np.zeros(GRID_HW, np.float32), first.area.watched
    place = results.catalogue.summary(first.number).start_s, first.number - 1
    onward = (s for s in results.catalogue.summaries([first.camera], beyond=place) if s.listed)
    for summary in islice(onward, _HEAT_RECORDINGS):
        if (recording := results.recording(summary.number)) and (tracks := recording.all_tracks):
            is_listed = tracks["number"][tracks.owners] > 0
            heat += visits(tracks.points.boxes[is_listed], tracks.size_wh)
    # The root keeps a single passer-by visible beside a spot that is busy all day.
    level, touched = (
        cv2.resize(cv2.GaussianBlur(values.astype(np.float32), (0, 0), 0.8), _WASH_WH)
        for values in (np.sqrt(heat / max(heat.max(), 1)), heat > 0)
    )
    stops = np.linspace(0, max(level.max(), 1e-6), len(HEAT_COLOURS))
    colours = [np.interp(level, stops, side) for side in np.transpose(list(map(rgb, HEAT_COLOURS)))]
    wash = np.dstack([*colours, 255 * touched * (0.1 + 0.35 * level)]).astype(np.uint8)
    if watched is not None:
        wash[cv2.resize(watched.view(np.uint8), _WASH_WH) == 0] = _UNWATCHED
    return cv2.imencode(".png", cv2.cvtColor(wash, cv2.COLOR_RGBA2BGRA))[1].tobytes()
