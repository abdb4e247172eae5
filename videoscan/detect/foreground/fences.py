"""A boxplot fence for every tile, index and direction, from the samples of a scene."""

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.background.model import (
    INLIER_FACTOR,
    SAMPLES,
    BackgroundModel,
)
from videoscan.detect.foreground.tile_indices import TileIndexer
from videoscan.detect.grid import TILE, Floats, Planes, Tiles
from videoscan.fastmuod.jit import kernel
from videoscan.settings import Settings

# Grey levels that an index must pass its boxplot by, since the hinges of a still scene coincide.
_FLOORS = np.array([[2.0], [3.0], [5.0]], np.float32)
_CONTRAST_SHARES = np.array([[0.06], [0.2], [0.05]], np.float32)  # edges flicker in proportion
_COLOUR_WEIGHT = 0.7
_WHISKER = 1.5


class Fences:
    """Each tile's are worked out when it first changes, since most tiles never do."""

    def __init__(self, scene: BackgroundModel, directions: NDArray[np.float64]) -> None:
        self._scene, self._indices = scene, TileIndexer(directions)
        # The paper's thresholds, so that a scan holds for whichever a user picks.
        shares = np.arange(len(directions) + 1) / len(directions)
        self._needed = np.searchsorted(shares, Settings.thresholds)
        # Brightness barely shows in some directions; scaling their floor makes seeds agree.
        brightness = directions.sum(axis=1) ** 2
        scale = np.sqrt(brightness + _COLOUR_WEIGHT**2 * (1 - brightness / 3))
        self._floors = (_FLOORS * scale).astype(np.float32)
        rows, columns = scene.sketch.sd.shape
        self._limits = np.empty((rows * columns, *self._floors.shape), np.float32)
        self._known = np.zeros(rows * columns, bool)
        self._mended = scene.mended.reshape(rows, TILE, columns, TILE).any(axis=(1, 3)).ravel()

    def limits(self, tiles: NDArray[np.intp]) -> Floats:
        """(tiles, 3, directions)"""
        if len(new := tiles[~self._known[tiles]]):
            reference = self._scene.reference
            history, contrast = self._indices.of_each(self._scene.samples, reference, new)
            history[self._mended[new]] = 0  # these samples are not of the scene
            limits = self._floors + _CONTRAST_SHARES * contrast[:, None]
            series = history.reshape(len(new), SAMPLES, -1)
            add_trimmed_boxplots(series, self._floors.ravel(), limits.reshape(len(new), -1))
            self._limits[new], self._known[new] = limits, True
        return self._limits[tiles]

    def vote(
        self, picture: Planes, reference: Planes, voters: Tiles, lingering: bool = False
    ) -> tuple[NDArray[np.int64], Floats]:
        """Each tile's three vote counts and, if any is enough, its mean index in fences.

        A lingerer's tiles have no history without them, so half of the floors is their fence.
        """
        counts, strength = np.zeros((*voters.shape, 3), int), np.zeros(voters.shape, np.float32)
        if len(tiles := np.flatnonzero(voters)):
            limits = self._floors / 2 if lingering else self.limits(tiles)
            ratios = self._indices(picture, reference, tiles)[0] / limits
            counts[voters] = votes = (ratios > 1).sum(axis=2)
            sums = ratios.sum(axis=2) * (votes >= self._needed)
            strength[voters] = sums.max(axis=1) / np.float32(ratios.shape[2])
        return counts, strength


@kernel(fastmath=True)
def add_trimmed_boxplots(history: Floats, floors: Floats, limits: Floats) -> None:
    """Add the upper fence of the values near the lowest quarter of each series.

    A plain boxplot goes blind once a quarter of the frames are events. Here three quarters may
    be: what lies far above the lower quartile is dropped first. Restless tiles lose nothing by
    that, since their lower quartile is high too.
    """
    series = history.shape[2]
    ordered = np.empty((SAMPLES, (series + 31) // 32 * 32), np.float32)
    for tile in range(len(history)):
        for age in range(SAMPLES):
            for k in range(ordered.shape[1]):
                ordered[age, k] = history[tile, age, k] if k < series else 0
        for first, second in _SORTING_NETWORK:  # sorts all of a tile's series at once
            low, high = ordered[first], ordered[second]
            for k in range(len(low)):
                low[k], high[k] = min(low[k], high[k]), max(low[k], high[k])
        for k in range(series):
            kept, far = SAMPLES, INLIER_FACTOR * ordered[SAMPLES // 4, k] + floors[k]
            while ordered[kept - 1, k] > far:
                kept -= 1
            lower, upper = ordered[kept // 4, k], ordered[3 * kept // 4, k]
            limits[tile, k] += upper + _WHISKER * (upper - lower)


def _bitonic_pairs(length: int) -> NDArray[np.int64]:
    """The places to compare and swap, smaller first, that sort any `length` (2^n) values."""
    return np.array(
        [
            (i, i ^ step) if not i & 2**stage else (i ^ step, i)
            for stage in range(1, length.bit_length())
            for step in (2**n for n in reversed(range(stage)))
            for i in range(length)
            if not i & step
        ]
    )


_SORTING_NETWORK = _bitonic_pairs(SAMPLES)
