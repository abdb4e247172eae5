"""Scores each observation with boosted trees, after a fixed lag, and drops the implausible.

A score is log-odds, shifted so that the default sensitivity asks for 0.
"""

import json
import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.frames import TemporalWindow
from videoscan.detect.grid import Size
from videoscan.fastmuod.jit import kernel
from videoscan.track.association import MAX_AGE_S, TrackedFrame, concatenate
from videoscan.track.features import LONG_S, features_of

SHIPPED = Path(__file__).with_name("model.json")  # models/README.md says how it was fitted
shipped = cache(lambda: BoostedTrees(SHIPPED))

_PLAUSIBLE = -3.1  # an observation that scores less is in no track
_BASELINE_SCORE = 3.0  # the least for what differs from a baseline
_NODE = np.dtype([("feature", np.int32), ("skip", np.int32), ("value", np.float32)])


class BoostedTrees:
    """Nodes are in preorder. A leaf has the `feature` -1, and adds its `value`. At any other node,
    a feature up to that `value` leads to the next node, and a greater one `skip` nodes on."""

    def __init__(self, path: Path) -> None:
        described = json.loads(path.read_bytes())
        self._features, self._bias = described["features"], described["bias"]
        self._roots, nodes = np.array(described["roots"]), described["nodes"]
        self._nodes = np.empty(len(nodes["value"]), _NODE)
        for name, column in nodes.items():
            self._nodes[name] = column

    def __call__(self, features: Mapping[str, NDArray[Any]]) -> NDArray[np.float64]:
        table = np.stack([features[name] for name in self._features], axis=1, dtype=np.float32)
        return self._bias + _sum_leaves(self._nodes, self._roots, table)


@kernel()
def _sum_leaves(nodes: Any, roots: Any, table: Any) -> Any:
    sums = np.zeros(len(table))
    for root in roots:
        for row in range(len(table)):
            place = root
            while nodes[place].feature >= 0:
                node = nodes[place]
                place += 1 if table[row, node.feature] <= node.value else node.skip
            sums[row] += nodes[place].value
    return sums


def confidence(best: float, mean: float) -> float:
    """From a tracklet's scores. The best alone would pass any leaf that is tracked long enough."""
    return 1 / (1 + math.exp(-(best + mean) / 2))


@dataclass(slots=True, eq=False, weakref_slot=True)
class RunningScore:
    """Of one run of a tracklet's plausible observations, so far. It also identifies that run."""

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
    scores: list[float]  # these two have an item for each observation
    running_scores: list[RunningScore]


def score_frames(
    frames: Iterable[TrackedFrame], size_wh: Size, window: TemporalWindow, model: BoostedTrees
) -> Iterator[ScoredFrame]:
    runs: dict[int, RunningScore] = {}  # by tracklet
    for frame, scores in _with_scores(frames, size_wh, window, model):
        info, plausible = frame.info, scores > _PLAUSIBLE
        since_s = info.clock_s - info.step_s - MAX_AGE_S
        runs = {number: run for number, run in runs.items() if run.seen_s >= since_s}
        scores, kept = scores[plausible].tolist(), frame.observations
        if len(scores) < len(kept):
            kept = kept.compress(plausible)
        own = [runs.setdefault(n, RunningScore()) for n in kept["tracklet"]["number"].tolist()]
        for run, score in zip(own, scores, strict=True):
            run.add(score, info.clock_s)
        yield ScoredFrame(info, kept, frame.outlying, scores, own)


def _with_scores(
    frames: Iterable[TrackedFrame], size_wh: Size, window: TemporalWindow, model: BoostedTrees
) -> Iterator[tuple[TrackedFrame, Any]]:
    past, waiting = deque[TrackedFrame](), deque[TrackedFrame]()

    def release(until_s: float) -> Iterator[tuple[TrackedFrame, Any]]:
        batch = concatenate([frame.observations for frame in (*past, *waiting)])
        scores, start = np.zeros(len(batch)), sum(len(frame.observations) for frame in past)
        order = np.argsort(batch["tracklet"]["number"], kind="stable")
        if (due := (order >= start) & (batch["clock_s"][order] <= until_s)).any():
            features = features_of(batch[order], size_wh, window.score_lag_s)
            scores[order[due]] = model({name: column[due] for name, column in features.items()})
            from_baseline = batch["detection"]["from_baseline"] > 0.5
            np.maximum(scores, _BASELINE_SCORE, out=scores, where=from_baseline)
        while waiting and waiting[0].info.clock_s <= until_s:
            past.append(frame := waiting.popleft())
            yield frame, scores[start : (start := start + len(frame.observations))]
        while past and past[0].info.clock_s < past[-1].info.clock_s - LONG_S:
            past.popleft()

    for frame in frames:
        waiting.append(frame)
        known_s = frame.info.clock_s - window.score_lag_s + 0.001
        if waiting[0].info.clock_s <= known_s - window.ahead_s:  # in batches, if there is time
            yield from release(known_s)
    yield from release(np.inf)
