"""Links each path to the track that covers it, and to the paths that carry it on."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import areas_of
from videoscan.core.motion import PATH, PATH_S, ticks_of
from videoscan.core.timeline import Timeline
from videoscan.core.tracks import Tracks

_CONFIDENT = 0.5  # confidence; the paths of leaves and rain are not kept
_MARGIN = 0.01  # of the picture: a tile's middle may lie just outside its box
_PATHS_AT_ONCE = 4096
_TICKS_AROUND = (-2, -1, 1, 2)
_CONFIRMATIONS = 2  # of those ticks
_NEAR = 0.1  # picture heights from where a path was heading,
_NEAR_SHARE = 0.3  # plus this share of the way there

Indices = NDArray[np.intp]


def owned(found: NDArray[np.void], tracks: Tracks, timeline: Timeline) -> NDArray[np.void]:
    """The TILE_PATHs that a confident track covers, each given to the one with the smallest box."""
    tracks = tracks.take(np.flatnonzero(tracks["confidence"] >= _CONFIDENT))
    order = tracks.points.frames.argsort(kind="stable")
    boxes = (tracks.points.boxes[order] / np.tile(tracks.size_wh, 2)).astype(np.float32)
    point_of = np.full(len(found), -1)
    for path, point in _pairs(timeline.frames[found["row"]], tracks.points.frames[order]):
        place, box = found["place"][path], boxes[point]
        covers = ((box[:, :2] - _MARGIN <= place) & (place <= box[:, 2:] + _MARGIN)).all(axis=1)
        by_area = np.flatnonzero(covers)[areas_of(box[covers]).argsort(kind="stable")]
        covered, smallest = np.unique(path[by_area], return_index=True)
        point_of[covered] = point[by_area[smallest]]
    found, points = found[point_of >= 0], point_of[point_of >= 0]
    paths = np.zeros(len(found), PATH)
    for name in found.dtype.names or ():
        paths[name] = found[name]
    paths["track"] = tracks["index"][tracks.owners[order[points]]]
    paths["foot"], paths["height"] = boxes[points, 3], boxes[points, 3] - boxes[points, 1]
    return paths


def sustained(
    scores: NDArray[np.floating],
    paths: NDArray[np.void],
    times_s: NDArray[np.float64],
    aspect: float,
) -> NDArray[np.floating]:
    """Each path's score, lowered to what the paths before and after it on its way confirm.

    A swinging foot or a false match is outlying only for an instant. Tracks play no part, since a
    cyclist is handed from one group of walkers to the next.
    """
    ticks, places = ticks_of(times_s), paths["place"] * np.array([aspect, 1], np.float32)
    velocities = paths["steps"].sum(axis=1, dtype=np.float32) / PATH_S
    confirmed = np.zeros((len(_TICKS_AROUND), len(paths)), scores.dtype)
    for best, offset in zip(confirmed, _TICKS_AROUND, strict=True):
        for path, other in _pairs(ticks + offset, ticks):
            way = velocities[path] * (times_s[other] - times_s[path])[:, None]
            miss = np.hypot(*(places[path] + way - places[other]).T)
            is_near = miss < _NEAR + _NEAR_SHARE * np.hypot(*way.T)
            np.maximum.at(best, path[is_near], scores[other[is_near]])
    return np.minimum(scores, np.sort(confirmed, axis=0)[-_CONFIRMATIONS])


def _pairs(
    keys: NDArray[np.integer], ordered: NDArray[np.integer]
) -> Iterator[tuple[Indices, ...]]:
    """The places of every two that are equal, a block of `keys` at a time."""
    for start in range(0, len(keys), _PATHS_AT_ONCE):
        block = keys[start : start + _PATHS_AT_ONCE]
        firsts = ordered.searchsorted(block)
        counts = ordered.searchsorted(block, "right") - firsts
        shifts = firsts - (counts.cumsum() - counts)
        own = start + np.arange(len(block)).repeat(counts)
        yield own, np.arange(counts.sum()) + shifts.repeat(counts)
