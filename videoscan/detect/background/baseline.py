"""A camera's normal scene, saved so that other footage can be judged against it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.background.ghosts import paste
from videoscan.detect.background.illumination import match_colours
from videoscan.detect.background.model import BackgroundModel, noise_threshold
from videoscan.detect.components import are_objects, find_components, foreground_mask
from videoscan.detect.grid import Floats, Planes, difference, to_planes
from videoscan.detect.tile_stats import TileComparison, TileStats
from videoscan.errors import VideoscanError
from videoscan.limits import BASELINE_BYTES
from videoscan.parsing import SIGNS_OF_DAMAGE, read_arrays

_LEEWAY = 0.04  # of the brightness, as unrest, for light that cannot quite be matched
_LEAST_SHARE = 0.001  # of the picture
_BULKY = 0.67  # the share of an object's contrast that outlasts a blur of 1/32 of the height

FORMAT_VERSION = 1


@dataclass(frozen=True)
class CameraBaseline:
    """Holds nothing that depends on the directions, so it serves any seed."""

    picture: Planes
    unrest: Floats

    def fits(self, scene: BackgroundModel) -> bool | None:
        """Whether it shows the same view; None if the scene is blank."""
        change = TileComparison(
            TileStats(_resized(self.picture, scene.reference.shape)), scene.sketch
        )
        return None if change.went_blank else not change.differs_in_view

    def overrule(self, scene: BackgroundModel) -> BackgroundModel:
        """The scene, less whatever has been left in it and with whatever has been taken."""
        normal = match_colours(_resized(self.picture, scene.reference.shape), scene.reference)
        # An older baseline is smaller, and the detail that it lacks is no difference.
        softened = _resized(_resized(scene.reference, self.picture.shape), normal.shape)
        unrest = np.maximum(scene.unrest, _resized(self.unrest[None], normal.shape)[0])
        tolerance = noise_threshold(unrest + _LEEWAY * normal.max(axis=0))
        differs = foreground_mask(difference(softened, normal), tolerance)
        labels, patches = find_components(
            differs, softened, normal, _LEAST_SHARE * differs.size, 32
        )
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
        return BackgroundModel(
            reference, TileStats(reference), unrest, scene.samples, scene.clocks_s, mended, vouched
        )


def _resized(planes: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    way = cv2.INTER_AREA if shape[2] < planes.shape[2] else cv2.INTER_CUBIC
    return np.array([cv2.resize(plane, shape[:0:-1], interpolation=way) for plane in planes])


def save_baseline(baseline: CameraBaseline, path: Path) -> None:
    with path.open("wb") as file:
        np.savez_compressed(
            file,
            baseline_version=FORMAT_VERSION,
            rgb=baseline.picture.transpose(1, 2, 0),
            unrest=baseline.unrest.astype(np.float16),
        )


def load_baseline(path: Path) -> CameraBaseline:
    try:
        arrays = read_arrays(path, BASELINE_BYTES)
        if (version := int(arrays["baseline_version"])) > FORMAT_VERSION:
            raise VideoscanError(
                f"{path} is in baseline format {version}, newer than this videoscan reads "
                f"({FORMAT_VERSION}); upgrade videoscan, or run videoscan fit again."
            )
        rgb, unrest = arrays["rgb"].astype(np.uint8), arrays["unrest"].astype(np.float32)
        if (
            unrest.ndim != 2
            or not unrest.size
            or rgb.shape != (*unrest.shape, 3)
            or not np.isfinite(unrest).all()
        ):
            raise ValueError
    except OSError as error:
        raise VideoscanError(
            f"cannot read the baseline {path}: {error.strerror}; check the path."
        ) from None
    except SIGNS_OF_DAMAGE:
        raise VideoscanError(
            f"{path} is damaged or is not a baseline; make one with videoscan fit."
        ) from None
    return CameraBaseline(to_planes(rgb), unrest)
