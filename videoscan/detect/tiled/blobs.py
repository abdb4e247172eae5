"""Groups outlying tiles, and measures whether each group looks like an object."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from videoscan.detect.tiled.grid import SQUARE, Pixels, Tiles, difference, grown, pixels_of
from videoscan.detect.tiled.pixels import (
    BODILY,
    DIFFERS,
    SOLID,
    STIRRED,
    WAS_COVERED,
    Totals,
    totals_by_group,
)
from videoscan.fastmuod.tiles import TILE, Floats, Planes

_LEAST_TILE_PIXELS = 4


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

    def gap_to(self, other: "Blob") -> float:
        """Between their boxes; 0 if they touch."""
        a, b = self.box, other.box
        return max(0.0, a[0] - b[2], b[0] - a[2], a[1] - b[3], b[1] - a[3])

    @property
    def length(self) -> float:
        left, top, right, bottom = self.box
        return max(right - left, bottom - top)

    @property
    def at_edge(self) -> bool:
        (left, top, right, bottom), (rows, columns) = self.box, self.tiles.shape
        return min(left, top, columns - right, rows - bottom) < 0.5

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

    @property
    def is_crisp(self) -> bool:
        """Plainly an object."""
        return self.drawn - self.erased > 0.3 and self.see_through < 0.3 and self.relit < 0.5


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
    bodily = _morphed(differs, cv2.MORPH_OPEN) | (0 if differed is None else differs & differed)
    filled = cv2.resize(bodily * np.uint8(64), outlying.shape[::-1], interpolation=cv2.INTER_AREA)
    taken = (outlying & (filled >= _LEAST_TILE_PIXELS)).view("u1")
    # People are tall, and often match the scene at some height.
    taken[1:-1] |= taken[:-2] & taken[2:]
    count, groups = cv2.connectedComponents(taken)
    if count == 1:
        return [], differs
    marks = (
        _morphed(differs, cv2.MORPH_CLOSE) * DIFFERS
        | bodily * BODILY
        | _morphed(differs, cv2.MORPH_OPEN, 3) * SOLID
        | (difference(picture, evidence.earlier) > tolerance).view("u1") * STIRRED
        | (difference(evidence.earlier, reference) // 4 * 3 > tolerance).view("u1") * WAS_COVERED
    )
    # An object's outline may lie in tiles that it covers too little to make outlying.
    surroundings = np.asarray(cv2.dilate(groups.astype(np.uint16), SQUARE), np.uint16)
    totals = totals_by_group(
        np.asarray(groups, np.int32),
        surroundings,
        marks,
        picture,
        reference,
        tolerance,
        evidence.calm,
    )
    return [_blob(groups == n, total) for n, total in enumerate(totals, start=1)], differs


def _morphed(mask: Pixels, operation: int, times: int = 1) -> Pixels:
    return np.asarray(cv2.morphologyEx(mask, operation, SQUARE, iterations=times), np.uint8)


def _blob(tiles: Tiles, total: Totals) -> Blob:
    # Leaves only trade places: what one pixel loses, another gains.
    net = (abs(total.net_red) + abs(total.net_green) + abs(total.net_blue)) / (total.change + 1)
    core = total.solid_core + total.thin_core * min(1.0, (net / 0.45) ** 2)
    return Blob(
        tiles,
        box=(total.left / TILE, total.top / TILE, total.right / TILE, total.bottom / TILE),
        centre=(total.x / total.area / TILE, total.y / total.area / TILE),
        area=total.area / TILE**2,
        core=core / TILE**2,
        stirred=total.stirred / TILE**2,
        vacated=total.vacated / TILE**2,
        # The shares shrink towards 0 where there is little to go on.
        drawn=total.drawn / (total.outline + 4),
        erased=total.erased / (total.outline + 4),
        relit=total.relit_tiles / (total.covered_tiles + 4),
        see_through=total.slopes_shared / math.sqrt(total.slopes_now * total.slopes_then + 1),
    )
