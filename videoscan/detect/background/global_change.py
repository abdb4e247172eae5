"""Marks the views in which the picture changes as a whole: by its light, or by the camera."""

import math
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from videoscan.detect.detection import Upset
from videoscan.detect.frames import AnalysedFrame
from videoscan.detect.tile_stats import CLEAR_GAIN, TileComparison, TileStats, share

_ABRUPT_S = 0.49  # a change is measured over this long
_SLOW_S = 2.0  # between views further apart than this, light may well have changed gradually
_SLIGHT_GAIN, _LEAST_SHARE = 0.03, 0.07  # any upset changes the picture this much
_LIGHTING = 0.04  # clear gains, averaged over the picture
_LONGEST_KNOCK_S = 2.0  # a camera that keeps moving is shaking in the wind, which fences allow for


def with_global_changes(views: Iterable[AnalysedFrame]) -> Iterator[AnalysedFrame]:
    recent: deque[tuple[AnalysedFrame, TileComparison]] = deque()
    lost_sight: TileStats | None = None  # the last before the picture went blank
    shaken_from_s = shaken_s = -math.inf
    for view in views:
        if view.is_witness:
            view.shot = -1  # who knows what happened to the camera in between
            yield view
            continue
        info = view.info
        while len(recent) > 1 and recent[1][0].info.clock_s <= info.clock_s - _ABRUPT_S:
            recent.popleft()
        before, lately = recent[0] if recent else (view, None)
        change, view.earlier = TileComparison(before.sketch, view.sketch), before.picture
        if lost_sight is not None:
            info.global_change = Upset.CAMERA
            lost_sight = lost_sight if TileComparison(lost_sight, view.sketch).went_blank else None
        elif np.count_nonzero(change.gain > _SLIGHT_GAIN) < _LEAST_SHARE * change.gain.size:
            pass
        elif change.went_blank:
            info.global_change, lost_sight = Upset.CAMERA, before.sketch
        elif _picture_returns(change):
            info.global_change = Upset.CAMERA
        # Only patterns that were holding still, unlike noise or leaves, can tell of the camera.
        elif lately and change.is_another_view(lately.kept & before.sketch.patterned):
            if info.clock_s - shaken_s > 2 * _LONGEST_KNOCK_S:
                shaken_from_s = info.clock_s
            shaken_s = info.clock_s
            info.global_change = (
                Upset.CAMERA if shaken_s - shaken_from_s < _LONGEST_KNOCK_S else Upset(0)
            )
        elif info.step_s <= _SLOW_S and not info.after_gap and _is_lighting(change):
            # Exposure that settles after a camera upset is part of it.
            info.global_change = recent[-1][0].info.global_change or Upset.LIGHTING
        info.blank = lost_sight is not None
        if recent:
            last = recent[-1][0]
            cut = info.after_gap or Upset.CAMERA in (last.info.global_change, info.global_change)
            view.shot = last.shot + cut
        if info.after_gap:
            recent.clear()
        recent.append((view, change))
        yield view


def _picture_returns(change: TileComparison) -> bool:
    faded = share(change.kept, change.after.patterned) < 0.3
    return faded and TileComparison(change.after, change.before).went_blank


def _is_lighting(change: TileComparison) -> bool:
    relit = change.gain > CLEAR_GAIN
    telling = max(np.count_nonzero(change.after.patterned), change.kept.size / 2)
    return bool(relit.mean() > 0.85 or change.gain[relit & change.kept].sum() / telling > _LIGHTING)
