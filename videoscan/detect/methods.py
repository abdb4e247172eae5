"""The detector that the settings ask for."""

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.detection import Detector
from videoscan.progress import Listener
from videoscan.settings import Settings
from videoscan.source import Source


def make_detector(
    source: Source, settings: Settings, watched: NDArray[np.bool_] | None, listener: Listener
) -> Detector:
    if settings.method == "whole-frame":
        from videoscan.detect.whole_frame import WholeFrameDetector

        return WholeFrameDetector(source, settings, watched, listener)
    from videoscan.detect.tiled.detector import TiledDetector

    return TiledDetector(source, settings)
