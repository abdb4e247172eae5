"""Someone who is on one spot throughout a short recording is in its scene, but never quite still.

Over seconds their outline drifts. Leaves, water and noise change as much in a moment."""

from typing import Any

import cv2
import numpy as np

from videoscan.detect.tiled.patches import Labels, beyond, find_patches
from videoscan.detect.tiled.scene.learning import Scene
from videoscan.detect.tiled.votes.looks import BLOB
from videoscan.fastmuod.samples import SAMPLES, drifts

_LEAST_DRIFT = 0.4  # grey levels
_CLEAR, _SLIGHT = 1.5, 1.2  # times the drift that is to be expected of a pixel
_LEAST_SHARE, _MOST = 0.001, 3  # of the picture; in one scene
_SWAY = 0.125, 4  # pixels: less is a tremor, and more is traffic
_FILL = np.ones((11, 7), np.uint8)


def lingerers(scene: Scene) -> tuple[Labels, Any, Any] | None:
    """Each pixel's label, the patches that drift, and a blob for each that tells only of that."""
    if not scene.is_brief or len(set(scene.clocks_s)) < 0.75 * SAMPLES:
        return None  # samples that repeat would make any change seem slow
    empty, samples, green = scene.reference, scene.samples[:, 1], scene.reference[1]
    smooth: Any = cv2.blur(samples.reshape(-1, green.shape[1]), (3, 3)).reshape(samples.shape)
    changes, slow, quick = drifts(smooth)
    edges = cv2.morphologyEx(green, cv2.MORPH_GRADIENT, np.ones((5, 5))) / np.float32(4) + 0.5
    jitter = np.median((slow / edges)[edges >= np.percentile(edges[::2, ::2], 90)])
    drift = slow / (_LEAST_DRIFT + np.median(slow[::2, ::2]) + jitter * edges + quick / 2)
    drifting: Any = cv2.morphologyEx(beyond(drift, _CLEAR), cv2.MORPH_CLOSE, _FILL)
    labels, patches = find_patches(drifting, empty, empty, _LEAST_SHARE * green.size, _MOST)
    blobs = np.zeros(len(patches), BLOB)
    for blob, label in zip(blobs, patches["label"], strict=True):
        own = (labels == label) & (drift > _SLIGHT)
        over_time = changes[:, own].mean(axis=1)
        blob["lingered_s"], blob["drift"] = np.ptp(scene.clocks_s), drift[own].mean()
        blob["unhurried"] = slow[own].mean() / (quick[own].mean() + 0.1)
        blob["sway"] = slow[own].sum() / edges[own].sum()
        blob["constant"] = np.percentile(over_time, 15) / over_time.mean()
        blob["alone"] = slow[own].sum() / slow[drift > _SLIGHT].sum()
    sways = blobs["sway"].clip(*_SWAY) == blobs["sway"]
    return (labels, patches[sways], blobs[sways]) if sways.any() else None
