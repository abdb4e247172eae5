"""Finds what has stayed on one spot, from the stills before and after each track.

The background model absorbs anything in a minute or two. The stills forget nothing, so a thing's
stay is followed through them, by template matching, for however long it lasts.
"""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import IO

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import Boxes, areas_of, iou, middles_of
from videoscan.detect.background.illumination import compensate
from videoscan.detect.components import POINTS, binarise, find_components
from videoscan.detect.frames import FrameInfo
from videoscan.detect.grid import Mask, Planes, difference
from videoscan.detect.stills import decoded
from videoscan.detect.tile_stats import BLACK_LEVEL, TileComparison, TileStats
from videoscan.track.tracklets import MOMENT_S, Tracklet, gaps_between

PARKED_S = 120.0  # a stay is followed no further from a track, unless it is someone's
_DECODED = 32  # stills that are kept at hand
_MEDIAN_OF = 3  # stills, whose median shows the scene without whoever is passing
_SLOW = 0.7  # of its size, each second
_THRESHOLD = 22  # grey levels
_LEAST_AREA = 60  # pixels
_LEAST_CONTRAST = 35  # grey levels
_OPAQUE = 0.4  # `gradient_ncc`; light and shadow have more
_EDGE_MARGIN = 0.1  # of its outline, which one median must have more of than the other
_CLEAR_EDGE = 0.4
_SAME_LIGHT = 0.3  # a gain around it, as a logarithm; with more, a lamp may only have shown it
_LEAST_FILL = 0.3  # of its box; less is the edge of something that has shifted
_MOST_CHANGES = 8  # between two medians
_LIKE_IT = 0.55  # its distance from how it last looked, over that from the empty spot
_LIKE_EMPTY = 0.4  # the distance from the empty spot, over what it was at first
_HIDDEN_S = 45.0  # it is given up if it has not been seen for this long
_SEEN = 0.6  # of the stills of a stay, which must show it
_SAME_SPOT = 0.4  # IoU


class Stills:
    """They are kept in a file, so that memory stays flat."""

    def __init__(self, file: IO[bytes]) -> None:
        self.clocks_s, self.rows = array("d"), array("i")
        self.gaps_s: list[float] = []  # when each gap in the recording ends
        self._file, self._offsets = file, array("q", [0])
        self.picture = lru_cache(_DECODED)(self._picture)
        self.median = lru_cache(4 * _MEDIAN_OF)(self._median)

    def __len__(self) -> int:
        return len(self.rows)

    def add(self, info: FrameInfo, jpeg: bytes) -> None:
        """Give it every analysed frame, with its still if it has one."""
        if info.after_gap:
            self.gaps_s.append(info.clock_s)
        if jpeg:
            self.clocks_s.append(info.clock_s)
            self.rows.append(info.row)
            self._file.seek(self._offsets[-1])  # a read may have moved it
            self._offsets.append(self._offsets[-1] + self._file.write(jpeg))

    def _picture(self, number: int) -> Planes:
        self._file.seek(start := self._offsets[number])
        return decoded(self._file.read(self._offsets[number + 1] - start))

    def _median(self, middle: int) -> tuple[Planes, TileStats]:
        a, b, c = map(self.picture, (middle - 1, middle, middle + 1))
        median = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
        return median, TileStats(median)


@dataclass(frozen=True)
class Walk:
    reached_s: float
    has_ended: bool
    stills: int  # up to there
    changes: list[float]  # for each that shows it, as for `stir`


