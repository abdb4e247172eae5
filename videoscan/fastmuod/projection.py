"""Moments of real-valued curves along given directions, a cache-sized piece at a time."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.formulas import Floats, Moments, centre

_PIECE_VALUES = 100_000


def _median(values: Floats) -> Floats:
    """`np.median` along the last axis, in place. Asking for one rank is several times quicker."""
    count = values.shape[-1]
    values.partition(count // 2)
    upper = values[..., count // 2]
    return upper if count % 2 else (values[..., : count // 2].max(axis=-1) + upper) / 2


AVERAGES: dict[str, Callable[[Floats], Floats]] = {
    "median": _median,
    "mean": lambda values: centre(values, axis=-1),
}


def projected_indices(
    curves: NDArray, directions: Floats, reference: str | NDArray
) -> tuple[Floats, Floats]:
    """(curves, directions, 3) indices of (curves, points, dimensions), and their rounding."""
    # A power of two changes no digit, and keeps squares from overflowing or vanishing.
    given = [curves] if isinstance(reference, str) else [curves, reference]
    largest = max(abs(float(end)) for array in given for end in (array.min(), array.max()))
    scale = 2.0 ** -np.clip(np.frexp(largest)[1], -1000, 1000)
    if isinstance(reference, str):
        references = _pointwise(AVERAGES[reference], curves, directions * scale)
    else:
        references = directions * scale @ reference.T
    moments = _moments(curves, directions, scale, references)
    units = np.array([1, 1, 1 / scale])
    return moments.indices() * units, moments.rounding() * units


def _pointwise(average: Callable[[Floats], Floats], curves: NDArray, directions: Floats) -> Floats:
    count, points, _ = curves.shape
    references = np.empty((len(directions), points))
    rows = max(1, _PIECE_VALUES // count)
    width = max(8, rows // len(directions))
    height = max(1, rows // width)
    room = np.empty((width, min(height, len(directions)), count))
    for start in range(0, points, width):
        values = np.ascontiguousarray(curves[:, start : start + width].transpose(1, 2, 0), float)
        for first in range(0, len(directions), height):
            some = directions[first : first + height]
            projected = np.matmul(some, values, out=room[: len(values), : len(some)])
            references[first : first + height, start : start + width] = average(projected).T
    return references


def _moments(curves: NDArray, directions: Floats, scale: float, references: Floats) -> Moments:
    count, points, _ = curves.shape
    reference_mean = centre(references, axis=1)
    mean, variance, covariance = np.empty((3, count, len(directions)))
    step = max(1, _PIECE_VALUES // references.size)
    room = np.empty((step, *references.shape))
    for start in range(0, count, step):
        rows = slice(start, start + step)
        values = np.multiply(curves[rows].transpose(0, 2, 1), scale, dtype=float, order="C")
        mean[rows] = centre(values, axis=2) @ directions.T
        projected = np.matmul(directions, values, out=room[: len(values)])
        variance[rows] = np.vecdot(projected, projected) / points
        covariance[rows] = np.vecdot(projected, references) / points
    reference_variance = np.vecdot(references, references) / points
    return Moments(mean, variance, covariance, reference_mean, reference_variance)
