"""How the patterns in two pictures compare, tile by tile, whatever the light."""

import math

import cv2
import numpy as np

from videoscan.detect.tiled.grid import Tiles, tile_means
from videoscan.fastmuod.tiles import Floats, Planes

_PATTERN_SD = 2.0  # grey levels; below this a tile's pattern is mostly noise
_LEAST_MOVE_PIXELS = 1.2


class Change:
    def __init__(self, before: Planes, after: Planes) -> None:
        self._pictures = before, after
        self._old, self._new = old, new = _brightness(before), _brightness(after)
        a, b, aa, bb, ab = map(tile_means, (old, new, old * old, new * new, old * new))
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

    def went_blank(self) -> bool:
        had = self._sd_before > 2 * _PATTERN_SD
        has = (self._sd_after > 2 * _PATTERN_SD) | (had & self.kept)
        return bool(had.mean() > 0.1 and has.sum() < 0.12 * had.sum())

    def moved(self, tiles: Tiles) -> bool:
        """Whether these tiles have all shifted together. Far slower than the other questions."""
        window = cv2.createHanningWindow(self._old.shape[::-1], cv2.CV_32F)
        (dx, dy), _ = cv2.phaseCorrelate(
            self._old - self._old.mean(), self._new - self._new.mean(), window
        )
        if not math.hypot(dx, dy) > _LEAST_MOVE_PIXELS:
            return False
        before, after = self._pictures
        shifted = np.roll(before, (round(dy), round(dx)), axis=(1, 2))
        return bool(np.median((Change(shifted, after).correlation - self.correlation)[tiles]) > 0.1)


def _brightness(picture: Planes) -> Floats:
    """Centred on mid-grey, which keeps float32 variances precise."""
    return picture.sum(axis=0, dtype=np.uint16) / np.float32(3) - 128
