"""Scores each sighting once enough of its future is known, and makes tracks of the plausible."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.confidence.features import PAST_S, features_of
from videoscan.detect.tiled.horizon import Horizon
from videoscan.detect.tiled.tracks.tracker import Step
from videoscan.detect.tiled.tracks.trail import MEMORY_S, joined
from videoscan.detect.trees import Model

SHIPPED = Path(__file__).with_name("model.json")  # models/README.md says how it was fitted
shipped = cache(lambda: Model(SHIPPED))

# Scores are log-odds, shifted so that the default sensitivity asks for 0.
_PLAUSIBLE = -3.1  # a sighting that scores less is in no track
_VOUCHED = 3.0  # the least for what a baseline shows not to belong


def confidence(best: float, mean: float) -> float:
    """A track's, from the scores of its sightings. Given long enough, any leaf has one good one."""
    return 1 / (1 + math.exp(-(best + mean) / 2))


@dataclass(slots=True, eq=False)
class Belief:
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
class Verdict:
    step: Step  # with its plausible sightings only
    scores: list[float]  # these two have an item for each
    beliefs: list[Belief]


def verdicts(
    steps: Iterable[Step], size_wh: tuple[int, int], horizon: Horizon, model: Model
) -> Iterator[Verdict]:
    beliefs: dict[int, Belief] = {}  # by trail
    for step, scores in _scored(steps, size_wh, horizon, model):
        tick, plausible = step.tick, scores > _PLAUSIBLE
        since_s = tick.clock_s - tick.step_s - MEMORY_S
        beliefs = {trail: belief for trail, belief in beliefs.items() if belief.seen_s >= since_s}
        kept = scores[plausible].tolist()
        seen = step.sightings if len(kept) == len(scores) else step.sightings.compress(plausible)
        own = [beliefs.setdefault(trail, Belief()) for trail in seen["trail"]["number"].tolist()]
        for belief, score in zip(own, kept, strict=True):
            belief.add(score, tick.clock_s)
        yield Verdict(Step(tick, seen, step.outlying), kept, own)


def _scored(
    steps: Iterable[Step], size_wh: tuple[int, int], horizon: Horizon, model: Model
) -> Iterator[tuple[Step, NDArray[np.float64]]]:
    past, waiting = deque[Step](), deque[Step]()

    def release(until_s: float) -> Iterator[tuple[Step, NDArray[np.float64]]]:
        sightings = joined([step.sightings for step in (*past, *waiting)])
        scores, start = np.zeros(len(sightings)), sum(len(step.sightings) for step in past)
        order = np.argsort(sightings["trail"]["number"], kind="stable")
        if (due := (order >= start) & (sightings["clock_s"][order] <= until_s)).any():
            features = features_of(sightings[order], size_wh, horizon.hindsight_s)
            scores[order[due]] = model({name: column[due] for name, column in features.items()})
            np.maximum(scores, _VOUCHED, out=scores, where=sightings["blob"]["vouched"] > 0.5)
        while waiting and waiting[0].tick.clock_s <= until_s:
            past.append(step := waiting.popleft())
            yield step, scores[start : (start := start + len(step.sightings))]
        while past and past[0].tick.clock_s < past[-1].tick.clock_s - PAST_S:
            past.popleft()

    for step in steps:
        waiting.append(step)
        known_s = step.tick.clock_s - horizon.hindsight_s + 0.001
        if waiting[0].tick.clock_s <= known_s - horizon.ahead_s:  # many at once, if we can wait
            yield from release(known_s)
    yield from release(np.inf)
