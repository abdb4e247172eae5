"""The public functions: curves in, indices and outliers out."""

from collections.abc import Collection
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from videoscan.errors import UsageError
from videoscan.fastmuod.fences import (
    FEWEST_CURVES,
    RECOMMENDED,
    Baseline,
    Thresholds,
    beyond_fences,
    check_thresholds,
    choose_thresholds,
)
from videoscan.fastmuod.projection import Floats, projected_indices, random_directions
from videoscan.fastmuod.scores import fence_ratios, quorum_ratios

STRATEGIES = ("projections", "marginal", "stringed")
_PROJECTIONS = 60


@dataclass(frozen=True, eq=False, repr=False)
class Outliers:
    """What `detect` found. An axis of three is always shape, amplitude, magnitude.

    A view is one univariate form of the curves: a projection, a dimension, or the whole string.
    """

    votes: Floats  # (curves, 3): the share of views in which the index is outlying
    flags: NDArray[np.bool_]  # (curves, 3): the votes that reach their thresholds
    thresholds: tuple[float, float, float]
    indices: Floats  # (curves, views, 3)
    directions: Floats | None  # (views, dimensions), if the views are projections
    score: Floats  # (curves,): 0 is typical, and above 1 is flagged

    @property
    def outliers(self) -> NDArray[np.bool_]:
        """(curves,): flagged as any type."""
        return np.asarray(self.flags.any(axis=1))

    def __repr__(self) -> str:
        shape, amplitude, magnitude = self.flags.sum(axis=0)
        return (
            f"<Outliers: {self.outliers.sum()} of {len(self.flags)} curves; "
            f"{shape} shape, {amplitude} amplitude, {magnitude} magnitude>"
        )


def indices(
    curves: ArrayLike, reference: str | ArrayLike = "median", *, absolute: bool = False
) -> Floats:
    """The shape, amplitude and magnitude index of each curve y against a reference curve m.

    With β = cov(y, m) / var(m), and means and moments taken over the points:

        shape = 1 - corr(y, m)      amplitude = β - 1      magnitude = mean(y) - β · mean(m)

    `reference` is the pointwise "median" or "mean" of the curves, or a curve of your own.
    `absolute` gives the original indices, without signs. Curves of shape (curves, points) give
    (curves, 3); with dimensions, each is taken by itself, giving (curves, dimensions, 3).

    >>> indices([[0, 2, 4], [5, 6, 7], [2, 1, 0]], reference=[0, 1, 2]).round(6) + 0
    array([[ 0.,  1.,  0.],
           [ 0.,  0.,  5.],
           [ 2., -2.,  2.]])
    """
    array = curve_array(curves, fewest=1)
    signed, _ = _marginal_indices(np.atleast_3d(array), _checked_reference(reference, array))
    values = np.abs(signed) if absolute else signed
    return values[:, 0] if array.ndim == 2 else values


def flag_indices(indices: ArrayLike, *, absolute: bool = False) -> NDArray[np.bool_]:
    """Which of (curves, 3) or (curves, views, 3) indices lie strictly beyond the boxplot fences.

    The fences are Q1 - 1.5 IQR and Q3 + 1.5 IQR, with Tukey's hinges as the quartiles. Shape has
    only the upper one, as do the `absolute` values of amplitude and magnitude.

    >>> flag_indices([[1, 1, 1], [2, 2, 2], [3, 3, 3], [4, 4, 4], [-9, -9, 7]])[-1]
    array([False,  True, False])
    """
    array = real_array(indices, "indices")
    if array.ndim not in (2, 3) or array.shape[-1] != 3:
        raise UsageError(f"indices must have shape (curves, 3), not {array.shape}.")
    require_curves(len(array), FEWEST_CURVES)
    return beyond_fences(array.astype(float), absolute=absolute) > 0


def detect(
    curves: ArrayLike,
    *,
    strategy: str = "projections",
    projections: int = _PROJECTIONS,
    thresholds: Thresholds = RECOMMENDED,
    seed: int = 0,
    reference: str | ArrayLike = "median",
    absolute: bool = False,
    rescale: bool = False,
) -> Outliers:
    """Find the outliers among (curves, points) or (curves, points, dimensions) real values.

    Univariate curves are tested directly. For the others, `strategy` is one of:

    - "projections": each of `projections` directions, drawn from `seed`, casts a vote. The share
      of votes must reach `thresholds`: three numbers (FST-PRJ1), "any" (FST-PRJ2), or a
      `Baseline` for the data-driven rule (FST-PRJ).
    - "marginal": an outlier in any one dimension is an outlier (FST-MAR).
    - "stringed": the dimensions are joined end to end into one curve (FST-STR).

    `rescale` first maps the range of each dimension onto [0, 1].
    `reference` and `absolute` are as for `indices`.

    >>> t = np.linspace(0, 2 * np.pi, 50)
    >>> noise = np.random.default_rng(1).normal(0, 0.1, (20, 50, 2))
    >>> circles = np.stack([np.sin(t), np.cos(t)], axis=1) + noise
    >>> circles[7] += [5, 3]
    >>> found = detect(circles)
    >>> np.flatnonzero(found.outliers), found.flags[7]
    (array([7]), array([False, False,  True]))
    """
    require_choice(strategy, "strategy", STRATEGIES)
    check_thresholds(thresholds)
    options = projections, seed, reference, absolute, rescale
    values, outlying, directions, rounding = _vote(curves, strategy, *options)
    chosen = choose_thresholds("any" if directions is None else thresholds, outlying)
    votes = outlying.mean(axis=1)
    ratios = fence_ratios(values, absolute=absolute, rounding=rounding)
    score = quorum_ratios(ratios, chosen).max(axis=1).astype(float)
    return Outliers(votes, votes >= chosen, tuple(chosen.tolist()), values, directions, score)


