"""The tiled method as a stream: scene, votes, tracks, confidence, in flat memory."""

from collections.abc import Container, Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from videoscan.decode.footage import Frame
from videoscan.detect.background.baseline import load_baseline
from videoscan.detect.background.global_change import with_global_changes
from videoscan.detect.background.model import BackgroundModel
from videoscan.detect.background.updating import with_backgrounds
from videoscan.detect.detection import BLANK_START
from videoscan.detect.foreground.extraction import FrameDetections, detect_foreground
from videoscan.detect.frames import AnalysedFrame, TemporalWindow, analysed_frames
from videoscan.detect.grid import Size, analysis_size
from videoscan.errors import VideoscanError
from videoscan.fastmuod import random_directions
from videoscan.limits import require_room
from videoscan.settings import Settings

_SMALL, _MOST_MARGIN = 16, 2  # pixels
_BASELINE_SET_ASIDE = "The baseline was not used while the camera was blank or moved."


class TiledDetector:
    def __init__(
        self,
        source_wh: Size,
        fps: float,
        settings: Settings,
        window: TemporalWindow,
        opens: bool = True,
    ) -> None:
        """Unless it `opens` the footage, it takes up where another has left off."""
        self.size_wh = analysis_size(source_wh, settings.points)
        require_room(self.size_wh, settings.projections)
        self.directions = random_directions(settings.projections, 3, settings.seed)
        self.notes: list[str] = []
        self._source_wh, self._fps, self.window = source_wh, fps, window
        self._baseline_path = path = settings.baseline
        self._baseline = load_baseline(Path(path)) if path else None
        self._opens, self._baseline_has_fitted = opens, not opens

    def detect(
        self, frames: Iterable[Frame], context: Container[int] = ()
    ) -> Iterator[FrameDetections]:
        """Scenes and votes, for each frame that has a picture and is not among the witnesses."""
        views = with_global_changes(analysed_frames(frames, self._fps, context))
        return detect_foreground(
            with_backgrounds(views, self.window, self._checked), self.directions
        )

    def xywh(self, boxes: NDArray[np.float32]) -> NDArray[np.int64]:
        """Rows of left, top, right and bottom in a view, as boxes in source pixels."""
        # Only the core of something small stands out, so its box is given a margin.
        margins = np.clip((_SMALL - boxes[:, 2:] + boxes[:, :2]) / 2, 0, _MOST_MARGIN)
        boxes = (boxes + np.hstack([-margins, margins])).clip(0, self.size_wh * 2)
        scaled = boxes * np.tile(np.divide(self._source_wh, self.size_wh), 2)
        near, far = np.floor(scaled[:, :2] + 1e-6), np.ceil(scaled[:, 2:] - 1e-6)
        return np.hstack([near, far - near]).astype(np.int64)

    def _checked(self, scene: BackgroundModel, view: AnalysedFrame) -> BackgroundModel:
        if self._opens and scene.sketch.is_blank:
            self.notes.append(BLANK_START)
        self._opens = False
        if self._baseline is None or view.info.clock_s > self.window.baseline_s:
            return scene
        if fits := self._baseline.fits(scene):
            self._baseline_has_fitted = True
            return self._baseline.overrule(scene)
        if fits is False and not self._baseline_has_fitted:
            raise VideoscanError(
                f"the baseline {self._baseline_path} shows another view; use this camera's own, "
                "or run videoscan fit again if the camera has moved."
            )
        if _BASELINE_SET_ASIDE not in self.notes:
            self.notes.append(_BASELINE_SET_ASIDE)
        return scene
