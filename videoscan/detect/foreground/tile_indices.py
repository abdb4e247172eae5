"""The three indices for tiles of a picture, in every direction.

Pictures are planar, (3, height, width), in 8 bits. A tile's projection is never formed: its mean,
variance and covariance along a direction follow from the moments of its three channels.
"""

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.grid import TILE, Floats, Planes
from videoscan.fastmuod.jit import kernel

# A reference with less variance than this has no pattern to regress on; its slope tends to 1.
FLAT_VARIANCE = 4.0

_POINTS = TILE * TILE
_LANES = 32


class TileIndexer:
    def __init__(self, directions: NDArray[np.float64]) -> None:
        self._count = len(directions)
        # Padded to whole vectors: r, g, b, then the weights of rr, gg, bb, rg, rb and gb.
        r, g, b = np.pad(directions, ((0, -self._count % _LANES), (0, 0))).T
        weights = [r, g, b, r * r, g * g, b * b, 2 * r * g, 2 * r * b, 2 * g * b]
        self._weights = np.array(weights, np.float32)

    def __call__(
        self, picture: Planes, reference: Planes, tiles: NDArray[np.intp] | None = None
    ) -> tuple[Floats, Floats]:
        """The sizes of the indices, (tiles, 3, directions), and the reference's contrast.

        All are in grey levels. With y the projected tile, m the projected reference and b the
        slope of y on m: shape is the RMS of what the regression leaves, amplitude is
        |b - 1| sd(m), and magnitude is |mean(y) - mean(m)|. None exceeds the RMS of y - m.
        Contrast, (tiles, directions), is sd(m). `tiles` are numbered along rows; None is all.
        """
        tiles = np.arange(picture[0].size // _POINTS) if tiles is None else tiles
        indices, contrast = self.of_each(picture[None], reference, tiles)
        return indices[:, 0], contrast

    def of_each(
        self, pictures: NDArray[np.uint8], reference: Planes, tiles: NDArray[np.intp]
    ) -> tuple[Floats, Floats]:
        """The same for a stack of pictures: the indices are (tiles, pictures, 3, directions)."""
        moments = np.empty((len(tiles), len(pictures), 21), np.float32)
        out = np.empty((len(tiles), len(pictures), 4, self._weights.shape[1]), np.float32)
        _moments(pictures, reference, tiles, np.empty((6, _POINTS), np.float32), moments)
        _indices(moments.reshape(-1, 21), self._weights, out.reshape(-1, *out.shape[2:]))
        return out[:, :, :3, : self._count], out[:, 0, 3, : self._count]


@kernel(fastmath=True)
def _moments(
    pictures: Planes, reference: Planes, tiles: NDArray[np.intp], points: Floats, out: Floats
) -> None:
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
