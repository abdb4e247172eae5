"""Groups outlying tiles, and measures whether each group looks like an object."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.grid import Tiles, grown, pixels_of
from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.tiles import TILE, Floats, Planes

Pixels = NDArray[np.uint8]

LEAST_DIFFERENCE = 11  # grey levels, in the channel that differs most
_SQUARE = np.ones((3, 3), np.uint8)
_LEAST_TILE_PIXELS = 4
(_AREA, _CORE, _STIRRED, _X, _Y, _OUTLINE, _DRAWN, _ERASED, _LEFT, _TOP, _RIGHT, _BOTTOM) = range(
    12
)


@dataclass(frozen=True, slots=True)
class Blob:
    """Lengths are in tiles and areas in square tiles, so that they are shares of the picture."""

    tiles: Tiles
    box: tuple[float, float, float, float]  # left, top, right, bottom
    centre: tuple[float, float]
    area: float  # what differs from the reference
    core: float  # the part of that which no swaying or blurring of the reference explains
    stirred: float  # the part that has just changed
    drawn: float  # share of its outline that is an edge in the picture but not in the reference
    erased: float  # and the other way round

    @property
    def is_still(self) -> bool:
        return self.stirred < min(0.1 * self.area, 0.2)

    @property
    def is_ghost(self) -> bool:
        """The object is in the reference: it has gone, and the picture shows what it hid."""
        return self.erased > 0.3 and self.erased > 1.8 * self.drawn

    @property
    def is_outlined(self) -> bool:
        """Objects have sharp outlines; pools of light and shade do not."""
        return self.drawn > 0.2 and not self.is_ghost


def difference(first: Planes, second: Planes) -> Pixels:
    width = first.shape[2]
    apart = cv2.absdiff(first.reshape(-1, width), second.reshape(-1, width))
    return apart.reshape(first.shape).max(axis=0)


def find_blobs(
    outlying: Tiles, picture: Planes, reference: Planes, earlier: Planes, tolerance: Pixels
) -> list[Blob]:
    """`tolerance` is how far each pixel may stray; `earlier` is the picture a moment ago."""
    differs = (difference(picture, reference) > tolerance) & pixels_of(grown(outlying))
    mask = cv2.morphologyEx(differs.view(np.uint8), cv2.MORPH_CLOSE, _SQUARE)
    filled = cv2.resize(mask * np.uint8(64), outlying.shape[::-1], interpolation=cv2.INTER_AREA)
    count, labels = cv2.connectedComponents(
        (outlying & (filled >= _LEAST_TILE_PIXELS)).view(np.uint8)
    )
    if count == 1:
        return []
    # An object's fringe may lie in tiles that it covers too little to make outlying.
    reach = cv2.dilate(labels.astype(np.uint16), _SQUARE)
    sums = np.zeros((count, 12), np.float32)
    sums[:, [_LEFT, _TOP]] = np.inf
    _measure(labels, reach, mask, picture, reference, earlier, tolerance, sums)
    return [_blob(labels == n, row) for n, row in enumerate(sums.tolist()) if n]


def _blob(tiles: Tiles, sums: list[float]) -> Blob:
    area, outline = sums[_AREA], sums[_OUTLINE] + 4
    return Blob(
        tiles,
        box=(sums[_LEFT] / TILE, sums[_TOP] / TILE, sums[_RIGHT] / TILE, sums[_BOTTOM] / TILE),
        centre=(sums[_X] / area / TILE, sums[_Y] / area / TILE),
        area=area / TILE**2,
        core=sums[_CORE] / TILE**2,
        stirred=sums[_STIRRED] / TILE**2,
        drawn=sums[_DRAWN] / outline,
        erased=sums[_ERASED] / outline,
    )


@kernel()
def _apart(a: Planes, ay: int, ax: int, b: Planes, by: int, bx: int) -> int:
    most = 0
    for channel in range(3):
        most = max(most, abs(np.int64(a[channel, ay, ax]) - np.int64(b[channel, by, bx])))
    return most


@kernel()
def _beyond_neighbours(picture: Planes, reference: Planes, y: int, x: int) -> int:
    """How far a pixel lies outside the range of the reference's 3 x 3 pixels around it."""
    most = 0
    for channel in range(3):
        low, high = 255, 0
        for row in range(max(y - 1, 0), min(y + 2, picture.shape[1])):
            for column in range(max(x - 1, 0), min(x + 2, picture.shape[2])):
                level = np.int64(reference[channel, row, column])
                low, high = min(low, level), max(high, level)
        level = np.int64(picture[channel, y, x])
        most = max(most, low - level, level - high)
    return most


@kernel()
def _measure(
    labels: NDArray[np.int32],
    reach: NDArray[np.uint16],
    mask: Pixels,
    picture: Planes,
    reference: Planes,
    earlier: Planes,
    tolerance: Pixels,
    sums: Floats,
) -> None:
    height, width = mask.shape
    for y in range(height):
        for x in range(width):
            if not mask[y, x]:
                continue
            label = reach[y // TILE, x // TILE]
            if not label:
                continue
            row = sums[label]
            if labels[y // TILE, x // TILE]:
                row[_AREA] += 1
                row[_X] += x + 0.5
                row[_Y] += y + 0.5
                row[_LEFT], row[_RIGHT] = min(row[_LEFT], x), max(row[_RIGHT], x + 1)
                row[_TOP], row[_BOTTOM] = min(row[_TOP], y), max(row[_BOTTOM], y + 1)
                row[_CORE] += _beyond_neighbours(picture, reference, y, x) > 0.7 * tolerance[y, x]
                row[_STIRRED] += _apart(picture, y, x, earlier, y, x) > tolerance[y, x]
            if not (2 <= y < height - 2 and 2 <= x < width - 2):
                continue
            for dy, dx in ((0, 1), (0, -1), (1, 0), (-1, 0)):
                if not mask[y + dy, x + dx]:
                    now = _apart(picture, y - dy, x - dx, picture, y + dy, x + dx)
                    then = _apart(reference, y - dy, x - dx, reference, y + dy, x + dx)
                    row[_OUTLINE] += 1
                    row[_DRAWN] += now > then + 8
                    row[_ERASED] += then > now + 8
