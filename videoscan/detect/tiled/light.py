"""Brings the reference into the light of the current picture."""

import cv2
import numpy as np

from videoscan.detect.tiled.grid import Tiles
from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.tiles import Floats, Planes

BLACK_LEVEL = 16.0  # added before taking ratios, so that noise in the dark is not a large gain
_CLIPPED = 250.0
_REACH_TILES = 1.5


def gain_field(means: Floats, reference_means: Floats, trusted: Tiles, tolerance: float) -> Floats:
    """(3, rows, columns): how much brighter each channel has become, as a smooth surface.

    Light changes over wide areas, so tiles more than `tolerance` from the picture's median gain
    are taken for objects, and get their gain from around them.
    """
    ratios = (means + BLACK_LEVEL) / (reference_means + BLACK_LEVEL)
    usable = trusted & (reference_means.max(axis=0) < _CLIPPED - 10)
    if usable.sum() < usable.size / 10:
        usable = trusted if trusted.any() else ~trusted
    ordered = np.sort(ratios[:, usable])
    overall = ordered[:, ordered.shape[1] // 2, None, None]
    local = ratios / overall - 1
    weights = (trusted & (np.abs(local).max(axis=0) < tolerance)).astype(np.float32)
    sums = cv2.GaussianBlur(cv2.merge([*(local * weights), weights]), (9, 9), _REACH_TILES)
    return overall * (1 + sums[..., :3] / (sums[..., 3:] + 0.05)).transpose(2, 0, 1)


def relight(reference: Floats, gains: Floats, picture: Planes) -> tuple[Floats, Planes]:
    """The reference under the gains, exactly and in 8 bits."""
    exact, rounded = np.empty_like(reference), np.empty_like(picture)
    for gain, plane in zip(gains, exact, strict=True):
        cv2.resize(gain, plane.shape[::-1], dst=plane)
    _apply(reference.ravel(), picture.ravel(), exact.ravel(), rounded.ravel())
    return exact, rounded


@kernel(fastmath=True)
def _apply(reference: Floats, picture: Planes, gain_then_exact: Floats, rounded: Planes) -> None:
    black, white = np.float32(BLACK_LEVEL), np.float32(255)
    for i in range(len(reference)):
        level = (reference[i] + black) * gain_then_exact[i] - black
        # A burnt-out pixel may be any amount brighter than white, so it need not dim with the rest.
        if reference[i] >= np.float32(_CLIPPED):
            level = max(level, min(np.float32(picture[i]), reference[i]))
        level = min(max(level, np.float32(0)), white)
        gain_then_exact[i] = level
        rounded[i] = np.uint8(np.int32(level + np.float32(0.5)))
