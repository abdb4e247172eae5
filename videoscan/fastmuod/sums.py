"""The sums over a frame from which its mean and variance along any direction follow."""

import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.jit import kernel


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
