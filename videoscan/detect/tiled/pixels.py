"""Pixel-by-pixel totals over groups of tiles, from which blobs are described."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.grid import Pixels
from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.tiles import TILE, Floats, Planes

# Bits of a pixel's marks.
DIFFERS, BODILY, SOLID, STIRRED, WAS_COVERED = 1, 2, 4, 8, 16

_NOVEL_SHARE = 0.7  # of the tolerance, beyond the range of the reference around a pixel
_EDGE_MARGIN = 8  # grey levels by which one picture's edge must beat the other's
_SAME_PATTERN = 0.3  # correlation


class Totals(NamedTuple):
    area: float
    x: float
    y: float
    left: float
    top: float
    right: float
    bottom: float
    solid_core: float
    thin_core: float
    stirred: float
    change: float  # absolute, over all channels
    net_red: float
    net_green: float
    net_blue: float
    slopes_now: float
    slopes_then: float
    slopes_shared: float
    covered_tiles: float
    relit_tiles: float
    outline: float
    drawn: float
    erased: float
    vacated: float


_signed: Any = np.int64  # so that differences of 8-bit levels cannot wrap around
_RECORD = np.dtype([(name, np.float64) for name in Totals._fields])


def totals_by_group(
    groups: NDArray[np.int32],
    surroundings: NDArray[np.uint16],
    marks: Pixels,
    picture: Planes,
    reference: Planes,
    tolerance: Pixels,
    calm: Floats,
) -> list[Totals]:
    """`groups` numbers tiles from 1, and `surroundings` does the same with their neighbours."""
    records = np.zeros(groups.max() + 1, _RECORD)
    records["left"] = records["top"] = np.inf
    _add_bodies(groups, marks, picture, reference, tolerance, calm, records)
    _add_outlines(surroundings, marks, picture, reference, records)
    return [Totals(*record) for record in records[1:].tolist()]


@kernel()
def _add_bodies(
    groups: Any, marks: Any, picture: Any, reference: Any, tolerance: Any, calm: Any, records: Any
) -> None:
    height, width = marks.shape
    for tile in range(groups.size):
        row, column = divmod(tile, groups.shape[1])
        if not groups[row, column]:
            continue
        total = records[groups[row, column]]
        n = a = b = aa = bb = ab = 0  # for the correlation of brightness within the tile
        for point in range(TILE * TILE):
            y, x = row * TILE + point // TILE, column * TILE + point % TILE
            if not marks[y, x] & DIFFERS:
                continue
            up, down = max(y - 1, 0), min(y + 1, height - 1)
            left, right = max(x - 1, 0), min(x + 1, width - 1)
            novelty = new = old = dx_now = dy_now = dx_then = dy_then = 0
            for c in range(3):
                level, usual = _signed(picture[c, y, x]), _signed(reference[c, y, x])
                low = high = usual
                for j in (up, y, down):
                    for i in (left, x, right):
                        low, high = min(low, reference[c, j, i]), max(high, reference[c, j, i])
                novelty = max(novelty, low - level, level - high)
                new, old = new + level, old + usual
                total.change += abs(level - usual)
                total.net_red += (level - usual) * (c == 0)
                total.net_green += (level - usual) * (c == 1)
                total.net_blue += (level - usual) * (c == 2)
                dx_now = dx_now + picture[c, y, right] - picture[c, y, left]
                dy_now = dy_now + picture[c, down, x] - picture[c, up, x]
                dx_then = dx_then + reference[c, y, right] - reference[c, y, left]
                dy_then = dy_then + reference[c, down, x] - reference[c, up, x]
            novel = novelty > _NOVEL_SHARE * tolerance[y, x]
            if marks[y, x] & SOLID:
                total.solid_core += 1 if novel else 0.5
            elif marks[y, x] & BODILY and novel:
                total.thin_core += calm[row, column]
            total.area += 1
            total.stirred += (marks[y, x] & STIRRED) > 0
            total.x, total.y = total.x + x + 0.5, total.y + y + 0.5
            total.left, total.right = min(total.left, x), max(total.right, x + 1)
            total.top, total.bottom = min(total.top, y), max(total.bottom, y + 1)
            total.slopes_now += dx_now * dx_now + dy_now * dy_now
            total.slopes_then += dx_then * dx_then + dy_then * dy_then
            total.slopes_shared += dx_now * dx_then + dy_now * dy_then
            n, a, b = n + 1, a + new, b + old
            aa, bb, ab = aa + new * new, bb + old * old, ab + new * old
        if n > 0.75 * TILE * TILE:
            spread = np.sqrt((n * aa - a * a) * (n * bb - b * b + 1.0))
            total.covered_tiles += 1
            total.relit_tiles += n * ab - a * b > _SAME_PATTERN * spread


@kernel()
def _add_outlines(groups: Any, marks: Any, picture: Any, reference: Any, records: Any) -> None:
    height, width = marks.shape
    for tile in range(groups.size):
        row, column = divmod(tile, groups.shape[1])
        if not groups[row, column]:
            continue
        total = records[groups[row, column]]
        for point in range(TILE * TILE):
            y, x = row * TILE + point // TILE, column * TILE + point % TILE
            if not marks[y, x] & DIFFERS:
                total.vacated += (marks[y, x] & WAS_COVERED) > 0
            elif 2 <= y < height - 2 and 2 <= x < width - 2:
                for dy, dx in ((0, 1), (0, -1), (1, 0), (-1, 0)):
                    if marks[y + dy, x + dx] & DIFFERS:
                        continue
                    now = then = 0
                    for c in range(3):
                        inside, outside = (c, y - dy, x - dx), (c, y + dy, x + dx)
                        now = max(now, abs(_signed(picture[inside]) - picture[outside]))
                        then = max(then, abs(_signed(reference[inside]) - reference[outside]))
                    total.outline += 1
                    total.drawn += now > then + _EDGE_MARGIN
                    total.erased += then > now + _EDGE_MARGIN
