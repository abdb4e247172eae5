"""Someone who is on one spot throughout a short recording is in its scene, but never quite still.

Over seconds their outline drifts. Leaves, water and noise change as much in a moment."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.background.model import (
    SAMPLES,
    BackgroundModel,
    ranked,
)
from videoscan.detect.components import Labels, find_components, foreground_mask
from videoscan.detect.foreground.appearance import DETECTION
from videoscan.detect.grid import Floats
from videoscan.fastmuod.jit import kernel

_LEAST_DRIFT = 0.4  # grey levels
_CLEAR, _SLIGHT = 1.5, 1.2  # times the drift that is to be expected of a pixel
_LEAST_SHARE, _MOST = 0.001, 3  # of the picture; in one scene
_SWAY = 0.125, 4  # pixels: less is a tremor, and more is traffic
_FILL = np.ones((11, 7), np.uint8)


def find_stationary(scene: BackgroundModel) -> tuple[Labels, Any, Any] | None:
    """Each pixel's label, the patches that drift, and a blob for each that tells only of that."""
    if not scene.is_brief or len(set(scene.clocks_s)) < 0.75 * SAMPLES:
        return None  # samples that repeat would make any change seem slow
    empty, samples, green = scene.reference, scene.samples[:, 1], scene.reference[1]
    smooth: Any = cv2.blur(samples.reshape(-1, green.shape[1]), (3, 3)).reshape(samples.shape)
    changes, slow, quick = drifts(smooth)
    edges = cv2.morphologyEx(green, cv2.MORPH_GRADIENT, np.ones((5, 5))) / np.float32(4) + 0.5
    jitter = np.median((slow / edges)[edges >= np.percentile(edges[::2, ::2], 90)])
    drift = slow / (_LEAST_DRIFT + np.median(slow[::2, ::2]) + jitter * edges + quick / 2)
    drifting: Any = cv2.morphologyEx(foreground_mask(drift, _CLEAR), cv2.MORPH_CLOSE, _FILL)
    labels, patches = find_components(drifting, empty, empty, _LEAST_SHARE * green.size, _MOST)
    detections = np.zeros(len(patches), DETECTION)
    for detection, label in zip(detections, patches["label"], strict=True):
        own = (labels == label) & (drift > _SLIGHT)
        over_time = changes[:, own].mean(axis=1)
        detection["lingered_s"], detection["drift"] = np.ptp(scene.clocks_s), drift[own].mean()
        detection["unhurried"] = slow[own].mean() / (quick[own].mean() + 0.1)
        detection["sway"] = slow[own].sum() / edges[own].sum()
        detection["constant"] = np.percentile(over_time, 15) / over_time.mean()
        detection["alone"] = slow[own].sum() / slow[drift > _SLIGHT].sum()
    sways = detections["sway"].clip(*_SWAY) == detections["sway"]
    return (labels, patches[sways], detections[sways]) if sways.any() else None


def drifts(samples: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], Floats, Floats]:
    """How far each pixel moves from one run of four samples to the next, in quarters of a level;
    the median of that, in levels; and its median distance from the mean of its two neighbours.

    What only passes also moves a run's mean, so the second is at most about twice the pixel's
    median distance from its median.
    """
    changes, wobbles = np.empty((2, SAMPLES, samples[0].size), np.uint8)
    _slow_and_quick(samples.reshape(SAMPLES, -1), changes, wobbles)
    changes, wobbles = changes.reshape(samples.shape), wobbles.reshape(samples.shape)
    slow, quick = (ranked(some, SAMPLES // 2).astype(np.float32) for some in (changes, wobbles))
    median = ranked(samples, SAMPLES // 2)
    offset = ranked(np.maximum(samples, median) - np.minimum(samples, median), SAMPLES // 2)
    return changes, np.minimum(slow / 4, offset * np.float32(2) + 0.5), quick / np.float32(2)


@kernel()
def _slow_and_quick(samples: NDArray[np.uint8], changes: Any, wobbles: Any) -> None:
    """There are fewer runs than samples, so a few of them count twice."""
    for n in range(SAMPLES):
        run, three = (
            samples[n * (SAMPLES - 7) // SAMPLES :],
            samples[n * (SAMPLES - 2) // SAMPLES :],
        )
        for i in range(samples.shape[1]):
            change = np.int32(0)
            for k in range(4):
                change += np.int32(run[k + 4, i]) - np.int32(run[k, i])
            wobble = np.int32(three[0, i]) + np.int32(three[2, i]) - 2 * np.int32(three[1, i])
            changes[n, i], wobbles[n, i] = min(abs(change), 255), min(abs(wobble), 255)
