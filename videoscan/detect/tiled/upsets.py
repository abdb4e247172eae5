"""Cuts footage into scenes wherever the picture changes as a whole."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from videoscan.decode.footage import Frame
from videoscan.detect.detection import Upset
from videoscan.detect.tiled.change import Change
from videoscan.detect.tiled.grid import Tiles, tile_means, to_planes
from videoscan.fastmuod.tiles import Floats, Planes

ABRUPT_S = 0.5  # a change is measured over this long
NONE = Upset(0)

_LEAD_S = 0.3  # a change has been under way for about this long when it is noticed
_LONG_GAP_S = 20.0
_LONGEST_KNOCK_S = 2.0  # a camera that keeps moving is shaking in the wind, which fences allow for
_CALM_AFTER_S = 4.0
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
    classify = _Classifier()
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


class _Classifier:
    def __init__(self) -> None:
        self._last_sight: Planes | None = None  # kept while the camera has no picture
        self._shaken_from_s = self._shaken_until_s = -math.inf

    @property
    def blank(self) -> bool:
        return self._last_sight is not None

    def __call__(self, before: View, view: View) -> Upset:
        if self._last_sight is not None:
            if not Change(self._last_sight, view.picture).went_blank():
                self._last_sight = None
            return Upset.CAMERA
        shift = view.means - before.means
        if _share(np.abs(shift).max(axis=0) > 3) < 0.07:
            return NONE
        change, relighting = Change(before.picture, view.picture), _relighting(before.means, shift)
        if change.went_blank():
            self._last_sight = before.picture
            return Upset.CAMERA
        if self._has_new_view(before, view, change, relighting > 1):
            return Upset.CAMERA
        if _share(relighting > 1) > 0.85:
            return Upset.LIGHTING
        # A mild change over much of the picture, or a strong one over a little.
        for strength, least_share in ((1, 0.25), (2.2, 0.05)):
            relit = relighting > strength
            # Light leaves patterns as they were; an object, however large, replaces them.
            telling = relit & change.patterned
            kept = _share(telling & (change.correlation > 0.45))
            if _share(relit) > least_share and kept > max(0.6 * _share(telling), 0.02):
                return Upset.LIGHTING
        return NONE

    def _has_new_view(self, before: View, view: View, change: Change, relit: Tiles) -> bool:
        patterned = change.patterned
        if _share(patterned & (change.correlation < 0.8)) < max(0.3 * _share(patterned), 0.02):
            return False
        # Only patterns that were holding still, unlike noise or leaves, can tell of the camera.
        lately = Change(before.earlier, before.picture)
        firm = lately.patterned & (lately.correlation > 0.85)
        if _share(firm) < 0.05 or before.earlier is before.picture:
            return False
        if _share(relit) > 0.4 and _share(firm & change.kept) < 0.15 * _share(firm):
            return True
        if _share(firm & (change.correlation < 0.8)) < 0.4 * _share(firm) or not change.moved(firm):
            return False
        if view.time_s > self._shaken_until_s:
            self._shaken_from_s = view.time_s
        self._shaken_until_s = view.time_s + _CALM_AFTER_S
        return view.time_s - self._shaken_from_s < _LONGEST_KNOCK_S


def _relighting(means: Floats, shift: Floats) -> Floats:
    """How far each neighbourhood's brightness or colour changed; 1 is clearly. Shaking cancels."""
    smooth = np.abs([cv2.blur(channel, (3, 3)) for channel in shift]).max(axis=0)
    return smooth / (4 + 0.14 * (means + shift / 2).mean(axis=0))


def _share(tiles: Tiles) -> float:
    return np.count_nonzero(tiles) / tiles.size
