"""A camera's normal background, saved so that other footage can be compared with it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.background.illumination import match_colours
from videoscan.detect.background.model import BackgroundModel, noise_threshold, paste
from videoscan.detect.components import binarise, find_components, is_object
from videoscan.detect.grid import Floats, Planes, difference, to_planes
from videoscan.detect.tile_stats import TileComparison, TileStats
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_arrays
from videoscan.errors import VideoscanError
from videoscan.settings.limits import BASELINE_BYTES

FORMAT_VERSION = 1
_LEEWAY = 0.04  # of the brightness, added to the noise for light that cannot quite be matched
_LEAST_SHARE = 0.001  # of the picture
_BULKY = 0.67  # the share of an object's contrast that survives a blur of 1/32 of the height


@dataclass(frozen=True)
class CameraBaseline:
    picture: Planes
    noise: Floats

    def matches(self, model: BackgroundModel) -> bool | None:
        """Whether it shows the same view; None if the model is blank."""
        tiles = TileComparison(TileStats(_resized(self.picture, model.image.shape)), model.stats)
        return None if tiles.went_blank else not tiles.differs_in_view

    def override(self, model: BackgroundModel) -> BackgroundModel:
        """The model, with the baseline pasted over each abandoned or removed object."""
        normal = match_colours(_resized(self.picture, model.image.shape), model.image)
        # A smaller baseline lacks detail, which must not count as a difference.
        softened = _resized(_resized(model.image, self.picture.shape), normal.shape)
        noise = np.maximum(model.noise, _resized(self.noise[None], normal.shape)[0])
        threshold = noise_threshold(noise + _LEEWAY * normal.max(axis=0))
        mask = binarise(difference(softened, normal), threshold)
        labels, found = find_components(mask, softened, normal, _LEAST_SHARE * mask.size, 32)
        changed = is_object(found, in_model=False) | is_object(found, in_model=True)
        # A burnt-in clock always differs, but its thin strokes do not survive a blur.
        blur = (len(mask) // 32 | 1,) * 2
        blurred: Any = (np.array([cv2.blur(c, blur) for c in p]) for p in (softened, normal))
        bulk = np.bincount(labels.ravel(), difference(*blurred).ravel())[found["label"]]
        changed &= bulk > _BULKY * found["contrast"] * found["area"]
        image = model.image.copy()
        pasted = paste(normal, np.isin(labels, found["label"][changed]), image)
        noise = np.where(pasted, np.median(model.noise), model.noise)
        stats, replaced = TileStats(image), model.replaced | pasted
        return BackgroundModel(image, stats, noise, model.samples, model.clocks_s, replaced, pasted)


def _resized(planes: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    way = cv2.INTER_AREA if shape[2] < planes.shape[2] else cv2.INTER_CUBIC
    return np.array([cv2.resize(plane, shape[:0:-1], interpolation=way) for plane in planes])


def save_baseline(baseline: CameraBaseline, path: Path) -> None:
    rgb, noise = baseline.picture.transpose(1, 2, 0), baseline.noise.astype(np.float16)
    with path.open("wb") as file:
        np.savez_compressed(file, baseline_version=FORMAT_VERSION, rgb=rgb, unrest=noise)


def load_baseline(path: Path) -> CameraBaseline:
    try:
        arrays = read_arrays(path, BASELINE_BYTES)
        if (version := int(arrays["baseline_version"])) > FORMAT_VERSION:
            raise VideoscanError(
                f"{path} is in baseline format {version}, newer than this videoscan reads "
                f"({FORMAT_VERSION}); upgrade videoscan, or run videoscan fit again."
            )
        rgb, noise = arrays["rgb"].astype(np.uint8), arrays["unrest"].astype(np.float32)
        is_picture = noise.ndim == 2 and noise.size and rgb.shape == (*noise.shape, 3)
        if not (is_picture and np.isfinite(noise).all()):
            raise ValueError
    except OSError as error:
        message = f"cannot read the baseline {path}: {error.strerror}; check the path."
        raise VideoscanError(message) from None
    except SIGNS_OF_DAMAGE:
        message = f"{path} is damaged or is not a baseline; make one with videoscan fit."
        raise VideoscanError(message) from None
    return CameraBaseline(to_planes(rgb), noise)
