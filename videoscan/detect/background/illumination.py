"""Brings one picture into the light of another."""

import cv2
import numpy as np

from videoscan.detect.grid import TILE, Floats, Planes, to_planes
from videoscan.detect.tile_stats import BLACK_LEVEL, TileComparison, TileStats
from videoscan.fastmuod.jit import kernel

BURNT_OUT = 250
_TOLERANCE = 0.07  # of a plain tile's gain from the field around it
_KEPT_TOLERANCE = 0.3  # and of one that kept its pattern
_SMOOTHING = cv2.getGaussianKernel(11, 2.0, cv2.CV_32F)
_ROUNDS = 3
_OFFSET = 64  # near a typical level, which keeps a regression well conditioned


def gain_field(change: TileComparison) -> Floats:
    """(3, rows, columns): the logarithm of each channel's gain, as a smooth surface.

    It starts from the tiles that kept their pattern, and spreads over those that agree with it.
    So it follows a pool of light across a plain wall, but stops at the edge of an object.
    """
    gains, kept, overall = change.gains, change.kept, change.overall
    votes, sums = np.zeros((2, *kept.shape, 4), np.float32)
    field = np.empty_like(gains)
    for number in range(_ROUNDS + 1):
        tolerance = _KEPT_TOLERANCE if number else np.inf
        if not _vote(gains, overall, kept, tolerance, sums, votes, field) or number == _ROUNDS:
            break
        cv2.sepFilter2D(votes, -1, _SMOOTHING, _SMOOTHING, sums)
    return field


def apply_gain(source: Planes, field: Floats, target: Planes) -> Planes:
    """`source` under the gains that lead to `target`."""
    _, rows, columns = field.shape
    gains = np.exp(field).reshape(-1, columns)
    across = cv2.resize(gains, (columns * TILE, 3 * rows)).reshape(3, rows, -1)
    relit = np.empty_like(source)
    _apply(source, across, target, relit)
    return relit


def match_colours(picture: Planes, target: Planes) -> Planes:
    """In quite another light, such as infrared, which mixes the channels as well."""
    sketch = TileStats(target)
    kept = TileComparison(TileStats(picture), sketch).recognisable
    middles = np.s_[:, TILE // 2 :: TILE, TILE // 2 :: TILE]
    inputs, outputs = (p[middles][:, kept | ~kept.any()].T for p in (picture, target))
    inputs = np.column_stack([inputs, np.full(len(inputs), _OFFSET)])
    mix = np.linalg.lstsq(inputs, outputs, rcond=1e-3)[0].T * (1, 1, 1, _OFFSET)
    mixed = to_planes(cv2.transform(cv2.merge(list(picture)), mix))
    for _ in range(_ROUNDS):  # each is smooth, so one cannot follow the peak of a pool of light
        mixed = apply_gain(mixed, gain_field(TileComparison(TileStats(mixed), sketch)), target)
    return mixed


@kernel(fastmath=True)
def _vote(
    gains: Floats,
    overall: Floats,
    kept: Planes,
    kept_tolerance: float,
    sums: Floats,
    votes: Floats,
    field: Floats,
) -> bool:
    """Make the field from the smoothed votes, and vote again. Returns whether any vote changed.

    A tile's vote is how each gain departs from the overall one, and 1 if that is near the field.
    """
    changed = False
    for y in range(kept.shape[0]):
        for x in range(kept.shape[1]):
            apart, weight = np.float32(0), 1 / (sums[y, x, 3] + np.float32(0.02))
            for c in range(3):
                field[c, y, x] = overall[c] + sums[y, x, c] * weight
                apart = max(apart, abs(gains[c, y, x] - field[c, y, x]))
            counts = np.float32(apart < (kept_tolerance if kept[y, x] else _TOLERANCE))
            changed |= counts != votes[y, x, 3]
            votes[y, x, 3] = counts
            for c in range(3):
                votes[y, x, c] = (gains[c, y, x] - overall[c]) * counts
    return changed


@kernel(fastmath=True)
def _apply(source: Planes, gains: Floats, target: Planes, relit: Planes) -> None:
    """`gains` has a value for every column of pixels, and is interpolated down the rows here."""
    black, rounding = np.float32(BLACK_LEVEL), np.float32(BLACK_LEVEL - 0.5)
    for channel in range(3):
        for y in range(source.shape[1]):
            place = max((y + 0.5) / TILE - 0.5, 0.0)
            above = gains[channel, int(place)]
            below = gains[channel, min(int(place) + 1, gains.shape[1] - 1)]
            between = np.float32(place - int(place))
            old, new = source[channel, y], relit[channel, y]
            for x in range(len(old)):
                gain = above[x] + (below[x] - above[x]) * between
                level = np.int32((np.float32(old[x]) + black) * gain - rounding)
                new[x] = min(max(level, np.int32(0)), np.int32(255))  # floats clip far slower
    old, seen, new = source.ravel(), target.ravel(), relit.ravel()
    for x in range(len(old)):
        # Burnt out, it may be any amount brighter than white, and so need not dim.
        least = min(seen[x], old[x])
        new[x] = max(new[x], least if old[x] >= np.uint8(BURNT_OUT) else np.uint8(0))
