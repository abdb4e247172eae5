"""Marks the frames in which the picture changes as a whole: by its light, or by the camera."""

import math
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from videoscan.core.timeline import GlobalChange
from videoscan.detect.background.camera import CameraMotion, Repeats
from videoscan.detect.frames import AnalysedFrame, FrameInfo
from videoscan.detect.tile_stats import CLEAR_GAIN, TileComparison, TileStats, share

_LAG_S = 0.49  # each frame is compared with the one this long before
_SLOW_S = 2.0  # between frames further apart, the light may well have changed gradually
_SLIGHT_GAIN = 0.03  # any global change has this gain
_LEAST_SHARE = 0.07  # in this share of the tiles
_LIGHTING = 0.04  # clear gains, averaged over the picture
_LONGEST_KNOCK_S = 2.0  # a camera that keeps moving is shaking in the wind, which fences allow for


def with_global_changes(frames: Iterable[AnalysedFrame]) -> Iterator[AnalysedFrame]:
    marker = _ChangeMarker()
    for frame in frames:
        if frame.is_context:
            frame.shot = -1  # the camera may have moved in between
        else:
            marker.mark(frame)
        yield frame


class _ChangeMarker:
    def __init__(self) -> None:
        self._recent: deque[tuple[AnalysedFrame, TileComparison]] = deque()
        self._before_blank: TileStats | None = None  # the last picture, while the camera is blank
        self._knocked_since_s = self._knocked_s = -math.inf
        self._motion, self._repeats = CameraMotion(), Repeats()
        self._last_change = GlobalChange(0)  # from one frame to another

    def mark(self, frame: AnalysedFrame) -> None:
        info, recent = frame.info, self._recent
        while len(recent) > 1 and recent[1][0].info.clock_s <= info.clock_s - _LAG_S:
            recent.popleft()
        before, previous = recent[0] if recent else (frame, None)
        last = recent[-1][0] if recent else frame
        tiles, frame.earlier = TileComparison(before.stats, frame.stats), before.picture
        change = self._change(info, tiles, previous)
        info.blank = self._before_blank is not None
        if not (info.blank or info.after_gap):
            info.lead_s = self._motion.moving_for_s(last, frame, tiles)
        if info.lead_s:
            frame.is_moving, change = True, GlobalChange.CAMERA
        elif change == GlobalChange.LIGHTING:
            info.unevenness = tiles.light_distance
        is_cut = info.after_gap or GlobalChange.CAMERA in (self._last_change, change)
        frame.shot = last.shot + is_cut
        frame.view = last.view + (frame.is_moving or last.is_moving)
        info.global_change = self._last_change = change
        # The view is the same through these, and whatever shows in it is still detected.
        frozen_s = self._repeats.frozen_for_s(frame)
        if frozen_s or frame.stats.has_no_picture:
            info.global_change, info.lead_s = GlobalChange.CAMERA, frozen_s
        if info.after_gap:
            recent.clear()
        recent.append((frame, tiles))

    def _change(
        self, info: FrameInfo, tiles: TileComparison, previous: TileComparison | None
    ) -> GlobalChange:
        """Since half a second before. `previous` is the comparison that was made then."""
        if self._before_blank is not None:
            if not TileComparison(self._before_blank, tiles.after).went_blank:
                self._before_blank = None
            return GlobalChange.CAMERA
        if np.count_nonzero(tiles.largest_gain > _SLIGHT_GAIN) < _LEAST_SHARE * tiles.same.size:
            return GlobalChange(0)
        if tiles.went_blank:
            self._before_blank = tiles.before
            return GlobalChange.CAMERA
        if _picture_returns(tiles):
            return GlobalChange.CAMERA
        # Only texture that was holding still, unlike noise or leaves, can show a knock.
        if previous and tiles.is_another_view(previous.same & tiles.before.textured):
            if info.clock_s - self._knocked_s > 2 * _LONGEST_KNOCK_S:
                self._knocked_since_s = info.clock_s
            self._knocked_s = info.clock_s
            is_knock = info.clock_s - self._knocked_since_s < _LONGEST_KNOCK_S
            return GlobalChange.CAMERA if is_knock else GlobalChange(0)
        if info.step_s <= _SLOW_S and not info.after_gap and _is_lighting(tiles):
            # Exposure that settles after a camera change is part of that change.
            return self._last_change or GlobalChange.LIGHTING
        return GlobalChange(0)


def _picture_returns(tiles: TileComparison) -> bool:
    is_new = share(tiles.same, tiles.after.textured) < 0.3
    return is_new and TileComparison(tiles.after, tiles.before).went_blank


def _is_lighting(tiles: TileComparison) -> bool:
    """Whether nearly every tile has a clear gain, or enough do whose texture is unchanged."""
    gain, clear = tiles.largest_gain, tiles.largest_gain > CLEAR_GAIN
    tested = max(np.count_nonzero(tiles.after.textured), tiles.same.size / 2)
    return bool(clear.mean() > 0.85 or gain[clear & tiles.same].sum() / tested > _LIGHTING)
