"""Boosted decision trees, read from a plain file."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.jit import kernel

_NODE = np.dtype([("feature", np.int32), ("skip", np.int32), ("value", np.float32)])


class BoostedTrees:
    """The trees' nodes stand one after another, in columns.

    A leaf has the `feature` -1, and adds its `value`. From any other node, a feature up to that
    `value` leads to the next node, and a greater one leads `skip` nodes on.
    """

    def __init__(self, path: Path) -> None:
        described = json.loads(path.read_bytes())
        self._features: list[str] = described["features"]
        self._bias: float = described["bias"]
        self._roots, nodes = np.array(described["roots"]), described["nodes"]
        self._nodes = np.empty(len(nodes["value"]), _NODE)
        for name, column in nodes.items():
            self._nodes[name] = column

    def __call__(self, features: Mapping[str, NDArray[Any]]) -> NDArray[np.float64]:
        """Log-odds, shifted so that the default sensitivity asks for 0."""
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
