"""A camera's normal scene, saved so that other footage can be judged against it."""

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from zipfile import BadZipFile

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.grid import difference, to_planes
from videoscan.detect.tiled.patches import are_objects, beyond, find_patches
from videoscan.detect.tiled.scene.change import Change, Sketch
from videoscan.detect.tiled.scene.learning import Scene, tolerance_of
from videoscan.detect.tiled.scene.light import recoloured
from videoscan.detect.tiled.scene.mending import paste
from videoscan.errors import VideoscanError
from videoscan.fastmuod.tiles import Floats, Planes

FORMAT_VERSION = 1
_LEEWAY = 0.04  # of the brightness, as unrest, for light that cannot quite be matched
_LEAST_SHARE = 0.001  # of the picture
_BULKY = 0.67  # the share of an object's contrast that outlasts a blur of 1/32 of the height
_SIGNS_OF_DAMAGE = (EOFError, LookupError, TypeError, ValueError, BadZipFile, zlib.error)


@dataclass(frozen=True)
class Baseline:
    """Holds nothing that depends on the directions, so it serves any seed."""

    picture: Planes
    unrest: Floats

    def save(self, path: Path) -> None:
        with path.open("wb") as file:
            np.savez_compressed(
                file,
                baseline_version=FORMAT_VERSION,
                rgb=self.picture.transpose(1, 2, 0),
                unrest=self.unrest.astype(np.float16),
            )

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            with path.open("rb") as file:
                arrays = dict(np.load(file, allow_pickle=False).items())
            if (version := int(arrays["baseline_version"])) > FORMAT_VERSION:
                raise VideoscanError(
                    f"{path} is in baseline format {version}, newer than this videoscan reads "
                    f"({FORMAT_VERSION}); upgrade videoscan, or run videoscan fit again."
                )
            rgb, unrest = arrays["rgb"].astype(np.uint8), arrays["unrest"].astype(np.float32)
            if not unrest.size or rgb.shape != (*unrest.shape, 3) or not np.isfinite(unrest).all():
                raise ValueError
        except OSError as error:
            raise VideoscanError(
                f"cannot read the baseline {path}: {error.strerror}; check the path."
            ) from None
        except (*_SIGNS_OF_DAMAGE, AttributeError):
            raise VideoscanError(
                f"{path} is damaged or is not a baseline; make one with videoscan fit."
            ) from None
        return cls(to_planes(rgb), unrest)

    def fits(self, scene: Scene) -> bool | None:
        """Whether it shows the same view; None if the scene is blank."""
        change = Change(Sketch(self._sized_for(scene)), scene.sketch)
        return None if change.went_blank else not change.differs_in_view

    def overrule(self, scene: Scene) -> Scene:
        """The scene, less whatever has been left in it and with whatever has been taken."""
        normal = recoloured(self._sized_for(scene), scene.reference)
        # An older baseline is smaller, and the detail that it lacks is no difference.
        softened = _resized(_resized(scene.reference, self.picture.shape), normal.shape)
        unrest = np.maximum(scene.unrest, _resized(self.unrest[None], normal.shape)[0])
        differs = beyond(
            difference(softened, normal), tolerance_of(unrest + _LEEWAY * normal.max(axis=0))
        )
        labels, patches = find_patches(differs, softened, normal, _LEAST_SHARE * differs.size, 32)
        changed = are_objects(patches, "drawn", "erased") | are_objects(patches, "erased", "drawn")
        # The digits of a clock are never the same, but they are fine, and blur away.
        blur = (len(differs) // 32 | 1,) * 2
        blurred: Any = (
            np.array([cv2.blur(plane, blur) for plane in p]) for p in (softened, normal)
        )
        bulk = np.bincount(labels.ravel(), difference(*blurred).ravel())[patches["label"]]
        changed &= bulk > _BULKY * patches["contrast"] * patches["area"]
        reference = scene.reference.copy()
        vouched = paste(normal, np.isin(labels, patches["label"][changed]), reference)
        unrest = np.where(vouched, np.median(scene.unrest), scene.unrest)
        mended = scene.mended | vouched
        return Scene(
            reference, Sketch(reference), unrest, scene.samples, scene.clocks_s, mended, vouched
        )

    def _sized_for(self, scene: Scene) -> Planes:
        return _resized(self.picture, scene.reference.shape)


def _resized(planes: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    way = cv2.INTER_AREA if shape[2] < planes.shape[2] else cv2.INTER_CUBIC
    return np.array([cv2.resize(plane, shape[:0:-1], interpolation=way) for plane in planes])
