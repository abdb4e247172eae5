"""The tiled detector: global changes, background model and foreground, in flat memory."""

from collections.abc import Container, Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from videoscan.core.scan import BLANK_START
from videoscan.decode.footage import Frame
from videoscan.detect.background.baseline import load_baseline
from videoscan.detect.background.global_change import with_global_changes
from videoscan.detect.background.model import BackgroundModel
from videoscan.detect.background.updating import with_backgrounds
from videoscan.detect.foreground.extraction import ForegroundDetector, FrameDetections
from videoscan.detect.frames import TemporalWindow, analysed_frames
from videoscan.detect.grid import Size, analysis_size
from videoscan.errors import VideoscanError
from videoscan.fastmuod import random_directions
from videoscan.settings import Settings
from videoscan.settings.limits import require_room

_SMALL_BOX = 16  # pixels; only the core of so small an object is detected, so its box is padded
_MOST_PADDING = 2
_BASELINE_SET_ASIDE = "The baseline was not used while the camera was blank or moved."


class TiledDetector:
    def __init__(
        self, size: Size, fps: float, settings: Settings, window: TemporalWindow, first: bool = True
    ) -> None:
        """`size` is the source's. Unless it is the `first`, it continues from another detector."""
        self.size_wh, self.window = analysis_size(size, settings.points), window
        require_room(self.size_wh, settings.projections)
        self.directions = random_directions(settings.projections, 3, settings.seed)
        self.notes: list[str] = []
        self.source_wh, self.fps, self._baseline_path = size, fps, settings.baseline
        self._baseline = load_baseline(Path(settings.baseline)) if settings.baseline else None
        self._at_start, self._baseline_has_matched = first, not first

    def detect(
        self, frames: Iterable[Frame], context: Container[int] = ()
    ) -> Iterator[FrameDetections]:
        """For each frame that has a picture, unless its number is in `context`."""
        analysed = with_global_changes(analysed_frames(frames, self.fps, context))
        for frame, new_model in with_backgrounds(analysed, self.window):
            if new_model:
                model = self._checked(new_model, frame.info.clock_s)
                foreground = ForegroundDetector(model, self.directions)
            yield foreground(frame)

    def in_source_pixels(self, boxes: NDArray[np.float32]) -> NDArray[np.int32]:
        """Boxes at the analysis size, scaled up and rounded outwards."""
        padding = np.clip((_SMALL_BOX - boxes[:, 2:] + boxes[:, :2]) / 2, 0, _MOST_PADDING)
        boxes = (boxes + np.hstack([-padding, padding])).clip(0, self.size_wh * 2)
        scaled = boxes * np.tile(np.divide(self.source_wh, self.size_wh), 2)
        near, far = np.floor(scaled[:, :2] + 1e-6), np.ceil(scaled[:, 2:] - 1e-6)
        return np.hstack([near, far]).astype(np.int32)

    def _checked(self, model: BackgroundModel, clock_s: float) -> BackgroundModel:
        """Warn of a blank start, and apply the baseline if it shows the same view."""
        if self._at_start and (model.stats.is_blank or model.stats.has_no_picture):
            self.notes.append(BLANK_START)
        self._at_start = False
        if self._baseline is None or clock_s > self.window.baseline_s:
            return model
        if matches := self._baseline.matches(model):
            self._baseline_has_matched = True
            return self._baseline.override(model)
        if matches is False and not self._baseline_has_matched:
            raise VideoscanError(
                f"the baseline {self._baseline_path} shows another view; use this camera's own, "
                "or run videoscan fit again if the camera has moved."
            )
        if _BASELINE_SET_ASIDE not in self.notes:
            self.notes.append(_BASELINE_SET_ASIDE)
        return model
