"""Marks the frames in which the picture changes as a whole: by its light, or by the camera."""

import math
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from videoscan.core.timeline import GlobalChange
from videoscan.detect.frames import AnalysedFrame
from videoscan.detect.tile_stats import CLEAR_GAIN, TileComparison, TileStats, share

_LAG_S = 0.49  # each frame is compared with the one this long before
_SLOW_S = 2.0  # between frames further apart, the light may well have changed gradually
_SLIGHT_GAIN = 0.03  # any global change has this gain
_LEAST_SHARE = 0.07  # in this share of the tiles
_LIGHTING = 0.04  # clear gains, averaged over the picture
_LONGEST_KNOCK_S = 2.0  # a camera that keeps moving is shaking in the wind, which fences allow for


def with_global_changes(frames: Iterable[AnalysedFrame]) -> Iterator[AnalysedFrame]:
    recent: deque[tuple[AnalysedFrame, TileComparison]] = deque()
    before_blank: TileStats | None = None  # the last picture, while the camera is blank
    moving_since_s = moved_s = -math.inf
    for frame in frames:
        if frame.is_context:
            frame.shot = -1  # the camera may have moved in between
            yield frame
            continue
        info, change = frame.info, GlobalChange(0)
        while len(recent) > 1 and recent[1][0].info.clock_s <= info.clock_s - _LAG_S:
            recent.popleft()
        before, previous = recent[0] if recent else (frame, None)
        tiles, frame.earlier = TileComparison(before.stats, frame.stats), before.picture
        if before_blank is not None:
            change = GlobalChange.CAMERA
            if not TileComparison(before_blank, frame.stats).went_blank:
                before_blank = None
        elif np.count_nonzero(tiles.largest_gain > _SLIGHT_GAIN) < _LEAST_SHARE * tiles.same.size:
            pass
        elif tiles.went_blank:
            change, before_blank = GlobalChange.CAMERA, before.stats
        elif _picture_returns(tiles):
            change = GlobalChange.CAMERA
        # Only texture that was holding still, unlike noise or leaves, can show camera motion.
        elif previous and tiles.is_another_view(previous.same & before.stats.textured):
            if info.clock_s - moved_s > 2 * _LONGEST_KNOCK_S:
                moving_since_s = info.clock_s
            moved_s = info.clock_s
            change = (
                GlobalChange.CAMERA
                if moved_s - moving_since_s < _LONGEST_KNOCK_S
                else GlobalChange(0)
            )
        elif info.step_s <= _SLOW_S and not info.after_gap and _is_lighting(tiles):
            # Exposure that settles after a camera change is part of that change.
            change = recent[-1][0].info.global_change or GlobalChange.LIGHTING
        info.global_change, info.blank = change, before_blank is not None
        if recent:
            last = recent[-1][0]
            is_cut = info.after_gap or GlobalChange.CAMERA in (last.info.global_change, change)
            frame.shot = last.shot + is_cut
        if info.after_gap:
            recent.clear()
        recent.append((frame, tiles))
        yield frame


def _picture_returns(tiles: TileComparison) -> bool:
    is_new = share(tiles.same, tiles.after.textured) < 0.3
    return is_new and TileComparison(tiles.after, tiles.before).went_blank


def _is_lighting(tiles: TileComparison) -> bool:
    """Whether nearly every tile has a clear gain, or enough do whose texture is unchanged."""
    gain, clear = tiles.largest_gain, tiles.largest_gain > CLEAR_GAIN
    tested = max(np.count_nonzero(tiles.after.textured), tiles.same.size / 2)
    return bool(clear.mean() > 0.85 or gain[clear & tiles.same].sum() / tested > _LIGHTING)
