"""Finds stationary foreground: someone who is in every sample of a short clip, but sways.

Their contour drifts over seconds, whereas leaves, water and noise change as much in one step.
"""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.background.model import SAMPLES, BackgroundModel, ranked
from videoscan.detect.components import Labels, binarise, find_components
from videoscan.detect.foreground.appearance import DETECTION
from videoscan.detect.grid import Floats
from videoscan.fastmuod.jit import kernel

_LEAST_DRIFT = 0.4  # grey levels
_CLEAR = 1.5  # times a pixel's expected drift, to be in a component
_SLIGHT = 1.2  # the same, to be measured
_LEAST_SHARE = 0.001  # of the picture
_MOST_COMPONENTS = 3
_LEAST_SWAY = 0.125  # pixels; less is camera shake
_MOST_SWAY = 4  # more is traffic
_CLOSING = np.ones((11, 7), np.uint8)


def find_stationary(model: BackgroundModel) -> tuple[Labels, Any, Any] | None:
    """The labels and components that drift, and a detection with the drift features of each."""
    if not model.is_short_clip or len(set(model.clocks_s)) < 0.75 * SAMPLES:
        return None  # repeated samples would make any change seem slow
    image, samples, green = model.image, model.samples[:, 1], model.image[1]
    smooth: Any = cv2.blur(samples.reshape(-1, green.shape[1]), (3, 3)).reshape(samples.shape)
    changes, slow, fast = drifts(smooth)
    edges = cv2.morphologyEx(green, cv2.MORPH_GRADIENT, np.ones((5, 5))) / np.float32(4) + 0.5
    shake = np.median((slow / edges)[edges >= np.percentile(edges[::2, ::2], 90)])
    drift = slow / (_LEAST_DRIFT + np.median(slow[::2, ::2]) + shake * edges + fast / 2)
    mask: Any = cv2.morphologyEx(binarise(drift, _CLEAR), cv2.MORPH_CLOSE, _CLOSING)
    labels, found = find_components(mask, image, image, _LEAST_SHARE * green.size, _MOST_COMPONENTS)
    detections = np.zeros(len(found), DETECTION)
    for out, label in zip(detections, found["label"], strict=True):
        own = (labels == label) & (drift > _SLIGHT)
        over_time = changes[:, own].mean(axis=1)
        out["span_s"], out["drift"] = np.ptp(model.clocks_s), drift[own].mean()
        out["slowness"] = slow[own].mean() / (fast[own].mean() + 0.1)
        out["sway"] = slow[own].sum() / edges[own].sum()
        out["steadiness"] = np.percentile(over_time, 15) / over_time.mean()
        out["drift_share"] = slow[own].sum() / slow[drift > _SLIGHT].sum()
    sways = (detections["sway"] >= _LEAST_SWAY) & (detections["sway"] <= _MOST_SWAY)
    return (labels, found[sways], detections[sways]) if sways.any() else None


def drifts(samples: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], Floats, Floats]:
    """Each pixel's differences between sums of four samples, and its median slow and fast change.

    Fast change is half the second difference. Passers-by also move the sums, so slow change is
    capped at about twice the median absolute deviation.
    """
    first, second = np.empty((2, *samples.shape), np.uint8)
    _differences(*(array.reshape(SAMPLES, -1) for array in (samples, first, second)))
    slow, fast = (ranked(some, SAMPLES // 2).astype(np.float32) for some in (first, second))
    median = ranked(samples, SAMPLES // 2)
    mad = ranked(np.maximum(samples, median) - np.minimum(samples, median), SAMPLES // 2)
    return first, np.minimum(slow / 4, mad * np.float32(2) + 0.5), fast / np.float32(2)


@kernel()
def _differences(samples: NDArray[np.uint8], first: Any, second: Any) -> None:
    """There are fewer differences than samples, so a few of them count twice."""
    for n in range(SAMPLES):
        eight = samples[n * (SAMPLES - 7) // SAMPLES :]
        three = samples[n * (SAMPLES - 2) // SAMPLES :]
        for i in range(samples.shape[1]):
            slow = np.int32(0)
            for k in range(4):
                slow += np.int32(eight[k + 4, i]) - np.int32(eight[k, i])
            fast = np.int32(three[0, i]) + np.int32(three[2, i]) - 2 * np.int32(three[1, i])
            first[n, i], second[n, i] = min(abs(slow), 255), min(abs(fast), 255)
