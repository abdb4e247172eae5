"""The cutoffs. Tukey's boxplot rule decides whether an index is outlying, which is a vote, and a
threshold is the share of directions that must vote: the paper has three ways to set it.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from numbers import Real
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from videoscan.errors import UsageError

FEWEST_CURVES = 5  # among fewer, the hinges move with an outlier and no value can pass a fence
WHISKER = 1.5  # interquartile ranges

RECOMMENDED = (0.4, 0.3, 0.3)  # the paper's, and the lower ends of its data-driven rule
_STRICTEST = 0.7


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


@dataclass(frozen=True)
class Baseline:
    """The share of clean curves that a single direction flags, by each index and by any.

    As `thresholds`, it selects the paper's data-driven rule (FST-PRJ). With Δ the share of
    curves flagged in the data less the baseline, and τ₀ = (0.4, 0.3, 0.3), type T gets

        τ_T = 0.7 - (0.7 - τ₀_T) · clip(Δ_T / Δ_overall, 0, 1)

    so a type's threshold falls as far as that type explains the surplus of outliers.
    """

    shape: float
    amplitude: float
    magnitude: float
    overall: float

    def __post_init__(self) -> None:
        if not all(isinstance(rate, Real) and 0 <= float(rate) <= 1 for rate in astuple(self)):
            raise UsageError(f"baseline rates are shares from 0 to 1, not {astuple(self)}.")

    @classmethod
    def _of(cls, outlying: NDArray[np.bool_]) -> Self:
        shape, amplitude, magnitude = outlying.mean(axis=(0, 1)).tolist()
        return cls(shape, amplitude, magnitude, float(outlying.any(axis=2).mean()))


Thresholds = Sequence[float] | Literal["any"] | Baseline


def check_thresholds(rule: Thresholds) -> None:
    if isinstance(rule, Baseline) or (isinstance(rule, str) and rule == "any"):
        return
    try:
        valid = len(rule) == 3 and all(0 < share <= 1 for share in rule)  # type: ignore[operator]
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise UsageError(
            f"thresholds must be three numbers above 0 and at most 1, 'any' or a Baseline, "
            f"not {rule!r}."
        )


def choose_thresholds(rule: Thresholds, outlying: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The three thresholds that `rule` gives for (curves, directions, 3) single votes."""
    if isinstance(rule, str):
        return np.full(3, 1 / outlying.shape[1])
    if not isinstance(rule, Baseline):
        return np.array(rule, float)
    surplus = np.subtract(astuple(Baseline._of(outlying)), astuple(rule))
    explained = np.clip(surplus[:3] / surplus[3], 0, 1) if surplus[3] else np.zeros(3)
    # Rounded, so that 18 votes of 60 reach a threshold of 0.7 - 0.4.
    return (_STRICTEST - np.subtract(_STRICTEST, RECOMMENDED) * explained).round(12)
