"""Tukey's boxplot rule, which decides whether an index is outlying."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

FEWEST_CURVES = 5  # among fewer, the hinges move with an outlier and no value can pass a fence
WHISKER = 1.5  # interquartile ranges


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


def beyond_fences(
    indices: NDArray[np.float64], *, absolute: bool = False, rounding: ArrayLike = 0.0
) -> NDArray[np.float64]:
    """How far (curves, ..., 3) indices lie outside their fences, in interquartile ranges.

    A curve is an outlier where this is above 0. Shape has an upper fence only, and so do the
    `absolute` values of the others. Each fence stands further out by `rounding`, so that when
    the hinges coincide, only values that truly differ from them are outliers.

    >>> beyond_fences(np.array([[1, 1, 1], [2, 2, 2], [3, 3, 3], [4, 4, 4], [-9, -9, 9]]))[-1]
    array([0. , 3.5, 1. ])
    """
    values = np.abs(indices) if absolute else indices
    lower, upper = hinges(values)
    width = upper - lower
    reach = WHISKER * width + np.asarray(rounding)
    two_sided = np.array([False, not absolute, not absolute])
    excess = np.maximum(values - (upper + reach), np.where(two_sided, lower - reach - values, 0))
    unit = np.maximum(width, rounding)
    return np.maximum(excess, 0) / np.where(unit > 0, unit, 1)
