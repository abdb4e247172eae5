"""The pass over stored frames that finds the pointwise medians, and the covariances with them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.changes import BAND, Log, Places, places_in
from videoscan.fastmuod.formulas import Floats, Moments, centre
from videoscan.fastmuod.jit import in_threads
from videoscan.fastmuod.lanes import WIDTH
from videoscan.fastmuod.medians import pointwise_medians
from videoscan.fastmuod.products import inner_products
from videoscan.fastmuod.store import FrameStore, Progress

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
