"""The small planar pictures that the tiled method works on, and their tiles."""

import math
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.tiles import TILE, Floats, Planes

Tiles = NDArray[np.bool_]  # (rows, columns)
Pixels = NDArray[np.uint8]  # (height, width)

SQUARE = np.ones((3, 3), np.uint8)
_SOURCE_POINTS_PER_TILE = (2 * TILE) ** 2  # the curve is halved each way, which averages out noise
_FEWEST_TILES = 4


def analysis_size(size_wh: tuple[int, int], points: int) -> tuple[int, int]:
    """Whole tiles, as square as can be. A tile is the same share of any picture, small or large.

    >>> analysis_size((384, 288), 110_592), analysis_size((160, 120), 110_592)
    ((192, 144), (192, 144))
    """
    tiles, aspect = points / _SOURCE_POINTS_PER_TILE, size_wh[0] / size_wh[1]
    rows = max(_FEWEST_TILES, min(round(math.sqrt(tiles / aspect)), int(tiles / _FEWEST_TILES)))
    columns = max(_FEWEST_TILES, int(tiles / rows))
    return columns * TILE, rows * TILE


def to_planes(rgb: NDArray[np.uint8]) -> Planes:
    planes = np.empty((3, *rgb.shape[:2]), np.uint8)
    cv2.split(rgb, list(planes))
    return planes


def grid_of(picture: NDArray[Any]) -> tuple[int, int]:
    return picture.shape[-2] // TILE, picture.shape[-1] // TILE


def tile_means(picture: NDArray[Any]) -> Floats:
    """(..., rows, columns) for a picture of one or several planes."""
    rows, columns = grid_of(picture)
    means = np.empty((*picture.shape[:-2], rows, columns), np.float32)
    lines = np.ascontiguousarray(picture).reshape(-1, TILE, columns * TILE)
    _tile_means(lines, np.empty(columns * TILE, np.float32), means.reshape(-1, columns))
    return means


def pixels_of(tiles: Tiles) -> NDArray[np.bool_]:
    """Each tile's value for each of its pixels."""
    eight_at_once = tiles * np.uint64(0x0101010101010101)
    return eight_at_once.repeat(TILE, axis=0).view(np.bool_)


def grown(tiles: Tiles) -> Tiles:
    """With their eight neighbours."""
    return cv2.dilate(tiles.view(np.uint8), SQUARE).view(np.bool_)


def difference(first: Planes, second: Planes) -> Pixels:
    """For each pixel, in the channel that differs most."""
    width = first.shape[2]
    apart = cv2.absdiff(first.reshape(-1, width), second.reshape(-1, width))
    return apart.reshape(first.shape).max(axis=0)


@kernel(fastmath=True)
def _tile_means(lines: NDArray[Any], down: Floats, means: Floats) -> None:
    for row in range(len(means)):
        for x in range(len(down)):
            total = np.float32(0)
            for line in range(TILE):
                total += np.float32(lines[row, line, x])
            down[x] = total
        for column in range(means.shape[1]):
            total = np.float32(0)
            for offset in range(TILE):
                total += down[np.uint64(column * TILE + offset)]
            means[row, column] = total / TILE**2
