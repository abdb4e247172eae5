"""FastMUOD for each tile: three indices in every direction, each against a boxplot fence.

No projection is formed, since its moments along any direction follow from the three channels'.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.background.model import INLIER_FACTOR, SAMPLES, BackgroundModel
from videoscan.detect.grid import TILE, Floats, Planes, Tiles
from videoscan.fastmuod.fences import WHISKER
from videoscan.fastmuod.jit import kernel
from videoscan.settings import Settings

FLAT_VARIANCE = 4.0  # a ridge term, which pulls the slope on a textureless reference towards 1
# Grey levels that an index must pass its boxplot by, since the hinges of a still scene coincide.
_FLOORS = np.array([[2.0], [3.0], [5.0]], np.float32)
_CONTRAST_SHARES = np.array([[0.06], [0.2], [0.05]], np.float32)  # edges flicker in proportion
_COLOUR_WEIGHT = 0.7
_POINTS = TILE * TILE
_LANES = 32

Votes = tuple[NDArray[np.int64], Floats]


class TileFences:
    """A tile's fences are computed when it first changes, since most tiles never do."""

    def __init__(self, model: BackgroundModel, directions: NDArray[np.float64]) -> None:
        self._model, self._indices = model, TileIndexer(directions)
        # The paper's thresholds, so that a scan holds for whichever a user picks.
        shares = np.arange(len(directions) + 1) / len(directions)
        self._needed = np.searchsorted(shares, Settings.thresholds)
        # Brightness barely shows in some directions; scaling their floor makes seeds agree.
        brightness = directions.sum(axis=1) ** 2
        scale = np.sqrt(brightness + _COLOUR_WEIGHT**2 * (1 - brightness / 3))
        self._floors = (_FLOORS * scale).astype(np.float32)
        rows, columns = model.stats.sd.shape
        self._limits = np.empty((rows * columns, *self._floors.shape), np.float32)
        self._known = np.zeros(rows * columns, bool)
        self._replaced = model.replaced.reshape(rows, TILE, columns, TILE).any(axis=(1, 3)).ravel()

    def _fences(self, tiles: NDArray[np.intp]) -> Floats:
        """(tiles, 3, directions)"""
        if len(new := tiles[~self._known[tiles]]):
            history, contrast = self._indices(self._model.samples, self._model.image, new)
            history[self._replaced[new]] = 0  # these samples do not show the background
            limits = self._floors + _CONTRAST_SHARES * contrast[:, None]
            series = history.reshape(len(new), SAMPLES, -1)
            add_trimmed_boxplots(series, self._floors.ravel(), limits.reshape(len(new), -1))
            self._limits[new], self._known[new] = limits, True
        return self._limits[tiles]

    def vote(self, picture: Planes, background: Planes, where: Tiles, stationary: bool) -> Votes:
        """Each tile's three vote counts and, if any is enough, its mean index over its fence."""
        counts, strength = np.zeros((*where.shape, 3), int), np.zeros(where.shape, np.float32)
        if len(tiles := np.flatnonzero(where)):
            # Stationary foreground is in every sample, so a boxplot of them would hide it.
            limits = self._floors / 2 if stationary else self._fences(tiles)
            ratios = self._indices(picture[None], background, tiles)[0][:, 0] / limits
            counts[where] = votes = (ratios > 1).sum(axis=2)
            sums = ratios.sum(axis=2) * (votes >= self._needed)
            strength[where] = sums.max(axis=1) / np.float32(ratios.shape[2])
        return counts, strength


class TileIndexer:
    def __init__(self, directions: NDArray[np.float64]) -> None:
        self._count = len(directions)
        # Padded to whole vectors: r, g, b, then the weights of rr, gg, bb, rg, rb and gb.
        r, g, b = np.pad(directions, ((0, -self._count % _LANES), (0, 0))).T
        weights = [r, g, b, r * r, g * g, b * b, 2 * r * g, 2 * r * b, 2 * g * b]
        self._weights = np.array(weights, np.float32)

    def __call__(self, pictures: Any, reference: Planes, tiles: Any) -> tuple[Floats, Floats]:
        """The indices, (tiles, pictures, 3, directions), and sd(m), (tiles, directions).

        With y the projected tile, m the projected reference and b the slope of y on m: shape is
        the RMS residual, amplitude is |b - 1| sd(m), and magnitude is |mean(y) - mean(m)|.
        All are in grey levels. `tiles` are numbered along rows.
        """
        moments = np.empty((len(tiles), len(pictures), 21), np.float32)
        out = np.empty((len(tiles), len(pictures), 4, self._weights.shape[1]), np.float32)
        _moments(pictures, reference, tiles, np.empty((6, _POINTS), np.float32), moments)
        _indices(moments.reshape(-1, 21), self._weights, out.reshape(-1, *out.shape[2:]))
        return out[:, :, :3, : self._count], out[:, 0, 3, : self._count]


