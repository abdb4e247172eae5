"""A continuous score that agrees with the fences: 0 at the median, and above 1 if flagged."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from videoscan.fastmuod.fences import WHISKER, hinges

_TINY = 1e-150  # stands for a box of no width


def fence_ratios(
    indices: NDArray[np.float64], *, absolute: bool = False, rounding: ArrayLike = 0.0
) -> NDArray[np.float64]:
    """Each of (curves, ..., 3) indices' distance from the median, over that of the fence on its
    side. The fences are those of `beyond_fences`; on a side that has none, it is 0.

    >>> fence_ratios(np.array([[1, 1, 1], [2, 2, 2], [3, 3, 3], [4, 4, 4], [-9, -9, 9]]))[-1]
    array([0.  , 2.75, 1.5 ])
    """
    values = np.abs(indices) if absolute else indices
    lower, upper = hinges(values)
    median, reach = np.median(values, axis=0), WHISKER * (upper - lower) + np.asarray(rounding)
    above = (values - median) / np.maximum(upper + reach - median, _TINY)
    below = (median - values) / np.maximum(median - (lower - reach), _TINY)
    two_sided = np.array([False, not absolute, not absolute])
    return np.maximum(above, np.where(two_sided, below, 0))


def quorum_ratios(ratios: NDArray[np.floating], thresholds: ArrayLike) -> NDArray[np.floating]:
    """(curves, 3) from (curves, views, 3): the ratio that just enough of the views reach.

    So it is above 1 exactly where the votes reach their threshold.

    >>> quorum_ratios(np.arange(12.0).reshape(1, 4, 3), (0.25, 0.5, 1))
    array([[9., 7., 2.]])
    """
    views = ratios.shape[1]
    needed = np.searchsorted(np.arange(views + 1) / views, thresholds)
    return np.sort(ratios, axis=1)[:, views - needed, np.arange(3)]
