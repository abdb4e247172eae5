"""A colour histogram of each horizontal band of a component, by which a track is found again."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from videoscan.core.colours import WHOLE
from videoscan.core.likeness import BANDS, SHADES
from videoscan.detect.components import POINTS, signed
from videoscan.fastmuod.jit import kernel

_LEVEL_STEP = 16  # this and the next are the table's steps
_CHROMA_STEP = 0.05
_CHROMA_STEPS = 24  # on each side of grey
_DARK = 40  # grey levels; in darker pixels, chroma is mostly noise
_CHROMAS = 0, 0.2, 0.7  # of a grey, a muted colour and a vivid one
_GREY_LEVELS = 15, 45, 90, 150, 230
_MUTED_LEVELS = 30, 90, 200
_MUTED_HUES = 6
_VIVID_HUES = 9
_CLEAR_DIFFERENCE = 40  # grey levels; a pixel nearer to the background may be partly that


@kernel()
def measure_shades(labels: Any, regions: Any, pictures: Any, table: Any, detections: Any) -> None:
    """Each band's histogram sums to WHOLE."""
    picture, diff = pictures
    counts = np.empty((BANDS, SHADES), np.float32)
    for number, region in enumerate(regions):
        stride, counts[:] = max(1, int(np.sqrt(region.area / POINTS))), 0
        for y in range(region.top, region.bottom, stride):
            band = int(BANDS * (y - region.top + 0.5) / (region.bottom - region.top))
            for x in range(region.left, region.right, stride):
                if labels[y, x] == region.label:
                    red, green = signed(picture[0, y, x]), signed(picture[1, y, x])
                    shares = table[_cell_of(red, green, signed(picture[2, y, x]))]
                    weight = np.float32(min(diff[y, x], _CLEAR_DIFFERENCE))
                    for shade in range(SHADES):
                        counts[band, shade] += weight * np.float32(shares[shade])
        for band in range(BANDS):
            scale = WHOLE / max(sum(counts[band]), 1)
            for shade in range(SHADES):
                detections[number].shades[band * SHADES + shade] = scale * counts[band, shade]


@kernel()
def _cell_of(red: int, green: int, blue: int) -> tuple[int, int, int]:
    """In an opponent colour space: brightness, and redness and yellowness relative to that."""
    level = (red + green + blue) / 3
    redness, yellowness = red - green, (red + green) / 2 - blue
    step = _CHROMA_STEP * (level + _DARK)
    step = max(step, abs(redness) / _CHROMA_STEPS, abs(yellowness) / _CHROMA_STEPS)
    middle = _CHROMA_STEPS + 0.5
    return int(level / _LEVEL_STEP), int(middle + redness / step), int(middle + yellowness / step)


@cache
def shade_table() -> NDArray[np.uint8]:
    """Each cell's share of each bin.

    A colour is split between its nearest bins, so that a slight change of light moves little.
    """
    levels = np.arange(_LEVEL_STEP / 2, 256, _LEVEL_STEP)
    chromas = _CHROMA_STEP * np.arange(-_CHROMA_STEPS, _CHROMA_STEPS + 1)
    cells = np.meshgrid(levels, chromas, chromas, indexing="ij")
    level, redness, yellowness = (axis.ravel() for axis in cells)
    turn = np.arctan2(yellowness, redness) / (2 * np.pi) % 1
    grey, muted, vivid = _split(np.hypot(redness, yellowness), _CHROMAS)
    muted_bins = _hues(turn, _MUTED_HUES)[:, None] * _split(level, _MUTED_LEVELS)
    bins = (
        grey * _split(level, _GREY_LEVELS),
        muted * muted_bins.reshape(-1, len(level)),
        vivid * _hues(turn, _VIVID_HUES),
    )
    table = (WHOLE * np.concatenate(bins)).round().astype(np.uint8)
    return np.ascontiguousarray(table.T).reshape(*cells[0].shape, SHADES)


def _split(values: NDArray[Any], centres: ArrayLike) -> NDArray[np.float32]:
    """(centres, values): each value's share of the two centres that it lies between."""
    places = np.arange(np.size(centres), dtype=np.float32)
    between = np.interp(values, np.asarray(centres), places).astype(np.float32)
    return (1 - abs(between - places[:, None])).clip(0)


def _hues(turn: NDArray[Any], count: int) -> NDArray[np.float32]:
    """The same around a circle."""
    shares = _split(turn, np.linspace(0, 1, count + 1))
    shares[0] += shares[count]
    return shares[:count]
