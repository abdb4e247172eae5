"""Finished tracklets: their extent, and their confidence."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.colours import COLUMNS
from videoscan.detect.foreground.appearance import DETECTION
from videoscan.detect.frames import LONGEST_STEP_S
from videoscan.track.association import WHEN, concatenate
from videoscan.track.scoring import confidence

_LOOKS = "box", "counts", "strength", "area", "contrast", "brighter", "changed", "restless"
_JUDGED = ("score", "f4"), ("merged", "?"), ("stationary", "?"), ("colours", "u1", COLUMNS)
SCORED_OBSERVATION = np.dtype([*WHEN, *_JUDGED, *((name, DETECTION[name]) for name in _LOOKS)])
DOUBTFUL = 0.34  # a less confident piece joins nothing, so that it cannot lengthen a sure track
CONFIDENT = 0.5  # a lingerer needs this to join, since it would lengthen a track by so much
LONGEST_OCCLUSION_S, MOMENT_S = 5.0, 1.0

_WORTH_KEEPING, _OF_THE_BEST = -1.2, 0.2  # make the mean score that a stretch at either end needs
_UNSEEN, _BLINK_S = -6.0, 0.3  # an unseen frame's score; one such frame and this long are free


@dataclass(slots=True, eq=False)
class Tracklet:
    confidence: float
    observations: NDArray[np.void]  # of SCORED_OBSERVATION, in order


def together(first: NDArray[np.void], second: NDArray[np.void]) -> tuple[Any, Any, Any]:
    """The rows that have both, and their boxes in those."""
    first = first[bisect_left(first["row"], second["row"][0]) :]
    rows, ours, theirs = np.intersect1d(first["row"], second["row"], True, return_indices=True)
    return rows, first["box"][ours], second["box"][theirs]


def motion(seen: NDArray[np.void], end: int) -> tuple[Any, Any, float]:
    """Where it is at that end, and its velocity and greatest size in the moment there."""
    seen = seen[np.abs(seen["clock_s"] - seen["clock_s"][end]) <= MOMENT_S]
    near, far, seconds = seen["box"][:, :2], seen["box"][:, 2:], np.ptp(seen["clock_s"])
    middles, size = (near + far) / 2, float(np.sqrt((far - near).prod(axis=1).max()))
    return middles[end], (middles[-1] - middles[0]) / (seconds or 1), size


def scored_observations(
    observations: Sequence[np.void], scores: Sequence[float]
) -> NDArray[np.void]:
    whole, seen = concatenate(observations), np.empty(len(scores), SCORED_OBSERVATION)
    for part in (
        whole,
        whole["detection"],
        whole["tracklet"],
    ):  # so the trail's box has the last word
        for name in set(SCORED_OBSERVATION.names or ()).intersection(part.dtype.names or ()):
            seen[name] = part[name]
    seen["score"], seen["stationary"] = scores, whole["detection"]["drift"] > 0
    return seen


def tracklet_confidence(seen: NDArray[np.void]) -> float:
    mean, steps_s = seen["score"].mean(), seen["step_s"]
    unseen = max(0, 1 - (steps_s.sum() + _BLINK_S) / np.ptp(seen["clock_s"]).clip(_BLINK_S))
    best = mean if seen["stationary"][0] else seen["score"].max()  # a lingerer's best is luck
    sure = confidence(best, mean - unseen * (mean - _UNSEEN))
    return sure / (1 + int(len(seen) == 1 and steps_s[0] <= LONGEST_STEP_S))  # a mere flash


def split_by_score(seen: NDArray[np.void]) -> Iterator[NDArray[np.void]]:
    """The best stretch, and apart from it whatever came before and after.

    A trail may begin as a parked car, or end by wandering onto a patch of light.
    """
    left = [seen]
    while left:
        best = (seen := left.pop())["score"].max()
        worth = _WORTH_KEEPING + _OF_THE_BEST * best
        sums = np.append(0, np.cumsum(seen["score"] - worth))
        stop = int(np.argmax(sums - np.minimum.accumulate(sums))) or len(seen)
        scores = seen["score"][(start := int(np.argmin(sums[:stop]))) : stop]
        if seen["stationary"][0] or confidence(scores.max(), scores.mean()) < DOUBTFUL:
            start, stop = 0, len(seen)  # it is there throughout, or is one thing to check
        yield seen[start:stop]
        left += [rest for rest in (seen[:start], seen[stop:]) if len(rest)]
