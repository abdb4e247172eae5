"""A camera's normal scene, saved so that other footage can be judged against it."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.grid import difference
from videoscan.detect.tiled.patches import are_objects, beyond, find_patches
from videoscan.detect.tiled.scene.change import Change, Sketch
from videoscan.detect.tiled.scene.learning import Scene, tolerance_of
from videoscan.detect.tiled.scene.light import recoloured
from videoscan.detect.tiled.scene.mending import paste
from videoscan.fastmuod.tiles import Floats, Planes

_LEEWAY = 0.04  # of the brightness, as unrest, for light that cannot quite be matched
_LEAST_SHARE = 0.001  # of the picture
_BULKY = 0.67  # the share of an object's contrast that outlasts a blur of 1/32 of the height


@dataclass(frozen=True)
class Baseline:
    """Holds nothing that depends on the directions, so it serves any seed."""

    picture: Planes
    unrest: Floats

    def fits(self, scene: Scene) -> bool | None:
        """Whether it shows the same view; None if the scene is blank."""
        change = Change(Sketch(_resized(self.picture, scene.reference.shape)), scene.sketch)
        return None if change.went_blank else not change.differs_in_view

    def overrule(self, scene: Scene) -> Scene:
        """The scene, less whatever has been left in it and with whatever has been taken."""
        normal = recoloured(_resized(self.picture, scene.reference.shape), scene.reference)
        # An older baseline is smaller, and the detail that it lacks is no difference.
        softened = _resized(_resized(scene.reference, self.picture.shape), normal.shape)
        unrest = np.maximum(scene.unrest, _resized(self.unrest[None], normal.shape)[0])
        tolerance = tolerance_of(unrest + _LEEWAY * normal.max(axis=0))
        differs = beyond(difference(softened, normal), tolerance)
        labels, patches = find_patches(differs, softened, normal, _LEAST_SHARE * differs.size, 32)
        changed = are_objects(patches, "drawn", "erased") | are_objects(patches, "erased", "drawn")
        # The digits of a clock are never the same, but they are fine, and blur away.
        blur = (len(differs) // 32 | 1,) * 2
        blurred: Any = (np.array([cv2.blur(c, blur) for c in p]) for p in (softened, normal))
        bulk = np.bincount(labels.ravel(), difference(*blurred).ravel())[patches["label"]]
        changed &= bulk > _BULKY * patches["contrast"] * patches["area"]
        reference = scene.reference.copy()
        vouched = paste(normal, np.isin(labels, patches["label"][changed]), reference)
        unrest = np.where(vouched, np.median(scene.unrest), scene.unrest)
        mended = scene.mended | vouched
        return Scene(
            reference, Sketch(reference), unrest, scene.samples, scene.clocks_s, mended, vouched
        )


def _resized(planes: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    way = cv2.INTER_AREA if shape[2] < planes.shape[2] else cv2.INTER_CUBIC
    return np.array([cv2.resize(plane, shape[:0:-1], interpolation=way) for plane in planes])
