"""Scores each sighting once enough of its future is known, and makes tracks of the plausible."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.frames import TemporalWindow
from videoscan.track.association import MEMORY_S, TrackedFrame, concatenate
from videoscan.track.features import PAST_S, features_of
from videoscan.track.trees import BoostedTrees

SHIPPED = Path(__file__).with_name("model.json")  # models/README.md says how it was fitted
shipped = cache(lambda: BoostedTrees(SHIPPED))

# Scores are log-odds, shifted so that the default sensitivity asks for 0.
_PLAUSIBLE = -3.1  # a sighting that scores less is in no track
_VOUCHED = 3.0  # the least for what a baseline shows not to belong


def confidence(best: float, mean: float) -> float:
    """A track's, from the scores of its sightings. Given long enough, any leaf has one good one."""
    return 1 / (1 + math.exp(-(best + mean) / 2))


@dataclass(slots=True, eq=False)
class RunningScore:
    """In one run of plausible sightings of a trail, so far."""

    seen_s: float = 0.0
    highest_confidence: float = 0.0
    _best: float = -math.inf
    _total: float = 0.0
    _count: int = 0

    def add(self, score: float, clock_s: float) -> None:
        self.seen_s, self._best = clock_s, max(self._best, score)
        self._total, self._count = self._total + score, self._count + 1
        now = confidence(self._best, self._total / self._count)
        self.highest_confidence = max(self.highest_confidence, now)


@dataclass(slots=True)
class ScoredFrame(TrackedFrame):
    scores: list[float]  # these two have an item for each
    running_scores: list[RunningScore]


def score_frames(
    steps: Iterable[TrackedFrame],
    size_wh: tuple[int, int],
    window: TemporalWindow,
    model: BoostedTrees,
) -> Iterator[ScoredFrame]:
    running_scores: dict[int, RunningScore] = {}  # by trail
    for step, scores in _scored(steps, size_wh, window, model):
        info, plausible = step.info, scores > _PLAUSIBLE
        since_s = info.clock_s - info.step_s - MEMORY_S
        running_scores = {
            trail: running for trail, running in running_scores.items() if running.seen_s >= since_s
        }
        kept = scores[plausible].tolist()
        seen = (
            step.observations if len(kept) == len(scores) else step.observations.compress(plausible)
        )
        own = [
            running_scores.setdefault(trail, RunningScore())
            for trail in seen["tracklet"]["number"].tolist()
        ]
        for running, score in zip(own, kept, strict=True):
            running.add(score, info.clock_s)
        yield ScoredFrame(info, seen, step.outlying, kept, own)


def _scored(
    steps: Iterable[TrackedFrame],
    size_wh: tuple[int, int],
    window: TemporalWindow,
    model: BoostedTrees,
) -> Iterator[tuple[TrackedFrame, NDArray[np.float64]]]:
    past, waiting = deque[TrackedFrame](), deque[TrackedFrame]()

    def release(until_s: float) -> Iterator[tuple[TrackedFrame, NDArray[np.float64]]]:
        observations = concatenate([step.observations for step in (*past, *waiting)])
        scores, start = np.zeros(len(observations)), sum(len(step.observations) for step in past)
        order = np.argsort(observations["tracklet"]["number"], kind="stable")
        if (due := (order >= start) & (observations["clock_s"][order] <= until_s)).any():
            features = features_of(observations[order], size_wh, window.score_lag_s)
            scores[order[due]] = model({name: column[due] for name, column in features.items()})
            np.maximum(
                scores, _VOUCHED, out=scores, where=observations["detection"]["vouched"] > 0.5
            )
        while waiting and waiting[0].info.clock_s <= until_s:
            past.append(step := waiting.popleft())
            yield step, scores[start : (start := start + len(step.observations))]
        while past and past[0].info.clock_s < past[-1].info.clock_s - PAST_S:
            past.popleft()

    for step in steps:
        waiting.append(step)
        known_s = step.info.clock_s - window.score_lag_s + 0.001
        if waiting[0].info.clock_s <= known_s - window.ahead_s:  # many at once, if we can wait
            yield from release(known_s)
    yield from release(np.inf)
