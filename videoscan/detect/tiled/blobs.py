"""Groups outlying tiles, and measures whether each group looks like an object."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.grid import SQUARE, Pixels, Tiles, difference, grown, pixels_of
from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.tiles import TILE, Floats, Planes

_LEAST_TILE_PIXELS = 4
_EDGE_MARGIN = 8  # grey levels by which one picture's edge must beat the other's
_AREA, _CORE, _STIRRED, _X, _Y, _LEFT, _TOP, _RIGHT, _BOTTOM = range(9)
_SLOPES_NOW, _SLOPES_THEN, _SLOPES_SHARED, _COVERED, _RELIT = range(9, 14)
_THIN, _MOVED, _NET, _OUTLINE, _DRAWN, _ERASED, _VACATED = 14, 15, 16, 19, 20, 21, 22


@dataclass(frozen=True, slots=True)
class Blob:
    """Lengths are in tiles and areas in square tiles, so that they are shares of the picture."""

    tiles: Tiles
    box: tuple[float, float, float, float]  # left, top, right, bottom
    centre: tuple[float, float]
    area: float  # what differs from the reference
    core: float  # the part of that which no swaying, blurring or passing streak explains
    stirred: float  # the part that has just changed
    vacated: float  # what it has just uncovered
    drawn: float  # share of its outline that is an edge in the picture but not in the reference
    erased: float  # and the other way round
    see_through: float  # correlation of its gradients with the reference's
    relit: float  # share of the tiles it covers that still show the reference's pattern

    @property
    def length(self) -> float:
        left, top, right, bottom = self.box
        return max(right - left, bottom - top)

    @property
    def at_edge(self) -> bool:
        (left, top, right, bottom), (rows, columns) = self.box, self.tiles.shape
        return min(left, top, columns - right, rows - bottom) < 0.2

    @property
    def is_still(self) -> bool:
        return self.stirred < min(0.1 * self.area, 0.2)

    @property
    def motion(self) -> float:
        """What moves covers and uncovers at once; light that spreads or fades does only one."""
        return min(self.stirred, self.vacated) / self.area

    @property
    def is_light(self) -> bool:
        """Light and shade leave the scene's edges where they were, and add few of their own."""
        return (
            self.see_through > 0.7
            or self.drawn + self.erased < 0.1
            or (self.is_still and self.relit > 0.65)
        )

    @property
    def is_ghost(self) -> bool:
        """The object is in the reference: it has gone, and the picture shows what it hid."""
        return self.erased > max(0.35, 2.2 * self.drawn) and not self.is_light

    @property
    def is_outlined(self) -> bool:
        return self.drawn > 0.2 and not (self.is_ghost or self.is_light)


@dataclass(frozen=True, slots=True)
class Evidence:
    """What blobs are measured against."""

    picture: Planes
    reference: Planes
    earlier: Planes  # the picture a moment ago
    tolerance: Pixels  # how far each pixel may stray
    calm: Floats  # per tile, from 1 down towards 0 among leaves and waves


def find_blobs(
    outlying: Tiles, evidence: Evidence, differed: Pixels | None
) -> tuple[list[Blob], Pixels]:
    """The blobs, and the pixels that differ, to be passed back with the next frame."""
    picture, reference, tolerance = evidence.picture, evidence.reference, evidence.tolerance
    differs = ((difference(picture, reference) > tolerance) & pixels_of(grown(outlying))).view("u1")
    # Rain and insects are thin, and never in the same place twice.
    bodily = cv2.morphologyEx(differs, cv2.MORPH_OPEN, SQUARE)
    if differed is not None:
        bodily |= differs & differed
    solid = cv2.morphologyEx(differs, cv2.MORPH_OPEN, SQUARE, iterations=3)
    mask = cv2.morphologyEx(differs, cv2.MORPH_CLOSE, SQUARE)
    filled = cv2.resize(bodily * np.uint8(64), outlying.shape[::-1], interpolation=cv2.INTER_AREA)
    count, labels = cv2.connectedComponents((outlying & (filled >= _LEAST_TILE_PIXELS)).view("u1"))
    if count == 1:
        return [], differs
    sums = np.zeros((count, _VACATED + 1), np.float32)
    sums[:, _LEFT : _TOP + 1] = np.inf
    _measure_bodies(
        labels,
        mask,
        bodily + solid,
        picture,
        reference,
        evidence.earlier,
        tolerance,
        evidence.calm,
        sums,
    )
    # An object's outline may lie in tiles that it covers too little to make outlying.
    around = cv2.dilate(labels.astype(np.uint16), SQUARE)
    was_covered = difference(evidence.earlier, reference) // 2 > tolerance
    _measure_outlines(around, mask, was_covered, picture, reference, sums)
    return [_blob(labels == n, row) for n, row in enumerate(sums.tolist()) if n], differs


