"""The methods that the paper compares itself with. Each maps curves to a bool per curve.

- MS-plot: Dai and Genton (2018), with scikit-fda's robust distance and cutoff.
- FOM, the functional outlier map of directional outlyingness: Rousseeuw, Raymaekers and Hubert
  (2018).
- FAO, the same map of adjusted outlyingness: Brys, Hubert and Rousseeuw (2005).
"""

from collections.abc import Callable, Iterator
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.fences import hinges
from videoscan.fastmuod.projection import medians_in_place

DIRECTIONS = 250  # tried at each point, in search of the one where a value stands out most

_MAD_TO_SD = 1 / NormalDist().inv_cdf(0.75)
_CUTOFF_SDS = NormalDist().inv_cdf(0.995)
_HUBER_CORNER, _HUBER_CONSISTENCY = 2.1, 2 * 1.54**2
_BLOCK_VALUES = 1_000_000

# Takes sorted samples along the last axis, less their medians. Gives the scales below and above.
Scales = Callable[[NDArray], tuple[NDArray, NDArray]]


def fom(curves: NDArray, seed: int = 0) -> NDArray[np.bool_]:
    return _outlier_map(*_mean_and_sd(_pursued(curves, half_sample_scales, seed)))


def fao(curves: NDArray, seed: int = 0) -> NDArray[np.bool_]:
    return _outlier_map(*_mean_and_sd(_pursued(curves, _whisker_scales, seed)))


def ms_plot(curves: NDArray, seed: int = 0) -> NDArray[np.bool_]:
    from skfda import FDataGrid
    from skfda.exploratory.outliers import MSPlotOutlierDetector

    class Multivariate(MSPlotOutlierDetector):
        """scikit-fda 0.10 places only univariate curves on the plot; its cutoff takes any."""

        def _compute_points(self, _: FDataGrid) -> NDArray:
            outlyingness = _pursued(curves, _mad_scales, seed)
            away = curves - curves[outlyingness.argmin(axis=0), np.arange(curves.shape[1])]
            length = np.linalg.norm(away, axis=2)
            directed = away * (outlyingness / np.where(length > 0, length, 1))[..., None]
            return np.column_stack([directed.mean(axis=1), directed.var(axis=1).sum(axis=1)])

    return Multivariate(random_state=seed).fit_predict(FDataGrid(curves)) == -1


def componentwise_fom(curves: NDArray) -> NDArray[np.bool_]:
    """FOM as used on video, for (curves, points, dimensions) of any real type, such as uint8.

    A point's outlyingness is the length of the vector of each dimension's own. As in the authors'
    code, a point is left out if its MAD is 0 in some dimension, and the scales have a floor two
    robust standard deviations under their median, in logarithms. With no point left, nothing is
    flagged. Points are taken a block at a time, so `curves` may be a memory map.
    """
    parts = []
    for _, block in _blocks(curves):
        ordered = np.sort(block, axis=-1)
        middle = _middle(ordered)
        ordered -= middle
        varies = (ordered == 0).sum(axis=-1) <= len(curves) / 2
        parts.append((middle, np.stack(half_sample_scales(ordered), axis=2), varies.all(axis=1)))
    middles, scales, used = (np.concatenate(part) for part in zip(*parts, strict=True))
    if used.sum() < 2:
        return np.zeros(len(curves), bool)
    for dimension in range(curves.shape[2]):
        found = scales[used, dimension]
        centre, spread = _median_and_mad(np.log(found[found > 0]))
        scales[:, dimension] = np.maximum(scales[:, dimension], np.exp(centre - 2 * spread))

    total, squares = np.zeros((2, len(curves)))
    for points, block in _blocks(curves):
        here = used[points]
        below, above = np.moveaxis(scales[points][here], 2, 0)
        squared = np.square(_outlyingness(block[here] - middles[points][here], below, above)).sum(1)
        total += np.sqrt(squared).sum(axis=0, dtype=float)
        squares += squared.sum(axis=0, dtype=float)
    mean = total / used.sum()
    return _outlier_map(mean, np.sqrt(np.maximum(squares - total * mean, 0) / (used.sum() - 1)))


