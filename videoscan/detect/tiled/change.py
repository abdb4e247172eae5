"""How two pictures differ, tile by tile, whatever the light."""

import math

import cv2
import numpy as np

from videoscan.detect.tiled.grid import Tiles, grid_of
from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.tiles import TILE, Floats, Planes

_PATTERN_SD = 2.0  # grey levels; below this a tile's pattern is mostly noise
_LEAST_MOVE_PIXELS = 1.2


class Change:
    def __init__(self, before: Planes, after: Planes) -> None:
        self._pictures = before, after
        measures = np.empty((5, *grid_of(after)), np.float32)
        _measure(before, after, measures)
        self._shift, self._level, self._sd_before, self._sd_after, self.correlation = measures

    @property
    def relit(self) -> Tiles:
        """Tiles whose brightness or colour has clearly changed."""
        return self._shift > 6 + 0.12 * self._level

    @property
    def patterned(self) -> Tiles:
        """Tiles with a pattern in both pictures."""
        return np.minimum(self._sd_before, self._sd_after) > _PATTERN_SD

    @property
    def kept(self) -> Tiles:
        """Tiles with the same pattern in both."""
        return self.correlation > 0.6

    @property
    def plain(self) -> Tiles:
        """Tiles with little pattern in either."""
        return np.maximum(self._sd_before, self._sd_after) < 2 * _PATTERN_SD

    def went_blank(self) -> bool:
        had = self._sd_before > 2 * _PATTERN_SD
        has = (self._sd_after > 2 * _PATTERN_SD) | (had & self.kept)
        return bool(had.mean() > 0.1 and has.sum() < 0.12 * had.sum())

    def moved(self, tiles: Tiles) -> bool:
        """Whether these tiles have all shifted together. Far slower than the other questions."""
        before, after = self._pictures
        size_wh = before.shape[:0:-1]
        sums = (picture.sum(axis=0, dtype=np.float32) for picture in self._pictures)
        (dx, dy), _ = cv2.phaseCorrelate(*sums, cv2.createHanningWindow(size_wh, cv2.CV_32F))
        if not math.hypot(dx, dy) > _LEAST_MOVE_PIXELS:
            return False
        shifted = np.roll(before, (round(dy), round(dx)), axis=(1, 2))
        return bool(np.median((Change(shifted, after).correlation - self.correlation)[tiles]) > 0.1)


@kernel(fastmath=True)
def _measure(before: Planes, after: Planes, out: Floats) -> None:
    """Per tile: the largest shift of a channel's mean, the mean level, the standard deviations
    of brightness before and after, and their correlation."""
    width, points = before.shape[2], TILE * TILE
    sums = np.empty((7, width), np.int32)  # down each column of a row of tiles, to vectorise
    tile = np.empty(7, np.int64)
    for row in range(out.shape[1]):
        for k in range(7):
            for x in range(width):
                sums[k, x] = 0
        for line in range(TILE):
            y = np.uint64(row * TILE + line)
            for x in range(width):
                r0, g0, b0 = np.int32(before[0, y, x]), before[1, y, x], before[2, y, x]
                r1, g1, b1 = np.int32(after[0, y, x]), after[1, y, x], after[2, y, x]
                old, new = r0 + np.int32(g0) + np.int32(b0), r1 + np.int32(g1) + np.int32(b1)
                sums[0, x] += old
                sums[1, x] += new
                sums[2, x] += old * old
                sums[3, x] += new * new
                sums[4, x] += old * new
                sums[5, x] += r1 - r0
                sums[6, x] += np.int32(b1) - np.int32(b0)
        for column in range(out.shape[2]):
            for k in range(7):
                total = 0
                for offset in range(TILE):
                    total += sums[k, np.uint64(column * TILE + offset)]
                tile[k] = total
            a, b, red, blue = tile[0], tile[1], tile[5], tile[6]
            var_a, var_b = tile[2] - a * a / points, tile[3] - b * b / points
            out[0, row, column] = max(abs(red), abs(blue), abs(b - a - red - blue)) / points
            out[1, row, column] = (a + b) / (6 * points)
            out[2, row, column] = np.sqrt(var_a / points) / 3
            out[3, row, column] = np.sqrt(var_b / points) / 3
            out[4, row, column] = (tile[4] - a * b / points) / np.sqrt(var_a * var_b + 1)
