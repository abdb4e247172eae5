"""Names the colours of a detection's pixels."""

from functools import cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.colours import COLOURS, COLUMNS, WHOLE
from videoscan.fastmuod.jit import kernel

_LEVEL_BITS = 5
_POINTS = 200  # about how many of a patch's pixels are named
_HUES = {
    "red": 14,
    "orange": 40,
    "yellow": 70,
    "green": 170,
    "blue": 260,
    "purple": 300,
    "pink": 330,
}
_GREY_CHROMA = 4  # what a codec adds to a grey picture stays under this


@cache
def naming_table() -> NDArray[np.uint8]:
    """The place in COLOURS of each red, green and blue, by their top _LEVEL_BITS."""
    levels = (np.arange(2**_LEVEL_BITS, dtype=np.float32) + 0.5) / 2**_LEVEL_BITS
    rgb = np.stack(np.meshgrid(levels, levels, levels, indexing="ij"), axis=-1)
    hue, saturation, value = cv2.cvtColor(rgb.reshape(-1, 1, 3), cv2.COLOR_RGB2HSV)[:, 0].T
    names = np.array([*_HUES, "red"])[np.searchsorted(list(_HUES.values()), hue)]
    is_grey = (saturation < 0.2) | (saturation * value < 0.1)
    rules = (
        (is_grey & (value < 0.3), "black"),
        (is_grey & (value > 0.74), "white"),
        (is_grey, "grey"),
        ((names == "orange") & ((value < 0.62) | (saturation < 0.5)), "brown"),
        ((names == "yellow") & (value < 0.5), "brown"),
        ((names == "red") & (value > 0.75) & (saturation < 0.45), "pink"),
        ((names == "pink") & (value < 0.55), "purple"),
    )
    names = np.select([rule for rule, _ in rules], [name for _, name in rules], names)
    places = np.select([names == name for name in COLOURS], range(len(COLOURS)))
    return places.astype(np.uint8).reshape(rgb.shape[:3])


@kernel()
def measure_colours(labels: Any, patches: Any, picture: Any, names: Any, detections: Any) -> None:
    """The share of each patch that goes by each of the `names`, a table of colours."""
    counts, drop = np.empty(COLUMNS), 8 - _LEVEL_BITS
    for number, patch in enumerate(patches):
        stride, counts[:] = max(1, int(np.sqrt(patch.area / _POINTS))), 0
        for y in range(patch.top, patch.bottom, stride):
            for x in range(patch.left, patch.right, stride):
                if labels[y, x] == patch.label:
                    red, green, blue = picture[0, y, x], picture[1, y, x], picture[2, y, x]
                    counts[names[red >> drop, green >> drop, blue >> drop]] += 1
        total = max(sum(counts), 1)  # `counts.sum()` would have Numba import SciPy
        for column in range(COLUMNS):
            detections[number].colours[column] = WHOLE * counts[column] / total


def is_colourless(planes: NDArray[np.uint8]) -> bool:
    """A burnt-in clock or logo may be in colour all the same."""
    return bool((np.ptp(planes[:, ::6, ::6], axis=0) > _GREY_CHROMA).mean() < 0.03)
