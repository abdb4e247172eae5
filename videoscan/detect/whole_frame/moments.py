"""The pass over stored frames that finds the pointwise medians, and the covariances with them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.whole_frame.frame_store import (
    BAND,
    RUN,
    RUNS,
    FrameStore,
    Log,
    Places,
    Progress,
    places_in,
)
from videoscan.detect.whole_frame.lanes import WIDTH, full, load, store
from videoscan.detect.whole_frame.medians import pointwise_medians
from videoscan.fastmuod.formulas import Floats, Moments, centre
from videoscan.fastmuod.jit import in_threads, kernel

_DIRECTIONS_AT_ONCE = 2 * WIDTH  # more take further rounds rather than more memory


def moments_of(
    store: FrameStore, sums: NDArray[np.int64], directions: Floats, progress: Progress
) -> Iterator[Moments]:
    """`sums` has each frame's `channel_sums`."""
    points = store.points
    totals = sums[:, 3]
    scatter = points * sums[:, :3] - totals[:, :, None] * totals[:, None, :]

    for first in range(0, len(directions), _DIRECTIONS_AT_ONCE):
        batch = directions[first : first + _DIRECTIONS_AT_ONCE]

        def report(share: float, first: int = first, count: int = len(batch)) -> None:
            progress((first + share * count) / len(directions))

        # Spare lanes repeat directions, so that they never lengthen a search.
        axes = np.resize(batch, (-(-len(batch) // WIDTH) * WIDTH, 3)).T.copy()
        origin, medians, products = _medians_and_products(store, axes, report)
        offset = centre(medians)
        for lane, direction in enumerate(batch):
            reference = medians[:, lane].copy()
            mean = np.einsum("fc,c->f", totals, direction) / points
            yield Moments(
                mean=mean,
                variance=np.einsum("fcd,c,d->f", scatter, direction, direction) / points**2,
                covariance=products[:, lane] / points - mean * offset[lane],
                reference_mean=origin[lane] + offset[lane],
                reference_variance=np.square(reference).mean(),
            )


def _medians_and_products(
    store: FrameStore, axes: Floats, progress: Progress
) -> tuple[Floats, Floats, Floats]:
    """An origin on each axis, each point's median from there, and each frame's product with those.

    The origin is the mean of the first band, which is near enough to that of all to keep the
    products precise. So a band's history is read only once.
    """
    medians = np.empty((store.bands, BAND, axes.shape[1]))
    pointwise_medians(*_history(store, 0), axes, medians[0])
    origin = centre(medians[0, : store.points])

    def multiply(band: int) -> Floats:
        history = _history(store, band)
        pointwise_medians(*history, axes, medians[band])
        medians[band] -= origin
        return inner_products(*history, medians[band], axes)

    products = np.zeros((store.frames, axes.shape[1]))
    for done, part in enumerate(in_threads(multiply, range(store.bands)), start=1):
        products += part
        progress(done / store.bands)
    return origin, medians.reshape(-1, axes.shape[1])[: store.points], products


def _history(store: FrameStore, band: int) -> tuple[Log, Places]:
    log = store.log(band)
    return log, places_in(log, store.frames)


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