@kernel(fastmath=True)
def _moments(pictures: Any, reference: Any, tiles: Any, points: Floats, out: Floats) -> None:
    """Per tile, with d = y - m: 3 means of d, then 6 terms each of var(d), var(m) and cov(d, m).

    Working from the difference keeps float32 precise where the two are nearly equal.
    """
    columns = reference.shape[2] // TILE
    share, half = np.float32(1 / _POINTS), np.float32(0.5)
    for n in range(len(tiles)):
        top, left = np.uint64(tiles[n] // columns * TILE), np.uint64(tiles[n] % columns * TILE)
        for k in range(len(pictures)):
            for channel in range(3):
                for row in range(TILE):
                    y = top + np.uint64(row)
                    for column in range(TILE):
                        x, point = left + np.uint64(column), row * TILE + column
                        points[channel, point] = pictures[k, channel, y, x]
                        points[channel + 3, point] = reference[channel, y, x]
                mean_y = mean_m = np.float32(0)
                for point in range(_POINTS):
                    mean_y += points[channel, point] * share
                    mean_m += points[channel + 3, point] * share
                for point in range(_POINTS):
                    points[channel + 3, point] -= mean_m
                    points[channel, point] -= mean_y + points[channel + 3, point]
                out[n, k, channel] = mean_y - mean_m
            for term in range(6):
                a, b = (term, term) if term < 3 else ((term - 3) // 2, min(term - 2, 2))
                dd = mm = dm = np.float32(0)
                for point in range(_POINTS):
                    da, db = points[a, point], points[b, point]
                    ma, mb = points[a + 3, point], points[b + 3, point]
                    dd += da * db
                    mm += ma * mb
                    dm += da * mb + db * ma
                out[n, k, 3 + term] = dd * share
                out[n, k, 9 + term] = mm * share
                out[n, k, 15 + term] = dm * share * half


@kernel(fastmath=True)
def _indices(moments: Floats, weights: Floats, out: Floats) -> None:
    zero, two, flat = np.float32(0), np.float32(2), np.float32(FLAT_VARIANCE)
    lanes = weights.shape[1]
    sums = np.empty((4, lanes), np.float32)
    for n in range(len(moments)):
        for quantity in range(4):
            first = max(0, 6 * quantity - 3)
            for lane in range(lanes):
                sums[quantity, lane] = zero
            for term in range(6 if quantity else 3):
                moment, row = moments[n, first + term], term + (3 if quantity else 0)
                for lane in range(lanes):
                    sums[quantity, lane] += moment * weights[row, lane]
        for lane in range(lanes):
            var_d, var_m, cov = sums[1, lane], max(sums[2, lane], zero), sums[3, lane]
            excess = cov / (var_m + flat)  # the slope, less 1
            out[n, 0, lane] = np.sqrt(max(var_d - excess * (two * cov - excess * var_m), zero))
            out[n, 1, lane] = abs(excess) * np.sqrt(var_m)
            out[n, 2, lane] = abs(sums[0, lane])
            out[n, 3, lane] = np.sqrt(var_m)


@kernel(fastmath=True)
def add_trimmed_boxplots(history: Floats, floors: Floats, limits: Floats) -> None:
    """Add the upper fence of each series, after trimming what lies far above its lower quartile.

    A plain boxplot breaks down once a quarter of the samples are foreground; this one takes three
    quarters. A noisy tile loses nothing, since its lower quartile is high too.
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
            limits[tile, k] += upper + WHISKER * (upper - lower)


# A bitonic sort of SAMPLES values: the places to compare and swap, smaller first.
_SORTING_NETWORK = np.array(
    [
        (i, i ^ step) if not i & 2**stage else (i ^ step, i)
        for stage in range(1, SAMPLES.bit_length())
        for step in (2**n for n in reversed(range(stage)))
        for i in range(SAMPLES)
        if not i & step
    ]
)
