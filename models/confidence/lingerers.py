"""Fits the trees for lingerers, which have looks of their own and far fewer examples."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

from models.confidence.examples import NOT_REAL, REAL, UNKNOWN, Examples
from models.confidence.staging import Staged
from videoscan.detect.foreground.appearance import STATIONARY_FEATURES

NAMES = [
    *STATIONARY_FEATURES,
    *("height", "tall", "filled", "at_edge", "one_sided", "lasting_share", "lasting_changed"),
    *("lasting_novel", "flips", "halo", "restless", "contrast", "margin", "alike"),
    "lasting_nearest",
]
THRESHOLD = -0.4  # under even odds, since a missed lingerer leaves a whole clip looking quiet
_FOR = ("drift", "constant", "alone", "height", "lasting_share")
_AGAINST = ("at_edge", "one_sided", "restless")
_ROWS_EACH = 6  # a lingerer's sightings are much alike


def fit_lingerers(labelled: dict[Examples, np.ndarray]) -> HistGradientBoostingClassifier:
    features, labels = [], []
    for examples, own in labelled.items():
        table = examples.columns(NAMES)
        for trail in np.unique(examples.trails):
            rows = np.flatnonzero(examples.trails == trail)
            if (label := _as_a_whole(own[rows], isinstance(examples.clip, Staged))) != UNKNOWN:
                rows = rows[:: len(rows) // _ROWS_EACH + 1]
                features.append(table[rows])
                labels += [label] * len(rows)
    return HistGradientBoostingClassifier(
        max_iter=120,
        max_depth=6,
        min_samples_leaf=40,
        l2_regularization=10,
        max_features=0.3,
        max_bins=63,
        early_stopping=False,
        monotonic_cst=[(name in _FOR) - (name in _AGAINST) for name in NAMES],
        random_state=0,
    ).fit(np.concatenate(features), labels)


def _as_a_whole(labels: np.ndarray, is_drawn: bool) -> int:
    """A real one is there throughout, and is not a path that people pass along.

    A drawn figure can be known to be absent from any frame, but real footage has few quiet ones.
    """
    if (labels == NOT_REAL).mean() > (0.25 if is_drawn else 0.05):
        return NOT_REAL
    return REAL if (labels == REAL).mean() > 0.6 else UNKNOWN
