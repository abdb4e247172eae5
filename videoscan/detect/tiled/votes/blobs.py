"""Compares each view with its scene: tiles vote, and pixels give the outlying ones a shape."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.colours import WHOLE, is_colourless, measure_colours, naming_table
from videoscan.detect.tiled.grid import Pixels, Tiles, difference, halved, pixels_around, tiles_with
from videoscan.detect.tiled.patches import Labels, Patches, beyond, find_patches, is_light
from videoscan.detect.tiled.scene.change import Change, Sketch
from videoscan.detect.tiled.scene.learning import Scene, tolerance_of
from videoscan.detect.tiled.scene.light import gain_field, relight
from videoscan.detect.tiled.scene.views import Tick, View
from videoscan.detect.tiled.votes import looks
from videoscan.detect.tiled.votes.fences import Fences
from videoscan.detect.tiled.votes.lingering import lingerers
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
    blobs: NDArray[np.void]  # of BLOB, in the view's pixels: largest first, then any lingerers
    outlying: Tiles


def ballots(scenes: Iterable[tuple[View, Scene]], directions: NDArray) -> Iterator[Ballot]:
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
        self._restless = cv2.blur(halved(halved(halved(scene.unrest))), _FAR_AROUND)
        self._lingerers = lingerers(scene)
        self._relit: tuple[Sketch, Planes] | None = None  # a light, and the reference in it

    def __call__(self, view: View) -> Ballot:
        blobs = np.empty(0, looks.BLOB)
        if view.tick.blank:
            return Ballot(view.tick, blobs, np.zeros(view.sketch.sd.shape, bool))
        if not self._relit or not view.sketch.is_lit_as(self._relit[0]):
            field = gain_field(Change(self.scene.sketch, view.sketch))
            self._relit = view.sketch, relight(self.scene.reference, field, view.picture)
        picture, reference = view.picture, self._relit[1]
        apart = difference(picture, reference)
        differs, seen = beyond(apart, self._tolerance), (view, reference, apart)
        # A tile in which no pixels differ could add nothing to a blob, so it need not vote.
        votes = self._fences.vote(picture, reference, tiles_with(differs))
        if (outlying := votes[1] > 0).any():
            labels, patches = _objects(differs & pixels_around(outlying), apart, picture, reference)
            blobs = self._measured(seen, votes, labels, patches, np.zeros(len(patches), looks.BLOB))
        if found := self._lingerers:
            votes = self._fences.vote(picture, reference, tiles_with(found[0] > 0), lingering=True)
            blobs = np.append(blobs, self._measured(seen, votes, *found[:2], found[2].copy()))
            outlying |= votes[1] > 0
        return Ballot(view.tick, blobs, outlying)

    def _measured(self, seen: Any, votes: Any, labels: Labels, patches: Any, blobs: Any) -> Any:
        """Those of the blobs that have votes, with their looks filled in."""
        (view, reference, apart), scene = seen, self.scene
        ages = np.abs(scene.clocks_s - view.tick.clock_s)
        looks.take_votes(labels, patches, *votes, blobs)
        pictures = view.picture, reference, view.earlier, apart, self._tolerance
        looks.measure_pixels(labels, patches, pictures, blobs)
        unlit = view.picture, reference, scene.reference
        looks.measure_history(labels, patches, unlit, scene.samples, ages, scene.vouched, blobs)
        measure_colours(labels, patches, view.picture, naming_table(), blobs)
        blobs["colours"][:, -1] = WHOLE * self._is_colourless
        left, top, right, bottom = sides = [patches[n] for n in ("left", "top", "right", "bottom")]
        middles = (top + bottom) // (2 * TILE), (left + right) // (2 * TILE)
        blobs["restless"] = self._restless[middles] / blobs["contrast"]
        blobs["box"].T[:], blobs["area"] = sides, patches["area"]
        blobs["outline"] = patches["drawn"] - patches["erased"]
        for name in ("see_through", "texture", "sharpness"):
            blobs[name] = patches[name]
        return blobs.compress(blobs["strength"] > 0)


def _objects(differs: Pixels, apart: Pixels, picture: Planes, reference: Planes) -> Patches:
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
