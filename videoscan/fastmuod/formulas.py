"""The three indices, from the moments of curves and of their reference."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# What float64 sums may be out by: a share of the result, and a share of the values summed.
_RESULT_ROUNDING = 1e-11
_VALUE_ROUNDING = 1e-14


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
