"""The boxplot rule that turns an index into a verdict."""

import numpy as np
from numpy.typing import NDArray


def hinges(values: NDArray, axis: int = 0) -> tuple[NDArray, NDArray]:
    """Tukey's lower and upper hinges, the quartiles of R's `boxplot.stats`.

    They are the medians of the two halves, and an odd middle value belongs to both.

    >>> np.array(hinges(np.array([1, 2, 3, 4, 5, 6, 70])))
    array([2.5, 5.5])
    """
    ordered = np.moveaxis(np.sort(values, axis), axis, 0)
    half = (len(ordered) + 1) // 2
    below, above = (half - 1) // 2, half // 2
    # Halved first, so that narrow integers cannot overflow.
    return ordered[below] / 2 + ordered[above] / 2, ordered[~below] / 2 + ordered[~above] / 2
