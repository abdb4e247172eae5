"""Boxes are rows of left, top, right and bottom. Only what users see has a width and a height."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Boxes = NDArray[Any]
XYWH = tuple[int, int, int, int]


def from_xywh(xywh: NDArray[Any]) -> Boxes:
    return np.concatenate([xywh[..., :2], xywh[..., :2] + xywh[..., 2:]], axis=-1)


def to_xywh(boxes: Boxes) -> NDArray[Any]:
    return np.concatenate([boxes[..., :2], sizes_of(boxes)], axis=-1)


def sizes_of(boxes: Boxes) -> NDArray[Any]:
    return boxes[..., 2:] - boxes[..., :2]


def middles_of(boxes: Boxes) -> NDArray[np.float64]:
    return (boxes[..., :2] + boxes[..., 2:]) / 2


def areas_of(boxes: Boxes) -> NDArray[np.float64]:
    """A box that ends before it begins has none."""
    sizes = sizes_of(boxes).clip(0).astype(np.float64)
    return sizes[..., 0] * sizes[..., 1]


def around(boxes: Boxes) -> Boxes:
    """The smallest box that holds them all."""
    return np.concatenate([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])


def intersection(a: Boxes, b: Boxes) -> Boxes:
    """Row by row, with broadcasting. Where two are apart, it ends before it begins."""
    near = np.maximum(a[..., :2], b[..., :2])
    far = np.minimum(a[..., 2:], b[..., 2:])
    return np.concatenate([near, far], axis=-1)


def interpolated(times: Any, known_times: NDArray[Any], boxes: Boxes) -> Boxes:
    """Linearly, side by side. The first and last are held beyond the ends."""
    return np.transpose([np.interp(times, known_times, side) for side in boxes.T])


def iou(a: Boxes, b: Boxes) -> NDArray[np.float64]:
    """Intersection over union.

    >>> float(iou(np.array([0, 0, 2, 2]), np.array([1, 0, 4, 2])))
    0.25
    """
    shared = areas_of(intersection(a, b))
    return shared / np.maximum(areas_of(a) + areas_of(b) - shared, 1e-12)
