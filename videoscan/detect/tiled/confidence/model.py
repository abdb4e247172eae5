"""Boosted decision trees, read from a plain file. models/README.md says how they were fitted."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.jit import kernel

SHIPPED = Path(__file__).with_name("model.json")

_NODE = np.dtype([("feature", np.int32), ("above", np.int32), ("value", np.float32)])


class Model:
    """A tree is a number, or [feature, limit, the tree for values up to it, the tree for above]."""

    def __init__(self, path: Path) -> None:
        described = json.loads(path.read_bytes())
        self._features: list[str] = described["features"]
        self._bias: float = described["bias"]
        nodes: list[tuple[int, int, float]] = []

        def lay_out(tree: Any) -> int:
            """Each branch is followed at once by its lower side."""
            place = len(nodes)
            nodes.append((-1, 0, tree))
            if isinstance(tree, list):
                name, limit, below, above = tree
                lay_out(below)
                nodes[place] = self._features.index(name), lay_out(above), limit
            return place

        self._roots = np.array([lay_out(tree) for tree in described["trees"]])
        self._nodes = np.array(nodes, _NODE)

    def __call__(self, features: Mapping[str, NDArray[Any]]) -> NDArray[np.float64]:
        """Log-odds, shifted so that the default sensitivity asks for 0."""
        table = np.stack([features[name] for name in self._features], axis=1, dtype=np.float32)
        return self._bias + _sum_leaves(self._nodes, self._roots, table)


@cache
def shipped() -> Model:
    return Model(SHIPPED)


@kernel()
def _sum_leaves(nodes: Any, roots: Any, table: Any) -> Any:
    sums = np.zeros(len(table))
    for root in roots:
        for row in range(len(table)):
            place = root
            while nodes[place].feature >= 0:
                node = nodes[place]
                place = place + 1 if table[row, node.feature] <= node.value else node.above
            sums[row] += nodes[place].value
    return sums
