"""Finished tracklets: where each really begins and ends, and its confidence."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import (
    Boxes,
    areas_of,
    around,
    interpolated,
    intersection,
    middles_of,
    sizes_of,
)
from videoscan.core.colours import COLUMNS
from videoscan.core.likeness import SIGNATURE_BYTES
from videoscan.detect.foreground.appearance import DETECTION
from videoscan.detect.frames import LONGEST_STEP_S
from videoscan.detect.grid import Size
from videoscan.track.association import WHEN, at_edge, concatenate, overlap
from videoscan.track.scoring import confidence

_KEPT = (
    *("box", "counts", "strength", "area", "contrast", "polarity", "motion", "local_noise"),
    *("own_edge", "gradient_ncc"),
)
_HISTOGRAMS = ("colours", "u1", COLUMNS), ("shades", "u1", SIGNATURE_BYTES)
_ADDED = ("score", "f4"), ("merged", "?"), ("stationary", "?"), *_HISTOGRAMS
SCORED_OBSERVATION = np.dtype([*WHEN, *_ADDED, *((name, DETECTION[name]) for name in _KEPT)])
Observations = NDArray[np.void]  # of SCORED_OBSERVATION, in order

DOUBTFUL = 0.34  # a confidence below which a tracklet is not linked, lest it lengthen a track
CONFIDENT = 0.5
MOVING = 0.35  # `motion`
_SPIKES = 3  # observations
MOMENT_S = 1.0  # over which velocity is measured
_LEAST_SCORE = -1.2  # the mean that a tracklet's ends need,
_SHARE_OF_BEST = 0.2  # plus this much of its best score
_MISS_SCORE = -6.0  # of a frame in which it was not detected
_FREE_MISS_S = 0.3  # one missed frame and this long are not penalised
_SLIVER = 0.2  # of its median area: with less in view, it has not yet entered or has already left
_LONGEST_SLIVER_S = 0.19


@dataclass(frozen=True)
class StayChange:
    kind: str  # "left" or "taken"
    clock_s: float
    box: Boxes
    by_itself: bool  # it drove up or off, and was not put down or picked up


@dataclass(frozen=True, eq=False)
class Tracklet:
    """Some observations of one thing; or, once they have been linked and grouped, all of them."""

    confidence: float
    observations: Observations
    changes: tuple["StayChange", ...] = ()

    def __len__(self) -> int:
        return len(self.observations)

    @cached_property
    def clocks_s(self) -> NDArray[np.float64]:
        return self.observations["clock_s"].copy()

    @cached_property
    def boxes(self) -> NDArray[np.float64]:
        return self.observations["box"].astype(np.float64, order="F")

    @cached_property
    def start_s(self) -> float:
        return float(self.clocks_s[0])

    @cached_property
    def end_s(self) -> float:
        return float(self.clocks_s[-1])

    @cached_property
    def size(self) -> float:
        """The side of a square as large as its box when it is well in view."""
        return float(np.sqrt(np.sort(areas_of(self.boxes))[3 * len(self) // 4]))

    @cached_property
    def extent(self) -> list[float]:
        """A box around all that comes near it."""
        return list((around(self.boxes) + self.size * np.array([-1, -1, 1, 1])).tolist())

    @cached_property
    def travel(self) -> float:
        """How far opposite sides of its box have moved together, in its own sizes. Growing is not
        travelling, and nor is a leap for a frame or two."""
        sides, spare = np.sort(self.boxes, axis=0), min(len(self) // 10, _SPIKES)
        ranges = sides[-1 - spare] - sides[spare]
        return math.hypot(*np.minimum(ranges[:2], ranges[2:])) / self.size

    @cached_property
    def own_edge(self) -> float:
        return float(np.sort(self.observations["own_edge"])[len(self) // 2])

    @cached_property
    def usual_wh(self) -> list[float]:
        return list(np.sort(sizes_of(self.boxes), axis=0)[len(self) // 2])

    def boxes_at(self, clocks_s: Any) -> Boxes:
        """Interpolated, and held beyond its ends."""
        return interpolated(clocks_s, self.clocks_s, self.boxes)

    def during(self, start_s: float, end_s: float) -> slice:
        """Its observations from the one time to the other, both included."""
        return slice(
            self.clocks_s.searchsorted(start_s), self.clocks_s.searchsorted(end_s, "right")
        )

    def with_boxes(self, boxes: Boxes) -> "Tracklet":
        observations = self.observations.copy()
        observations["box"] = boxes
        return replace(self, observations=observations)


@dataclass(frozen=True)
class State:
    clock_s: float
    centre: NDArray[np.float64]
    velocity: NDArray[np.float64]  # this and its greatest size are over MOMENT_S
    size: float


def finish(run: Sequence[tuple[np.void, float]], size_wh: Size) -> Iterator[Tracklet]:
    """The tracklets in one run of OBSERVATION rows and their scores."""
    rows, scores = zip(*run, strict=True)
    for part in _split_by_score(with_scores(concatenate(rows), scores)):
        truncated = at_edge(part["box"], size_wh)
        part["strength"] /= 1 + truncated  # so that a segment's peak frame shows a whole object
        sliver = truncated & (part["area"] < _SLIVER * np.median(part["area"]))
        from_end_s = np.abs(part["clock_s"] - part["clock_s"][[0, -1], None]).min(axis=0)
        kept = np.flatnonzero(~sliver | (from_end_s > _LONGEST_SLIVER_S))
        yield Tracklet(tracklet_confidence(part), part[kept[0] : kept[-1] + 1])


def with_scores(full: NDArray[np.void], scores: Sequence[float] | float) -> Observations:
    """What is kept of rows of OBSERVATION."""
    scored = np.empty(len(full), SCORED_OBSERVATION)
    for source in (full, full["detection"], full["tracklet"]):  # the tracklet's box comes last
        for name in set(SCORED_OBSERVATION.names or ()).intersection(source.dtype.names or ()):
            scored[name] = source[name]
    scored["score"], scored["stationary"] = scores, full["detection"]["drift"] > 0
    return scored


def _split_by_score(observations: Observations) -> Iterator[Observations]:
    """The maximum subarray of the scores, and then the same of what lies before and after it.
    That separates an object from the parked car or patch of light that its tracklet ran into."""
    left = [observations]
    while left:
        part = left.pop()
        needed = _LEAST_SCORE + _SHARE_OF_BEST * part["score"].max()
        sums = np.append(0, np.cumsum(part["score"] - needed))
        stop = int(np.argmax(sums - np.minimum.accumulate(sums))) or len(part)
        scores = part["score"][(start := int(np.argmin(sums[:stop]))) : stop]
        if part["stationary"][0] or confidence(scores.max(), scores.mean()) < DOUBTFUL:
            start, stop = 0, len(part)  # it is there throughout, or is one thing to check
        yield part[start:stop]
        left += [rest for rest in (part[:start], part[stop:]) if len(rest)]


def tracklet_confidence(observations: Observations) -> float:
    """Missed frames count against it, and a flash of one frame is halved."""
    scores, steps_s, clocks_s = (observations[name] for name in ("score", "step_s", "clock_s"))
    missed = max(0, 1 - (steps_s.sum() + _FREE_MISS_S) / np.ptp(clocks_s).clip(_FREE_MISS_S))
    mean, is_flash = scores.mean(), len(scores) == 1 and steps_s[0] <= LONGEST_STEP_S
    best = mean if observations["stationary"][0] else scores.max()  # there, the best is only noise
    return confidence(best, mean - missed * (mean - _MISS_SCORE)) / (2 if is_flash else 1)


def state_at(observations: Observations, end: int) -> State:
    """At its start (0) or its end (-1)."""
    clocks_s = observations["clock_s"]
    boxes = observations["box"][is_near := np.abs(clocks_s - clocks_s[end]) <= MOMENT_S]
    centres, seconds = middles_of(boxes), np.ptp(clocks_s[is_near])
    velocity = (centres[-1] - centres[0]) / (seconds or 1)
    return State(float(clocks_s[end]), centres[end], velocity, float(areas_of(boxes).max() ** 0.5))


def joined(parts: Sequence[Observations]) -> Observations:
    """In order of time. Of those in one frame, the first that is given."""
    rows = np.frombuffer(b"".join([part.tobytes() for part in parts]), SCORED_OBSERVATION)
    return rows.take(np.unique(rows["row"], return_index=True)[1])


def neighbours(tracklets: Iterable[Tracklet], within_s: float) -> Iterator[tuple[Tracklet, ...]]:
    """By a sweep through time, each pair that may come near, with the first to start first."""
    recent: list[Tracklet] = []
    for new in sorted(tracklets, key=lambda one: one.start_s):
        recent = [one for one in recent if one.end_s >= new.start_s - within_s]
        yield from ((one, new) for one in recent if overlap(one.extent, new.extent))
        recent.append(new)


def gaps_between(a: Boxes, b: Boxes) -> NDArray[np.float64]:
    """Row by row, across or down, whichever is wider. Below 0 where they overlap."""
    gaps = np.maximum(a[..., :2], b[..., :2]) - np.minimum(a[..., 2:], b[..., 2:])
    return np.asarray(np.maximum(gaps[..., 0], gaps[..., 1]))


def share_within(a: Boxes, b: Boxes) -> NDArray[np.float64]:
    """Row by row, how much of `a` lies in `b`."""
    return areas_of(intersection(a, b)) / areas_of(a).clip(1)
