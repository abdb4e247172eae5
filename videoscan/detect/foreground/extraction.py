"""Compares each view with its scene: tiles vote, and pixels give the outlying ones a shape."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.background.illumination import apply_gain, gain_field
from videoscan.detect.background.model import BackgroundModel, noise_threshold
from videoscan.detect.colours import WHOLE
from videoscan.detect.components import (
    Components,
    Labels,
    find_components,
    foreground_mask,
    is_illumination,
)
from videoscan.detect.foreground import appearance
from videoscan.detect.foreground.colour_names import is_colourless, measure_colours, naming_table
from videoscan.detect.foreground.fences import Fences
from videoscan.detect.foreground.stationary import find_stationary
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
from videoscan.detect.tile_stats import TileComparison, TileStats
from videoscan.fastmuod.jit import kernel

_LEAST_AREA = 6  # pixels
_MOST_BLOBS = 32
_FAR_AROUND = 11, 11  # tiles
_HALO = 24  # grey levels: the most that is pared from around an object
_LEAST_PARED, _NECK = 100, 4  # pixels; how many times lower a neck is than what it joins
_POOL_SHARE = 0.01  # of the picture: a patch of light this large may have someone in it


@dataclass(slots=True)
class FrameDetections:
    info: FrameInfo
    detections: NDArray[np.void]  # of BLOB, in the view's pixels: largest first, then any lingerers
    outlying: Tiles


def detect_foreground(
    scenes: Iterable[tuple[AnalysedFrame, BackgroundModel]], directions: NDArray
) -> Iterator[FrameDetections]:
    voter = None
    for view, scene in scenes:
        if voter is None or voter.scene is not scene:
            voter = ForegroundDetector(scene, directions)
        yield voter(view)


class ForegroundDetector:
    def __init__(self, scene: BackgroundModel, directions: NDArray[np.float64]) -> None:
        self.scene = scene
        self._fences, self._tolerance = Fences(scene, directions), noise_threshold(scene.unrest)
        self._is_colourless = is_colourless(scene.reference)
        self._restless = cv2.blur(halved(halved(halved(scene.unrest))), _FAR_AROUND)
        self._lingerers = find_stationary(scene)
        self._relit: tuple[TileStats, Planes] | None = None  # a light, and the reference in it

    def __call__(self, view: AnalysedFrame) -> FrameDetections:
        detections = np.empty(0, appearance.DETECTION)
        if view.info.blank:
            return FrameDetections(view.info, detections, np.zeros(view.sketch.sd.shape, bool))
        if not self._relit or not view.sketch.is_lit_as(self._relit[0]):
            field = gain_field(TileComparison(self.scene.sketch, view.sketch))
            self._relit = view.sketch, apply_gain(self.scene.reference, field, view.picture)
        picture, reference = view.picture, self._relit[1]
        apart = difference(picture, reference)
        differs, seen = foreground_mask(apart, self._tolerance), (view, reference, apart)
        # A tile in which no pixels differ could add nothing to a blob, so it need not vote.
        votes = self._fences.vote(picture, reference, tiles_with(differs))
        if (outlying := votes[1] > 0).any():
            labels, patches = _objects(differs & pixels_around(outlying), apart, picture, reference)
            detections = self._measured(
                seen, votes, labels, patches, np.zeros(len(patches), appearance.DETECTION)
            )
        if found := self._lingerers:
            votes = self._fences.vote(picture, reference, tiles_with(found[0] > 0), lingering=True)
            detections = np.append(
                detections, self._measured(seen, votes, *found[:2], found[2].copy())
            )
            outlying |= votes[1] > 0
        return FrameDetections(view.info, detections, outlying)

    def _measured(
        self, seen: Any, votes: Any, labels: Labels, patches: Any, detections: Any
    ) -> Any:
        """Those of the blobs that have votes, with their looks filled in."""
        (view, reference, apart), scene = seen, self.scene
        ages = np.abs(scene.clocks_s - view.info.clock_s)
        appearance.take_votes(labels, patches, *votes, detections)
        pictures = view.picture, reference, view.earlier, apart, self._tolerance
        appearance.measure_pixels(labels, patches, pictures, detections)
        unlit = view.picture, reference, scene.reference
        appearance.measure_history(
            labels, patches, unlit, scene.samples, ages, scene.vouched, detections
        )
        measure_colours(labels, patches, view.picture, naming_table(), detections)
        detections["colours"][:, -1] = WHOLE * self._is_colourless
        left, top, right, bottom = sides = [patches[n] for n in ("left", "top", "right", "bottom")]
        middles = (top + bottom) // (2 * TILE), (left + right) // (2 * TILE)
        detections["restless"] = self._restless[middles] / detections["contrast"]
        detections["box"].T[:], detections["area"] = sides, patches["area"]
        detections["outline"] = patches["drawn"] - patches["erased"]
        for name in ("see_through", "texture", "sharpness"):
            detections[name] = patches[name]
        return detections.compress(detections["strength"] > 0)


def _objects(differs: Pixels, apart: Pixels, picture: Planes, reference: Planes) -> Components:
    """The patches, pared down to what stands out in each."""
    labels, patches = find_components(differs, picture, reference, _LEAST_AREA, _MOST_BLOBS)
    pools = is_illumination(patches) & (patches["area"] > _POOL_SHARE * apart.size)
    least = np.where(pools, 2 * patches["contrast"], np.minimum(patches["contrast"] / 2, _HALO))
    if not _pare(labels, patches, apart, least, differs):
        return labels, patches
    return find_components(
        foreground_mask(differs, 0), picture, reference, _LEAST_AREA, _MOST_BLOBS
    )


@kernel()
def _pare(labels: Any, patches: Any, apart: Any, least: Any, differs: Any) -> bool:
    """Clear each large patch's fainter pixels, which are its halo and shadow, and cut it where it
    narrows between two things side by side. Returns whether any patch was large enough."""
    for number, patch in enumerate(patches):
        if patch.area < _LEAST_PARED:
            return number > 0
        heights = np.zeros(patch.right - patch.left, np.int64)
        for y in range(patch.top, patch.bottom):
            for x in range(patch.left, patch.right):
                if labels[y, x] == patch.label:
                    differs[y, x] *= apart[y, x] > least[number]
                    heights[x - patch.left] += differs[y, x] > 0
        heights[1:-1] = np.maximum(heights[:-2], heights[2:])  # a mere line is no neck
        before, neck = 0, 0
        for column, height in enumerate(heights):
            if _NECK * heights[neck] + _LEAST_AREA < min(before, height):
                for y in range(patch.top, patch.bottom):
                    for x in range(patch.left + neck - 1, patch.left + neck + 2):
                        differs[y, x] *= labels[y, x] != patch.label
                before = 0
            if height >= before:
                before, neck = height, column
            elif height < heights[neck]:
                neck = column
    return len(patches) > 0
