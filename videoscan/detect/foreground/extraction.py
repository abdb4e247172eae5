"""Background subtraction: tiles vote, and the foreground around outlying ones is segmented."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.core.colours import WHOLE
from videoscan.detect.background.illumination import compensate
from videoscan.detect.background.model import BackgroundModel, noise_threshold
from videoscan.detect.components import Components, Labels, binarise, find_components, is_light
from videoscan.detect.foreground import appearance, colour
from videoscan.detect.foreground.shades import measure_shades, shade_table
from videoscan.detect.foreground.stationary import find_stationary
from videoscan.detect.foreground.voting import TileFences
from videoscan.detect.frames import AnalysedFrame, FrameInfo
from videoscan.detect.grid import (
    TILE,
    Pixels,
    Planes,
    Tiles,
    difference,
    halved,
    pixels_around,
    tiles_with,
)
from videoscan.detect.tile_stats import TileStats
from videoscan.fastmuod.jit import kernel

_LEAST_AREA = 6  # pixels
_MOST_COMPONENTS = 32
_NOISE_WINDOW = 11, 11  # tiles
_HALO = 24  # grey levels: the highest second threshold for an object
_LEAST_REFINED_AREA = 100
_NECK = 4  # how many times lower a neck is than what it joins
_POOL_SHARE = 0.01  # of the picture: a pool of light this large may have someone in it


@dataclass(slots=True)
class FrameDetections:
    info: FrameInfo
    detections: NDArray[np.void]  # of DETECTION: largest first, then stationary foreground
    outlying: Tiles
    picture: Planes | None = None  # a checkpoint keeps only some, as stills


class ForegroundDetector:
    def __init__(self, model: BackgroundModel, directions: NDArray[np.float64]) -> None:
        self._model, self._fences = model, TileFences(model, directions)
        self._threshold = noise_threshold(model.noise)
        self._is_colourless = colour.is_colourless(model.image)
        self._naming = colour.naming_table(), colour.light_gains(model.image)
        self._local_noise = cv2.blur(halved(halved(halved(model.noise))), _NOISE_WINDOW)
        self._stationary = find_stationary(model)
        self._light: TileStats | None = None  # that `_background` is compensated to

    def __call__(self, frame: AnalysedFrame) -> FrameDetections:
        picture, model, detections = frame.picture, self._model, np.empty(0, appearance.DETECTION)
        if frame.info.blank or frame.is_moving:
            nowhere = np.zeros(frame.stats.sd.shape, bool)
            return FrameDetections(frame.info, detections, nowhere, picture)
        if not self._light or not frame.stats.has_light_of(self._light):
            self._light = frame.stats
            self._background = compensate(model.image, model.stats, picture, frame.stats)
        background = self._background
        diff = difference(picture, background)
        mask = binarise(diff, self._threshold)
        # A tile without foreground pixels could add nothing to a component, so it need not vote.
        votes = self._fences.vote(picture, background, tiles_with(mask), stationary=False)
        if (outlying := votes[1] > 0).any():
            labels, found = _segment(mask & pixels_around(outlying), diff, picture, background)
            blank = np.zeros(len(found), appearance.DETECTION)
            detections = self._measure(frame, diff, votes, labels, found, blank)
        if self._stationary:
            labels, found, drifting = self._stationary
            votes = self._fences.vote(picture, background, tiles_with(labels > 0), stationary=True)
            stationary = self._measure(frame, diff, votes, labels, found, drifting.copy())
            detections = np.append(detections, stationary)
            outlying |= votes[1] > 0
        return FrameDetections(frame.info, detections, outlying, picture)

    def _measure(
        self, frame: AnalysedFrame, diff: Pixels, votes: Any, labels: Labels, found: Any, out: Any
    ) -> NDArray[np.void]:
        """Fill in `out`, a detection for each component, and return those that have votes."""
        pictures = frame.picture, self._background, frame.earlier, diff, self._threshold
        model, ages_s = self._model, np.abs(self._model.clocks_s - frame.info.clock_s)
        history = model.image, model.samples, ages_s, model.from_baseline
        appearance.measure_votes(labels, found, *votes, out)
        appearance.measure_pixels(labels, found, pictures, out)
        appearance.measure_history(labels, found, pictures[:2], history, out)
        colour.measure_colours(labels, found, pictures[:2], diff, self._naming, out)
        out["colours"][:, -1] = WHOLE * self._is_colourless
        measure_shades(labels, found, (frame.picture, diff), shade_table(), out)
        left, top, right, bottom = sides = [found[n] for n in ("left", "top", "right", "bottom")]
        centre_tiles = (top + bottom) // (2 * TILE), (left + right) // (2 * TILE)
        out["local_noise"] = self._local_noise[centre_tiles] / out["contrast"]
        out["box"].T[:], out["own_edge"] = sides, found["picture_edge"] - found["model_edge"]
        for name in ("area", "gradient_ncc", "texture", "sharpness"):
            out[name] = found[name]
        return out.compress(out["strength"] > 0)


def _segment(mask: Pixels, diff: Pixels, picture: Any, background: Any) -> Components:
    """The components, after a second threshold on each that follows its own contrast."""
    labels, found = find_components(mask, picture, background, _LEAST_AREA, _MOST_COMPONENTS)
    pools = is_light(found) & (found["area"] > _POOL_SHARE * diff.size)
    thresholds = np.where(pools, 2 * found["contrast"], np.minimum(found["contrast"] / 2, _HALO))
    if not _refine(labels, found, diff, thresholds, mask):
        return labels, found
    return find_components(binarise(mask, 0), picture, background, _LEAST_AREA, _MOST_COMPONENTS)


@kernel()
def _refine(labels: Any, components: Any, diff: Any, thresholds: Any, mask: Any) -> bool:
    """Clear each large component's halo and shadow from the mask, and split things side by side at
    the valleys of its vertical projection. Returns whether any component was large enough."""
    for number, region in enumerate(components):
        if region.area < _LEAST_REFINED_AREA:
            return number > 0
        heights = np.zeros(region.right - region.left, np.int64)
        for y in range(region.top, region.bottom):
            for x in range(region.left, region.right):
                if labels[y, x] == region.label:
                    mask[y, x] *= diff[y, x] > thresholds[number]
                    heights[x - region.left] += mask[y, x] > 0
        heights[1:-1] = np.maximum(heights[:-2], heights[2:])  # one low column is no neck
        peak, neck = 0, 0
        for column, height in enumerate(heights):
            if _NECK * heights[neck] + _LEAST_AREA < min(peak, height):
                for y in range(region.top, region.bottom):
                    for x in range(region.left + neck - 1, region.left + neck + 2):
                        mask[y, x] *= labels[y, x] != region.label
                peak = 0
            if height >= peak:
                peak, neck = height, column
            elif height < heights[neck]:
                neck = column
    return len(components) > 0
