"""Labels the examples, and fits boosted trees to them."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from benchmarks.clips import Clip
from benchmarks.variants import Copy
from models.confidence.examples import (
    NOT_REAL,
    REAL,
    UNKNOWN,
    Examples,
    copied_labels,
    known_labels,
    pseudo_labels,
)
from models.confidence.staging import Staged
from models.confidence.writing import Forest
from videoscan.detect.foreground.appearance import STATIONARY_FEATURES

TREES = 200
THRESHOLD = 2.0  # the log-odds that the default sensitivity asks for
_FIRST_TREES = 50
_WEIGHTS = {Clip: 5.0, Copy: 0.5, Staged: 0.45}
# Monotonic constraints, which generalise better to new cameras.
_RISING = (
    *("area", "area_share", "height", "snr", "own_edge", "mid_own_edge", "mid_novelty", "spread"),
    *("mid_nearest_sample", "mid_straightness", "straightness", "displacement", "presence"),
    *("sharpness", "long_area", "long_own_edge"),
)
_FALLING = "gradient_ncc", "long_gradient_ncc", "surround", "local_noise"
_LEAST_WEIGHT = 0.2  # lighter rows are subsampled: quicker, though it adds to a fit's variance
_FULL_CLIP = 250  # frames; a longer clip counts for less than its length

# Stationary foreground has features of its own and far fewer examples, so it has its own trees.
_STATIONARY_NAMES = [
    *STATIONARY_FEATURES,
    *("height", "log_aspect", "fill", "at_edge", "abs_polarity", "area_share", "mid_motion"),
    *("mid_novelty", "flicker", "surround", "local_noise", "contrast", "snr", "match_share"),
    "mid_nearest_sample",
]
_STATIONARY_THRESHOLD = -0.4  # under even odds, since a miss leaves a whole clip looking quiet
_STATIONARY_RISING = "drift", "steadiness", "drift_share", "height", "area_share"
_STATIONARY_FALLING = "at_edge", "abs_polarity", "local_noise"
_ROWS_EACH = 6  # of a stationary tracklet, whose observations are much alike

Trees = HistGradientBoostingClassifier
Labelled = dict[Examples, np.ndarray]


def fit(everything: list[Examples]) -> tuple[Forest, Forest]:
    """Self-training: a first model, fitted on known labels, pseudo-labels the event frames."""
    moving = [examples for examples in everything if not examples.is_stationary]
    stationary = [examples for examples in everything if examples.is_stationary]
    names = [name for name in moving[0].names if name not in STATIONARY_FEATURES]
    first = _fit_moving({one: known_labels(one) for one in moving}, names, _FIRST_TREES)
    trees = _fit_moving(_labelled(moving, moving, first, names), names, TREES)
    others = _fit_stationary(_labelled(stationary, moving, trees, names))
    return Forest(trees, names, THRESHOLD), Forest(others, _STATIONARY_NAMES, _STATIONARY_THRESHOLD)


def _labelled(wanted: list, moving: list[Examples], model: Trees, names: list[str]) -> Labelled:
    originals = {e.clip.name: e for e in moving if type(e.clip) is Clip}
    scores = {e: model.decision_function(e.columns(names)) for e in originals.values()}
    pseudo = {examples: pseudo_labels(examples, own) for examples, own in scores.items()}

    def labels_of(examples: Examples) -> np.ndarray:
        if type(examples.clip) is Copy and (original := originals.get(examples.clip.name)):
            return copied_labels(examples, original, pseudo[original])
        return pseudo[examples] if examples in pseudo else known_labels(examples)

    return {examples: labels_of(examples) for examples in wanted}


def _trees(names: list[str], rising: tuple, falling: tuple, **sizes) -> Trees:
    return Trees(
        l2_regularization=10,
        max_features=0.3,
        max_bins=63,
        early_stopping=False,
        monotonic_cst=[(name in rising) - (name in falling) for name in names],
        random_state=0,
        **sizes,
    )


def _fit_moving(labelled: Labelled, names: list[str], count: int) -> Trees:
    features = np.concatenate([examples.columns(names) for examples in labelled])
    labels = np.concatenate(list(labelled.values()))
    weights = np.concatenate([_weights(*pair) for pair in labelled.items()])
    chosen = _LEAST_WEIGHT * np.random.default_rng(0).random(len(weights)) < weights
    sizes = {"max_iter": count, "max_leaf_nodes": 96, "max_depth": 14, "min_samples_leaf": 60}
    trees = _trees(names, _RISING, _FALLING, learning_rate=min(0.2, 16 / count), **sizes)
    return trees.fit(features[chosen], labels[chosen], np.maximum(weights[chosen], _LEAST_WEIGHT))


def _weights(examples: Examples, labels: np.ndarray) -> np.ndarray:
    """So that neither a crowded frame nor a long clip outweighs the rest. 0 where unknown."""
    weights = np.zeros(len(labels))
    for label in {REAL, NOT_REAL} & set(labels):
        own = labels == label
        _, frame, crowd = np.unique(examples.frames[own], return_inverse=True, return_counts=True)
        each = np.sqrt(examples.steps_s[own].clip(0.1, 0.5) / 0.1 / crowd[frame])
        weights[own] = each * min(1, np.sqrt(_FULL_CLIP / each.sum()))
    return weights * _WEIGHTS[type(examples.clip)]


def _fit_stationary(labelled: Labelled) -> Trees:
    features, labels = [], []
    for examples, own in labelled.items():
        table = examples.columns(_STATIONARY_NAMES)
        for tracklet in np.unique(examples.tracklets):
            rows = np.flatnonzero(examples.tracklets == tracklet)
            if (label := _as_a_whole(own[rows], isinstance(examples.clip, Staged))) != UNKNOWN:
                rows = rows[:: len(rows) // _ROWS_EACH + 1]
                features.append(table[rows])
                labels += [label] * len(rows)
    sizes = {"max_iter": 120, "max_depth": 6, "min_samples_leaf": 40}
    trees = _trees(_STATIONARY_NAMES, _STATIONARY_RISING, _STATIONARY_FALLING, **sizes)
    return trees.fit(np.concatenate(features), labels)


def _as_a_whole(labels: np.ndarray, is_drawn: bool) -> int:
    """A stationary tracklet is real if an object is there throughout, unlike on a busy path.

    A drawn figure can be known to be absent from any frame, but real footage has few quiet ones.
    """
    if (labels == NOT_REAL).mean() > (0.25 if is_drawn else 0.05):
        return NOT_REAL
    return REAL if (labels == REAL).mean() > 0.6 else UNKNOWN
