"""What the library accepts, and what it says otherwise."""

from collections.abc import Collection
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from videoscan.errors import UsageError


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
