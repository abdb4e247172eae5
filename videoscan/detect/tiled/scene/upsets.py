"""Marks the views in which the picture changes as a whole: by its light, or by the camera."""

import math
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from videoscan.detect.detection import Upset
from videoscan.detect.tiled.scene.change import CLEAR_GAIN, Change, Sketch, share
from videoscan.detect.tiled.scene.views import View

_ABRUPT_S = 0.49  # a change is measured over this long
_SLOW_S = 2.0  # between views further apart than this, light may well have changed gradually
_SLIGHT_GAIN, _LEAST_SHARE = 0.03, 0.07  # any upset changes the picture this much
_LIGHTING = 0.04  # clear gains, averaged over the picture
_LONGEST_KNOCK_S = 2.0  # a camera that keeps moving is shaking in the wind, which fences allow for


def with_upsets(views: Iterable[View]) -> Iterator[View]:
    recent: deque[tuple[View, Change]] = deque()
    lost_sight: Sketch | None = None  # the last before the picture went blank
    shaken_from_s = shaken_s = -math.inf
    for view in views:
        if view.is_witness:
            view.shot = -1  # who knows what happened to the camera in between
            yield view
            continue
        tick = view.tick
        while len(recent) > 1 and recent[1][0].tick.clock_s <= tick.clock_s - _ABRUPT_S:
            recent.popleft()
        before, lately = recent[0] if recent else (view, None)
        change, view.earlier = Change(before.sketch, view.sketch), before.picture
        if lost_sight is not None:
            tick.upset = Upset.CAMERA
            lost_sight = lost_sight if Change(lost_sight, view.sketch).went_blank else None
        elif np.count_nonzero(change.gain > _SLIGHT_GAIN) < _LEAST_SHARE * change.gain.size:
            pass
        elif change.went_blank:
            tick.upset, lost_sight = Upset.CAMERA, before.sketch
        elif _picture_returns(change):
            tick.upset = Upset.CAMERA
        # Only patterns that were holding still, unlike noise or leaves, can tell of the camera.
        elif lately and change.is_another_view(lately.kept & before.sketch.patterned):
            if tick.clock_s - shaken_s > 2 * _LONGEST_KNOCK_S:
                shaken_from_s = tick.clock_s
            shaken_s = tick.clock_s
            tick.upset = Upset.CAMERA if shaken_s - shaken_from_s < _LONGEST_KNOCK_S else Upset(0)
        elif tick.step_s <= _SLOW_S and not tick.after_gap and _is_lighting(change):
            # Exposure that settles after a camera upset is part of it.
            tick.upset = recent[-1][0].tick.upset or Upset.LIGHTING
        tick.blank = lost_sight is not None
        if recent:
            last = recent[-1][0]
            cut = tick.after_gap or Upset.CAMERA in (last.tick.upset, tick.upset)
            view.shot = last.shot + cut
        if tick.after_gap:
            recent.clear()
        recent.append((view, change))
        yield view


def _picture_returns(change: Change) -> bool:
    faded = share(change.kept, change.after.patterned) < 0.3
    return faded and Change(change.after, change.before).went_blank


def _is_lighting(change: Change) -> bool:
    relit = change.gain > CLEAR_GAIN
    telling = max(np.count_nonzero(change.after.patterned), change.kept.size / 2)
    return bool(relit.mean() > 0.85 or change.gain[relit & change.kept].sum() / telling > _LIGHTING)
