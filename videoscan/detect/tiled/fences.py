"""A boxplot fence for every tile, index and direction, kept up with the recent past."""

import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.tiles import Floats
from videoscan.settings import Settings

HISTORY = 32
# Grey levels that an index must pass its boxplot by, since the hinges of a still scene coincide.
_FLOORS = np.array([[3.0], [4.0], [8.0]], np.float32)
_CONTRAST_SHARES = np.array([[0.08], [0.2], [0.05]], np.float32)  # edges flicker in proportion
_COLOUR_WEIGHT = 0.7
_WHISKER = 2.0
_INLIER_FACTOR = 4.0


def votes_needed(directions: int) -> NDArray[np.int64]:
    """Tracking uses the paper's thresholds, so that a scan holds for whichever a user picks."""
    return np.searchsorted(np.arange(directions + 1) / directions, Settings.thresholds)


class Fences:
    def __init__(self, history: Floats, contrast: Floats, directions: NDArray[np.float64]) -> None:
        """`history` is (tiles, HISTORY, 3, directions): the indices of ordinary frames."""
        self.history = history
        self._next = np.zeros(len(history), np.int64)
        self._needed = votes_needed(len(directions))
        # Brightness barely shows in some directions; scaling their floor makes seeds agree.
        brightness = directions.sum(axis=1) ** 2
        scale = np.sqrt(brightness + _COLOUR_WEIGHT**2 * (1 - brightness / 3))
        self._floors = (_FLOORS * scale).astype(np.float32)
        self.refit(contrast)

    def remember(self, indices: Floats, tiles: NDArray[np.bool_]) -> None:
        chosen = np.flatnonzero(tiles)
        self.history[chosen, self._next[chosen] % HISTORY] = indices[chosen]
        self._next[chosen] += 1

    def refit(self, contrast: Floats) -> None:
        self.limits = self._floors + _CONTRAST_SHARES * contrast[:, None]
        tiles = len(self.history)
        _add_trimmed_boxplots(
            self.history.reshape(tiles, HISTORY, -1),
            self._floors.ravel(),
            self.limits.reshape(tiles, -1),
        )
        # No index exceeds a tile's RMS difference, so below this one it cannot win enough votes.
        self.safe_distance = np.sort(self.limits)[:, range(3), self._needed - 1].min(axis=1)

    def judge(self, indices: Floats, tiles: NDArray[np.intp]) -> tuple[Floats, Floats]:
        """These tiles' indices as multiples of their fences, and how strongly each is outlying.

        The strength is 0 unless some index has enough votes.
        """
        ratios = indices / self.limits[tiles]
        carried = (ratios > 1).sum(axis=2) >= self._needed
        return ratios, (ratios.sum(axis=2) * carried).max(axis=1) / ratios.shape[2]


@kernel(fastmath=True)
def _add_trimmed_boxplots(history: Floats, floors: Floats, limits: Floats) -> None:
    """Add the upper fence of the values near the lowest quarter of each series.

    A plain boxplot goes blind once a quarter of the frames are events. Here three quarters may
    be: what lies far above the lower quartile is dropped first. Restless tiles lose nothing by
    that, since their lower quartile is high too.
    """
    series = history.shape[2]
    ordered = np.empty((HISTORY, (series + 31) // 32 * 32), np.float32)
    for tile in range(len(history)):
        for age in range(HISTORY):
            for k in range(ordered.shape[1]):
                ordered[age, k] = history[tile, age, k] if k < series else 0
        for first, second in _SORTING_NETWORK:  # sorts all of a tile's series at once
            low, high = ordered[first], ordered[second]
            for k in range(len(low)):
                low[k], high[k] = min(low[k], high[k]), max(low[k], high[k])
        for k in range(series):
            kept, far = HISTORY, _INLIER_FACTOR * ordered[HISTORY // 4, k] + floors[k]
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


_SORTING_NETWORK = _bitonic_pairs(HISTORY)
