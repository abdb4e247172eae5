"""The directions along which multivariate curves are projected."""

import numpy as np
from numpy.typing import NDArray


def random_directions(count: int, dimensions: int, seed: int) -> NDArray[np.float64]:
    """(count, dimensions) unit vectors: components uniform on [-1, 1], then normalised.

    >>> random_directions(2, 3, seed=0).round(2)
    array([[ 0.26, -0.43, -0.86],
           [-0.68,  0.44,  0.58]])
    """
    vectors = np.random.default_rng(seed).uniform(-1, 1, (count, dimensions))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
