"""Finished tracklets: where each really begins and ends, and its confidence."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.core.colours import COLUMNS
from videoscan.core.likeness import SIGNATURE_BYTES
from videoscan.detect.foreground.appearance import DETECTION
from videoscan.detect.frames import LONGEST_STEP_S
from videoscan.detect.grid import Size
from videoscan.track.association import WHEN, at_edge, concatenate
from videoscan.track.scoring import confidence

_KEPT = "box", "counts", "strength", "area", "contrast", "polarity", "motion", "local_noise"
_HISTOGRAMS = ("colours", "u1", COLUMNS), ("shades", "u1", SIGNATURE_BYTES)
_ADDED = ("score", "f4"), ("merged", "?"), ("stationary", "?"), *_HISTOGRAMS
SCORED_OBSERVATION = np.dtype([*WHEN, *_ADDED, *((name, DETECTION[name]) for name in _KEPT)])
Observations = NDArray[np.void]  # of SCORED_OBSERVATION, in order

DOUBTFUL = 0.34  # a confidence below which a tracklet is not stitched, lest it lengthen a track
CONFIDENT = 0.5
_LEAST_SCORE = -1.2  # the mean that a tracklet's ends need,
_SHARE_OF_BEST = 0.2  # plus this much of its best score
_MISS_SCORE = -6.0  # of a frame in which it was not detected
_FREE_MISS_S = 0.3  # one missed frame and this long are not penalised
_SLIVER = 0.2  # of its median area: with less in view, it has not yet entered or has already left
_LONGEST_SLIVER_S = 0.19


@dataclass(slots=True, eq=False)
class Tracklet:
    confidence: float
    observations: Observations


def finish(run: Sequence[tuple[np.void, float]], size_wh: Size) -> Iterator[Tracklet]:
    """The tracklets in one run of OBSERVATION rows and their scores."""
    rows, scores = zip(*run, strict=True)
    full, scored = concatenate(rows), np.empty(len(run), SCORED_OBSERVATION)
    for source in (full, full["detection"], full["tracklet"]):  # the tracklet's box comes last
        for name in set(SCORED_OBSERVATION.names or ()).intersection(source.dtype.names or ()):
            scored[name] = source[name]
    scored["score"], scored["stationary"] = scores, full["detection"]["drift"] > 0
    for part in _split_by_score(scored):
        truncated = at_edge(part["box"], size_wh)
        part["strength"] /= 1 + truncated  # so that a segment's peak frame shows a whole object
        sliver = truncated & (part["area"] < _SLIVER * np.median(part["area"]))
        from_end_s = np.abs(part["clock_s"] - part["clock_s"][[0, -1], None]).min(axis=0)
        kept = np.flatnonzero(~sliver | (from_end_s > _LONGEST_SLIVER_S))
        yield Tracklet(tracklet_confidence(part), part[kept[0] : kept[-1] + 1])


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


def concurrent(first: Observations, second: Observations) -> tuple[Any, Any, Any]:
    """The rows that have both, and their boxes in those."""
    first = first[bisect_left(first["row"], second["row"][0]) :]
    rows, ours, theirs = np.intersect1d(first["row"], second["row"], True, return_indices=True)
    return rows, first["box"][ours], second["box"][theirs]
