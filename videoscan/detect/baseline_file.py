"""A baseline on disk."""

from pathlib import Path

import numpy as np

from videoscan.detect.tiled.grid import to_planes
from videoscan.detect.tiled.scene.baseline import Baseline
from videoscan.errors import VideoscanError
from videoscan.limits import BASELINE_BYTES
from videoscan.parsing import SIGNS_OF_DAMAGE, read_arrays

FORMAT_VERSION = 1


def save_baseline(baseline: Baseline, path: Path) -> None:
    with path.open("wb") as file:
        np.savez_compressed(
            file,
            baseline_version=FORMAT_VERSION,
            rgb=baseline.picture.transpose(1, 2, 0),
            unrest=baseline.unrest.astype(np.float16),
        )


def load_baseline(path: Path) -> Baseline:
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
    return Baseline(to_planes(rgb), unrest)
