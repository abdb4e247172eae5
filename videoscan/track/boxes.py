"""Geometry of boxes given as left, top, right and bottom."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Box = Sequence[float]  # left, top, right, bottom


def enclosing(boxes: Sequence[Box]) -> Box:
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)


def at_edge(boxes: NDArray[np.float32], size_wh: tuple[int, int]) -> NDArray[np.bool_]:
    return np.asarray(np.minimum(boxes[..., :2], size_wh - boxes[..., 2:]).min(axis=-1) < 2)


def gap(a: Box, b: Box) -> float:
    """0 if they touch."""
    return max(0.0, a[0] - b[2], b[0] - a[2], a[1] - b[3], b[1] - a[3])


def share_inside(a: Box, b: Box) -> float:
    """The share of `a` that lies in `b`."""
    if a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]:
        return 0.0
    width, height = min(a[2], b[2]) - max(a[0], b[0]), min(a[3], b[3]) - max(a[1], b[1])
    return width * height / ((a[2] - a[0]) * (a[3] - a[1]))


def translation(first: Box, second: Box) -> float:
    """How far opposite sides have moved together. A patch of light that spreads goes nowhere."""
    left, top, right, bottom = (b - a for a, b in zip(first, second, strict=True))
    return math.hypot(sorted((left, right, 0.0))[1], sorted((top, bottom, 0.0))[1])
