"""Each projected frame's inner product with a reference, along many directions at once."""

import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.changes import RUN, RUNS, Log, Places
from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.lanes import WIDTH, full, load, store


@kernel()
def _aligned(rows: int) -> NDArray[np.float64]:
    """Room for rows of lanes, none of which straddles more cache lines than it must."""
    room = np.empty((rows + 1) * WIDTH)
    start = -np.int64(room.ctypes.data) % 64 // 8
    return room[start : start + rows * WIDTH].reshape(rows, WIDTH)


@kernel()
def inner_products(
    log: Log, places: Places, references: NDArray[np.float64], axes: NDArray[np.float64]
) -> NDArray[np.float64]:
    """(frames, axes): a band of each projected frame, times its (points, axes) reference."""
    products = np.empty((len(places), axes.shape[1]))
    of_runs, levels = _aligned(RUNS), np.empty((RUNS, RUN, 3))
    changed, own = np.empty(RUNS, np.int64), _aligned(RUNS * RUN)
    for group in range(0, axes.shape[1], WIDTH):
        own[:] = references[: len(own), group : group + WIDTH]  # together, they fit the cache
        red, green, blue = load(axes, (0, group)), load(axes, (1, group)), load(axes, (2, group))
        for frame in range(len(places)):
            count = 0
            for run in range(RUNS):  # listed first, since a branch on each is a coin toss
                changed[count] = run
                count += (frame == 0) | (places[frame, run] != places[frame - 1, run])
            values = log[places[frame, changed[0]] :]
            for n in range(count * RUN * 3):
                levels.flat[n] = values[n]
            for n, run in enumerate(changed[:count]):
                r = g = b = full(0.0)
                for point in range(RUN):
                    lanes, rgb = load(own, (run * RUN + point, 0)), levels[n, point]
                    r, g, b = r + lanes * rgb[0], g + lanes * rgb[1], b + lanes * rgb[2]
                store(of_runs, (run, 0), r * red + g * green + b * blue)
            total = full(0.0)
            for run in range(RUNS):
                total = total + load(of_runs, (run, 0))
            store(products, (frame, group), total)
    return products
