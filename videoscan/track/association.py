"""Online data association: greedy nearest-neighbour matching under a constant-velocity model."""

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
from videoscan.detect.grid import Size, Tiles

Box = Sequence[float]  # left, top, right, bottom

_STATE = [
    ("number", np.int32),
    ("box", np.float32, 4),  # the detection's, or this tracklet's part of it
    ("merged", np.bool_),  # whether other tracklets are in the same detection
    ("onset", np.float32),  # its first detection's `motion`: 0 if it was there already
    ("displacement", np.float32),  # the furthest it has been from where it began, in pixels
    ("residual", np.float32),  # how far it is from its predicted place, in its own sizes
]
WHEN = [("row", np.int32), ("step_s", np.float32), ("clock_s", np.float64)]
OBSERVATION = np.dtype([("detection", DETECTION), ("tracklet", _STATE), *WHEN])
_AFTER_DETECTION = np.dtype([*_STATE, *WHEN])

MAX_AGE_S = 2.5  # the longest that a tracklet survives unmatched
_CONFIRMED_S = 0.45  # after this long, its velocity is known
_TOP_SPEED = 8.0  # the gate grows by this many of its sizes a second, until its velocity is known
_SWERVE = 2.0  # and by this many afterwards
_LEAP = 3  # the widest gate, in its sizes: for a new, large tracklet whose appearance matches
_LEAST_LEAPING_SIZE = 20  # pixels
_SAME_AREA = 1.4  # a ratio
_SAME_COLOUR = 20  # grey levels
_MOST_GROWTH = math.log(10)
_PART_GAP = 0.04  # of its size, between the fragments of one object
_LONGEST_MERGE_S = 4.0  # tracklets that share a detection for longer have become one
_MOST_SURPLUS = 1.4  # of a merged detection's area, over the sum of its tracklets'


@dataclass(slots=True)
class TrackedFrame:
    info: FrameInfo
    observations: NDArray[np.void]  # of OBSERVATION
    outlying: Tiles


class ActiveTracklet:
    def __init__(self, number: int, box: Box, onset: float, info: FrameInfo) -> None:
        self.number, self._onset = number, onset
        self.box = self.predicted = self._origin = box
        self._born_s = self._seen_s = info.clock_s
        self.size = self.area = self.merged_s = self._furthest = self._gate = self._missed_s = 0.0
        self._velocity, self._hits, self._may_leap, self.is_confirmed = (0.0, 0.0), 0, False, False
        self._colour: Sequence[float] = ()
        self._detection = b""  # the last that it had to itself

    def is_alive(self, info: FrameInfo) -> bool:
        """A short tracklet is given up sooner."""
        max_age_s = min(MAX_AGE_S, 0.15 + self._seen_s - self._born_s)
        return info.clock_s - self._seen_s <= max_age_s + info.step_s and not info.after_gap

    def predict(self, info: FrameInfo) -> None:
        seconds = info.clock_s - self._seen_s
        dx, dy = (speed * seconds for speed in self._velocity)
        left, top, right, bottom = self.box
        self.predicted = left + dx, top + dy, right + dx, bottom + dy
        rate, most = (_SWERVE, _LEAP / 2) if self._hits > 2 else (_TOP_SPEED, _LEAP)
        self._gate, self._missed_s = min(rate * seconds, most) * self.size, seconds - info.step_s
        self._may_leap = self._hits <= 2 and self.size > _LEAST_LEAPING_SIZE

    def cost(self, box: Box, area: float, colour: Sequence[float]) -> float | None:
        """The association cost, from position, area and colour. None outside the gate."""
        leaps = self._may_leap and 1 / _SAME_AREA < area / self.area < _SAME_AREA
        leaps = leaps and math.dist(colour, self._colour) < _SAME_COLOUR
        a, gate = self.predicted, 2 + (_LEAP * self.size if leaps else self._gate)
        dx = abs(a[0] + a[2] - box[0] - box[2]) / (a[2] - a[0] + box[2] - box[0] + 2 * gate)
        if dx > 1:
            return None
        dy = abs(a[1] + a[3] - box[1] - box[3]) / (a[3] - a[1] + box[3] - box[1] + 2 * gate)
        if dy > 1 or (growth := abs(math.log(area / self.area))) > _MOST_GROWTH:
            return None
        distance = 2 * math.hypot(dx, dy) + growth / 2 + math.dist(colour, self._colour) / 150
        return distance + min(self._missed_s, 0.3) + 0.5 * (not self.is_confirmed)

    def update(self, box: Box, detection: np.void, info: FrameInfo, merged: bool) -> bytes:
        """Move to this box, and return the OBSERVATION as bytes, which are quick to join."""
        seconds, residual = info.clock_s - self._seen_s, 0.0
        if self._hits:
            dx, dy = ((box[n] + box[n + 2] - self.box[n] - self.box[n + 2]) / 2 for n in (0, 1))
            weight = max(1 / self._hits, 1 - math.exp(-seconds / _CONFIRMED_S))
            vx, vy = self._velocity
            self._velocity = vx + (dx / seconds - vx) * weight, vy + (dy / seconds - vy) * weight
            residual = math.hypot(dx - vx * seconds, dy - vy * seconds) / self.size
        self.box, self._seen_s, self._hits = box, info.clock_s, self._hits + 1
        self.size = math.sqrt((box[2] - box[0]) * (box[3] - box[1]))
        self.is_confirmed = self._seen_s - self._born_s > _CONFIRMED_S
        if merged:
            self.merged_s += seconds
        else:
            self.merged_s, self._detection = 0.0, detection.tobytes()
            self.area, self._colour = float(detection["area"]), detection["colour"].tolist()
        self._furthest = max(self._furthest, _translation(self._origin, box))
        state = self.number, box, merged, self._onset, self._furthest, residual
        rest = np.array((*state, info.row, info.step_s, info.clock_s), _AFTER_DETECTION)
        return self._detection + rest.tobytes()


