"""A plot of curves with their outliers by type, for results of `videoscan.fastmuod.detect`."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from videoscan.core.timeline import TYPES
from videoscan.errors import UsageError
from videoscan.fastmuod import Outliers
from videoscan.fastmuod.library import curve_array, real_array
from videoscan.render.theme import LIGHT, TYPE_COLOURS

_MOST_DIMENSIONS = 12
_MOST_ORDINARY = 500  # more only darken the band that they form


def plot_curves(
    curves: ArrayLike,
    found: Outliers,
    *,
    points: ArrayLike | None = None,
    names: Sequence[str] | None = None,
) -> Figure:
    """A column for each type of outlier and a row for each dimension, over the ordinary curves.

    `points` are the positions along the horizontal axis, and `names` label the dimensions.
    """
    values = np.atleast_3d(curve_array(curves, fewest=1))
    count, length, dimensions = values.shape
    across = np.arange(length) if points is None else real_array(points, "points")
    if names is None:
        names = [f"dimension {n}" for n in range(dimensions)] if dimensions > 1 else [""]
    if count != len(found.flags):
        raise UsageError(f"there are {count} curves, but the result is for {len(found.flags)}.")
    if across.shape != (length,) or len(names) != dimensions:
        raise UsageError(f"these curves need {length} points and {dimensions} names.")
    if dimensions > _MOST_DIMENSIONS:
        raise UsageError(
            f"at most {_MOST_DIMENSIONS} dimensions fit in a plot; pass some, as curves[..., :3]."
        )

    ordinary = np.flatnonzero(~found.outliers)
    ordinary = ordinary[:: max(1, -(-len(ordinary) // _MOST_ORDINARY))]
    figure = Figure(figsize=(11, 1 + 2.2 * dimensions), dpi=125, layout="constrained")
    grid = figure.subplots(dimensions, len(TYPES), sharex=True, sharey="row", squeeze=False)
    for column, (kind, flagged) in enumerate(zip(TYPES, found.flags.T, strict=True)):
        title = f"{kind.capitalize()}: {flagged.sum():,} of {count:,}"
        grid[0, column].set_title(title, loc="left", size=11, weight="bold", color=LIGHT.ink)
        for dimension, axes in enumerate(grid[:, column]):
            _draw(axes, across, values[ordinary, :, dimension], LIGHT.line, width=0.7)
            _draw(axes, across, values[flagged, :, dimension], TYPE_COLOURS[kind], width=1.2)
            axes.margins(x=0)
            axes.spines[["top", "right"]].set_visible(False)
            axes.spines[["left", "bottom"]].set_color(LIGHT.muted)
            axes.tick_params(colors=LIGHT.muted, labelsize=9)
    for axes, name in zip(grid[:, 0], names, strict=True):
        axes.set_ylabel(name, color=LIGHT.ink, parse_math=False)
    return figure


def _draw(axes: Axes, across: NDArray, curves: NDArray, colour: str, width: float) -> None:
    lines = [np.column_stack([across, curve]) for curve in curves]
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=width))
    axes.autoscale_view()
