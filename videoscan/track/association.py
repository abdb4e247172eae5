"""A trail: one blob after another, which may or may not turn out to be a real thing."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.foreground.appearance import DETECTION
from videoscan.detect.foreground.extraction import FrameDetections
from videoscan.detect.frames import FrameInfo
from videoscan.detect.grid import Tiles
from videoscan.track.boxes import Box, enclosing, gap, share_inside, translation

_STATE = [
    ("number", np.int32),
    ("box", np.float32, 4),  # the blob's, or this trail's part of it
    ("merged", np.bool_),  # whether other trails are in the same blob
    ("arrival", np.float32),  # its first blob's `changed`: 0 if it was there already
    ("travel", np.float32),  # the furthest it has been from where it began, in pixels
    ("jump", np.float32),  # how far it is from where it was expected, in its own sizes
]
WHEN = [("row", np.int32), ("step_s", np.float32), ("clock_s", np.float64)]
OBSERVATION = np.dtype([("detection", DETECTION), ("tracklet", _STATE), *WHEN])
_AFTER_BLOB = np.dtype([*_STATE, *WHEN])

MEMORY_S = 2.5  # the longest that a trail survives unseen
_FIRM_S = 0.45  # after this long, its speed is known
_TOP_SPEED, _SWERVE = 8.0, 2.0  # own sizes a second: before its speed is known, and after
_LEAP, _LEAST_LEAPER = 3, 20  # own sizes in a step, for what has this size and keeps its looks
_MOST_GROWTH, _SAME_AREA, _SAME_COLOUR = math.log(10), 1.4, 20

_PIECE_GAP = 0.04  # of its own size, between the pieces of one thing
_LONGEST_SHARED_S = 4.0  # things that stay in one blob for longer have become one
_MOST_SURPLUS = 1.4  # of a shared blob's area, over what its trails bring to it


class ActiveTracklet:
    def __init__(self, number: int, box: Box, arrival: float, info: FrameInfo) -> None:
        self.number, self._arrival = number, arrival
        self.box = self.expected = self._origin = box
        self._born_s = self._seen_s = info.clock_s
        self.size = self.area = self.shared_s = self._travel = self._slack = self._unseen_s = 0.0
        self._velocity, self._sightings, self._may_leap, self.is_firm = (0.0, 0.0), 0, False, False
        self._colour: Sequence[float] = ()
        self._blob = b""  # the last that it had to itself

    def is_alive(self, info: FrameInfo) -> bool:
        """What was seen only briefly is not waited for."""
        patience_s = min(MEMORY_S, 0.15 + self._seen_s - self._born_s)
        return info.clock_s - self._seen_s <= patience_s + info.step_s and not info.after_gap

    def predict(self, info: FrameInfo) -> None:
        seconds = info.clock_s - self._seen_s
        dx, dy = (speed * seconds for speed in self._velocity)
        left, top, right, bottom = self.box
        self.expected = left + dx, top + dy, right + dx, bottom + dy
        pace, most = (_SWERVE, _LEAP / 2) if self._sightings > 2 else (_TOP_SPEED, _LEAP)
        self._slack, self._unseen_s = min(pace * seconds, most) * self.size, seconds - info.step_s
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

    def advance(self, box: Box, detection: np.void, info: FrameInfo, shared: bool) -> bytes:
        """Move on to this box, and return the SIGHTING. As bytes, many are quick to join."""
        seconds, jump = info.clock_s - self._seen_s, 0.0
        if self._sightings:
            dx, dy = ((box[n] + box[n + 2] - self.box[n] - self.box[n + 2]) / 2 for n in (0, 1))
            weight = max(1 / self._sightings, 1 - math.exp(-seconds / _FIRM_S))
            vx, vy = self._velocity
            self._velocity = vx + (dx / seconds - vx) * weight, vy + (dy / seconds - vy) * weight
            jump = math.hypot(dx - vx * seconds, dy - vy * seconds) / self.size
        self.box, self._seen_s, self._sightings = box, info.clock_s, self._sightings + 1
        self.size = math.sqrt((box[2] - box[0]) * (box[3] - box[1]))
        self.is_firm = self._seen_s - self._born_s > _FIRM_S
        if shared:
            self.shared_s += seconds
        else:
            self.shared_s, self._blob = 0.0, detection.tobytes()
            self.area, self._colour = float(detection["area"]), detection["colour"].tolist()
        self._travel = max(self._travel, translation(self._origin, box))
        state = self.number, box, shared, self._arrival, self._travel, jump
        rest = np.array((*state, info.row, info.step_s, info.clock_s), _AFTER_BLOB)
        return self._blob + rest.tobytes()


def concatenate(parts: Sequence[NDArray[np.void] | np.void]) -> NDArray[np.void]:
    """`np.concatenate` for sightings, which is slow to compare so many fields."""
    return np.frombuffer(b"".join([part.tobytes() for part in parts]), OBSERVATION)


@dataclass(slots=True)
class TrackedFrame:
    info: FrameInfo
    observations: NDArray[np.void]  # of SIGHTING
    outlying: Tiles


def associate(ballots: Iterable[FrameDetections]) -> Iterator[TrackedFrame]:
    """Lingerers lie over whatever else is there, so they are followed apart."""
    passing, lingering, numbers = list[ActiveTracklet](), list[ActiveTracklet](), count()
    for ballot in ballots:
        info, first_lingerer = ballot.info, ballot.detections["drift"].tolist().count(0)
        seen = _follow(passing, numbers, info, ballot.detections[:first_lingerer])
        if len(lingerers := ballot.detections[first_lingerer:]):
            seen = concatenate([seen, _follow(lingering, numbers, info, lingerers)])
        yield TrackedFrame(info, seen, ballot.outlying)


def _follow(
    trails: list[ActiveTracklet], numbers: Iterator[int], info: FrameInfo, detections: Any
) -> Any:
    """Advance the trails that are seen, and add one for each blob that continues none."""
    trails[:] = [trail for trail in trails if trail.is_alive(info)]
    if not len(detections):
        return np.empty(0, OBSERVATION)
    boxes = detections["box"].tolist()
    for trail in trails:
        trail.predict(info)
    owners = _match(trails, boxes, detections["area"].tolist(), detections["colour"].tolist())
    pieces = _gather(owners, boxes)
    for n in sorted(set(range(len(boxes))).difference(*pieces.values())):
        owners[n], pieces[n] = (
            ActiveTracklet(next(numbers), boxes[n], detections["changed"][n], info),
            [n],
        )
        trails.append(owners[n])
    matched, observations = set(owners.values()), []
    unseen = [trail for trail in trails if trail.is_firm and trail not in matched]
    for n, owner in owners.items():
        detection, box = detections[n], boxes[n]
        if len(pieces[n]) > 1:
            detection, box = (
                _as_one(detections[pieces[n]]),
                enclosing([boxes[piece] for piece in pieces[n]]),
            )
        within = _hidden_in(box, detection, owner, unseen) if unseen and owner.is_firm else []
        unseen = [trail for trail in unseen if trail not in within]
        for trail, own in _divided(box, [owner, *within]) if within else [(owner, box)]:
            observations.append(trail.advance(own, detection, info, bool(within)))
    return np.frombuffer(b"".join(observations), OBSERVATION)


def _match(
    trails: list[ActiveTracklet], boxes: list[Box], areas: list[float], colours: list[list[float]]
) -> dict[int, ActiveTracklet]:
    """For each blob that continues a trail, that trail. The likeliest pairs go first."""
    costs = sorted(
        (cost, t, n)
        for t, trail in enumerate(trails)
        for n, box in enumerate(boxes)
        if (cost := trail.cost(box, areas[n], colours[n])) is not None
    )
    owners, free = dict[int, ActiveTracklet](), dict(enumerate(trails))
    for _, t, n in costs:
        if n not in owners and t in free:
            owners[n] = free.pop(t)
    return owners


def _gather(owners: dict[int, ActiveTracklet], boxes: list[Box]) -> dict[int, list[int]]:
    """Each owned blob, with the other pieces that lie where its thing was expected."""
    pieces: dict[int, list[int]] = {}
    loose = {n: box for n, box in enumerate(boxes) if n not in owners or not owners[n].is_firm}
    for n in sorted(owners):
        if n not in owners:
            continue
        trail, whole, pieces[n] = owners[n], boxes[n], [n]
        loose.pop(n, None)
        for other, box in list(loose.items()):
            if (
                share_inside(box, trail.expected) > 0.5
                and gap(box, whole) < _PIECE_GAP * trail.size
            ):
                del loose[other]
                owners.pop(other, None)
                pieces[n].append(other)
                whole = enclosing([whole, box])
    return pieces


def _as_one(pieces: NDArray[np.void]) -> np.void:
    areas, table = pieces["area"], pieces.view(np.float32).reshape(len(pieces), -1)
    whole = (areas @ table / areas.sum()).view(DETECTION)[0]
    whole["area"], whole["strength"] = areas.sum(), pieces["strength"].sum()
    whole["counts"] = pieces["counts"][pieces["strength"].argmax()]
    return whole


def _hidden_in(
    box: Box, detection: np.void, owner: ActiveTracklet, unseen: list[ActiveTracklet]
) -> list[ActiveTracklet]:
    """Those that have run into it. They keep their old looks, so they must account for all of it,
    or someone who stepped in front of two specks would be taken for the specks."""
    patient = (t for t in unseen if t.shared_s < _LONGEST_SHARED_S and t.area > owner.area / 25)
    within = [trail for trail in patient if share_inside(trail.expected, box) > 0.6]
    most_area = _MOST_SURPLUS * sum(trail.area for trail in (owner, *within))
    return within if within and detection["area"] <= most_area else []


def _divided(box: Box, trails: list[ActiveTracklet]) -> Iterator[tuple[ActiveTracklet, Box]]:
    """Each side of a shared blob belongs to the trail that was expected furthest that way."""
    outermost = enclosing([trail.expected for trail in trails])
    for trail in trails:
        own = list(trail.expected)
        for low, high in ((0, 2), (1, 3)):
            length = min(own[high] - own[low], box[high] - box[low])
            first, last = own[low] == outermost[low], own[high] == outermost[high]
            start = min(max(own[low], box[low]), box[high] - length)
            own[low] = box[low] if first else box[high] - length if last else start
            own[high] = box[high] if last else own[low] + length
        yield trail, own