Tracklets = list[ActiveTracklet]
Matches = dict[int, ActiveTracklet]  # by detection


def associate(frames: Iterable[FrameDetections]) -> Iterator[TrackedFrame]:
    """Stationary foreground overlaps whatever passes it, so it is tracked separately."""
    moving, stationary, numbers = Tracklets(), Tracklets(), count()
    for frame in frames:
        split = frame.detections["drift"].tolist().count(0)
        found = _update(moving, numbers, frame.info, frame.detections[:split])
        if len(rest := frame.detections[split:]):
            found = concatenate([found, _update(stationary, numbers, frame.info, rest)])
        yield TrackedFrame(frame.info, found, frame.outlying)


def _update(tracklets: Tracklets, numbers: Iterator[int], info: FrameInfo, detections: Any) -> Any:
    """Update the matched tracklets, and start one for each unmatched detection."""
    tracklets[:] = [tracklet for tracklet in tracklets if tracklet.is_alive(info)]
    if not len(detections):
        return np.empty(0, OBSERVATION)
    boxes = detections["box"].tolist()
    for tracklet in tracklets:
        tracklet.predict(info)
    matches = _match(tracklets, boxes, detections["area"].tolist(), detections["colour"].tolist())
    groups = _group_fragments(matches, boxes)
    for n in sorted(set(range(len(boxes))).difference(*groups.values())):
        tracklets.append(ActiveTracklet(next(numbers), boxes[n], detections["motion"][n], info))
        matches[n], groups[n] = tracklets[-1], [n]
    matched, observations = set(matches.values()), []
    missed = [t for t in tracklets if t.is_confirmed and t not in matched]
    for n, owner in matches.items():
        detection, box = detections[n], boxes[n]
        if len(groups[n]) > 1:
            detection, box = _as_one(detections[groups[n]]), _union([boxes[k] for k in groups[n]])
        hidden = _occluded(box, detection, owner, missed) if missed and owner.is_confirmed else []
        missed = [tracklet for tracklet in missed if tracklet not in hidden]
        for tracklet, own in _divide(box, [owner, *hidden]) if hidden else [(owner, box)]:
            observations.append(tracklet.update(own, detection, info, bool(hidden)))
    return np.frombuffer(b"".join(observations), OBSERVATION)


