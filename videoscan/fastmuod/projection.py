"""Random projections of real-valued curves and their moments, a cache-sized block at a time."""

import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.formulas import Floats, Moments, centre
from videoscan.fastmuod.jit import in_threads

_BLOCK_VALUES = 100_000  # fits in a core's own cache
_BLOCKS_A_TASK = 16


def projected_indices(
    curves: NDArray, directions: Floats, reference: str | NDArray
) -> tuple[Floats, Floats]:
    """(curves, directions, 3) indices of (curves, points, dimensions), and their rounding."""
    # A power of two changes no digit, and keeps squares from overflowing or vanishing.
    given = [curves] if isinstance(reference, str) else [curves, reference]
    largest = max(abs(float(end)) for array in given for end in (array.min(), array.max()))
    scale = 2.0 ** -np.clip(np.frexp(largest)[1], -1000, 1000)
    if isinstance(reference, str):
        references = _averages(curves, directions * scale, reference)
    else:
        references = directions * scale @ reference.T.astype(float)
    moments = _moments(curves, directions, scale, references)
    units = np.array([1, 1, 1 / scale])
    return moments.indices() * units, moments.rounding() * units


def _averages(curves: NDArray, directions: Floats, name: str) -> Floats:
    """(directions, points): the pointwise "median" or "mean" of the projected curves."""
    count, points, _ = curves.shape
    rows = max(1, _BLOCK_VALUES // count)
    width = max(8, rows // len(directions))
    height = max(1, rows // width)

    def average(start: int) -> Floats:
        values = np.ascontiguousarray(curves[:, start : start + width].transpose(1, 2, 0), float)
        averages = np.empty((len(directions), len(values)))
        for first in range(0, len(directions), height):
            projected = directions[first : first + height] @ values
            found = medians_in_place(projected) if name == "median" else centre(projected, axis=2)
            averages[first : first + height] = found.T
        return averages

    return np.concatenate(list(in_threads(average, range(0, points, width))), axis=1)


def _moments(curves: NDArray, directions: Floats, scale: float, references: Floats) -> Moments:
    count, points, _ = curves.shape
    reference_mean = centre(references, axis=1)
    step = max(1, _BLOCK_VALUES // references.size)

    def measure(start: int) -> Floats:
        some = curves[start : start + step * _BLOCKS_A_TASK].transpose(0, 2, 1)
        values = np.multiply(some, scale, dtype=float, order="C")
        sums = np.empty((3, len(values), len(directions)))
        sums[0] = centre(values, axis=2) @ directions.T
        for first in range(0, len(values), step):
            rows = slice(first, first + step)
            projected = directions @ values[rows]
            sums[1, rows] = np.vecdot(projected, projected) / points
            sums[2, rows] = np.vecdot(projected, references) / points
        return sums

    parts = in_threads(measure, range(0, count, step * _BLOCKS_A_TASK))
    mean, variance, covariance = np.concatenate(list(parts), axis=1)
    reference_variance = np.vecdot(references, references) / points
    return Moments(mean, variance, covariance, reference_mean, reference_variance)


def medians_in_place(values: Floats) -> Floats:
    """`np.median(values, axis=2)`, reordering `values`. NumPy vectorises only a single rank."""
    middle, is_odd = divmod(values.shape[2], 2)
    values.partition(middle)
    upper = values[..., middle]
    return upper if is_odd else (values[..., :middle].max(axis=2) + upper) / 2


def random_directions(count: int, dimensions: int, seed: int) -> NDArray[np.float64]:
    """(count, dimensions) unit vectors: components uniform on [-1, 1], then normalised.

    >>> random_directions(2, 3, seed=0).round(2)
    array([[ 0.26, -0.43, -0.86],
           [-0.68,  0.44,  0.58]])
    """
    vectors = np.random.default_rng(seed).uniform(-1, 1, (count, dimensions))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
