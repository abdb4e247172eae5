"""A camera's normal scene, saved so that other footage can be judged against it."""

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Self
from zipfile import BadZipFile

import cv2
import numpy as np

from videoscan.detect.tiled.background import Background
from videoscan.detect.tiled.grid import to_planes
from videoscan.errors import VideoscanError
from videoscan.fastmuod.tiles import Floats, Planes

FORMAT_VERSION = 1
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
    def load(cls, path: Path, size_wh: tuple[int, int]) -> Self:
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
            rgb, unrest = (
                cv2.resize(a, size_wh, interpolation=cv2.INTER_AREA) for a in (rgb, unrest)
            )
        except OSError as error:
            raise VideoscanError(
                f"cannot read the baseline {path}: {error.strerror}; check the path."
            ) from None
        except (*_SIGNS_OF_DAMAGE, AttributeError, cv2.error):
            raise VideoscanError(
                f"{path} is damaged or is not a baseline; make one with videoscan fit."
            ) from None
        return cls(to_planes(rgb), unrest)

    def as_noisy_as(self, footage: Background) -> Background:
        """Noise belongs to the hour and the encoder, so it is taken from the footage at hand."""
        typical = footage.typical()
        unrest = np.maximum(self.unrest, typical.unrest)
        reference = self.picture.astype(np.float32)
        return Background(reference, unrest, typical.fences.history, footage.directions)