def _match(tracklets: Tracklets, boxes: list[Box], areas: list[float], colours: list) -> Matches:
    """Greedy assignment, lowest cost first."""
    costs = sorted(
        (cost, t, n)
        for t, tracklet in enumerate(tracklets)
        for n, box in enumerate(boxes)
        if (cost := tracklet.cost(box, areas[n], colours[n])) is not None
    )
    matches, free = Matches(), dict(enumerate(tracklets))
    for _, t, n in costs:
        if n not in matches and t in free:
            matches[n] = free.pop(t)
    return matches


def _group_fragments(matches: Matches, boxes: list[Box]) -> dict[int, list[int]]:
    """Each matched detection, with the adjoining ones that lie in its tracklet's predicted box."""
    groups: dict[int, list[int]] = {}
    free = {n: box for n, box in enumerate(boxes) if not (n in matches and matches[n].is_confirmed)}
    for n in sorted(matches):
        if n not in matches:
            continue
        owner, whole, groups[n] = matches[n], boxes[n], [n]
        free.pop(n, None)
        for other, box in list(free.items()):
            if overlap(box, owner.predicted) > 0.5 and _gap(box, whole) < _PART_GAP * owner.size:
                del free[other]
                matches.pop(other, None)
                groups[n].append(other)
                whole = _union([whole, box])
    return groups


def _as_one(fragments: NDArray[np.void]) -> np.void:
    areas, table = fragments["area"], fragments.view(np.float32).reshape(len(fragments), -1)
    whole = (areas @ table / areas.sum()).view(DETECTION)[0]
    whole["area"], whole["strength"] = areas.sum(), fragments["strength"].sum()
    whole["counts"] = fragments["counts"][fragments["strength"].argmax()]
    return whole


def _occluded(box: Box, detection: np.void, owner: ActiveTracklet, missed: Tracklets) -> Tracklets:
    """Those that have merged into it. They keep their old appearance, so they must explain its
    area, or a person who covers two specks would be scored as the specks."""
    eligible = (t for t in missed if t.merged_s < _LONGEST_MERGE_S and t.area > owner.area / 25)
    within = [tracklet for tracklet in eligible if overlap(tracklet.predicted, box) > 0.6]
    most_area = _MOST_SURPLUS * sum(tracklet.area for tracklet in (owner, *within))
    return within if within and detection["area"] <= most_area else []


def _divide(box: Box, tracklets: Tracklets) -> Iterator[tuple[ActiveTracklet, Box]]:
    """Each side of a merged box goes to the tracklet that was predicted furthest that way."""
    outermost = _union([tracklet.predicted for tracklet in tracklets])
    for tracklet in tracklets:
        own = list(tracklet.predicted)
        for low, high in ((0, 2), (1, 3)):
            length = min(own[high] - own[low], box[high] - box[low])
            first, last = own[low] == outermost[low], own[high] == outermost[high]
            start = min(max(own[low], box[low]), box[high] - length)
            own[low] = box[low] if first else box[high] - length if last else start
            own[high] = box[high] if last else own[low] + length
        yield tracklet, own


def concatenate(parts: Sequence[NDArray[np.void] | np.void]) -> NDArray[np.void]:
    """For observations. `np.concatenate` is slow to compare so many fields."""
    return np.frombuffer(b"".join([part.tobytes() for part in parts]), OBSERVATION)


def at_edge(boxes: NDArray[np.float32], size_wh: Size) -> NDArray[np.bool_]:
    return np.asarray(np.minimum(boxes[..., :2], size_wh - boxes[..., 2:]).min(axis=-1) < 2)


def overlap(a: Box, b: Box) -> float:
    """Their intersection over the area of `a`."""
    if a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]:
        return 0.0
    width, height = min(a[2], b[2]) - max(a[0], b[0]), min(a[3], b[3]) - max(a[1], b[1])
    return width * height / ((a[2] - a[0]) * (a[3] - a[1]))


def _union(boxes: Sequence[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)


def _gap(a: Box, b: Box) -> float:
    return max(0.0, a[0] - b[2], b[0] - a[2], a[1] - b[3], b[1] - a[3])


def _translation(first: Box, second: Box) -> float:
    """How far opposite sides have moved together, so that a spreading pool of light gives 0."""
    left, top, right, bottom = (b - a for a, b in zip(first, second, strict=True))
    return math.hypot(sorted((left, right, 0.0))[1], sorted((top, bottom, 0.0))[1])
