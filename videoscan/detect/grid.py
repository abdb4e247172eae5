"""The small planar pictures that the tiled detector works on, and their grid of tiles."""

import math
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.jit import kernel

Size = tuple[int, int]  # width and height
Planes = NDArray[np.uint8]  # (3, height, width)
Pixels = NDArray[np.uint8]  # (height, width)
Mask = NDArray[np.bool_]  # (height, width)
Tiles = NDArray[np.bool_]  # (rows, columns)
Floats = NDArray[np.float32]

TILE = 8  # pixels a side
_FEWEST_TILES = 4  # a side


def analysis_size(size_wh: Size, points: int) -> Size:
    """About `points` pixels, in whole tiles. Only a picture too small to tile finely is enlarged.

    >>> [analysis_size(size, 110_592) for size in ((1920, 1080), (320, 240), (80, 60))]
    [(440, 248), (320, 240), (192, 144)]
    """
    width, height = size_wh
    tiles = min(points, max(width * height, points / 4)) / TILE**2
    rows = round(math.sqrt(tiles * height / width))
    rows = max(_FEWEST_TILES, min(rows, int(tiles / _FEWEST_TILES)))
    return max(_FEWEST_TILES, int(tiles / rows)) * TILE, rows * TILE


def to_planes(rgb: NDArray[Any]) -> Planes:
    planes = np.empty((3, *rgb.shape[:2]), np.uint8)
    cv2.split(rgb, list(planes))
    return planes


def halved(picture: NDArray[Any]) -> NDArray[Any]:
    """The mean of each 2 x 2 block, in a picture of one or several planes."""
    *planes, height, width = picture.shape
    size = width // 2, picture.size // width // 2
    small = cv2.resize(picture.reshape(-1, width), size, interpolation=cv2.INTER_AREA)
    return small.reshape(*planes, height // 2, width // 2)


def tiles_with(pixels: NDArray[Any]) -> Tiles:
    """The tiles with any non-zero pixel. A tile's row of 8 bytes is tested as one integer."""
    return np.asarray(pixels.view(np.uint64).reshape(len(pixels) // TILE, TILE, -1).max(axis=1) > 0)


def pixels_around(tiles: Tiles) -> Mask:
    """The pixels of these tiles and of their eight neighbours."""
    grown = cv2.dilate(tiles.view(np.uint8), np.ones((3, 3), np.uint8))
    eight_at_once = grown.view(np.bool_) * np.uint64(0x0101010101010101)
    return eight_at_once.repeat(TILE, axis=0).view(np.bool_)


@kernel()
def difference(first: Planes, second: Planes) -> Pixels:
    """Each pixel's absolute difference, in the channel that differs most."""
    diff = np.zeros(first[0].size, np.uint8)
    for channel in range(3):
        a, b = first[channel].ravel(), second[channel].ravel()
        for i in range(len(diff)):
            diff[i] = max(diff[i], np.uint8(max(a[i], b[i]) - min(a[i], b[i])))
    return diff.reshape(first.shape[1:])
