"""The paper's simulation models, as printed. docs/paper.md lists how its gaps were read."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy import cos, pi, sin
from numpy.random import Generator
from numpy.typing import NDArray

CURVES, OUTLIERS, EIGENFUNCTIONS = 100, 10, 9
T = np.linspace(0, 1, 50)

Mean = Callable[[Generator], NDArray]  # draws one curve's (points, 3) mean function


def _curve(*dimensions: NDArray) -> NDArray:
    return np.stack(dimensions, axis=1)


_TREND = _curve(4 * T, 30 * T * (1 - T) ** 1.5, 5 * (T - 1) ** 2)
_WAVE = _curve(5 * sin(2 * pi * T), 5 * cos(2 * pi * T), 5 * (T - 1) ** 2)
_LATE_WAVE = _curve(5 * sin(2 * pi * (T - 0.3)), 5 * cos(2 * pi * (T - 0.2)), 5 * (0.1 - T) ** 2)
_RIPPLE = _curve(2 * sin(4 * pi * T), 2 * cos(4 * pi * T), 2 * cos(8 * pi * T))
_BEND = _curve(8 * T * sin(pi * T), T * cos(pi * T), 6 * sin(2 * pi * T) - 3)
_SHARP_BEND = _curve(10 * T * sin(pi * T), 11 * T * cos(pi * T), 10 * sin(2 * pi * T) - 6)


def _shift(rng: Generator) -> NDArray:
    return 8 * rng.choice([-1, 1], 3)


def _spiked(rng: Generator) -> NDArray:
    start = rng.uniform(0, 0.9)
    return _WAVE + np.outer((start <= T) & (start + 0.1 >= T), _shift(rng))


def _spiked_apart(rng: Generator) -> NDArray:
    return _curve(*(_spiked(rng)[:, dimension] for dimension in range(3)))


def _offset(rng: Generator) -> NDArray:
    return _WAVE + rng.uniform(-2.1, 2.1, 3)


def _amplified(rng: Generator) -> NDArray:
    return _WAVE + (2 + rng.exponential(scale=1 / 2, size=3)) * _WAVE - [0, 0, 6]


def eigenfunctions() -> NDArray:
    """(functions, points, 3): an orthonormal Fourier basis on [0, 3], cut into three pieces."""
    angle = 2 * pi * (T[:, None] + [0, 1, 2]) / 3 - pi
    waves = [wave(k * angle) for k in range(1, EIGENFUNCTIONS // 2 + 1) for wave in (cos, sin)]
    return np.array([np.full_like(angle, 0.5**0.5), *waves]) * (2 / 3) ** 0.5


@dataclass(frozen=True)
class Model:
    usual: Mean
    outlying: Mean | None = None
    dimensions: int = 3  # outliers differ in this many, counting from the first

    def sample(self, rng: Generator) -> tuple[NDArray, NDArray[np.bool_]]:
        """(curves, points, 3) values, and which curves are the outliers."""
        means = np.array([self.usual(rng) for _ in range(CURVES)])
        truth = np.zeros(CURVES, bool)
        if self.outlying:
            truth[:OUTLIERS] = True
            for mean in means[:OUTLIERS]:
                mean[:, : self.dimensions] = self.outlying(rng)[:, : self.dimensions]
        variances = np.arange(EIGENFUNCTIONS, 0, -1) / EIGENFUNCTIONS
        scores = rng.normal(0, np.sqrt(variances), (CURVES, EIGENFUNCTIONS))
        variation = np.tensordot(scores, eigenfunctions() * rng.choice([-1, 1], 3), 1)
        return means + variation + rng.normal(0, rng.uniform(0.1, 0.3, 3), means.shape), truth


MODELS = {
    "0": Model(lambda _: _TREND),  # no outliers
    "1": Model(lambda _: _TREND, lambda rng: _TREND + _shift(rng)),  # persistent magnitude
    "2": Model(lambda _: _WAVE, _spiked),  # brief magnitude
    "3": Model(lambda _: _WAVE, lambda _: _LATE_WAVE),  # shape I
    "4": Model(_offset, lambda _: _WAVE + _RIPPLE),  # shape II
    "5": Model(lambda _: _WAVE, _amplified),  # amplitude
    "6": Model(lambda _: _WAVE + _BEND, lambda _: _WAVE + _SHARP_BEND),  # shape III
}

# The supplement draws its variants but gives no formulas, so these are our reading of it.
VARIANTS = {
    name: replace(MODELS[name[0]], dimensions=dimensions)
    for name, dimensions in {"1.2": 1, "2.2": 1, "2.3": 2, "3.2": 2, "3.3": 1, "5.2": 1}.items()
}

# Not in the paper: a guess at why model 2 as printed falls short, made after seeing that it did.
VARIANTS["2*"] = replace(MODELS["2"], outlying=_spiked_apart)
