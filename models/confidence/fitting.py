"""Fits the boosted trees, and writes them as the package reads them."""

import json
from pathlib import Path

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from benchmarks.clips import Clip
from benchmarks.variants import Copy
from models.confidence.examples import (
    NOT_REAL,
    REAL,
    Examples,
    copied_labels,
    guessed_labels,
    known_labels,
)
from models.confidence.staging import Staged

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


def fit(everything: list[Examples]) -> HistGradientBoostingClassifier:
    """Twice: a first model, from what is known for sure, says what is real in the event frames."""
    labels = {examples: known_labels(examples) for examples in everything}
    first = _trees(labels, _FIRST_TREES)
    originals = {e.clip.name: e for e in everything if type(e.clip) is Clip}
    for examples in originals.values():
        labels[examples] = guessed_labels(examples, first.decision_function(examples.features))
    for examples in everything:
        if type(examples.clip) is Copy and (original := originals.get(examples.clip.name)):
            labels[examples] = copied_labels(examples, original, labels[original])
    return _trees(labels, TREES)


def _trees(labelled: dict[Examples, np.ndarray], count: int) -> HistGradientBoostingClassifier:
    features = np.concatenate([examples.features for examples in labelled])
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
        monotonic_cst=[(name in _FOR) - (name in _AGAINST) for name in next(iter(labelled)).names],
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


def write(model: HistGradientBoostingClassifier, names: list[str], path: Path) -> None:
    """scikit-learn has no public way to read these trees, so a test checks this one."""
    trees = [predictor.nodes for (predictor,) in model._predictors]  # each in preorder
    nodes, places = np.concatenate(trees), np.concatenate([np.arange(len(tree)) for tree in trees])
    is_leaf = nodes["is_leaf"].astype(bool)
    values = np.where(is_leaf, nodes["value"].round(4), nodes["num_threshold"]).astype(np.float32)
    described = {
        "features": names,
        "bias": round(model._baseline_prediction.item() - THRESHOLD, 4),
        "roots": np.flatnonzero(places == 0).tolist(),
        "nodes": {
            "feature": np.where(is_leaf, -1, nodes["feature_idx"]).tolist(),
            "skip": np.where(is_leaf, 0, nodes["right"] - places).tolist(),
            "value": [float(str(value)) for value in values],  # in as few digits as will do
        },
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(described, separators=(",", ":")) + "\n")
