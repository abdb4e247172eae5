"""Connected patches of pixels that differ between two pictures, and which picture owns them."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.grid import Pixels, Planes
from videoscan.fastmuod.jit import kernel

COMPONENT = np.dtype(
    [(name, np.int64) for name in ("label", "area", "left", "top", "right", "bottom")]
    + [(name, np.float64) for name in ("outline", "drawn", "erased", "sharpness")]
    + [(name, np.float64) for name in ("contrast", "see_through", "texture")]
)
Labels = NDArray[np.int32]
Components = tuple[Labels, NDArray[np.void]]

POINTS = 200  # about how many of a patch's pixels are looked at
_BRIDGE = np.ones((5, 3), np.uint8)  # people are tall, and often match the scene at some height
_EDGE_RATIO, _EDGE_MARGIN = 1.3, 3  # by which one picture's edge must beat the other's
signed: Any = np.int64  # so that differences of 8-bit levels cannot wrap around


def foreground_mask(apart: Pixels, tolerance: Any) -> Pixels:
    """255 where pixels are further apart than that, less lone pixels and hairlines."""
    return np.asarray(cv2.medianBlur(cv2.compare(apart, tolerance, cv2.CMP_GT), 3), np.uint8)


def find_components(
    differs: Pixels, picture: Planes, reference: Planes, least_area: float, most: int
) -> Components:
    """Each pixel's label, and the largest patches, largest first.

    `drawn` is the share of a patch's outline that is an edge in the picture but not in the
    reference: an object has come. `erased` is the reverse: the object is in the reference.
    `sharpness` is the mean step in their difference across the outline, against its `contrast`.
    `see_through` is the correlation of the two pictures' gradients in it, which light keeps high,
    and `texture` is the picture's share of those gradients.
    """
    # Most of most pictures is empty, so only the part that is not is labelled.
    x, y, width, height = cv2.boundingRect(differs)
    left, top = max(x - 2, 0), max(y - 3, 0)
    part = np.s_[top : y + height + 3, left : x + width + 2]
    bridged = cv2.morphologyEx(differs[part], cv2.MORPH_CLOSE, _BRIDGE)
    count, numbered = cv2.connectedComponents(bridged)
    labels, patches = np.zeros(differs.shape, np.int32), np.zeros(count, COMPONENT)
    _place(numbered, left, top, labels, patches)
    areas = patches["area"]
    patches = patches[np.argsort(-areas, kind="stable")[: min(most, (areas >= least_area).sum())]]
    _judge_insides(labels, picture, reference, patches)
    _judge_outlines(labels, picture, reference, patches)
    return labels, patches


def are_objects(patches: NDArray[np.void], owned: str, disowned: str) -> NDArray[np.bool_]:
    """Which patches have a crisp outline of this kind, and hide what lies behind them."""
    outlined = patches[owned] > np.maximum(0.4, 2.5 * patches[disowned])
    opaque = patches["see_through"] < np.maximum(0.4, patches[owned] - patches[disowned] - 0.25)
    return outlined & opaque & (patches["sharpness"] > 0.4)


def is_illumination(patches: NDArray[np.void]) -> NDArray[np.bool_]:
    """Light and shade leave the scene's own edges showing through."""
    return patches["see_through"] > 0.6


@kernel()
def _place(numbered: Any, left: int, top: int, labels: Any, patches: Any) -> None:
    """Copy a part's labels into the whole, and find each patch's extent."""
    for row in range(len(numbered)):
        line, y, any_label = numbered[row], top + row, 0
        for column in range(len(line)):
            any_label |= line[column]
        for column in range(len(line) if any_label else 0):
            label, x = line[column], left + column
            if label:
                labels[y, x], patch = label, patches[label]
                if not patch.area:
                    patch.label, patch.left, patch.top = label, x, y
                patch.area += 1
                patch.left, patch.right = min(patch.left, x), max(patch.right, x + 1)
                patch.bottom = y + 1


@kernel()
def _judge_insides(labels: Any, picture: Any, reference: Any, patches: Any) -> None:
    height, width = labels.shape
    for patch in patches:
        stride = max(1, int(np.sqrt(patch.area / POINTS)))
        n = contrast = now = then = shared = 0
        for y in range(patch.top, patch.bottom, stride):
            for x in range(patch.left, patch.right, stride):
                if labels[y, x] != patch.label:
                    continue
                apart = 0
                for c in range(3):
                    apart = max(apart, abs(signed(picture[c, y, x]) - signed(reference[c, y, x])))
                n, contrast = n + 1, contrast + apart
                for j, i in ((min(y + 1, height - 1), x), (y, min(x + 1, width - 1))):
                    after, before = (1, j, i), (1, max(2 * y - j, 0), max(2 * x - i, 0))
                    seen = signed(picture[after]) - signed(picture[before])
                    usual = signed(reference[after]) - signed(reference[before])
                    now, then, shared = now + seen**2, then + usual**2, shared + seen * usual
        patch.contrast = (contrast + 1) / max(n, 1)
        patch.texture = (now + 1) / (now + then + 2)
        patch.see_through = shared / np.sqrt(float(now) * then + 1)


@kernel()
def _judge_outlines(labels: Any, picture: Any, reference: Any, patches: Any) -> None:
    height, width = labels.shape
    for patch in patches:
        for y in range(max(patch.top, 2), min(patch.bottom, height - 2)):
            for x in range(max(patch.left, 2), min(patch.right, width - 2)):
                if labels[y, x] != patch.label:
                    continue
                if labels[y, x - 1] and labels[y, x + 1] and labels[y - 1, x] and labels[y + 1, x]:
                    continue
                dy, dx = signed(labels[y - 1, x] > 0) - signed(labels[y + 1, x] > 0), 0
                if not dy:
                    dx = 1 if labels[y, x - 1] else -1
                now = then = step = 0
                for c in range(3):
                    inside, outside = (c, y - dy, x - dx), (c, y + dy, x + dx)
                    seen = signed(picture[inside]) - signed(picture[outside])
                    usual = signed(reference[inside]) - signed(reference[outside])
                    now, then = max(now, abs(seen)), max(then, abs(usual))
                    step = max(step, abs(seen - usual))
                patch.outline += 1
                patch.sharpness += step
                patch.drawn += now > _EDGE_RATIO * then + _EDGE_MARGIN
                patch.erased += then > _EDGE_RATIO * now + _EDGE_MARGIN
        # The shares shrink towards 0 where there is little to go on.
        patch.drawn /= patch.outline + 4
        patch.erased /= patch.outline + 4
        patch.sharpness /= (patch.outline + 1) * patch.contrast
