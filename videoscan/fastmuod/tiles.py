"""The three indices for every tile of a picture, in every direction.

Pictures are planar, (3, height, width), in 8 bits. A tile's projection is never formed: its mean,
variance and covariance along a direction follow from the moments of its three channels.
"""

import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.jit import kernel

TILE = 8
# A reference with less variance than this has no pattern to regress on; its slope tends to 1.
FLAT_VARIANCE = 4.0

Planes = NDArray[np.uint8]
Floats = NDArray[np.float32]

_POINTS = TILE * TILE


def direction_terms(directions: NDArray[np.float64]) -> Floats:
    """(9, directions): r, g, b, then the weights of rr, gg, bb, rg, rb and gb in a variance."""
    r, g, b = directions.T
    return np.array([r, g, b, r * r, g * g, b * b, 2 * r * g, 2 * r * b, 2 * g * b], np.float32)


def tile_indices(picture: Planes, reference: Planes, terms: Floats) -> tuple[Floats, Floats]:
    """The sizes of the indices, (tiles, 3, directions), and the reference's contrast.

    All are in grey levels. With y the projected tile, m the projected reference and b the slope
    of y on m: shape is the RMS of what the regression leaves, amplitude is |b - 1| sd(m), and
    magnitude is |mean(y) - mean(m)|. Contrast, (tiles, directions), is sd(m).
    """
    tiles, directions = picture[0].size // _POINTS, terms.shape[1]
    moments = np.empty((tiles, 21), np.float32)
    indices = np.empty((tiles, 3, directions), np.float32)
    contrast = np.empty((tiles, directions), np.float32)
    _moments(picture, reference, np.empty((6, _POINTS), np.float32), moments)
    _indices(moments, terms, indices, contrast)
    return indices, contrast


@kernel(fastmath=True)
def _moments(picture: Planes, reference: Planes, points: Floats, out: Floats) -> None:
    """Per tile: 3 differences of means, then 6 terms each of var(y), var(m) and cov(y, m).

    Centred 8-bit products sum exactly in float32 over 64 points, in any order.
    """
    columns = picture.shape[2] // TILE
    middle, share, half = np.float32(128), np.float32(1 / _POINTS), np.float32(0.5)
    for tile in range(len(out)):
        top, left = np.uint64(tile // columns * TILE), np.uint64(tile % columns * TILE)
        for channel in range(3):
            for row in range(TILE):
                y = top + np.uint64(row)
                for column in range(TILE):
                    x, point = left + np.uint64(column), row * TILE + column
                    points[channel, point] = np.float32(picture[channel, y, x]) - middle
                    points[channel + 3, point] = np.float32(reference[channel, y, x]) - middle
        for channel in range(3):
            mean_y = mean_m = np.float32(0)
            for point in range(_POINTS):
                mean_y += points[channel, point]
                mean_m += points[channel + 3, point]
            mean_y, mean_m = mean_y * share, mean_m * share
            for point in range(_POINTS):
                points[channel, point] -= mean_y
                points[channel + 3, point] -= mean_m
            out[tile, channel] = mean_y - mean_m
        for term in range(6):
            a, b = (term, term) if term < 3 else ((term - 3) // 2, min(term - 2, 2))
            yy = mm = ym = np.float32(0)
            for point in range(_POINTS):
                ya, yb = points[a, point], points[b, point]
                ma, mb = points[a + 3, point], points[b + 3, point]
                yy += ya * yb
                mm += ma * mb
                ym += ya * mb + yb * ma
            out[tile, 3 + term] = yy * share
            out[tile, 9 + term] = mm * share
            out[tile, 15 + term] = ym * share * half


@kernel(fastmath=True)
def _indices(moments: Floats, terms: Floats, indices: Floats, contrast: Floats) -> None:
    zero, one, two = np.float32(0), np.float32(1), np.float32(2)
    flat = np.float32(FLAT_VARIANCE)
    for tile in range(len(moments)):
        for direction in range(terms.shape[1]):
            shift = var_y = var_m = cov = zero
            for channel in range(3):
                shift += terms[channel, direction] * moments[tile, channel]
            for term in range(6):
                weight = terms[3 + term, direction]
                var_y += weight * moments[tile, 3 + term]
                var_m += weight * moments[tile, 9 + term]
                cov += weight * moments[tile, 15 + term]
            slope = (cov + flat) / (var_m + flat)
            spread = np.sqrt(max(var_m, zero))
            left_over = var_y - two * slope * cov + slope * slope * var_m
            indices[tile, 0, direction] = np.sqrt(max(left_over, zero))
            indices[tile, 1, direction] = abs(slope - one) * spread
            indices[tile, 2, direction] = abs(shift)
            contrast[tile, direction] = spread
