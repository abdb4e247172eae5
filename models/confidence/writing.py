"""Writes fitted trees as the package reads them."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier

Node = tuple[int, int, float]  # feature, skip and value, as in `BoostedTrees`

_NOTHING: Node = -1, 0, 0.0


@dataclass(frozen=True)
class Forest:
    trees: HistGradientBoostingClassifier
    names: list[str]
    threshold: float  # the log-odds that the default sensitivity asks for

    @property
    def bias(self) -> float:
        return round(self.trees._baseline_prediction.item() - self.threshold, 4)

    def nodes(self, names: list[str]) -> list[list[Node]]:
        """Of each tree. scikit-learn has no public way to read them, so a test checks this one."""
        places = [names.index(name) for name in self.names]
        return [
            [
                (-1, 0, node["value"].round(4))
                if node["is_leaf"]
                else (places[node["feature_idx"]], int(node["right"]) - n, node["num_threshold"])
                for n, node in enumerate(predictor.nodes)  # in preorder
            ]
            for (predictor,) in self.trees._predictors
        ]


def write(moving: Forest, stationary: Forest, path: Path) -> None:
    """As one model, in which each tree first asks whether an observation is of its kind."""
    names = list(dict.fromkeys([*moving.names, *stationary.names]))
    drift, shift = names.index("drift"), (-1, 0, round(stationary.bias - moving.bias, 4))
    trees = [[(drift, len(tree) + 1, 0.0), *tree, _NOTHING] for tree in moving.nodes(names)]
    trees += [[(drift, 2, 0.0), _NOTHING, *tree] for tree in ([shift], *stationary.nodes(names))]
    features, skips, values = zip(*(node for tree in trees for node in tree), strict=True)
    described = {
        "features": names,
        "bias": moving.bias,
        "roots": np.cumsum([0, *map(len, trees[:-1])]).tolist(),
        "nodes": {
            "feature": features,
            "skip": skips,
            "value": [float(str(value)) for value in np.float32(values)],  # in as few digits
        },
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(described, separators=(",", ":")) + "\n")
