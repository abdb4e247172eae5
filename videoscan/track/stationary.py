"""Objects at rest, which the background model absorbs: when their tracks go on, and when not."""

from typing import Any

import numpy as np

from videoscan.detect.grid import Size
from videoscan.track.association import MAX_AGE_S, at_edge
from videoscan.track.stitching import LONGEST_OCCLUSION_S, MOMENT_S, state_at
from videoscan.track.tracklets import CONFIDENT, Observations, Tracklet

SETTLING_S = 10.0  # what has come to stay is an event for this long after it stops
_PARKED_S = 120.0  # still for this long when it is lost, it has come to stay
_PARKED_AT_THE_END_S = 45.0  # the same, when the footage ends
_MOVING = 0.35  # `motion`
_CALM = 0.07  # `local_noise`; leaves move by themselves
_SLOW = 0.3  # of its size, in MOMENT_S
_LEAST_SIZE = 10  # pixels
_SHRUNK = 0.4  # of its usual area, as when it goes behind something
_EXPLAINED = 0.4  # of the frames


def extend_at_rest(tracklets: list[Tracklet], size_wh: Size) -> None:
    """Extend each confident tracklet that ends at rest for as long as weak detections keep showing
    motion on that spot. Then do the same backwards in time."""
    if not (confident := [one for one in tracklets if one.confidence >= CONFIDENT]):
        return
    rows = np.concatenate([one.observations for one in tracklets])
    counts = [len(one.observations) for one in tracklets]
    taken = np.repeat([one.confidence >= CONFIDENT for one in tracklets], counts)
    order = np.argsort(rows["clock_s"], kind="stable")
    order = order[(taken | (rows["motion"] > _MOVING) & (rows["local_noise"] < _CALM))[order]]
    rows, taken = rows[order], taken[order]
    for way in (1, -1):
        clocks_s = way * rows["clock_s"][::way]
        for tracklet in confident:
            if (spot := _resting_box(own := tracklet.observations[::way], size_wh)) is None:
                continue
            end = own[-1:].copy()
            while len(hits := _next_on(spot, way * end["clock_s"][0], clocks_s, rows[::way])):
                if not len(hits := hits[np.cumsum(taken[::way][hits]) == 0]):
                    break  # another confident tracklet takes over
                taken[::way][hits] = True
                end[["row", "clock_s"]] = rows[::way][["row", "clock_s"]][hits[-1]]
                tracklet.observations = np.concatenate([own, end])[::way]


def is_explained_by(stationary: Observations, tracklets: list[Tracklet]) -> bool:
    """Drift is a median, so moving objects that are there about half of the time cause it too."""
    spot = stationary["box"][0].reshape(2, 2)
    confident = (one.observations for one in tracklets if one.confidence >= CONFIDENT)
    rows = [other["row"][_is_on(spot, other["box"])] for other in confident]
    return bool(np.isin(stationary["row"], np.concatenate([[], *rows])).mean() >= _EXPLAINED)


def end_if_parked(track: Tracklet, footage_end_s: float) -> None:
    """So that a parked car is not an event for ever. What moves on again is one throughout."""
    rows, clocks_s = track.observations, track.observations["clock_s"]
    moving = (rows["motion"] > _MOVING) & ~rows["merged"]
    stopped_s = clocks_s[moving][-1] if moving.any() else clocks_s[0]
    was_lost = clocks_s[-1] < footage_end_s - MAX_AGE_S
    if clocks_s[-1] - stopped_s >= (_PARKED_S if was_lost else _PARKED_AT_THE_END_S):
        track.observations = rows[: clocks_s.searchsorted(stopped_s + SETTLING_S, "right")]


def _resting_box(rows: Observations, size_wh: Size) -> Any:
    """The padded corners of its last moment; None if it was moving, small or at the edge."""
    last = rows[np.abs(rows["clock_s"] - rows["clock_s"][-1]) <= MOMENT_S]
    boxes, areas, (_, velocity, size) = last["box"], rows["area"], state_at(rows, -1)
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
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    return ((spot[0] < centres) & (centres < spot[1])).all(axis=1)
