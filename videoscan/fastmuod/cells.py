"""Local moments of a picture in cells, of which 2 x 2 make a tile."""

from typing import Any

import numpy as np

from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.tiles import Floats, Planes

_NOISE_VARIANCE = np.float32(0.3)  # so that plain tiles correlate with nothing


@kernel(fastmath=True)
def summarise(cells: Planes, offset: float) -> Any:
    """Each cell's grey; each tile's channels plus `offset`; the grey's mean and sd around it."""
    rows, columns = cells.shape[1] // 2, cells.shape[2] // 2
    grey = np.full(cells.shape[1:], -128, np.float32)  # centred, so that variances stay precise
    levels = np.full((3, rows, columns), offset, np.float32)
    for c in range(3):
        for y in range(2 * rows):
            line, sums = cells[c, y], levels[c, y // 2]
            for x in range(2 * columns):
                grey[y, x] += line[x] * np.float32(1 / 3)
            for x in range(columns):
                sums[x] += (np.float32(line[2 * x]) + line[2 * x + 1]) * np.float32(0.25)
    mean = _mean_products(grey, np.ones_like(grey))
    return grey, levels, mean, np.sqrt(np.abs(_mean_products(grey, grey) - mean * mean))


@kernel(fastmath=True)
def compare(before: Any, after: Any) -> Any:
    """From two summaries: how each tile's levels differ, the most that any does, and how the greys
    around it correlate."""
    (old_grey, old_levels, old_mean, old_sd), (grey, levels, mean, sd) = before, after
    steps = levels - old_levels
    largest = np.maximum(np.maximum(np.abs(steps[0]), np.abs(steps[1])), np.abs(steps[2]))
    covariance = _mean_products(old_grey, grey) - old_mean * mean
    return steps, largest, covariance / (old_sd * sd + _NOISE_VARIANCE)


@kernel(fastmath=True)
def _mean_products(first: Floats, second: Floats) -> Floats:
    """The mean product of the cells in the 3 x 3 tiles around each. Edge tiles count twice."""
    rows, columns = first.shape[0] // 2, first.shape[1] // 2
    means, sums = np.empty((rows, columns), np.float32), np.empty(2 * columns + 4, np.float32)
    for row in range(rows):
        sums[:] = 0
        for line in range(2 * row - 2, 2 * row + 4):
            y = 2 * min(max(line // 2, 0), rows - 1) + line % 2
            a, b, inner = first[y], second[y], sums[2:]
            for x in range(len(a)):
                inner[x] += a[x] * b[x]
        sums[0], sums[1], sums[-2], sums[-1] = sums[2], sums[3], sums[-4], sums[-3]
        for column in range(columns):
            total = np.float32(0)
            for x in range(6):
                total += sums[np.uint64(2 * column + x)]
            means[row, column] = total / 36
    return means
