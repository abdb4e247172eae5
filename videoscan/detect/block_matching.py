"""Follows tiles from picture to picture by block matching, on the sum of absolute differences.

The first step is searched widely at half size, once for each 2 x 2 tiles, and then refined. Each
later one is searched around where the step before would take the tile.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.grid import TILE, Floats, Pixels, halved
from videoscan.fastmuod.jit import kernel

_WIDE = 12  # pixels either way, at half size
_NARROW = 3  # pixels either way
_POINTS = TILE * TILE
_LEAST_CHANGE = 3 * _POINTS  # a tile that differs less from the picture before has not moved
_LEAST_TEXTURE = 2 * _POINTS  # of absolute deviation; a flatter tile matches anywhere
_PULL = 4  # the cost of each pixel from the expected place, which settles ties along an edge
_WORST_MATCH = 1.0  # of the tile's own texture; with a higher cost, it is hidden or out of view


def follow_tiles(pictures: list[Pixels], lags_s: Floats, corners: NDArray[np.intp]) -> Floats:
    """(tiles, pictures, 2): how far each tile of the first picture lies from there in each one.

    `corners` are left and top. NaN marks a tile that is still, flat, or lost on the way.
    """
    shifts = np.zeros((len(corners), len(pictures), 2), np.float32)
    halves = halved(pictures[0]), halved(pictures[1])
    _follow(np.stack(pictures), halves, np.diff(lags_s), corners, shifts)
    return shifts


@kernel()
def _follow(pictures: Any, halves: Any, steps_s: Any, corners: Any, shifts: Any) -> None:
    height, width = halves[0].shape
    block = np.empty(_POINTS, np.uint8)
    strip = np.empty(TILE * (TILE + 2 * _WIDE), np.uint8)
    costs = np.empty((2 * _WIDE + 1, 2 * _WIDE + 1), np.int32)
    guesses = np.full((height // TILE + 1, width // TILE + 1, 2), np.nan)
    for tile in range(len(corners)):
        x, y = corners[tile, 0], corners[tile, 1]
        _cut(pictures[0], x, y, TILE, block)
        _cut(pictures[1], x, y, TILE, strip)
        if _difference(block, strip, 0) < _LEAST_CHANGE or _texture(block) < _LEAST_TEXTURE:
            shifts[tile] = np.nan
            continue
        guess = guesses[y // (2 * TILE), x // (2 * TILE)]
        if np.isnan(guess[0]):
            left = min(x // (2 * TILE) * TILE, width - TILE)
            top = min(y // (2 * TILE) * TILE, height - TILE)
            _cut(halves[0], left, top, TILE, block)
            found_x, found_y, _ = _search(block, halves[1], left, top, _WIDE, strip, costs)
            guess[0], guess[1] = 2 * (found_x - left), 2 * (found_y - top)
        dx, dy = guess[0], guess[1]
        for step in range(len(steps_s)):
            pace = steps_s[step] / steps_s[max(step - 1, 0)]
            left, top = x + round(dx * pace), y + round(dy * pace)
            _cut(pictures[step], x, y, TILE, block)
            found_x, found_y, cost = _search(
                block, pictures[step + 1], left, top, _NARROW, strip, costs
            )
            if cost > _WORST_MATCH * _texture(block):
                shifts[tile] = np.nan
                break
            dx, dy = found_x - x, found_y - y
            shifts[tile, step + 1, 0] = shifts[tile, step, 0] + dx
            shifts[tile, step + 1, 1] = shifts[tile, step, 1] + dy
            x, y = round(found_x), round(found_y)


@kernel()
def _search(
    block: Any, picture: Any, x: int, y: int, reach: int, strip: Any, costs: Any
) -> tuple[float, float, float]:
    """The corner near (x, y) that matches best, to a fraction of a pixel, and its cost."""
    left, top = max(x - reach, 0), max(y - reach, 0)
    columns = min(x + reach, picture.shape[1] - TILE) + 1 - left
    rows = min(y + reach, picture.shape[0] - TILE) + 1 - top
    if columns < 1 or rows < 1:
        return 0.0, 0.0, np.inf
    least, i, j = 2**30, 0, 0
    for column in range(columns):
        # In a strip one tile wide, each candidate is 64 bytes in a row, which vectorises.
        _cut(picture, left + column, top, rows + TILE - 1, strip)
        for row in range(rows):
            costs[column, row] = cost = _difference(block, strip, row * TILE)
            cost += _PULL * (abs(left + column - x) + abs(top + row - y))
            if cost < least:
                least, i, j = cost, column, row
    best = costs[i, j]
    across = _vertex(costs[i - 1, j], best, costs[i + 1, j]) if 0 < i < columns - 1 else 0.0
    down = _vertex(costs[i, j - 1], best, costs[i, j + 1]) if 0 < j < rows - 1 else 0.0
    return left + i + across, top + j + down, float(best)


@kernel()
def _vertex(before: int, middle: int, after: int) -> float:
    """Equiangular line fitting: where a V through three costs has its point."""
    slope = max(max(before, after) - middle, 1)
    return min(max((before - after) / (2 * slope), -0.49), 0.49)


@kernel()
def _cut(picture: Any, left: int, top: int, rows: int, out: Any) -> None:
    for row in range(rows):
        for column in range(TILE):
            level = picture[np.uint64(top + row), np.uint64(left + column)]
            out[np.uint64(row * TILE + column)] = level


@kernel()
def _plus_distance(total: Any, a: Any, b: Any) -> Any:
    """Held to 32 bits, so that a loop of these becomes the processor's own instruction for it."""
    return np.int32(total + abs(np.int32(np.int32(a) - np.int32(b))))


@kernel()
def _difference(block: Any, strip: Any, start: int) -> Any:
    total = np.int32(0)
    for point in range(_POINTS):
        total = _plus_distance(total, block[point], strip[np.uint64(start) + np.uint64(point)])
    return total


@kernel()
def _texture(block: Any) -> Any:
    total = deviation = np.int32(0)
    for point in range(_POINTS):
        total = np.int32(total + block[point])
    mean = np.uint8(total // _POINTS)
    for point in range(_POINTS):
        deviation = _plus_distance(deviation, block[point], mean)
    return deviation
