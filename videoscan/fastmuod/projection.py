"""The three indices of randomly projected curves, from moments taken a block at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.jit import in_threads

Floats = NDArray[np.float64]

# What float64 sums may be out by: a share of the result, and a share of the values summed.
_RESULT_ROUNDING = 1e-11
_VALUE_ROUNDING = 1e-14

_BLOCK_VALUES = 100_000  # fits in a core's own cache
_BLOCKS_A_TASK = 16


class Moments(NamedTuple):
    """Averages over the points of curves and of their reference. The arrays broadcast together."""

    mean: Floats
    variance: Floats
    covariance: Floats
    reference_mean: Floats
    reference_variance: Floats

    def indices(self) -> Floats:
        """Shape, amplitude and magnitude along a new last axis.

        A flat line has no pattern: it is uncorrelated with every curve but another flat line.
        A flat reference gives no slope to fit, so the slope is taken as 1.
        """
        flat, flat_reference = _is_flat(self.mean, self.variance), self._flat_reference()
        spread = np.sqrt(np.where(flat, 1, self.variance))
        reference_spread = np.sqrt(np.where(flat_reference, 1, self.reference_variance))
        along = np.where(flat, 0, self.covariance) / reference_spread
        correlation = np.where(flat_reference, flat, along / spread)
        slope = np.where(flat_reference, 1, along / reference_spread)
        shape = 1 - np.clip(correlation, -1, 1)
        return np.stack([shape, slope - 1, self.mean - slope * self.reference_mean], axis=-1)

    def rounding(self) -> Floats:
        """For each index, along a new last axis: differences this small mean nothing."""
        level, spread = np.abs(self.reference_mean), np.sqrt(self.reference_variance)
        offset = level / np.where(self._flat_reference(), np.inf, spread)
        relative = _RESULT_ROUNDING + _VALUE_ROUNDING * offset
        return np.stack([relative, relative, relative * (level + spread)], axis=-1)

    def _flat_reference(self) -> NDArray[np.bool_]:
        return _is_flat(self.reference_mean, self.reference_variance)


def _is_flat(mean: Floats, variance: Floats) -> NDArray[np.bool_]:
    return variance <= (_VALUE_ROUNDING * mean) ** 2


def centre(values: Floats, axis: int = 0) -> Floats:
    """Subtract the mean in place, and return it. Constant values become exactly zero."""
    first = values.take([0], axis)
    values -= first
    rest = values.mean(axis, keepdims=True)
    values -= rest
    return (first + rest).squeeze(axis)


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
