"""Decides whether a change across the picture is the light, the camera, or neither."""

import math

import cv2
import numpy as np

from videoscan.detect.detection import Upset
from videoscan.detect.tiled.change import Change
from videoscan.detect.tiled.grid import Tiles
from videoscan.detect.tiled.view import NONE, View
from videoscan.fastmuod.tiles import Floats, Planes

_LONGEST_KNOCK_S = 2.0  # a camera that keeps moving is shaking in the wind, which fences allow for
_CALM_AFTER_S = 4.0
# A mild change of light over much of the picture, or a strong one over a little.
_LIGHTING_STRENGTHS_AND_SHARES = ((1, 0.25), (2.2, 0.05))


class Causes:
    """Call it on each view in turn, with the one a moment before."""

    def __init__(self) -> None:
        self.blank = False
        self._last_sight: Planes | None = None  # from before the camera upset under way
        self._shaken_from_s = self._shaken_until_s = -math.inf

    def __call__(self, before: View, view: View) -> Upset:
        was_blank = self.blank
        if self._last_sight is not None:
            self.blank = Change(self._last_sight, view.picture).went_blank()
        upset = Upset.CAMERA if self.blank or was_blank else self._classify(before, view)
        if upset != Upset.CAMERA:
            self._last_sight = None
        elif self._last_sight is None:
            self._last_sight = before.picture
        return upset

    def _classify(self, before: View, view: View) -> Upset:
        shift = view.means - before.means
        if _share(np.abs(shift).max(axis=0) > 3) < 0.07:
            return NONE
        change = Change(before.picture, view.picture)
        relighting = _relighting(before.means, shift)
        if change.went_blank():
            self.blank = True
        if self.blank or change.is_snow() or self._has_new_view(before, view, change, relighting):
            return Upset.CAMERA
        if _share(relighting > 1) > 0.85:
            return Upset.LIGHTING
        for strength, least_share in _LIGHTING_STRENGTHS_AND_SHARES:
            relit = relighting > strength
            # Light leaves patterns as they were; an object, however large, replaces them.
            telling = relit & change.patterned
            kept = _share(telling & (change.correlation > 0.45))
            if _share(relit) > least_share and kept > max(0.6 * _share(telling), 0.02):
                return Upset.LIGHTING
        picture_returns = (
            change.gained_pattern and Change(view.picture, before.picture).went_blank()
        )
        return Upset.CAMERA if picture_returns else NONE

    def _has_new_view(self, before: View, view: View, change: Change, relighting: Floats) -> bool:
        if before.earlier is before.picture:  # nothing is known yet of what holds still
            return False
        if _share(change.patterned & (change.correlation < 0.85)) < 0.2 * _share(change.patterned):
            return False
        # Only patterns that were holding still, unlike noise or leaves, can tell of the camera.
        lately = Change(before.earlier, before.picture)
        firm = lately.patterned & (lately.correlation > 0.85)
        replaced = _share(firm & change.kept) < 0.15 * _share(firm) and _is_all_over(firm, firm)
        if replaced and _share(firm) > 0.15 and _share(relighting > 1) > 0.5:
            return True
        # Infrared, rain and coarse compression disturb patterns too, but do not move them.
        disturbed = firm & (change.correlation < lately.correlation - 0.12)
        if not (_is_all_over(disturbed, firm) and change.moved(firm)):
            return False
        if view.time_s > self._shaken_until_s:
            self._shaken_from_s = view.time_s
        self._shaken_until_s = view.time_s + _CALM_AFTER_S
        return view.time_s - self._shaken_from_s < _LONGEST_KNOCK_S


def _relighting(means: Floats, shift: Floats) -> Floats:
    """How far each tile's brightness or colour changed; 1 is clearly.

    Its neighbourhood must have changed as far: over one, shaking cancels out.
    """
    around = np.abs([cv2.blur(channel, (3, 3)) for channel in shift])
    change = np.minimum(around, 1.5 * np.abs(shift)).max(axis=0)
    return change / (4 + 0.14 * (means + shift / 2).mean(axis=0))


def _is_all_over(some: Tiles, among: Tiles) -> bool:
    """In most ninths of the picture, as no one object or tree is."""
    part, whole = (
        cv2.resize(tiles.astype(np.float32), (3, 3), interpolation=cv2.INTER_AREA)
        for tiles in (some, among)
    )
    telling = whole > 0.06
    struck = np.count_nonzero(telling & (part > 0.25 * whole))
    return bool(struck >= max(5, 0.75 * np.count_nonzero(telling)))


def _share(tiles: Tiles) -> float:
    return np.count_nonzero(tiles) / tiles.size
