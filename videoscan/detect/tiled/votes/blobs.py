"""Compares each view with its scene: tiles vote, and pixels give the outlying ones a shape."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.colours import WHOLE, is_colourless, measure_colours, naming_table
from videoscan.detect.tiled.grid import Pixels, Tiles, difference, pixels_around, tile_means
from videoscan.detect.tiled.patches import Labels, beyond, find_patches, is_light
from videoscan.detect.tiled.scene.change import Change
from videoscan.detect.tiled.scene.learning import Scene, tolerance_of
from videoscan.detect.tiled.scene.light import gain_field, relight
from videoscan.detect.tiled.scene.views import Tick, View
from videoscan.detect.tiled.votes import looks
from videoscan.detect.tiled.votes.fences import Fences
from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.tiles import TILE, Planes

_LEAST_AREA = 6  # pixels
_MOST_BLOBS = 32
_FAR_AROUND = 11, 11  # tiles
_HALO = 24  # grey levels: the most that is pared from around an object
_LEAST_PARED, _NECK = 100, 4  # pixels; how many times lower a neck is than what it joins
_POOL_SHARE = 0.01  # of the picture: a patch of light this large may have someone in it


@dataclass(slots=True)
class Ballot:
    tick: Tick
    blobs: NDArray[np.void]  # of BLOB, largest first, in the view's pixels
    outlying: Tiles


def ballots(
    scenes: Iterable[tuple[View, Scene]], directions: NDArray[np.float64]
) -> Iterator[Ballot]:
    voter = None
    for view, scene in scenes:
        if voter is None or voter.scene is not scene:
            voter = Voter(scene, directions)
        yield voter(view)


class Voter:
    def __init__(self, scene: Scene, directions: NDArray[np.float64]) -> None:
        self.scene = scene
        self._fences, self._tolerance = Fences(scene, directions), tolerance_of(scene.unrest)
        self._is_colourless = is_colourless(scene.reference)
        self._restless = cv2.blur(tile_means(scene.unrest), _FAR_AROUND)

    def __call__(self, view: View) -> Ballot:
        picture, grid = view.picture, view.sketch.sd.shape
        nothing = Ballot(view.tick, np.empty(0, looks.BLOB), np.zeros(grid, bool))
        if view.tick.blank:
            return nothing
        field = gain_field(Change(self.scene.sketch, view.sketch))
        reference = relight(self.scene.reference, field, picture)
        apart = difference(picture, reference)
        differs = beyond(apart, self._tolerance)
        # A tile in which no pixels differ could add nothing to a blob, so it need not vote.
        if not len(tiles := np.flatnonzero(tile_means(differs))):
            return nothing
        counts, strength = np.zeros((*grid, 3), np.int64), np.zeros(grid, np.float32)
        votes = self._fences.vote(picture, reference, tiles)
        counts.reshape(-1, 3)[tiles], strength.ravel()[tiles] = votes
        if not (outlying := strength > 0).any():
            return nothing
        labels, patches = _objects(differs & pixels_around(outlying), apart, picture, reference)
        blobs = np.zeros(len(patches), looks.BLOB)
        looks.take_votes(labels, patches, counts, strength, blobs)
        pictures = picture, reference, view.earlier, apart, self._tolerance
        looks.measure_pixels(labels, patches, pictures, blobs)
        self._measure_against_the_scene(labels, patches, view, reference, blobs)
        measure_colours(labels, patches, picture, naming_table(), blobs)
        blobs["colours"][:, -1] = WHOLE * self._is_colourless
        return Ballot(view.tick, blobs[blobs["strength"] > 0], outlying)

    def _measure_against_the_scene(
        self, labels: Labels, patches: Any, view: View, reference: Planes, blobs: Any
    ) -> None:
        scene, ages = self.scene, np.abs(self.scene.clocks_s - view.tick.clock_s)
        pictures = view.picture, reference, scene.reference
        looks.measure_history(labels, patches, pictures, scene.samples, ages, scene.vouched, blobs)
        left, top, right, bottom = sides = [patches[n] for n in ("left", "top", "right", "bottom")]
        middles = (top + bottom) // (2 * TILE), (left + right) // (2 * TILE)
        blobs["restless"] = self._restless[middles] / blobs["contrast"]
        blobs["box"].T[:], blobs["area"] = sides, patches["area"]
        blobs["outline"] = patches["drawn"] - patches["erased"]
        for name in ("see_through", "texture", "sharpness"):
            blobs[name] = patches[name]


def _objects(
    differs: Pixels, apart: Pixels, picture: Planes, reference: Planes
) -> tuple[Labels, NDArray[np.void]]:
    """The patches, pared down to what stands out in each."""
    labels, patches = find_patches(differs, picture, reference, _LEAST_AREA, _MOST_BLOBS)
    pools = is_light(patches) & (patches["area"] > _POOL_SHARE * apart.size)
    least = np.where(pools, 2 * patches["contrast"], np.minimum(patches["contrast"] / 2, _HALO))
    if not _pare(labels, patches, apart, least, differs):
        return labels, patches
    return find_patches(beyond(differs, 0), picture, reference, _LEAST_AREA, _MOST_BLOBS)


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