def estimate_baseline(
    clean_curves: ArrayLike,
    *,
    projections: int = _PROJECTIONS,
    seed: int = 0,
    reference: str | ArrayLike = "median",
    absolute: bool = False,
    rescale: bool = False,
) -> Baseline:
    """The false-positive rates of single directions, on curves known to hold no outlier.

    Pass the result to `detect` as `thresholds`, along with the same options.

    >>> clean = np.random.default_rng(0).normal(np.arange(30)[:, None], 1, (200, 30, 2))
    >>> 0 < estimate_baseline(clean).overall < 0.1
    True
    """
    options = projections, seed, reference, absolute, rescale
    _, outlying, _, _ = _vote(clean_curves, "projections", *options)
    return Baseline._of(outlying)


def _vote(
    curves: ArrayLike,
    strategy: str,
    projections: int,
    seed: int,
    reference: str | ArrayLike,
    absolute: bool,
    rescale: bool,
) -> tuple[Floats, NDArray[np.bool_], Floats | None, Floats]:
    """The indices in every view, which are outlying, the directions if any, and the rounding."""
    require_whole(projections, "projections", least=1)
    require_whole(seed, "seed", least=0)
    array = curve_array(curves, FEWEST_CURVES)
    against = _checked_reference(reference, array)
    array = np.atleast_3d(array)
    if rescale:
        low, high = array.min(axis=(0, 1)).astype(float), array.max(axis=(0, 1)).astype(float)
        span = np.where(high > low, high - low, 1)
        array = (array - low) / span
        against = against if isinstance(against, str) else (against - low) / span
    if strategy == "stringed":
        array = array.transpose(0, 2, 1).reshape(len(array), -1, 1)
        against = against if isinstance(against, str) else against.T.reshape(-1, 1)

    directions = None
    if strategy == "projections" and array.shape[2] > 1:
        directions = random_directions(projections, array.shape[2], seed)
        signed, rounding = projected_indices(array, directions, against)
    else:
        signed, rounding = _marginal_indices(array, against)
    outlying = beyond_fences(signed, absolute=absolute, rounding=rounding) > 0
    return np.abs(signed) if absolute else signed, outlying, directions, rounding


def _marginal_indices(curves: NDArray, reference: str | NDArray) -> tuple[Floats, Floats]:
    margins = []
    for n in range(curves.shape[2]):
        own = reference if isinstance(reference, str) else reference[:, n : n + 1]
        margins.append(projected_indices(curves[:, :, n : n + 1], np.ones((1, 1)), own))
    values, roundings = zip(*margins, strict=True)
    return np.concatenate(values, axis=1), np.concatenate(roundings)


def _checked_reference(reference: str | ArrayLike, curves: NDArray) -> str | NDArray:
    """The name of an average, or a (points, dimensions) curve."""
    if isinstance(reference, str):
        require_choice(reference, "reference", ("median", "mean"))
        return reference
    curve = real_array(reference, "reference")
    if curve.shape != curves.shape[1:]:
        raise UsageError(
            f"reference must have the shape of one curve, {curves.shape[1:]}, not {curve.shape}."
        )
    return curve.reshape(len(curve), -1)


def real_array(values: ArrayLike, name: str) -> NDArray:
    """Finite real numbers, in the type they came in, so that large arrays are not copied."""
    if np.ma.is_masked(values):
        raise UsageError(f"{name} has masked values; fill them in or drop those curves.")
    try:
        array = np.asarray(values)
        if array.dtype == object:
            array = array.astype(np.float64)
    except (TypeError, ValueError):
        raise UsageError(
            f"{name} must be a rectangular array of numbers; put every curve on the same points."
        ) from None
    if array.dtype.kind not in "biuf":
        raise UsageError(f"{name} must hold real numbers, not {array.dtype}.")
    if array.size and not np.isfinite([array.min(), array.max()]).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise UsageError(
            f"{name}{place} is {array[tuple(place)]}; fill in NaN and infinity or drop that curve."
        )
    return array


def curve_array(curves: ArrayLike, fewest: int) -> NDArray:
    array = real_array(curves, "curves")
    if array.ndim not in (2, 3) or 0 in array.shape[2:]:
        raise UsageError(
            "curves must have shape (curves, points) or (curves, points, dimensions), "
            f"not {array.shape}."
        )
    require_curves(len(array), fewest)
    if array.shape[1] < 2:
        raise UsageError(f"a curve needs at least 2 points, but the shape is {array.shape}.")
    return array


def require_curves(count: int, fewest: int) -> None:
    if count < fewest:
        raise UsageError(f"too few curves: there are {count}, and this needs at least {fewest}.")


def require_choice(value: object, name: str, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise UsageError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def require_whole(value: object, name: str, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise UsageError(f"{name} must be a whole number, {least} or more, not {value!r}.")
