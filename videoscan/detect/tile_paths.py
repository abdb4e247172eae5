"""Samples the paths of moving foreground tiles: a few times a second, over the last half second."""

from collections import deque
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.core.motion import LOWEST_FPS, PATH_S, PATH_STEPS, TICK_S, TILE_PATH
from videoscan.core.timeline import GlobalChange
from videoscan.detect.block_matching import follow_tiles
from videoscan.detect.foreground.extraction import FrameDetections
from videoscan.detect.grid import TILE, Floats, Pixels
from videoscan.fastmuod.jit import kernel

_LAGS_S = np.linspace(0, PATH_S, PATH_STEPS + 1)
_SHORTEST_S = 0.6 * PATH_S  # a shorter path is not extrapolated
_NO_PATHS = np.empty(0, TILE_PATH)
_LEAST_AREA = 80  # pixels, and
_LEAST_SNR = 2.5  # of some detection; otherwise the frame has only insects, leaves or noise
_LEAST_TRAVEL = 1.5  # pixels
_FEWEST_TILES = 3  # that move together; fewer are as likely to be a false match
_BODY_TILES = 6  # fewer, beside more that move otherwise, are a limb
_TOLERANCE = 0.6  # pixels by which two paths that agree may be apart, on average,
_TOLERANCE_SHARE = 0.12  # plus this share of the distance travelled
_REACH = 2  # tiles either way that one path stands for
_LIMB_REACH = 3


@dataclass(frozen=True, slots=True)
class _Picture:
    time_s: float
    tick: float
    green: Pixels


class PathSampler:
    """Samples fall due by the footage's own clock, so they do not depend on where it was begun."""

    def __init__(self) -> None:
        self._recent: deque[_Picture] = deque()  # latest first

    def __call__(self, found: FrameDetections, time_s: float, row: int) -> NDArray[np.void]:
        """Give it every analysed frame. The paths end in this one; below row 0 there are none."""
        assert found.picture is not None
        recent, green, tick = self._recent, found.picture[1], round(time_s, 4) // TICK_S
        has_moved = (change := found.info.global_change) and GlobalChange.CAMERA in change
        if has_moved or (recent and time_s - recent[0].time_s > 1 / LOWEST_FPS):
            recent.clear()
        is_due = bool(recent) and tick != recent[0].tick and row >= 0
        recent.appendleft(_Picture(time_s, tick, green))
        while len(recent) > 1 and time_s - recent[-2].time_s >= PATH_S:
            recent.pop()
        if not is_due or time_s - recent[-1].time_s < _SHORTEST_S or _is_quiet(found):
            return _NO_PATHS
        ages_s = np.array([time_s - picture.time_s for picture in recent]).round(4)
        chosen = sorted(set(abs(ages_s - _LAGS_S[:, None]).argmin(axis=1).tolist()))
        corners = np.ascontiguousarray(np.argwhere(found.outlying)[:, ::-1]) * TILE
        shifts = follow_tiles([recent[n].green for n in chosen], ages_s[chosen], corners)
        is_found = ~np.isnan(shifts[:, 0, 0])
        shifts = _resampling(tuple(ages_s[chosen])) @ shifts[is_found]
        paths = _paths(shifts, corners[is_found], green.shape)
        paths["row"] = row
        return paths


def _is_quiet(found: FrameDetections) -> bool:
    detections = found.detections
    return not ((detections["area"] >= _LEAST_AREA) & (detections["snr"] >= _LEAST_SNR)).any()


@lru_cache(maxsize=64)
def _resampling(ages_s: tuple[float, ...]) -> Floats:
    """The matrix that interpolates at _LAGS_S. Beyond the last age, the mean velocity holds."""
    weights = np.stack([np.interp(_LAGS_S, ages_s, unit) for unit in np.eye(len(ages_s))], axis=1)
    weights[:, -1] *= np.maximum(_LAGS_S / ages_s[-1], 1)
    return weights.astype(np.float32)


def _paths(shifts: Floats, corners: NDArray[np.intp], shape: tuple[int, ...]) -> NDArray[np.void]:
    """One path for each patch of tiles that move together. `shifts` run back in time."""
    height, width = shape
    steps = shifts[:, 1:] - shifts[:, :-1]
    travel = np.hypot(steps[..., 0], steps[..., 1]).sum(axis=1)
    moving = np.flatnonzero(travel >= _LEAST_TRAVEL)
    grid = np.full((height // TILE, width // TILE), -1)
    columns, rows = corners[moving].T // TILE
    grid[rows, columns] = moving
    means, tiles = np.zeros_like(shifts), np.zeros(len(shifts), np.int64)
    tolerances = _TOLERANCE + _TOLERANCE_SHARE * travel
    _pool(grid, shifts, tolerances, means, tiles)
    order = moving[np.argsort(-tiles[moving], kind="stable")]
    leaders = order[tiles[order] >= _FEWEST_TILES]
    leaders = leaders[_suppress(grid, corners, means, tolerances, leaders)]
    apart = abs(corners[leaders, None] - corners[leaders]).max(axis=2)
    is_outweighed = (apart <= _LIMB_REACH * TILE) & (tiles[leaders, None] < tiles[leaders])
    leaders = leaders[(tiles[leaders] >= _BODY_TILES) | ~is_outweighed.any(axis=1)]
    paths = np.zeros(len(leaders), TILE_PATH)
    paths["place"] = (corners[leaders] + TILE / 2) / (width, height)
    paths["steps"] = np.diff(means[leaders, ::-1], axis=1) / height
    return paths


@kernel()
def _pool(grid: Any, shifts: Any, tolerances: Any, means: Any, tiles: Any) -> None:
    """Average each tile's path with those of its eight neighbours that agree, and count them."""
    rows, columns = grid.shape
    for y in range(rows):
        for x in range(columns):
            tile = grid[y, x]
            if tile < 0:
                continue
            for j in range(max(y - 1, 0), min(y + 2, rows)):
                for i in range(max(x - 1, 0), min(x + 2, columns)):
                    other = grid[j, i]
                    if other >= 0 and _apart(shifts, tile, other) <= tolerances[tile]:
                        tiles[tile] += 1
                        for point in range(1, PATH_STEPS + 1):
                            for axis in range(2):
                                change = shifts[other, point, axis] - means[tile, point, axis]
                                means[tile, point, axis] += change / tiles[tile]


@kernel()
def _suppress(grid: Any, corners: Any, means: Any, tolerances: Any, candidates: Any) -> Any:
    """Non-maximum suppression: which candidates agree with no earlier one that is kept nearby."""
    rows, columns = grid.shape
    is_covered, is_kept = np.zeros(len(means), np.bool_), np.zeros(len(candidates), np.bool_)
    for place, tile in enumerate(candidates):
        if is_covered[tile]:
            continue
        is_kept[place] = True
        x, y = corners[tile, 0] // TILE, corners[tile, 1] // TILE
        for j in range(max(y - _REACH, 0), min(y + _REACH + 1, rows)):
            for i in range(max(x - _REACH, 0), min(x + _REACH + 1, columns)):
                other = grid[j, i]
                if other >= 0 and _apart(means, tile, other) <= 2 * tolerances[tile]:
                    is_covered[other] = True
    return is_kept


@kernel()
def _apart(paths: Any, first: int, second: int) -> float:
    total = 0.0
    for point in range(1, PATH_STEPS + 1):
        dx = paths[first, point, 0] - paths[second, point, 0]
        dy = paths[first, point, 1] - paths[second, point, 1]
        total += np.sqrt(dx * dx + dy * dy)
    return total / PATH_STEPS
