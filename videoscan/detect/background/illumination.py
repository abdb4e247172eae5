"""Illumination compensation: brings one picture into the light of another, by a smooth gain."""

from typing import Any

import cv2
import numpy as np

from videoscan.detect.grid import TILE, Floats, Planes, to_planes
from videoscan.detect.tile_stats import BLACK_LEVEL, TileComparison, TileStats
from videoscan.fastmuod.jit import kernel

_SATURATED = 250
_TOLERANCE = 0.07  # a tile whose gain is further from the field is an outlier
_TEXTURED_TOLERANCE = 0.3  # the same, for a tile whose texture is unchanged
_SMOOTHING = cv2.getGaussianKernel(11, 2.0, cv2.CV_32F)
_ROUNDS = 3
_OFFSET = 64  # near a typical level, which keeps a regression well conditioned


def compensate(source: Planes, stats: TileStats, target: Planes, target_stats: TileStats) -> Planes:
    return apply_gain(source, gain_field(TileComparison(stats, target_stats)), target)


def gain_field(comparison: TileComparison) -> Floats:
    """(3, rows, columns): each channel's log gain, by normalised convolution of the inliers.

    The inliers start as the tiles whose texture is unchanged, and grow over those that agree. So
    the field follows a pool of light across a plain wall, but stops at the edge of an object.
    """
    gains, same, median = comparison.gains, comparison.same, comparison.median_gain
    terms, sums = np.zeros((2, *same.shape, 4), np.float32)
    field = np.empty_like(gains)
    for number in range(_ROUNDS + 1):
        tolerance = _TEXTURED_TOLERANCE if number else np.inf
        if not _refit(gains, median, same, tolerance, sums, terms, field) or number == _ROUNDS:
            break
        cv2.sepFilter2D(terms, -1, _SMOOTHING, _SMOOTHING, sums)
    return field


def apply_gain(source: Planes, field: Floats, target: Planes) -> Planes:
    """`source` under the interpolated gains. `target` only bounds its saturated pixels."""
    _, rows, columns = field.shape
    gains = np.exp(field).reshape(-1, columns)
    across = cv2.resize(gains, (columns * TILE, 3 * rows)).reshape(3, rows, -1)
    out = np.empty_like(source)
    _scale(source, across, target, out)
    return out


def match_colours(picture: Planes, target: Planes) -> Planes:
    """For quite another light, such as infrared: an affine colour transform, and then gains."""
    target_stats = TileStats(target)
    similar = TileComparison(TileStats(picture), target_stats).similar
    centres = np.s_[:, TILE // 2 :: TILE, TILE // 2 :: TILE]
    inputs, outputs = (p[centres][:, similar | ~similar.any()].T for p in (picture, target))
    inputs = np.column_stack([inputs, np.full(len(inputs), _OFFSET)])
    mix = np.linalg.lstsq(inputs, outputs, rcond=1e-3)[0].T * (1, 1, 1, _OFFSET)
    mixed = to_planes(cv2.transform(cv2.merge(list(picture)), mix))
    for _ in range(_ROUNDS):  # one smooth field cannot follow the peak of a pool of light
        mixed = compensate(mixed, TileStats(mixed), target, target_stats)
    return mixed


@kernel(fastmath=True)
def _refit(
    gains: Any, median: Any, same: Any, tolerance: float, sums: Any, terms: Any, field: Any
) -> bool:
    """Set `field` from the smoothed `sums`, and `terms` from its inliers. True if those changed."""
    changed = False
    for y in range(same.shape[0]):
        for x in range(same.shape[1]):
            residual, weight = np.float32(0), 1 / (sums[y, x, 3] + np.float32(0.02))
            for c in range(3):
                field[c, y, x] = median[c] + sums[y, x, c] * weight
                residual = max(residual, abs(gains[c, y, x] - field[c, y, x]))
            is_inlier = np.float32(residual < (tolerance if same[y, x] else _TOLERANCE))
            changed |= is_inlier != terms[y, x, 3]
            terms[y, x, 3] = is_inlier
            for c in range(3):
                terms[y, x, c] = (gains[c, y, x] - median[c]) * is_inlier
    return changed


@kernel(fastmath=True)
def _scale(source: Planes, gains: Floats, target: Planes, out: Planes) -> None:
    """`gains` has a value for every column of pixels, and is interpolated down the rows here."""
    black, rounding = np.float32(BLACK_LEVEL), np.float32(BLACK_LEVEL - 0.5)
    for channel in range(3):
        for y in range(source.shape[1]):
            place = max((y + 0.5) / TILE - 0.5, 0.0)
            above = gains[channel, int(place)]
            below = gains[channel, min(int(place) + 1, gains.shape[1] - 1)]
            between = np.float32(place - int(place))
            old, new = source[channel, y], out[channel, y]
            for x in range(len(old)):
                gain = above[x] + (below[x] - above[x]) * between
                level = np.int32((np.float32(old[x]) + black) * gain - rounding)
                new[x] = min(max(level, np.int32(0)), np.int32(255))  # floats clip far slower
    old, wanted, new = source.ravel(), target.ravel(), out.ravel()
    for x in range(len(old)):
        # A saturated pixel may be any amount brighter than white, and so need not dim.
        least = min(wanted[x], old[x])
        new[x] = max(new[x], least if old[x] >= np.uint8(_SATURATED) else np.uint8(0))
