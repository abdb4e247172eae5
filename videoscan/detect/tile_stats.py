"""Compares pictures tile by tile: texture by normalised cross-correlation, and light by gain."""

import math
from functools import cached_property
from typing import Any

import cv2
import numpy as np

from videoscan.detect.grid import Floats, Planes, Tiles, halved
from videoscan.fastmuod.jit import kernel

BLACK_LEVEL = 16.0  # added before taking ratios, so that noise in the dark is not a large gain
CLEAR_GAIN = 0.14  # every gain here is a logarithm
_SAME_LIGHT = 0.01  # root mean square gain over the tiles
_TEXTURE_SD = 2.5  # grey levels; fainter texture is mostly noise
_SAME_TEXTURE = 0.85  # correlation
_SIMILAR_TEXTURE = 0.6
_LEAST_SHIFT_CELLS = 0.8
_BLACK = 32  # grey levels
_CAPTIONS = 0.2  # of the picture's height, at its top and at its bottom
_PURE_COLOUR = 1.5  # the gain between channels, which no lit wall has
_NOISE_VARIANCE = np.float32(0.3)  # so that plain tiles correlate with nothing


class TileStats:
    """A picture in cells of 4 x 4 pixels. A tile's texture is that of the 3 x 3 tiles around it."""

    def __init__(self, picture: Planes) -> None:
        self.grey, levels, self.mean, self.sd = _summarise(halved(halved(picture)))
        self.levels = np.log(levels)  # (3, rows, columns)
        self.textured = self.sd > _TEXTURE_SD

    def has_light_of(self, other: "TileStats") -> bool:
        return cv2.norm(self.levels, other.levels) < _SAME_LIGHT * math.sqrt(self.levels.size)

    @property
    def is_blank(self) -> bool:
        return bool(self.textured.mean() < 0.05 and self.spread < 1.5)

    @property
    def has_no_picture(self) -> bool:
        """Black, or a recorder's blue screen, but for any captions at the top and bottom."""
        margin = int(_CAPTIONS * len(self.mean))
        middle = np.s_[margin : len(self.mean) - margin]
        if self.textured[middle].mean() >= 0.05 or self.textured.mean() >= _CAPTIONS:
            return False
        is_dark = float(self.mean[middle].mean()) + 128 < _BLACK
        is_pure = np.ptp(self.levels[:, middle].mean(axis=(1, 2))) > _PURE_COLOUR
        return bool((is_dark or is_pure) and self.spread < 1.5)

    @property
    def spread(self) -> float:
        """The range of brightness, between percentiles so that a caption does not count."""
        return float(np.subtract(*np.percentile(self.mean, (85, 15))))