class Spot:
    """Some of a thing's pixels, as they are with it and without it."""

    def __init__(
        self,
        stills: Stills,
        anchor: int,
        box: Boxes,
        where: Mask,
        pictures: tuple[Planes, Planes],
        is_clear: bool,
    ) -> None:
        """It is there at about the still `anchor`. `is_clear` if its outline is plainly its own."""
        self.box, self.is_clear, self.seen_s = box, is_clear, stills.clocks_s[anchor]
        self.fill = np.count_nonzero(where) / float(areas_of(box))
        self.stills, self._anchor = stills, anchor
        self._points, self._around = _sample(where), _sample(_ring(box, where))
        self._full, self._empty = (_levels(picture, self._points) for picture in pictures)
        self._light = _levels(pictures[0], self._around)

    def walk(self, way: int, seconds: float = math.inf) -> Walk:
        """Forwards (1) or backwards (-1) through the stills, for as long as it is there."""
        clocks_s, look, changes = self.stills.clocks_s, self._full, []
        contrast, seen, has_ended = _distance(look, self._empty), self._anchor, False
        for number in range(self._anchor, len(clocks_s) if way > 0 else -1, way):
            now = self._levels_in(self.stills.picture(number))
            change, from_empty = _distance(now, look), _distance(now, self._empty)
            is_empty = from_empty < _LIKE_EMPTY * contrast
            if not is_empty and change < _LIKE_IT * from_empty:
                look, seen = now, number  # so the template follows slow light, and fidgeting
                changes.append(change / from_empty)
            else:
                has_ended = is_empty or abs(clocks_s[number] - clocks_s[seen]) > _HIDDEN_S
            if has_ended or abs(clocks_s[seen] - self.seen_s) > seconds:
                break
        return Walk(clocks_s[seen], has_ended, abs(seen - self._anchor) + 1, changes)

    def _levels_in(self, picture: Planes) -> NDArray[np.float32]:
        gains = np.sort(self._light / _levels(picture, self._around))
        return np.asarray(_levels(picture, self._points) * gains[:, gains.shape[1] // 2, None])


@dataclass(frozen=True)
class Stay:
    spot: Spot
    start_s: float  # of the first and the last still that show it
    end_s: float
    came: bool  # whether it is known to have begun then, and to have ended then
    went: bool
    stir: float  # its usual change between stills, over its distance from the empty spot
    finder: Tracklet

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    def unbroken(self) -> list["Stay"]:
        """Itself; or if there are gaps in it, what lies before the first and after the last."""
        stills = self.spot.stills
        if not (gaps_s := [at_s for at_s in stills.gaps_s if self.start_s < at_s <= self.end_s]):
            return [self]
        before, after = (bisect_left(stills.clocks_s, gaps_s[end]) for end in (0, -1))
        return [
            replace(self, end_s=stills.clocks_s[before - 1], went=False),
            replace(self, start_s=stills.clocks_s[after], came=False),
        ]

    def in_full(self) -> "Stay":
        """Followed beyond PARKED_S."""
        back, on = self.spot.walk(-1), self.spot.walk(1)
        ends = back.reached_s, on.reached_s, back.has_ended, on.has_ended
        return Stay(self.spot, *ends, self.stir, self.finder)


def find_stays(tracks: Iterable[Tracklet], stills: Stills) -> list[Stay]:
    """Nothing comes or goes unless a track pauses, so only where those have been is looked at."""
    stays: list[Stay] = []
    finders = filter(_pauses, tracks) if len(stills) > _MEDIAN_OF else ()
    for track in sorted(finders, key=lambda one: one.start_s):
        for spot in _changed_spots(stills, track):
            known = (one for one in stays if one.start_s <= spot.seen_s <= one.end_s)
            if not any(iou(one.spot.box, spot.box) > _SAME_SPOT for one in known):
                stays += _stay_on(spot, track)
    return stays


def _pauses(track: Tracklet) -> bool:
    """Whether it is ever slow for a second."""
    clocks_s = track.clocks_s[track.clocks_s <= track.end_s - MOMENT_S]
    boxes, later = track.boxes[: len(clocks_s)], track.boxes_at(clocks_s + MOMENT_S)
    travel = np.hypot(*(middles_of(later) - middles_of(boxes)).T)
    return bool((travel < _SLOW * np.sqrt(areas_of(boxes))).any())


def _changed_spots(stills: Stills, track: Tracklet) -> Iterator[Spot]:
    """What lies on its way in the median before it or in the one after it, but not in both."""
    before = bisect_left(stills.clocks_s, track.start_s) - 2
    after = bisect_right(stills.clocks_s, track.end_s) + 1
    before, after = (min(max(middle, 1), len(stills) - 2) for middle in (before, after))
    (unlit, old_stats), (new, stats) = stills.median(before), stills.median(after)
    old = compensate(unlit, old_stats, new, stats)
    mask = binarise(difference(new, old), _THRESHOLD)
    labels, found = find_components(mask, new, old, _LEAST_AREA, _MOST_CHANGES)
    for one in found[(found["gradient_ncc"] < _OPAQUE) & (found["contrast"] > _LEAST_CONTRAST)]:
        lesser, greater = sorted((one["picture_edge"], one["model_edge"]))
        box = np.array([one[side] for side in ("left", "top", "right", "bottom")], float)
        if greater - lesser < _EDGE_MARGIN or gaps_between(track.boxes, box).min() >= 0:
            continue
        if TileComparison(old_stats, stats).differs_in_view:
            return
        where = labels == one["label"]
        around = _sample(_ring(box, where))
        gain = abs(np.log(_levels(new, around) / _levels(unlit, around))).mean()
        is_clear = greater > max(_CLEAR_EDGE, 2 * lesser) and gain < _SAME_LIGHT
        is_clear &= one["area"] > _LEAST_FILL * areas_of(box)
        # The median that has its outline is the one that has the thing.
        is_new = one["picture_edge"] > one["model_edge"]
        anchor, pictures = (after, (new, old)) if is_new else (before, (old, new))
        yield Spot(stills, anchor, box, where, pictures, is_clear)


def _stay_on(spot: Spot, finder: Tracklet) -> Iterator[Stay]:
    """None where things only happened to pass the spot as two stills were taken."""
    back = spot.walk(-1, PARKED_S + max(spot.seen_s - finder.start_s, 0))
    on = spot.walk(1, PARKED_S + max(finder.end_s - spot.seen_s, 0))
    changes = [*back.changes, *on.changes]
    is_steady = len(changes) > max(_MEDIAN_OF, _SEEN * (back.stills + on.stills))
    if is_steady and (back.has_ended or on.has_ended):
        ends = back.reached_s, on.reached_s, back.has_ended, on.has_ended
        yield Stay(spot, *ends, float(np.median(changes)), finder)


def _ring(box: Boxes, where: Mask) -> Mask:
    """The pixels around it, which show the light there."""
    reach = 4 + math.sqrt(areas_of(box)) / 2
    left, top, right, bottom = (box + reach * np.array([-1, -1, 1, 1])).clip(0).astype(int)
    around = np.zeros_like(where)
    around[top:bottom, left:right] = True
    return np.asarray(around & (~where | where.all()))


def _sample(where: Mask) -> NDArray[np.intp]:
    points = np.flatnonzero(where)
    return points[:: len(points) // POINTS + 1]


def _levels(picture: Planes, points: NDArray[np.intp]) -> NDArray[np.float32]:
    return picture.reshape(3, -1).take(points, 1) + np.float32(BLACK_LEVEL)


def _distance(a: NDArray[np.float32], b: NDArray[np.float32]) -> float:
    return float(np.abs(a - b).mean())
