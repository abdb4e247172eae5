"""A trail: one blob after another, which may or may not turn out to be a real thing."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.scene.views import Tick
from videoscan.detect.tiled.votes.looks import BLOB

Box = Sequence[float]  # left, top, right, bottom

_STATE = [
    ("number", np.int32),
    ("box", np.float32, 4),  # the blob's, or this trail's part of it
    ("shared", np.bool_),  # whether other trails are in the same blob
    ("arrival", np.float32),  # its first blob's `changed`: 0 if it was there already
    ("travel", np.float32),  # the furthest it has been from where it began, in pixels
    ("jump", np.float32),  # how far it is from where it was expected, in its own sizes
]
WHEN = [("row", np.int32), ("step_s", np.float32), ("clock_s", np.float64)]
SIGHTING = np.dtype([("blob", BLOB), ("trail", _STATE), *WHEN])
_AFTER_BLOB = np.dtype([*_STATE, *WHEN])

MEMORY_S = 2.5  # the longest that a trail survives unseen
_FIRM_S = 0.45  # after this long, its speed is known
_TOP_SPEED, _SWERVE = 8.0, 2.0  # own sizes a second: before its speed is known, and after
_LEAP, _LEAST_LEAPER = 3, 20  # own sizes in a step, for what has this size and keeps its looks
_MOST_GROWTH, _SAME_AREA, _SAME_COLOUR = math.log(10), 1.4, 20


class Trail:
    def __init__(self, number: int, box: Box, arrival: float, tick: Tick) -> None:
        self.number, self._arrival = number, arrival
        self.box = self.expected = self._origin = box
        self._born_s = self._seen_s = tick.clock_s
        self.size = self.area = self.shared_s = self._travel = self._slack = self._unseen_s = 0.0
        self._velocity, self._sightings, self._may_leap, self.is_firm = (0.0, 0.0), 0, False, False
        self._colour: Sequence[float] = ()
        self._blob = b""  # the last that it had to itself

    def is_alive(self, tick: Tick) -> bool:
        """What was seen only briefly is not waited for."""
        patience_s = min(MEMORY_S, 0.15 + self._seen_s - self._born_s)
        return tick.clock_s - self._seen_s <= patience_s + tick.step_s and not tick.after_gap

    def predict(self, tick: Tick) -> None:
        seconds = tick.clock_s - self._seen_s
        dx, dy = (speed * seconds for speed in self._velocity)
        left, top, right, bottom = self.box
        self.expected = left + dx, top + dy, right + dx, bottom + dy
        pace, most = (_SWERVE, _LEAP / 2) if self._sightings > 2 else (_TOP_SPEED, _LEAP)
        self._slack, self._unseen_s = min(pace * seconds, most) * self.size, seconds - tick.step_s
        self._may_leap = self._sightings <= 2 and self.size > _LEAST_LEAPER

    def cost(self, box: Box, area: float, colour: Sequence[float]) -> float | None:
        """How unlike this trail's next blob that one is, or None if it cannot be."""
        leaps = self._may_leap and 1 / _SAME_AREA < area / self.area < _SAME_AREA
        leaps = leaps and math.dist(colour, self._colour) < _SAME_COLOUR
        a, slack = self.expected, 2 + (_LEAP * self.size if leaps else self._slack)
        dx = abs(a[0] + a[2] - box[0] - box[2]) / (a[2] - a[0] + box[2] - box[0] + 2 * slack)
        if dx > 1:
            return None
        dy = abs(a[1] + a[3] - box[1] - box[3]) / (a[3] - a[1] + box[3] - box[1] + 2 * slack)
        if dy > 1 or (growth := abs(math.log(area / self.area))) > _MOST_GROWTH:
            return None
        unlike = 2 * math.hypot(dx, dy) + growth / 2 + math.dist(colour, self._colour) / 150
        return unlike + min(self._unseen_s, 0.3) + 0.5 * (not self.is_firm)

    def advance(self, box: Box, blob: np.void, tick: Tick, shared: bool) -> bytes:
        """Move on to this box, and return the SIGHTING. As bytes, many are quick to join."""
        seconds, jump = tick.clock_s - self._seen_s, 0.0
        if self._sightings:
            dx, dy = ((box[n] + box[n + 2] - self.box[n] - self.box[n + 2]) / 2 for n in (0, 1))
            weight = max(1 / self._sightings, 1 - math.exp(-seconds / _FIRM_S))
            vx, vy = self._velocity
            self._velocity = vx + (dx / seconds - vx) * weight, vy + (dy / seconds - vy) * weight
            jump = math.hypot(dx - vx * seconds, dy - vy * seconds) / self.size
        self.box, self._seen_s, self._sightings = box, tick.clock_s, self._sightings + 1
        self.size = math.sqrt((box[2] - box[0]) * (box[3] - box[1]))
        self.is_firm = self._seen_s - self._born_s > _FIRM_S
        if shared:
            self.shared_s += seconds
        else:
            self.shared_s, self._blob = 0.0, blob.tobytes()
            self.area, self._colour = float(blob["area"]), blob["colour"].tolist()
        self._travel = max(self._travel, _translation(self._origin, box))
        state = self.number, box, shared, self._arrival, self._travel, jump
        rest = np.array((*state, tick.row, tick.step_s, tick.clock_s), _AFTER_BLOB)
        return self._blob + rest.tobytes()


def joined(parts: Sequence[NDArray[np.void] | np.void]) -> NDArray[np.void]:
    """`np.concatenate` for sightings, which is slow to compare so many fields."""
    return np.frombuffer(b"".join([part.tobytes() for part in parts]), SIGHTING)


def around(boxes: Sequence[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)


def at_edge(boxes: NDArray[np.float32], size_wh: tuple[int, int]) -> NDArray[np.bool_]:
    return np.asarray(np.minimum(boxes[..., :2], size_wh - boxes[..., 2:]).min(axis=-1) < 2)


def gap(a: Box, b: Box) -> float:
    """0 if they touch."""
    return max(0.0, a[0] - b[2], b[0] - a[2], a[1] - b[3], b[1] - a[3])


def inside(a: Box, b: Box) -> float:
    """The share of `a` that lies in `b`."""
    if a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]:
        return 0.0
    width, height = min(a[2], b[2]) - max(a[0], b[0]), min(a[3], b[3]) - max(a[1], b[1])
    return width * height / ((a[2] - a[0]) * (a[3] - a[1]))


def _translation(first: Box, second: Box) -> float:
    """How far opposite sides have moved together. A patch of light that spreads goes nowhere."""
    left, top, right, bottom = (b - a for a, b in zip(first, second, strict=True))
    return math.hypot(sorted((left, right, 0.0))[1], sorted((top, bottom, 0.0))[1])
