"""Run every method on a model many times, and compare the rates with the paper's."""

import csv
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.paper.models import MODELS, VARIANTS
from videoscan import fastmuod

# The paper's own estimates from its model 0.
BASELINE = fastmuod.Baseline(shape=0.075, amplitude=0.009, magnitude=0.009, overall=0.09)

CHECKED_MODELS = ("0", "1", "2", "3", "5")
TRUE_POSITIVE_TOLERANCE = 5
FALSE_POSITIVE_TOLERANCES = {"FST-MAR": 2, "FST-STR": 2, "FST-PRJ": 2, "FST-PRJ1": 2, "FST-PRJ2": 5}

Rival = Callable[[NDArray, int], NDArray[np.bool_]]


class Rates(NamedTuple):
    """Mean percentages. A model without outliers has no true-positive rate."""

    true_positive: float | None
    false_positive: float


Results = Mapping[str, Mapping[str, Rates]]  # by model, then by method


def published() -> Results:
    """The means in the paper's first table, and in the table of its supplement."""
    results: dict[str, dict[str, Rates]] = defaultdict(dict)
    with Path(__file__).with_name("published.csv").open(newline="") as file:
        for model, method, found, false in list(csv.reader(file))[1:]:
            results[model][method] = Rates(float(found) if found else None, float(false))
    return {**results, "2*": results["2"]}


def simulate(
    name: str, repetitions: int, rivals: Mapping[str, Rival], rival_repetitions: int
) -> dict[str, Rates]:
    """The rivals see the first of the same samples."""
    verdicts = defaultdict(list)
    for repetition in range(repetitions):
        rng = np.random.default_rng([repetition, *name.encode()])
        curves, truth = (MODELS | VARIANTS)[name].sample(rng)
        for method, flagged in _fastmuod_verdicts(curves, seed=repetition):
            verdicts[method].append(flagged)
        if repetition < rival_repetitions:
            for method, rival in rivals.items():
                verdicts[method].append(rival(curves, repetition))
    return {method: _rates(np.array(flagged), truth) for method, flagged in verdicts.items()}


def misses(results: Results) -> Iterator[str]:
    """A sentence for each checked rate that is further from the paper's than its tolerance."""
    paper = published()
    for model in (model for model in CHECKED_MODELS if model in results):
        for method, false_tolerance in FALSE_POSITIVE_TOLERANCES.items():
            for kind, ours, theirs, tolerance in zip(
                ("true", "false"),
                results[model][method],
                paper[model][method],
                (TRUE_POSITIVE_TOLERANCE, false_tolerance),
                strict=True,
            ):
                if ours is not None and theirs is not None and abs(ours - theirs) > tolerance:
                    yield (
                        f"Model {model}, {method}: the {kind}-positive rate is {ours:.1f}, "
                        f"over {tolerance} points from the paper's {theirs:.1f}."
                    )


def _fastmuod_verdicts(curves: NDArray, seed: int) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    yield "FST-MAR", fastmuod.detect(curves, strategy="marginal").outliers
    yield "FST-STR", fastmuod.detect(curves, strategy="stringed").outliers
    for method, found in {
        "FST-PRJ": fastmuod.detect(curves, seed=seed, thresholds=BASELINE),
        "FST-PRJ1": fastmuod.detect(curves, seed=seed),
        "FST-PRJ2": fastmuod.detect(curves, seed=seed, thresholds="any"),
    }.items():
        yield method, found.outliers
        for suffix, flags in zip(("SH", "AM", "MG"), found.flags.T, strict=True):
            yield f"{method}-{suffix}", flags


def _rates(flagged: NDArray[np.bool_], truth: NDArray[np.bool_]) -> Rates:
    found = 100 * flagged[:, truth].mean() if truth.any() else None
    return Rates(found, 100 * flagged[:, ~truth].mean())