class TileComparison:
    def __init__(self, before: TileStats, after: TileStats) -> None:
        self.before, self.after = before, after
        summaries = ((s.grey, s.levels, s.mean, s.sd) for s in (before, after))
        self.gains, self.largest_gain, self.correlation = _compare(*summaries)
        # Illumination preserves texture; an object, however large, replaces it.
        self.same: Tiles = self.correlation > _SAME_TEXTURE
        self.similar: Tiles = self.correlation > _SIMILAR_TEXTURE

    @cached_property
    def _reliable_gains(self) -> Floats:
        """(3, tiles): of the tiles whose texture is the same, or of all if there are too few."""
        reliable = self.same | (np.count_nonzero(self.same) < self.same.size / 20)
        return self.gains.reshape(3, -1).compress(reliable.ravel(), axis=1)

    @cached_property
    def median_gain(self) -> Floats:
        return np.sort(self._reliable_gains)[:, self._reliable_gains.shape[1] // 2].copy()

    @property
    def light_distance(self) -> float:
        """The 95th percentile of uneven gain. Exposure counts for little, as it is compensated."""
        exposure = self.median_gain.mean()
        uneven = np.sort(np.abs(self._reliable_gains - exposure).max(axis=0))
        return float(uneven[len(uneven) * 19 // 20] + abs(exposure) / 6)

    @property
    def went_blank(self) -> bool:
        """Whether the view has given way to a cover, darkness, a "no signal" screen or static."""
        had, has = self.before.textured, self.after.textured
        if share(self.similar, had) > 0.3:
            return False  # the view is still there, however dim
        # If there was little texture to lose, it may only be someone leaving a plain wall.
        thorough = had.mean() > 0.25 or np.median(np.abs(self.gains)) > 0.1
        flattened = self.after.spread < 0.15 * self.before.spread or has.sum() < 0.15 * had.sum()
        return bool(thorough and flattened and had.any())

    @property
    def differs_in_view(self) -> bool:
        blank = self.went_blank or TileComparison(self.after, self.before).went_blank
        return blank or self.is_another_view(self.before.textured & self.after.textured)

    def is_another_view(self, tested: Tiles) -> bool:
        """Whether these tiles are replaced or shifted all over the picture."""
        if tested.mean() < 0.05 or not is_all_over(tested & (self.correlation < 0.9), tested):
            return False
        replaced = share(self.similar, tested) < 0.1 and np.median(self.largest_gain) > CLEAR_GAIN
        return bool(replaced) or self._shifted(tested.repeat(2, axis=0).repeat(2, axis=1))

    def _shifted(self, cells: Tiles) -> bool:
        """Whether phase correlation finds a shift in most quarters, as when the camera turns."""
        height, width = (length // 2 for length in cells.shape)
        window, shifted = cv2.createHanningWindow((width, height), cv2.CV_32F), []
        for top, left in ((0, 0), (0, width), (height, 0), (height, width)):
            quarter = np.s_[top : top + height, left : left + width]
            old, new = (s.grey[quarter] - s.grey[quarter].mean() for s in (self.before, self.after))
            (dx, dy), _ = cv2.phaseCorrelate(old.copy(), new.copy(), window)
            if cells[quarter].mean() > 0.05:
                # Traffic also gives a peak, but aligning on it does not lower the median error.
                aligned = cv2.warpAffine(old, np.array([[1, 0, dx], [0, 1, dy]]), (width, height))
                before, after = (np.median(abs(new - o)[cells[quarter]]) for o in (old, aligned))
                shifted.append(math.hypot(dx, dy) > _LEAST_SHIFT_CELLS and after < 0.8 * before)
        return bool(sum(shifted) > len(shifted) / 2)


def share(some: Tiles, among: Tiles) -> float:
    return float(np.count_nonzero(some & among) / (np.count_nonzero(among) or 1))


def is_all_over(some: Tiles, among: Tiles) -> bool:
    """Whether they are in most ninths of the picture, which no one object or tree is."""
    masks = some.astype(np.float32), among.astype(np.float32)
    part, whole = (cv2.resize(mask, (3, 3), interpolation=cv2.INTER_AREA) for mask in masks)
    tested = whole > 0.06
    return bool((tested & (part > 0.25 * whole)).sum() >= max(5, 0.75 * tested.sum()))


@kernel(fastmath=True)
def _summarise(cells: Planes) -> Any:
    """Each cell's grey, each tile's channel levels, and the local mean and sd of the grey."""
    rows, columns = cells.shape[1] // 2, cells.shape[2] // 2
    grey = np.full(cells.shape[1:], -128, np.float32)  # centred, so that variances stay precise
    levels = np.full((3, rows, columns), BLACK_LEVEL, np.float32)
    for c in range(3):
        for y in range(2 * rows):
            line, sums = cells[c, y], levels[c, y // 2]
            for x in range(2 * columns):
                grey[y, x] += line[x] * np.float32(1 / 3)
            for x in range(columns):
                sums[x] += (np.float32(line[2 * x]) + line[2 * x + 1]) * np.float32(0.25)
    mean = _mean_products(grey, np.ones_like(grey))
    return grey, levels, mean, np.sqrt(np.abs(_mean_products(grey, grey) - mean * mean))


@kernel(fastmath=True)
def _compare(before: Any, after: Any) -> Any:
    """Each tile's three gains, the largest of them in size, and the local correlation."""
    (old_grey, old_levels, old_mean, old_sd), (grey, levels, mean, sd) = before, after
    gains = levels - old_levels
    largest = np.maximum(np.maximum(np.abs(gains[0]), np.abs(gains[1])), np.abs(gains[2]))
    covariance = _mean_products(old_grey, grey) - old_mean * mean
    return gains, largest, covariance / (old_sd * sd + _NOISE_VARIANCE)


@kernel(fastmath=True)
def _mean_products(first: Floats, second: Floats) -> Floats:
    """A box filter of the cells' products over 3 x 3 tiles, with the edge tiles replicated."""
    rows, columns = first.shape[0] // 2, first.shape[1] // 2
    means, sums = np.empty((rows, columns), np.float32), np.empty(2 * columns + 4, np.float32)
    for row in range(rows):
        sums[:] = 0
        for line in range(2 * row - 2, 2 * row + 4):
            y = 2 * min(max(line // 2, 0), rows - 1) + line % 2
            a, b, inner = first[y], second[y], sums[2:]
            for x in range(len(a)):
                inner[x] += a[x] * b[x]
        sums[0], sums[1], sums[-2], sums[-1] = sums[2], sums[3], sums[-4], sums[-3]
        for column in range(columns):
            total = np.float32(0)
            for x in range(6):
                total += sums[np.uint64(2 * column + x)]
            means[row, column] = total / 36
    return means
