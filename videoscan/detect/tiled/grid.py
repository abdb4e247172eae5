"""The small planar pictures that the tiled method works on, and their tiles."""

import math
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.tiles import TILE, Floats, Planes

Tiles = NDArray[np.bool_]  # (rows, columns)

_SOURCE_POINTS_PER_TILE = (2 * TILE) ** 2  # the curve is halved each way, which averages out noise
_FEWEST_TILES = 4


def analysis_size(size_wh: tuple[int, int], points: int) -> tuple[int, int]:
    """Whole tiles, as square as can be. A tile is the same share of any picture, small or large.

    >>> analysis_size((384, 288), 110_592), analysis_size((160, 120), 110_592)
    ((192, 144), (192, 144))
    """
    tiles, aspect = points / _SOURCE_POINTS_PER_TILE, size_wh[0] / size_wh[1]
    rows = max(_FEWEST_TILES, int(math.sqrt(tiles / aspect) + 0.5))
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
    stacked = picture.reshape(-1, picture.shape[-1]).astype(np.float32, copy=False)
    means = cv2.resize(stacked, (columns, len(stacked) // TILE), interpolation=cv2.INTER_AREA)
    return means.reshape(*picture.shape[:-2], rows, columns)


def pixels_of(tiles: NDArray[Any]) -> NDArray[Any]:
    """Each tile's value for each of its pixels."""
    return tiles.repeat(TILE, axis=-1).repeat(TILE, axis=-2)


def grown(tiles: Tiles) -> Tiles:
    """With their eight neighbours."""
    return cv2.dilate(tiles.view(np.uint8), np.ones((3, 3), np.uint8)).view(np.bool_)
