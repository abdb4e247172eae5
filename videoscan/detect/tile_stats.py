"""How two pictures compare, tile by tile: in their patterns, and in their light."""

import math
from functools import cached_property
from typing import Any

import cv2
import numpy as np

from videoscan.detect.grid import Floats, Planes, Tiles, halved
from videoscan.fastmuod.jit import kernel

BLACK_LEVEL = 16.0  # added before taking ratios, so that noise in the dark is not a large gain
CLEAR_GAIN, _SAME_LIGHT = 0.14, 0.01  # the latter is a root mean square over the tiles
_PATTERN_SD = 2.5  # grey levels; below this a pattern is mostly noise
_SAME_PATTERN, _LIKE_PATTERN = 0.85, 0.6  # correlations
_LEAST_MOVE_CELLS = 0.8

_NOISE_VARIANCE = np.float32(0.3)  # so that plain tiles correlate with nothing


class TileStats:
    """A picture in cells of 4 x 4 pixels. A tile's pattern is that of the 3 x 3 tiles around it."""

    def __init__(self, picture: Planes) -> None:
        self.grey, levels, self.mean, self.sd = summarise(halved(halved(picture)), BLACK_LEVEL)
        self.levels = np.log(levels)  # (3, rows, columns)
        self.patterned = self.sd > _PATTERN_SD

    def is_lit_as(self, other: "TileStats") -> bool:
        return cv2.norm(self.levels, other.levels) < _SAME_LIGHT * math.sqrt(self.levels.size)

    @property
    def is_blank(self) -> bool:
        return bool(self.patterned.mean() < 0.05 and self.spread < 1.5)

    @property
    def spread(self) -> float:
        """Of its brightness, leaving out any caption."""
        return float(np.subtract(*np.percentile(self.mean, (85, 15))))


class TileComparison:
    def __init__(self, before: TileStats, after: TileStats) -> None:
        self.before, self.after = before, after
        summaries = ((s.grey, s.levels, s.mean, s.sd) for s in (before, after))
        self.gains, self.gain, self.correlation = compare(*summaries)  # gains are logarithms
        # Light leaves patterns as they were; an object, however large, replaces them.
        self.kept: Tiles = self.correlation > _SAME_PATTERN
        self.recognisable: Tiles = self.correlation > _LIKE_PATTERN

    @cached_property
    def _relit(self) -> Floats:
        """(3, tiles): the gains of the tiles that kept their patterns, if enough did."""
        telling = self.kept | (np.count_nonzero(self.kept) < self.kept.size / 20)
        return self.gains.reshape(3, -1).compress(telling.ravel(), axis=1)

    @cached_property
    def overall(self) -> Floats:
        """Each channel's median gain."""
        return np.sort(self._relit)[:, self._relit.shape[1] // 2].copy()

    @property
    def light(self) -> float:
        """How much the light differs where it differs most: 0.1 is about a tenth.

        A change of exposure counts for little, since it can be undone.
        """
        uneven = np.sort(np.abs(self._relit - self.overall.mean()).max(axis=0))
        return float(uneven[len(uneven) * 19 // 20] + abs(self.overall.mean()) / 6)

    @property
    def went_blank(self) -> bool:
        """Whether the scene has given way to a cover, darkness, a "no signal" screen or snow."""
        had, has = self.before.patterned, self.after.patterned
        if share(self.recognisable, had) > 0.3:
            return False  # however dim, it is still there
        # Where there was little to lose, it may only be someone leaving a plain wall.
        thorough = had.mean() > 0.25 or np.median(np.abs(self.gains)) > 0.1
        flattened = self.after.spread < 0.15 * self.before.spread or has.sum() < 0.15 * had.sum()
        return bool(thorough and flattened and had.any())

    @property
    def differs_in_view(self) -> bool:
        blank = self.went_blank or TileComparison(self.after, self.before).went_blank
        return blank or self.is_another_view(self.before.patterned & self.after.patterned)

    def is_another_view(self, telling: Tiles) -> bool:
        """Whether these tiles have lost their patterns all over the picture, and not to light."""
        if telling.mean() < 0.05 or not _is_all_over(telling & (self.correlation < 0.9), telling):
            return False
        replaced = share(self.recognisable, telling) < 0.1 and np.median(self.gain) > CLEAR_GAIN
        return bool(replaced) or self._moved(telling.repeat(2, axis=0).repeat(2, axis=1))

    def _moved(self, cells: Tiles) -> bool:
        """Whether these have shifted in most quarters of the picture, as they do if it turns."""
        height, width = (length // 2 for length in cells.shape)
        window, verdicts = cv2.createHanningWindow((width, height), cv2.CV_32F), []
        for top, left in ((0, 0), (0, width), (height, 0), (height, width)):
            quarter = np.s_[top : top + height, left : left + width]
            old, new = (s.grey[quarter] - s.grey[quarter].mean() for s in (self.before, self.after))
            (dx, dy), _ = cv2.phaseCorrelate(old.copy(), new.copy(), window)
            if cells[quarter].mean() > 0.05:
                # Traffic shifts too, but following it would take the road out of line.
                aligned = cv2.warpAffine(old, np.array([[1, 0, dx], [0, 1, dy]]), (width, height))
                before, after = (np.median(abs(new - o)[cells[quarter]]) for o in (old, aligned))
                verdicts.append(math.hypot(dx, dy) > _LEAST_MOVE_CELLS and after < 0.8 * before)
        return bool(sum(verdicts) > len(verdicts) / 2)


def share(some: Tiles, among: Tiles) -> float:
    return float(np.count_nonzero(some & among) / (np.count_nonzero(among) or 1))


def _is_all_over(some: Tiles, among: Tiles) -> bool:
    """In most ninths of the picture, as no one object or tree is."""
    part, whole = (
        cv2.resize(tiles.astype(np.float32), (3, 3), interpolation=cv2.INTER_AREA)
        for tiles in (some, among)
    )
    telling = whole > 0.06
    return bool((telling & (part > 0.25 * whole)).sum() >= max(5, 0.75 * telling.sum()))


@kernel(fastmath=True)
def summarise(cells: Planes, offset: float) -> Any:
    """Each cell's grey; each tile's channels plus `offset`; the grey's mean and sd around it."""
    rows, columns = cells.shape[1] // 2, cells.shape[2] // 2
    grey = np.full(cells.shape[1:], -128, np.float32)  # centred, so that variances stay precise
    levels = np.full((3, rows, columns), offset, np.float32)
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
def compare(before: Any, after: Any) -> Any:
    """From two summaries: how each tile's levels differ, the most that any does, and how the greys
    around it correlate."""
    (old_grey, old_levels, old_mean, old_sd), (grey, levels, mean, sd) = before, after
    steps = levels - old_levels
    largest = np.maximum(np.maximum(np.abs(steps[0]), np.abs(steps[1])), np.abs(steps[2]))
    covariance = _mean_products(old_grey, grey) - old_mean * mean
    return steps, largest, covariance / (old_sd * sd + _NOISE_VARIANCE)


@kernel(fastmath=True)
def _mean_products(first: Floats, second: Floats) -> Floats:
    """The mean product of the cells in the 3 x 3 tiles around each. Edge tiles count twice."""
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
