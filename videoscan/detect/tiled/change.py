"""How the patterns in two pictures compare, tile by tile, whatever the light."""

import math

import cv2
import numpy as np

from videoscan.detect.tiled.grid import Tiles, tile_means
from videoscan.fastmuod.tiles import TILE, Floats, Planes

_PATTERN_SD = 2.0  # grey levels; below this a tile's pattern is mostly noise
_LEAST_MOVE_PIXELS = 1.2


class Change:
    def __init__(self, before: Planes, after: Planes) -> None:
        self._pictures = before, after
        self._old, self._new = old, new = _brightness(before), _brightness(after)
        a, b, aa, bb, ab = map(tile_means, (old, new, old * old, new * new, old * new))
        self._levels = a + 128, b + 128
        self._sd_before = np.sqrt(np.maximum(aa - a * a, 0))
        self._sd_after = np.sqrt(np.maximum(bb - b * b, 0))
        self.correlation = (ab - a * b) / (self._sd_before * self._sd_after + 0.01)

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

    @property
    def gained_pattern(self) -> bool:
        gained = (self._sd_after > 2 * _PATTERN_SD) & (self._sd_before < _PATTERN_SD)
        return bool(gained.mean() > 0.2)

    def went_blank(self) -> bool:
        """Whether the scene has given way to a cover, darkness or a "no signal" screen."""
        before, after = (np.sort(levels, axis=None) for levels in self._levels)
        tenth = len(before) // 10
        had = self._sd_before > 2 * _PATTERN_SD
        if np.count_nonzero(had & self.kept) > max(0.3 * np.count_nonzero(had), tenth / 4):
            return False  # however dim, it is still there
        lost_pattern = (self._sd_after > 2 * _PATTERN_SD).sum() < 0.15 * had.sum()
        range_before, range_after = (levels[-tenth] - levels[tenth] for levels in (before, after))
        # Otherwise it may only be someone leaving a plain wall.
        thorough = had.mean() > 0.25 or np.median(np.abs(np.subtract(*self._levels))) > 6
        flattened = range_before > 10 and range_after < 0.15 * range_before
        blacked_out = before[tenth] > 30 and after[-tenth] < 10
        return bool(
            blacked_out or (thorough and (flattened or (lost_pattern and had.mean() > 0.03)))
        )

    def is_snow(self) -> bool:
        """Whether both are strong noise, as on an analogue input with no signal."""
        strong = np.minimum(self._sd_before, self._sd_after) > 15
        return bool((strong & ~self.kept).mean() > 0.9)

    def moved(self, tiles: Tiles) -> bool:
        """Whether these tiles have shifted or turned. Far slower than the other questions."""
        rows, columns = (length // 2 for length in tiles.shape)
        corners = [(top, left) for top in (0, rows) for left in (0, columns)]
        quarters = [np.s_[top : top + rows, left : left + columns] for top, left in corners]
        shifted = [self._shifted(quarter, tiles) for quarter in quarters if tiles[quarter].any()]
        return sum(shifted) >= 2

    def _shifted(self, quarter: tuple[slice, slice], tiles: Tiles) -> bool:
        rows, columns = (slice(side.start * TILE, side.stop * TILE) for side in quarter)
        old, new = (_centred(picture[rows, columns]) for picture in (self._old, self._new))
        window = cv2.createHanningWindow(old.shape[::-1], cv2.CV_32F)
        (dx, dy), _ = cv2.phaseCorrelate(old, new, window)
        if not math.hypot(dx, dy) > _LEAST_MOVE_PIXELS:
            return False
        before, after = (picture[:, rows, columns] for picture in self._pictures)
        aligned = Change(np.roll(before, (round(dy), round(dx)), axis=(1, 2)), after)
        gained = aligned.correlation - self.correlation[quarter]
        return bool(gained[tiles[quarter]].mean() > 0.08)


def _centred(brightness: Floats) -> Floats:
    return brightness - brightness.mean()


def _brightness(picture: Planes) -> Floats:
    """Centred on mid-grey, which keeps float32 variances precise."""
    return picture.sum(axis=0, dtype=np.uint16) / np.float32(3) - 128