def _blob(tiles: Tiles, sums: list[float]) -> Blob:
    area, outline = sums[_AREA], sums[_OUTLINE] + 4
    # Leaves only trade places: what one pixel loses, another gains.
    net = sum(map(abs, sums[_NET : _NET + 3])) / (sums[_MOVED] + 1)
    return Blob(
        tiles,
        box=(sums[_LEFT] / TILE, sums[_TOP] / TILE, sums[_RIGHT] / TILE, sums[_BOTTOM] / TILE),
        centre=(sums[_X] / area / TILE, sums[_Y] / area / TILE),
        area=area / TILE**2,
        core=(sums[_CORE] + sums[_THIN] * min(1.0, (net / 0.45) ** 2)) / TILE**2,
        stirred=sums[_STIRRED] / TILE**2,
        vacated=sums[_VACATED] / TILE**2,
        drawn=sums[_DRAWN] / outline,
        erased=sums[_ERASED] / outline,
        see_through=sums[_SLOPES_SHARED] / math.sqrt(sums[_SLOPES_NOW] * sums[_SLOPES_THEN] + 1),
        relit=sums[_RELIT] / (sums[_COVERED] + 2),
    )


@kernel()
def _measure_bodies(
    labels: NDArray[np.int32],
    mask: Pixels,
    bodily: Pixels,
    picture: Planes,
    reference: Planes,
    earlier: Planes,
    tolerance: Pixels,
    calm: Floats,
    sums: Floats,
) -> None:
    height, width = mask.shape
    for tile in range(labels.size):
        row, column = divmod(tile, labels.shape[1])
        if not labels[row, column]:
            continue
        total = sums[labels[row, column]]
        n = a = b = aa = bb = ab = 0
        for point in range(TILE * TILE):
            y, x = row * TILE + point // TILE, column * TILE + point % TILE
            if not mask[y, x]:
                continue
            up, down = max(y - 1, 0), min(y + 1, height - 1)
            left, right = max(x - 1, 0), min(x + 1, width - 1)
            novelty = stir = new = old = across = downward = across_then = downward_then = 0
            for c in range(3):
                now, then = picture[c], reference[c]
                level, low, high = np.int64(now[y, x]), 255, 0
                for j in (up, y, down):
                    for i in (left, x, right):
                        low, high = min(low, then[j, i]), max(high, then[j, i])
                novelty = max(novelty, low - level, level - high)
                new, old = new + level, old + then[y, x]
                total[_NET + c] += level - then[y, x]
                total[_MOVED] += abs(level - then[y, x])
                stir = max(stir, abs(level - earlier[c, y, x]))
                across += np.int64(now[y, right]) - now[y, left]
                downward += np.int64(now[down, x]) - now[up, x]
                across_then += np.int64(then[y, right]) - then[y, left]
                downward_then += np.int64(then[down, x]) - then[up, x]
            total[_AREA] += 1
            if bodily[y, x] and novelty > 0.7 * tolerance[y, x]:
                if bodily[y, x] > 1:
                    total[_CORE] += 1
                else:
                    total[_THIN] += calm[row, column]
            total[_STIRRED] += stir > tolerance[y, x]
            total[_X] += x + 0.5
            total[_Y] += y + 0.5
            total[_LEFT], total[_RIGHT] = min(total[_LEFT], x), max(total[_RIGHT], x + 1)
            total[_TOP], total[_BOTTOM] = min(total[_TOP], y), max(total[_BOTTOM], y + 1)
            total[_SLOPES_NOW] += across**2 + downward**2
            total[_SLOPES_THEN] += across_then**2 + downward_then**2
            total[_SLOPES_SHARED] += across * across_then + downward * downward_then
            n, a, b = n + 1, a + new, b + old
            aa, bb, ab = aa + new * new, bb + old * old, ab + new * old
        if n > 0.75 * TILE * TILE:
            total[_COVERED] += 1
            total[_RELIT] += n * ab - a * b > 0.3 * np.sqrt(
                (n * aa - a * a) * (n * bb - b * b + 1.0)
            )


@kernel()
def _measure_outlines(
    labels: NDArray[np.uint16],
    mask: Pixels,
    was_covered: NDArray[np.bool_],
    picture: Planes,
    reference: Planes,
    sums: Floats,
) -> None:
    height, width = mask.shape
    for tile in range(labels.size):
        row, column = divmod(tile, labels.shape[1])
        if not labels[row, column]:
            continue
        total = sums[labels[row, column]]
        for point in range(TILE * TILE):
            y, x = row * TILE + point // TILE, column * TILE + point % TILE
            total[_VACATED] += was_covered[y, x] and not mask[y, x]
            if not (mask[y, x] and 2 <= y < height - 2 and 2 <= x < width - 2):
                continue
            for dy, dx in ((0, 1), (0, -1), (1, 0), (-1, 0)):
                if mask[y + dy, x + dx]:
                    continue
                now = then = 0
                for c in range(3):
                    inside, outside = (c, y - dy, x - dx), (c, y + dy, x + dx)
                    now = max(now, abs(np.int64(picture[inside]) - picture[outside]))
                    then = max(then, abs(np.int64(reference[inside]) - reference[outside]))
                total[_OUTLINE] += 1
                total[_DRAWN] += now > then + _EDGE_MARGIN
                total[_ERASED] += then > now + _EDGE_MARGIN
