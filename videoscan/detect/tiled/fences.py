"""A boxplot fence for every tile, index and direction, kept up with the recent past."""

import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.tiles import Floats

HISTORY = 32
# Grey levels that an index must pass its boxplot by, since the hinges of a still scene coincide.
_FLOORS = np.array([3.0, 4.0, 8.0], np.float32)
_CONTRAST_SHARES = np.array([0.08, 0.2, 0.05], np.float32)  # edges flicker in proportion
_COLOUR_WEIGHT = 0.7
_WHISKER = 2.0
_INLIER_FACTOR = 4.0


class Fences:
    def __init__(self, history: Floats, directions: NDArray[np.float64]) -> None:
        """`history` is (tiles, 3, directions, HISTORY) indices of ordinary frames."""
        self.history = history
        self._next = np.zeros(len(history), np.int64)
        # Brightness barely shows in some directions; scaling their floor makes seeds agree.
        brightness = directions.sum(axis=1) ** 2
        scale = np.sqrt(brightness + _COLOUR_WEIGHT**2 * (1 - brightness / 3))
        self._floors = (_FLOORS[:, None] * scale).astype(np.float32)
        self._boxplots = np.empty(history.shape[:3], np.float32)
        self.refit()

    def remember(self, indices: Floats, tiles: NDArray[np.bool_]) -> None:
        chosen = np.flatnonzero(tiles)
        self.history[chosen, :, :, self._next[chosen] % HISTORY] = indices[chosen]
        self._next[chosen] += 1

    def refit(self) -> None:
        _trimmed_boxplots(np.sort(self.history), self._floors, self._boxplots)

    def judge(
        self, indices: Floats, contrast: Floats, needed: NDArray[np.int64]
    ) -> tuple[Floats, Floats]:
        """Each index as a multiple of its fence, and how strongly each tile is outlying.

        The strength is 0 unless some index has its `needed` votes.
        """
        ratios, strength = np.empty_like(indices), np.empty(len(indices), np.float32)
        _judge(indices, contrast, self._boxplots, self._floors, needed, ratios, strength)
        return ratios, strength


@kernel()
def _trimmed_boxplots(ordered: Floats, floors: Floats, out: Floats) -> None:
    """The upper fence of the values near the lowest quarter.

    A plain boxplot goes blind once a quarter of the frames are events. Here three quarters may
    be: what lies far above the lower quartile is dropped first. Restless tiles lose nothing by
    that, since their lower quartile is high too.
    """
    for tile in range(ordered.shape[0]):
        for index in range(3):
            for direction in range(ordered.shape[2]):
                values, kept = ordered[tile, index, direction], HISTORY
                limit = _INLIER_FACTOR * values[HISTORY // 4] + floors[index, direction]
                while values[kept - 1] > limit:
                    kept -= 1
                lower, upper = values[kept // 4], values[3 * kept // 4]
                out[tile, index, direction] = upper + _WHISKER * (upper - lower)


@kernel(fastmath=True)
def _judge(
    indices: Floats,
    contrast: Floats,
    boxplots: Floats,
    floors: Floats,
    needed: NDArray[np.int64],
    ratios: Floats,
    strength: Floats,
) -> None:
    directions = indices.shape[2]
    for tile in range(len(indices)):
        strongest = np.float32(0)
        for index in range(3):
            votes, total = np.int32(0), np.float32(0)
            for d in range(directions):
                margin = floors[index, d] + _CONTRAST_SHARES[index] * contrast[tile, d]
                ratio = indices[tile, index, d] / (boxplots[tile, index, d] + margin)
                ratios[tile, index, d] = ratio
                votes += np.int32(ratio > np.float32(1))
                total += ratio
            if votes >= needed[index]:
                strongest = max(strongest, total / directions)
        strength[tile] = strongest
