"""Objects at rest, which the background model absorbs: when their tracks go on, and when not."""

from typing import Any

import numpy as np

from videoscan.core.boxes import middles_of
from videoscan.detect.grid import Size
from videoscan.track.association import at_edge
from videoscan.track.identity import LONGEST_OCCLUSION_S
from videoscan.track.tracklets import (
    CONFIDENT,
    MOMENT_S,
    MOVING,
    Observations,
    Tracklet,
    joined,
    state_at,
)

_CALM = 0.07  # `local_noise`; leaves move by themselves
_SLOW = 0.3  # of its size, in MOMENT_S
_LEAST_SIZE = 10  # pixels
_SHRUNK = 0.4  # of its usual area, as when it goes behind something
_EXPLAINED = 0.4  # of the frames


def extended_at_rest(tracklets: list[Tracklet], size_wh: Size) -> list[Tracklet]:
    """Extend each confident tracklet that ends at rest for as long as weak detections keep showing
    motion on that spot. Then do the same backwards in time."""
    tracklets = list(tracklets)
    if not (confident := [n for n, one in enumerate(tracklets) if one.confidence >= CONFIDENT]):
        return tracklets
    rows = np.concatenate([one.observations for one in tracklets])
    counts = [len(one.observations) for one in tracklets]
    taken = np.repeat([one.confidence >= CONFIDENT for one in tracklets], counts)
    order = np.argsort(rows["clock_s"], kind="stable")
    order = order[(taken | (rows["motion"] > MOVING) & (rows["local_noise"] < _CALM))[order]]
    rows, taken = rows[order], taken[order]
    for way in (1, -1):
        clocks_s = way * rows["clock_s"][::way]
        for n in confident:
            tracklet = tracklets[n]
            if (spot := _resting_box(own := tracklet.observations[::way], size_wh)) is None:
                continue
            end = own[-1:].copy()
            while len(hits := _next_on(spot, way * end["clock_s"][0], clocks_s, rows[::way])):
                if not len(hits := hits[np.cumsum(taken[::way][hits]) == 0]):
                    break  # another confident tracklet takes over
                taken[::way][hits] = True
                end[["row", "clock_s"]] = rows[::way][["row", "clock_s"]][hits[-1]]
                tracklets[n] = Tracklet(tracklet.confidence, joined([own, end]))
    return tracklets


def is_explained_by(stationary: Observations, tracklets: list[Tracklet]) -> bool:
    """Drift is a median, so moving objects that are there about half of the time cause it too."""
    spot = stationary["box"][0].reshape(2, 2)
    confident = (one.observations for one in tracklets if one.confidence >= CONFIDENT)
    rows = [other["row"][_is_on(spot, other["box"])] for other in confident]
    return bool(np.isin(stationary["row"], np.concatenate([[], *rows])).mean() >= _EXPLAINED)


def _resting_box(rows: Observations, size_wh: Size) -> Any:
    """The padded corners of its last moment; None if it was moving, small or at the edge."""
    last = rows[np.abs(rows["clock_s"] - rows["clock_s"][-1]) <= MOMENT_S]
    boxes, areas, state = last["box"], rows["area"], state_at(rows, -1)
    velocity, size = state.velocity, state.size
    is_small = size < _LEAST_SIZE or areas[-3:].mean() < _SHRUNK * np.percentile(areas, 75)
    moved = np.hypot(*velocity) * np.ptp(last["clock_s"])  # a distance, so a twitch does not count
    if is_small or len(rows) < 3 or moved > _SLOW * size or at_edge(boxes, size_wh).any():
        return None
    return boxes[:, :2].min(axis=0) - size / 4, boxes[:, 2:].max(axis=0) + size / 4


def _next_on(spot: Any, after_s: float, clocks_s: Any, rows: Observations) -> Any:
    """The places in `rows` of the observations on that spot soon after."""
    first, stop = clocks_s.searchsorted([after_s, after_s + LONGEST_OCCLUSION_S], "right")
    return first + np.flatnonzero(_is_on(spot, rows["box"][first:stop]))


def _is_on(spot: Any, boxes: Any) -> Any:
    centres = middles_of(boxes)
    return ((spot[0] < centres) & (centres < spot[1])).all(axis=1)
