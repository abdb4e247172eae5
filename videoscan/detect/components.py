"""Connected components of a foreground mask, and the cues that tell objects, ghosts and light."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.grid import Pixels, Planes
from videoscan.fastmuod.jit import kernel

_EXTENT = "label", "area", "left", "top", "right", "bottom"
_CUES = (
    "perimeter",
    "picture_edge",  # the share of the contour that is an edge in the picture alone: an object
    "model_edge",  # the share that is an edge in the background alone: a ghost
    "sharpness",  # the mean step in their difference across the contour, over `contrast`
    "contrast",  # their mean difference
    "gradient_ncc",  # the correlation of their gradients, which light and shadow keep high
    "texture",  # the picture's share of the energy of those gradients
)
COMPONENT = np.dtype([(name, "i8") for name in _EXTENT] + [(name, "f8") for name in _CUES])
Labels = NDArray[np.int32]
Components = tuple[Labels, NDArray[np.void]]

POINTS = 200  # about how many of a component's pixels are sampled
_CLOSING = np.ones((5, 3), np.uint8)  # people are tall, and often match the background in a band
_EDGE_RATIO = 1.3  # an edge is in one image alone if it is this many times the other's,
_EDGE_MARGIN = 3  # plus this many grey levels
signed: Any = np.int64  # so that differences of 8-bit levels cannot wrap around


def binarise(diff: Pixels, threshold: Any) -> Pixels:
    """The foreground mask: 255 above the threshold. A median filter removes specks."""
    return np.asarray(cv2.medianBlur(cv2.compare(diff, threshold, cv2.CMP_GT), 3), np.uint8)


def find_components(
    mask: Pixels, picture: Planes, background: Planes, least_area: float, most: int
) -> Components:
    """Each pixel's label, and the largest components, largest first."""
    x, y, width, height = cv2.boundingRect(mask)  # most masks are nearly empty
    left, top = max(x - 2, 0), max(y - 3, 0)
    crop = np.s_[top : y + height + 3, left : x + width + 2]
    closed = cv2.morphologyEx(mask[crop], cv2.MORPH_CLOSE, _CLOSING)
    count, crop_labels = cv2.connectedComponents(closed)
    labels, components = np.zeros(mask.shape, np.int32), np.zeros(count, COMPONENT)
    _measure_extents(crop_labels, left, top, labels, components)
    kept = min(most, (components["area"] >= least_area).sum())
    components = components[np.argsort(-components["area"], kind="stable")[:kept]]
    _measure_interiors(labels, picture, background, components)
    _measure_contours(labels, picture, background, components)
    return labels, components


def is_object(components: NDArray[np.void], *, in_model: bool) -> NDArray[np.bool_]:
    """Which are opaque and have a sharp contour of their own, in the picture or in the model."""
    own, other = components["picture_edge"], components["model_edge"]
    if in_model:
        own, other = other, own
    opaque = components["gradient_ncc"] < np.maximum(0.4, own - other - 0.25)
    return opaque & (own > np.maximum(0.4, 2.5 * other)) & (components["sharpness"] > 0.4)


def is_light(components: NDArray[np.void]) -> NDArray[np.bool_]:
    return components["gradient_ncc"] > 0.6


@kernel()
def _measure_extents(crop_labels: Any, left: int, top: int, labels: Any, components: Any) -> None:
    """Copy the crop's labels into the whole picture's, and find each area and box."""
    for row in range(len(crop_labels)):
        line, y, any_label = crop_labels[row], top + row, 0
        for column in range(len(line)):
            any_label |= line[column]
        for column in range(len(line) if any_label else 0):
            label, x = line[column], left + column
            if label:
                labels[y, x], region = label, components[label]
                if not region.area:
                    region.label, region.left, region.top = label, x, y
                region.area += 1
                region.left, region.right = min(region.left, x), max(region.right, x + 1)
                region.bottom = y + 1


@kernel()
def _measure_interiors(labels: Any, picture: Any, background: Any, components: Any) -> None:
    height, width = labels.shape
    for region in components:
        stride = max(1, int(np.sqrt(region.area / POINTS)))
        n = contrast = picture_energy = model_energy = product = 0
        for y in range(region.top, region.bottom, stride):
            for x in range(region.left, region.right, stride):
                if labels[y, x] != region.label:
                    continue
                diff = 0
                for c in range(3):
                    diff = max(diff, abs(signed(picture[c, y, x]) - signed(background[c, y, x])))
                n, contrast = n + 1, contrast + diff
                for j, i in ((min(y + 1, height - 1), x), (y, min(x + 1, width - 1))):
                    after, before = (1, j, i), (1, max(2 * y - j, 0), max(2 * x - i, 0))
                    new = signed(picture[after]) - signed(picture[before])
                    old = signed(background[after]) - signed(background[before])
                    picture_energy, model_energy = picture_energy + new**2, model_energy + old**2
                    product += new * old
        region.contrast = (contrast + 1) / max(n, 1)
        region.texture = (picture_energy + 1) / (picture_energy + model_energy + 2)
        region.gradient_ncc = product / np.sqrt(float(picture_energy) * model_energy + 1)


@kernel()
def _measure_contours(labels: Any, picture: Any, background: Any, components: Any) -> None:
    height, width = labels.shape
    for region in components:
        for y in range(max(region.top, 2), min(region.bottom, height - 2)):
            for x in range(max(region.left, 2), min(region.right, width - 2)):
                if labels[y, x] != region.label:
                    continue
                if labels[y, x - 1] and labels[y, x + 1] and labels[y - 1, x] and labels[y + 1, x]:
                    continue
                dy, dx = signed(labels[y - 1, x] > 0) - signed(labels[y + 1, x] > 0), 0
                if not dy:
                    dx = 1 if labels[y, x - 1] else -1
                in_picture = in_model = step = 0
                for c in range(3):
                    inside, outside = (c, y - dy, x - dx), (c, y + dy, x + dx)
                    new = signed(picture[inside]) - signed(picture[outside])
                    old = signed(background[inside]) - signed(background[outside])
                    in_picture, in_model = max(in_picture, abs(new)), max(in_model, abs(old))
                    step = max(step, abs(new - old))
                region.perimeter += 1
                region.sharpness += step
                region.picture_edge += in_picture > _EDGE_RATIO * in_model + _EDGE_MARGIN
                region.model_edge += in_model > _EDGE_RATIO * in_picture + _EDGE_MARGIN
        region.picture_edge /= region.perimeter + 4  # shrunk towards 0 for a short contour
        region.model_edge /= region.perimeter + 4
        region.sharpness /= (region.perimeter + 1) * region.contrast
