"""A picture every second or so. With these the tracker can look back at a spot, and so tell what
has stayed there after the background model has absorbed it."""

import math

import cv2
import numpy as np

from videoscan.detect.foreground.extraction import FrameDetections
from videoscan.detect.grid import Planes, to_planes

_STEP_S = 1.45
_QUIET_STEP_S = 10.0  # once nothing has been detected for a few steps
_AFTERMATH_S = 5.0
_QUALITY = 75


class StillSampler:
    def __init__(self) -> None:
        self._taken_s = -math.inf
        self._detected_s = 0.0

    def __call__(self, frame: FrameDetections) -> bytes:
        """Its JPEG if one is due, and otherwise nothing."""
        clock_s = frame.info.clock_s
        if len(frame.detections):
            self._detected_s = clock_s
        step_s = _STEP_S if clock_s - self._detected_s < _AFTERMATH_S else _QUIET_STEP_S
        if frame.picture is None or clock_s - self._taken_s < step_s:
            return b""
        self._taken_s = clock_s
        return encoded(frame.picture)


def encoded(picture: Planes) -> bytes:
    bgr = cv2.merge(list(picture[::-1]))
    return cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])[1].tobytes()


def decoded(jpeg: bytes) -> Planes:
    bgr = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)
    assert bgr is not None
    return to_planes(cv2.cvtColor(bgr, cv2.COLOR_BGR2RGB))
