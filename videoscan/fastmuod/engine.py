"""FastMUOD by projection for 8-bit RGB curves that arrive one at a time, exactly.

A frame's mean and variance along any direction follow from its channel sums and products, which
are whole numbers. Once all frames are in, one pass finds the pointwise medians and another the
covariances with them. docs/whole-frame.md has the details.
"""

from collections.abc import Callable, Iterator
from typing import Self

import numpy as np
from numpy.typing import NDArray

from videoscan.errors import VideoscanError
from videoscan.fastmuod.changes import BAND, Log, Places, places_in
from videoscan.fastmuod.fences import beyond_fences
from videoscan.fastmuod.formulas import Floats, Moments, centre
from videoscan.fastmuod.jit import in_threads
from videoscan.fastmuod.lanes import WIDTH
from videoscan.fastmuod.medians import MOST_FRAMES, pointwise_medians
from videoscan.fastmuod.store import FrameStore
from videoscan.fastmuod.sums import channel_sums, inner_products

_DIRECTIONS_AT_ONCE = 2 * WIDTH  # more take further rounds rather than more memory
_MEDIANS_SHARE = 0.75  # of a round's work, for reporting progress

Progress = Callable[[float], None]


class Engine:
    """`add` every frame, then `vote`. As a context manager, it frees what it has kept."""

    def __init__(self, points: int, expected_frames: int = 0) -> None:
        self._store = FrameStore(points, expected_frames)
        self._sums = bytearray()  # a (4, 3) int64 table for each frame

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._store.close()

    def add(self, frame: NDArray[np.uint8]) -> None:
        """Take (points, 3) or (height, width, 3) values."""
        if self._store.frames == MOST_FRAMES:
            raise VideoscanError(
                f"the whole-frame method takes at most {MOST_FRAMES:,} frames; "
                "scan a part with --start and --end, or use the default method."
            )
        samples = np.require(frame, requirements=["C", "W"]).reshape(3 * self._store.points)
        sums = np.zeros((4, 3), np.int64)
        channel_sums(samples, sums)
        self._store.add(samples)
        self._sums += sums.tobytes()

    def vote(
        self, directions: Floats, *, absolute: bool = False, progress: Progress = lambda _: None
    ) -> tuple[NDArray[np.uint16], NDArray[np.float32]]:
        """For each frame: how many directions find it outlying by each index, and its strength.

        Strength is how far its furthest index lies beyond the fences, averaged over directions.
        """
        counts = np.zeros((self._store.frames, 3), np.uint16)
        strength = np.zeros(self._store.frames)
        for moments in self.moments(directions, progress):
            excess = beyond_fences(
                moments.indices(), absolute=absolute, rounding=moments.rounding()
            )
            counts += excess > 0
            strength += excess.max(axis=1)
        return counts, (strength / len(directions)).astype(np.float32)

    def moments(self, directions: Floats, progress: Progress = lambda _: None) -> Iterator[Moments]:
        """For each direction in turn, those of the projected frames and their pointwise median."""
        if not self._store.frames:
            return
        points = self._store.points
        sums = np.frombuffer(self._sums, np.int64).reshape(-1, 4, 3)
        totals = sums[:, 3]
        scatter = points * sums[:, :3] - totals[:, :, None] * totals[:, None, :]

        for first in range(0, len(directions), _DIRECTIONS_AT_ONCE):
            batch = directions[first : first + _DIRECTIONS_AT_ONCE]

            def report(share: float, first: int = first, count: int = len(batch)) -> None:
                progress((first + share * count) / len(directions))

            # Spare lanes repeat directions, so that they never lengthen a search.
            axes = np.resize(batch, (-(-len(batch) // WIDTH) * WIDTH, 3)).T.copy()
            medians = self._medians(axes, report)
            reference_mean = centre(medians[:points])
            products = self._products(medians, axes, report)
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

    def _medians(self, axes: Floats, progress: Progress) -> Floats:
        medians = np.empty((self._store.bands, BAND, axes.shape[1]))

        def search(band: int) -> int:
            pointwise_medians(*self._history(band), axes, medians[band])
            return band + 1

        for done in in_threads(search, range(len(medians))):
            progress(_MEDIANS_SHARE * done / len(medians))
        return medians.reshape(-1, axes.shape[1])

    def _products(self, references: Floats, axes: Floats, progress: Progress) -> Floats:
        bands = self._store.bands

        def multiply(band: int) -> Floats:
            return inner_products(*self._history(band), references[band * BAND :], axes)

        products = np.zeros((self._store.frames, axes.shape[1]))
        for done, part in enumerate(in_threads(multiply, range(bands)), start=1):
            products += part
            progress(_MEDIANS_SHARE + (1 - _MEDIANS_SHARE) * done / bands)
        return products

    def _history(self, band: int) -> tuple[Log, Places]:
        log = self._store.log(band)
        return log, places_in(log, self._store.frames)
