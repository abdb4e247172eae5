"""Whoever comes to rest may melt into the scene, but is still there while that spot stirs."""

from typing import Any

import numpy as np

from videoscan.track.boxes import at_edge
from videoscan.track.tracklets import CONFIDENT, LONGEST_OCCLUSION_S, MOMENT_S, Tracklet, motion

MOVING, _CALM = 0.35, 0.07  # `changed`; `restless`, since leaves stir by themselves
_SLOW, _ENOUGH = 0.3, 0.4  # own sizes in a moment; of a lingerer's frames
_LEAST_SIZE, _WANED = 10, 0.4  # pixels; of its usual area


def extend_at_rest(pieces: list[Tracklet], size_wh: tuple[int, int]) -> None:
    """Carry sure pieces on from where they rest, and back, through doubtful stirrings there."""
    if not (sure := [piece for piece in pieces if piece.confidence >= CONFIDENT]):
        return
    seen = np.concatenate([piece.observations for piece in pieces])
    owned = np.concatenate(
        [np.full(len(p.observations), p.confidence >= CONFIDENT) for p in pieces]
    )
    order = np.argsort(seen["clock_s"], kind="stable")
    order = order[(owned | (seen["changed"] > MOVING) & (seen["restless"] < _CALM))[order]]
    seen, owned = seen[order], owned[order]
    for way in (1, -1):
        clocks_s = way * seen["clock_s"][::way]
        for piece in sure:
            if (spot := _resting_place(own := piece.observations[::way], size_wh)) is None:
                continue
            end = own[-1:].copy()
            while len(stirs := _stirs(spot, way * end["clock_s"][0], clocks_s, seen[::way])):
                if not len(stirs := stirs[np.cumsum(owned[::way][stirs]) == 0]):
                    break  # another sure piece takes over
                owned[::way][stirs] = True
                end[["row", "clock_s"]] = seen[::way][["row", "clock_s"]][stirs[-1]]
                piece.observations = np.concatenate([own, end])[::way]


def is_explained_by(lingerer: Any, pieces: list[Tracklet]) -> bool:
    """Drift is a median, so whoever is followed there for about half of the time explains it."""
    box, sure = (
        lingerer["box"][0],
        (piece.observations for piece in pieces if piece.confidence >= CONFIDENT),
    )
    rows = [seen["row"][_is_on(box.reshape(2, 2), seen["box"])] for seen in sure]
    return bool(np.isin(lingerer["row"], np.concatenate([[], *rows])).mean() >= _ENOUGH)


def _resting_place(seen: Any, wh: tuple[int, int]) -> Any:
    """The box around its last moment; None if it was on its way, or had dwindled to little."""
    last = seen[np.abs(seen["clock_s"] - seen["clock_s"][-1]) <= MOMENT_S]
    boxes, areas, (_, velocity, size) = last["box"], seen["area"], motion(seen, -1)
    is_slight = size < _LEAST_SIZE or areas[-3:].mean() < _WANED * np.percentile(areas, 75)
    moved = np.hypot(*velocity) * np.ptp(last["clock_s"])  # a brief twitch is no walk
    if is_slight or len(seen) < 3 or moved > _SLOW * size or at_edge(boxes, wh).any():
        return None
    return boxes[:, :2].min(axis=0) - size / 4, boxes[:, 2:].max(axis=0) + size / 4


def _stirs(spot: Any, after_s: float, clocks_s: Any, seen: Any) -> Any:
    """The places in `seen` of what has its middle on that spot soon after."""
    first, stop = clocks_s.searchsorted([after_s, after_s + LONGEST_OCCLUSION_S], "right")
    return first + np.flatnonzero(_is_on(spot, seen["box"][first:stop]))


def _is_on(spot: Any, boxes: Any) -> Any:
    middles = (boxes[:, :2] + boxes[:, 2:]) / 2
    return ((spot[0] < middles) & (middles < spot[1])).all(axis=1)
