"""The two passes over stored frames: for the pointwise medians, and for the covariances."""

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
_MEDIANS_SHARE = 0.75  # of a round's work, for reporting progress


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
        medians = _medians(store, axes, report)
        reference_mean = centre(medians[:points])
        products = _products(store, medians, axes, report)
        for lane, direction in enumerate(batch):
            reference = medians[:points, lane].copy()
            mean = np.einsum("fc,c->f", totals, direction) / points
            yield Moments(
                mean=mean,
                variance=np.einsum("fcd,c,d->f", scatter, direction, direction) / points**2,
                # Rounding leaves the centred reference a tiny mean of its own.
                covariance=products[:, lane] / points - mean * reference.mean(),
                reference_mean=reference_mean[lane],
                reference_variance=np.square(reference).mean(),
            )


def _medians(store: FrameStore, axes: Floats, progress: Progress) -> Floats:
    medians = np.empty((store.bands, BAND, axes.shape[1]))

    def search(band: int) -> int:
        pointwise_medians(*_history(store, band), axes, medians[band])
        return band + 1

    for done in in_threads(search, range(len(medians))):
        progress(_MEDIANS_SHARE * done / len(medians))
    return medians.reshape(-1, axes.shape[1])


def _products(store: FrameStore, references: Floats, axes: Floats, progress: Progress) -> Floats:
    bands = store.bands

    def multiply(band: int) -> Floats:
        return inner_products(*_history(store, band), references[band * BAND :], axes)

    products = np.zeros((store.frames, axes.shape[1]))
    for done, part in enumerate(in_threads(multiply, range(bands)), start=1):
        products += part
        progress(_MEDIANS_SHARE + (1 - _MEDIANS_SHARE) * done / bands)
    return products


def _history(store: FrameStore, band: int) -> tuple[Log, Places]:
    log = store.log(band)
    return log, places_in(log, store.frames)
