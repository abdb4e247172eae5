"""Names the colours of a thing's body, as they would be in even, white light."""

from functools import cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.core.colours import COLOURS, COLUMNS, WHOLE
from videoscan.detect.components import POINTS, signed
from videoscan.detect.grid import Floats, Planes
from videoscan.fastmuod.jit import kernel

_LEVEL_BITS = 5  # of each channel, in the table of colour names
_HUES = ["red", "orange", "yellow", "green", "blue", "purple", "pink", "red"]
_HUE_BOUNDS = 14, 40, 70, 170, 250, 300, 330  # degrees, between those
_GREY_CHROMA = 4  # what a codec adds to a grey picture stays under this
_NEUTRAL_SATURATION = 0.3  # a surface with less may be grey, and so show the light's own colour
_MOST_CAST = 1.12  # a channel's gain
_SHADE_SATURATION = 0.45  # bluer ground is water, or paint
_WELL_LIT = 170.0  # the 90th percentile of a scene's brightness, by day
_MOST_BRIGHTENING = 1.7
_LEAST_DIFFERENCE = 12  # grey levels; a pixel nearer to the background is a gap in the thing
_FOOT_WEIGHT = 0.15  # of its lowest row, where tyres and shadow are, against its upper half


def light_gains(background: Planes) -> Floats:
    """For red, green and blue: grey-world white balance, and more light for a dim scene."""
    levels = background[:, ::6, ::6].reshape(3, -1) + np.float32(1)
    brightness = levels.max(axis=0)
    is_neutral = np.ptp(levels, axis=0) < _NEUTRAL_SATURATION * brightness
    cast = levels[:, is_neutral].sum(axis=1) + 1
    balance = (cast.mean() / cast).clip(1 / _MOST_CAST, _MOST_CAST)
    exposure = np.clip(_WELL_LIT / np.percentile(brightness, 90), 1, _MOST_BRIGHTENING)
    return np.asarray(balance * exposure, np.float32)


def is_colourless(planes: Planes) -> bool:
    """Whether it is grey, as under infrared, but for a burnt-in clock or logo."""
    return bool((np.ptp(planes[:, ::6, ::6], axis=0) > _GREY_CHROMA).mean() < 0.03)


@kernel()
def measure_colours(
    labels: Any, regions: Any, pictures: Any, diff: Any, naming: Any, detections: Any
) -> None:
    """A histogram of colour names for each, weighted to its middle and its top."""
    (picture, background), (table, scene_gains) = pictures, naming
    counts, lit = np.empty(COLUMNS), np.empty(3, np.int64)
    for number, region in enumerate(regions):
        out, stride = detections[number], max(1, int(np.sqrt(region.area / POINTS)))
        width, height = region.right - region.left, region.bottom - region.top
        gains = _gains_at(region, background, scene_gains)
        counts[:], total = 0, 1e-6
        for y in range(region.top, region.bottom, stride):
            down = (y - region.top + 0.5) / height
            row_weight = min(1.0, _FOOT_WEIGHT + 2 * (1 - down))
            for x in range(region.left, region.right, stride):
                if labels[y, x] != region.label:
                    continue
                for c in range(3):
                    lit[c] = min(signed(picture[c, y, x] * gains[c]), 255) >> 8 - _LEVEL_BITS
                across = (x - region.left + 0.5) / width
                weight = row_weight * across * (1 - across)
                weight *= 1.0 if diff[y, x] >= _LEAST_DIFFERENCE else 0.1
                counts[table[lit[0], lit[1], lit[2]]] += weight
                total += weight
        for column in range(COLUMNS):
            out.colours[column] = WHOLE * counts[column] / total


@kernel()
def _gains_at(region: Any, background: Any, scene_gains: Any) -> Any:
    """Shade is lit by the blue sky. Where the ground shows that, take its colour for grey."""
    ground, gains = np.ones(3), scene_gains.copy()
    for y in range(region.top, region.bottom, 1 + (region.bottom - region.top) // 5):
        for x in range(region.left, region.right, 1 + (region.right - region.left) // 5):
            for c in range(3):
                ground[c] += background[c, y, x] * gains[c]
    red, green, blue = ground
    if (1 - _SHADE_SATURATION) * blue < red < green < blue:
        for c in range(3):
            gains[c] *= (red + green + blue) / 3 / ground[c]
    return gains


@cache
def naming_table() -> NDArray[np.uint8]:
    """A look-up table from quantised red, green and blue to a place in COLOURS."""
    levels = (np.arange(2**_LEVEL_BITS, dtype=np.float32) + 0.5) / 2**_LEVEL_BITS
    rgb = np.stack(np.meshgrid(levels, levels, levels, indexing="ij"), axis=-1)
    hue, saturation, value = cv2.cvtColor(rgb.reshape(-1, 1, 3), cv2.COLOR_RGB2HSV)[:, 0].T
    names = np.array(_HUES)[np.searchsorted(_HUE_BOUNDS, hue)]
    is_grey = (saturation < 0.22) | (saturation * value < 0.11)
    rules = (
        (is_grey & (value < 0.3), "black"),
        (is_grey & (value > 0.7), "white"),
        (is_grey, "grey"),
        ((names == "orange") & ((value < 0.62) | (saturation < 0.5)), "brown"),
        ((names == "yellow") & (value < 0.5), "brown"),
        ((names == "red") & (value > 0.75) & (saturation < 0.45), "pink"),
        ((names == "pink") & (value < 0.55), "purple"),
    )
    names = np.select([rule for rule, _ in rules], [name for _, name in rules], names)
    places = np.select([names == name for name in COLOURS], range(len(COLOURS)))
    return places.astype(np.uint8).reshape(rgb.shape[:3])
