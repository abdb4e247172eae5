"""Cuts footage into scenes wherever the picture changes as a whole."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from videoscan.decode.footage import Frame
from videoscan.detect.detection import Upset
from videoscan.detect.tiled.change import Change
from videoscan.detect.tiled.grid import tile_means, to_planes
from videoscan.fastmuod.tiles import Floats, Planes

ABRUPT_S = 0.5  # a change is measured over this long
NONE = Upset(0)

_LEAD_S = 0.3  # a change has been under way for about this long when it is noticed
_LONG_GAP_S = 20.0
_LONGEST_UPSET_S = 10.0  # a scene that never settles is learnt afresh this often


@dataclass(slots=True)
class View:
    index: int
    time_s: float
    picture: Planes
    means: Floats  # of its tiles
    earlier: Planes  # the picture about ABRUPT_S before
    scene: int = 0
    upset: Upset = NONE
    steady: bool = True
    after_gap: bool = False


def views_of(frames: Iterable[Frame], fps: float) -> Iterator[View]:
    """Runs a fraction of a second behind, to mark the lead-up to each upset as unsteady."""
    waiting: deque[View] = deque()
    for view in _marked(frames, fps):
        while waiting and waiting[0].time_s < view.time_s - _LEAD_S:
            yield waiting.popleft()
        if view.upset:
            for before in waiting:
                before.steady = False
        waiting.append(view)
    yield from waiting


def _marked(frames: Iterable[Frame], fps: float) -> Iterator[View]:
    recent: deque[View] = deque()
    last_sight: Planes | None = None  # kept while the camera has no picture
    upset, scene, scene_start_s = NONE, 0, 0.0
    for frame in frames:
        picture, time_s = to_planes(frame.rgb), frame.time_s
        while len(recent) > 1 and recent[1].time_s <= time_s - ABRUPT_S:
            recent.popleft()
        view = View(frame.index, time_s, picture, tile_means(picture), picture)
        before = recent[0] if recent else view
        was, upset = upset, _classify(before, view)
        if upset and was == Upset.CAMERA:
            upset = was
        if last_sight is not None:
            upset = Upset.CAMERA
            if not Change(last_sight, picture).went_blank():
                last_sight, was = None, NONE
        elif upset == Upset.CAMERA and Change(before.picture, picture).went_blank():
            last_sight = before.picture
        elapsed_s = time_s - before.time_s
        view.after_gap = elapsed_s > max(_LONG_GAP_S, 5 / fps)
        if view.after_gap or (upset and (not was or time_s - scene_start_s > _LONGEST_UPSET_S)):
            scene, scene_start_s = scene + 1, time_s
        view.earlier, view.scene = before.picture, scene
        # Over a stretch that was not seen, the light may well have changed slowly.
        if upset != Upset.LIGHTING or elapsed_s <= max(2.0, 2 / fps):
            view.upset, view.steady = upset, not upset
        if elapsed_s > 2 * ABRUPT_S:
            recent.clear()
        recent.append(view)
        yield view


def _classify(before: View, view: View) -> Upset:
    count = np.count_nonzero
    if count(np.abs(view.means - before.means).max(axis=0) > 3) < 0.1 * view.means[0].size:
        return NONE
    change = Change(before.picture, view.picture)
    relit = change.relit
    widely_relit = count(relit) > 0.1 * relit.size
    if widely_relit and change.went_blank():
        return Upset.CAMERA
    # Only patterns that were holding still, unlike noise or leaves, can tell of the camera.
    lately = Change(before.earlier, before.picture)
    firm = lately.patterned & (lately.correlation > 0.85)
    if count(firm) > 0.05 * firm.size and before.earlier is not before.picture:
        if count(firm & (change.correlation < 0.8)) > 0.4 * count(firm) and change.moved(firm):
            return Upset.CAMERA
        if count(relit) > 0.55 * relit.size and count(firm & change.kept) < 0.15 * count(firm):
            return Upset.CAMERA
    if not widely_relit:
        return NONE
    # Light leaves patterns as they were; an object, however large, replaces them.
    telling = relit & change.patterned
    if count(telling & change.kept) > max(0.6 * count(telling), 0.04 * relit.size):
        return Upset.LIGHTING
    return Upset.LIGHTING if count(relit) > 0.85 * relit.size else NONE
