"""Cuts footage into scenes wherever the picture changes as a whole."""

from collections import deque
from collections.abc import Iterable, Iterator

from videoscan.decode.footage import Frame
from videoscan.detect.detection import Upset
from videoscan.detect.tiled.causes import Causes
from videoscan.detect.tiled.grid import tile_means, to_planes
from videoscan.detect.tiled.view import NONE, View

ABRUPT_S = 0.5  # a change is measured over this long

_LEAD_S = 0.3  # a change has been under way for about this long when it is noticed
_LONG_GAP_S = 20.0
_LONGEST_UPSET_S = 10.0  # a scene that never settles is learnt afresh this often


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
    classify = Causes()
    upset, scene, scene_start_s = NONE, 0, 0.0
    for frame in frames:
        picture, time_s = to_planes(frame.rgb), frame.time_s
        while len(recent) > 1 and recent[1].time_s <= time_s - ABRUPT_S:
            recent.popleft()
        view = View(frame.index, time_s, picture, tile_means(picture), picture)
        before = recent[0] if recent else view
        was, was_blank, upset = upset, classify.blank, classify(before, view)
        if upset and was == Upset.CAMERA:  # exposure settling is part of the same upset
            upset = was
        elapsed_s = time_s - before.time_s
        view.after_gap = elapsed_s > max(_LONG_GAP_S, 5 / fps)
        begins = not was or was_blank != classify.blank or time_s - scene_start_s > _LONGEST_UPSET_S
        if view.after_gap or (upset and begins):
            scene, scene_start_s = scene + 1, time_s
        view.earlier, view.scene = before.picture, scene
        # Over a stretch that was not seen, the light may well have changed slowly.
        if upset != Upset.LIGHTING or elapsed_s <= max(2.0, 2 / fps):
            view.upset, view.steady = upset, not upset
        if elapsed_s > 2 * ABRUPT_S:
            recent.clear()
        recent.append(view)
        yield view
