"""The sums over a frame's points from which its moments along any direction follow."""

import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.lanes import WIDTH, full, load, store
from videoscan.fastmuod.store import FRAMES_AT_ONCE, TILE


@kernel()
def channel_sums(samples: NDArray[np.uint8], sums: NDArray[np.int64]) -> None:
    """Add a flat RGB frame's channel sums to `sums[3]`, and their products to `sums[:3]`."""
    run = 3 * 2**15  # short enough for 32-bit sums, which vectorise twice as well
    for start in range(0, len(samples), run):
        part = samples[start : start + run]
        r = g = b = rr = gg = bb = rg = rb = gb = np.uint32(0)
        for point in range(len(part) // 3):
            red, green, blue = part[3 * point], part[3 * point + 1], part[3 * point + 2]
            r, g, b = np.uint32(r + red), np.uint32(g + green), np.uint32(b + blue)
            rr, rg = np.uint32(rr + red * red), np.uint32(rg + red * green)
            gg, gb = np.uint32(gg + green * green), np.uint32(gb + green * blue)
            bb, rb = np.uint32(bb + blue * blue), np.uint32(rb + red * blue)
        for place, total in enumerate((rr, rg, rb, rg, gg, gb, rb, gb, bb, r, g, b)):
            sums[place // 3, place % 3] += np.int64(total)


@kernel()
def inner_products(
    slab: NDArray[np.uint8],
    references: NDArray[np.float64],
    axes: NDArray[np.float64],
    products: NDArray[np.float64],
) -> None:
    """Add to (depth, axes) `products` each projected frame times its (points, axes) reference."""
    tiles, depth, _ = slab.shape
    levels = np.empty((FRAMES_AT_ONCE, 3 * TILE))
    for tile in range(tiles):
        for first in range(0, depth, FRAMES_AT_ONCE):
            for row in range(FRAMES_AT_ONCE):
                for n in range(3 * TILE):
                    levels[row, n] = slab[tile, first + row, n]
            for group in range(0, axes.shape[1], WIDTH):
                for channel in range(3):
                    a = b = c = d = full(0.0)
                    for point in range(TILE):
                        lanes = load(references, (tile * TILE + point, group))
                        n = 3 * point + channel
                        a, b = a + lanes * levels[0, n], b + lanes * levels[1, n]
                        c, d = c + lanes * levels[2, n], d + lanes * levels[3, n]
                    axis = load(axes, (channel, group))
                    for row, total in enumerate((a, b, c, d)):
                        place = (first + row, group)
                        store(products, place, load(products, place) + total * axis)