def half_sample_scales(ordered: NDArray) -> tuple[NDArray, NDArray]:
    """A one-step M-estimate of the scale of each half of the sample."""

    def scale(half: NDArray) -> NDArray:
        first = _MAD_TO_SD * np.abs(_middle(half))
        clipped = np.minimum(np.square(half / _HUBER_CORNER), np.square(first))
        return np.sqrt(_HUBER_CONSISTENCY * clipped.mean(axis=-1, keepdims=True))

    length = (ordered.shape[-1] + 1) // 2
    return scale(ordered[..., :length]), scale(ordered[..., -length:])


def medcouple(ordered: NDArray) -> NDArray:
    """Robust skewness of (rows, n) sorted samples less their medians. A pair of zeros counts 0."""
    length = (ordered.shape[-1] + 1) // 2
    low, high = ordered[:, None, :length], ordered[:, -length:, None]
    pairs = (high + low) / (high - low + np.finfo(float).tiny)
    return medians_in_place(pairs.reshape(len(ordered), 1, -1))


def _whisker_scales(ordered: NDArray) -> tuple[NDArray, NDArray]:
    """From the median to the fences of the boxplot adjusted for skewness."""
    skew = medcouple(ordered)
    lower, upper = (hinge[:, None] for hinge in hinges(ordered, axis=1))
    reach = 1.5 * (upper - lower)
    return (
        reach * np.exp(np.where(skew < 0, -3, -4) * skew) - lower,
        reach * np.exp(np.where(skew < 0, 4, 3) * skew) + upper,
    )


def _mad_scales(ordered: NDArray) -> tuple[NDArray, NDArray]:
    scale = _MAD_TO_SD * _middle(np.sort(np.abs(ordered)))
    return scale, scale


def _pursued(curves: NDArray, scales: Scales, seed: int) -> NDArray:
    """(curves, points): the largest outlyingness along normals to planes through the data."""
    count, points, dimensions = curves.shape
    rng = np.random.default_rng(seed)
    corners = np.array([rng.choice(count, dimensions, replace=False) for _ in range(DIRECTIONS)])
    largest = np.empty((count, points))
    for point in range(points):
        values = curves[:, point] - curves[:, point].mean(axis=0)
        normals = np.linalg.solve(values[corners], np.ones(dimensions))
        projected = normals @ values.T
        ordered = np.sort(projected)
        middle = _middle(ordered)
        largest[:, point] = _outlyingness(projected - middle, *scales(ordered - middle)).max(axis=0)
    return largest


def _outlyingness(deviations: NDArray, below: NDArray, above: NDArray) -> NDArray:
    return np.maximum(deviations / above, deviations / -below)


def _outlier_map(mean: NDArray, sd: NDArray) -> NDArray[np.bool_]:
    """The cutoff on each curve's mean outlyingness and on how much that varies along it."""
    variability = sd / (1 + mean)
    combined = np.log(0.1 + np.hypot(mean / np.median(mean), variability / np.median(variability)))
    centre, spread = _median_and_mad(combined)
    return combined > centre + _CUTOFF_SDS * spread


def _blocks(curves: NDArray) -> Iterator[tuple[slice, NDArray]]:
    """Runs of points, as (points, dimensions, curves) floats."""
    step = max(1, _BLOCK_VALUES // (len(curves) * curves.shape[2]))
    kind = np.result_type(curves, np.float32)
    for start in range(0, curves.shape[1], step):
        points = slice(start, start + step)
        yield points, np.array(np.array(curves[:, points]).transpose(1, 2, 0), kind, order="C")


def _middle(ordered: NDArray) -> NDArray:
    count = ordered.shape[-1]
    return (ordered[..., [(count - 1) // 2]] + ordered[..., [count // 2]]) / 2


def _mean_and_sd(outlyingness: NDArray) -> tuple[NDArray, NDArray]:
    return outlyingness.mean(axis=1), outlyingness.std(axis=1, ddof=1)


def _median_and_mad(values: NDArray) -> tuple[float, float]:
    centre = np.median(values)
    return centre, _MAD_TO_SD * np.median(np.abs(values - centre))
