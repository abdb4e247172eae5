"""Labels the examples, and fits boosted trees to them."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from benchmarks.clips import Clip
from benchmarks.variants import Copy
from models.confidence import lingerers
from models.confidence.examples import (
    NOT_REAL,
    REAL,
    Examples,
    copied_labels,
    guessed_labels,
    known_labels,
)
from models.confidence.staging import Staged
from models.confidence.writing import Forest
from videoscan.detect.foreground.appearance import STATIONARY_FEATURES

TREES = 200
THRESHOLD = 2.0  # the log-odds that the default sensitivity asks for
_FIRST_TREES = 50
_WEIGHTS = {Clip: 5.0, Copy: 0.5, Staged: 0.45}
# More of these may only ever speak for a thing, or against it. That carries to new cameras.
_FOR = (
    *("area", "lasting_share", "height", "margin", "outline", "lasting_outline", "lasting_novel"),
    *("lasting_nearest", "straight", "direct", "travel", "presence", "sharpness"),
    *("long_area", "long_outline", "reach"),
)
_AGAINST = ("see_through", "long_see_through", "halo", "restless")
_LEAST_WEIGHT = 0.2  # lighter rows are thinned out: quicker, though it adds to the luck of a fit
_FULL_CLIP = 250  # frames; a longer clip counts for less than its length


def fit(everything: list[Examples]) -> tuple[Forest, Forest]:
    """A first model, from what is known for sure, says what is real in the event frames."""
    passing = [examples for examples in everything if not examples.lingers]
    names = [name for name in passing[0].names if name not in STATIONARY_FEATURES]
    first = _trees({examples: known_labels(examples) for examples in passing}, names, _FIRST_TREES)
    trees = _trees(_labelled(passing, passing, first, names), names, TREES)
    return Forest(trees, names, THRESHOLD), _for_lingerers(everything, trees, names)


def _for_lingerers(
    everything: list[Examples], guesser: HistGradientBoostingClassifier, names: list[str]
) -> Forest:
    passing, lingering = ([e for e in everything if e.lingers == kind] for kind in (False, True))
    trees = lingerers.fit_lingerers(_labelled(lingering, passing, guesser, names))
    return Forest(trees, lingerers.NAMES, lingerers.THRESHOLD)


def _labelled(
    wanted: list[Examples],
    passing: list[Examples],
    guesser: HistGradientBoostingClassifier,
    names: list[str],
) -> dict[Examples, np.ndarray]:
    originals = {e.clip.name: e for e in passing if type(e.clip) is Clip}
    guessed = {
        e: guessed_labels(e, guesser.decision_function(e.columns(names)))
        for e in originals.values()
    }

    def labels_of(examples: Examples) -> np.ndarray:
        if type(examples.clip) is Copy and (original := originals.get(examples.clip.name)):
            return copied_labels(examples, original, guessed[original])
        return guessed[examples] if examples in guessed else known_labels(examples)

    return {examples: labels_of(examples) for examples in wanted}


def _trees(
    labelled: dict[Examples, np.ndarray], names: list[str], count: int
) -> HistGradientBoostingClassifier:
    features = np.concatenate([examples.columns(names) for examples in labelled])
    labels = np.concatenate(list(labelled.values()))
    weights = np.concatenate([_weights(*pair) for pair in labelled.items()])
    chosen = _LEAST_WEIGHT * np.random.default_rng(0).random(len(weights)) < weights
    return HistGradientBoostingClassifier(
        max_iter=count,
        learning_rate=min(0.2, 16 / count),
        max_leaf_nodes=96,
        max_depth=14,
        min_samples_leaf=60,
        l2_regularization=10,
        max_features=0.3,
        max_bins=63,
        early_stopping=False,
        monotonic_cst=[(name in _FOR) - (name in _AGAINST) for name in names],
        random_state=0,
    ).fit(features[chosen], labels[chosen], np.maximum(weights[chosen], _LEAST_WEIGHT))


def _weights(examples: Examples, labels: np.ndarray) -> np.ndarray:
    """So that neither a crowded frame nor a long clip outvotes the rest. 0 where unknown."""
    weights = np.zeros(len(labels))
    for label in {REAL, NOT_REAL} & set(labels):
        own = labels == label
        _, frame, crowd = np.unique(examples.frames[own], return_inverse=True, return_counts=True)
        each = np.sqrt(examples.steps_s[own].clip(0.1, 0.5) / 0.1 / crowd[frame])
        weights[own] = each * min(1, np.sqrt(_FULL_CLIP / each.sum()))
    return weights * _WEIGHTS[type(examples.clip)]
