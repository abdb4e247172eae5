"""Faults of the camera that no two frames show: a pan or zoom, and a picture that has frozen."""

from collections import deque

import cv2
import numpy as np

from videoscan.detect.frames import AnalysedFrame
from videoscan.detect.grid import Floats
from videoscan.detect.tile_stats import TileComparison, TileStats, is_all_over, share

_MOVED_CORRELATION = 0.97  # a tile that correlates less with its past may have moved
_LEAST_MOVED = 0.25  # of the tiles with texture
_CLEAR_TEXTURE_SD = 5.0  # grey levels
_POINT_STEP = 3  # tiles, between the points that are followed
_FEWEST_POINTS = 12
_INLIER_CELLS = 0.3
_LEAST_SPEED = 0.005  # of the picture's width, each second
_LEAST_MOVE = 0.06  # of its width; a pole in the wind sways by less
_LEAST_JOLT = 0.15  # the same, for a move that takes less than
_JOLT_S = 1.0
_STRAIGHT = 0.9  # a move's net displacement over its path; shaking goes to and fro
_COAST_S = 0.45  # for which a move is taken to go on, where it cannot be measured
_MOVE_S = 8.0  # how far back a move is traced

FROZEN_S = 30.0  # longer than keyframes are apart, each of which shows a live camera's noise anew
_SAME_PICTURE = 0.08  # mean grey levels between cells; what a codec does to a repeated picture
_OTHER_PICTURE = 3.0  # more than a keyframe changes
_REMEMBERED = 6  # pictures


class CameraMotion:
    """Ego-motion from sparse optical flow, as the displacements of the picture's corners."""

    def __init__(self) -> None:
        self._steps: deque[tuple[float, Floats]] = deque()  # when each began; the latest first
        self._measured_s = 0.0

    def moving_for_s(self, last: AnalysedFrame, now: AnalysedFrame, tiles: TileComparison) -> float:
        """For how long it has panned or zoomed, or 0. `tiles` compares `now` with the past."""
        clock_s, step = now.info.clock_s, None
        tested = tiles.before.sd > _CLEAR_TEXTURE_SD
        moved = tested & (tiles.correlation < _MOVED_CORRELATION)
        if share(moved, tested) > _LEAST_MOVED and is_all_over(moved, tested):
            if (step := _corner_shifts(last.stats, now.stats)) is not None:
                self._measured_s = clock_s
            elif self._steps and clock_s - self._measured_s < _COAST_S:
                step = self._steps[0][1]
        if step is None or _length(step) < _LEAST_SPEED * now.info.step_s:
            self._steps.clear()
            return 0.0
        self._steps.appendleft((last.info.clock_s, step))
        while len(self._steps) > 1 and self._steps[-1][0] < clock_s - _MOVE_S:
            self._steps.pop()
        starts_s, steps = map(np.array, zip(*self._steps, strict=True))
        net, path = _length(steps.cumsum(axis=0)), _length(steps).cumsum()
        least = np.where(clock_s - starts_s < _JOLT_S, _LEAST_JOLT, _LEAST_MOVE)
        is_move = (net > least) & (net > _STRAIGHT * path)
        return float(clock_s - starts_s[is_move].min(initial=clock_s))


class Repeats:
    """A frozen camera gives no new picture, though a codec may give a few versions of the old."""

    def __init__(self) -> None:
        self._seen: deque[Floats] = deque(maxlen=_REMEMBERED)
        self._new_s = 0.0

    def frozen_for_s(self, frame: AnalysedFrame) -> float:
        """For how long it has been frozen, or 0 if that is less than FROZEN_S."""
        grey = frame.stats.grey
        for earlier in self._seen:
            distance = cv2.norm(grey, earlier, cv2.NORM_L1) / grey.size
            if distance < _SAME_PICTURE:
                seconds = frame.info.clock_s - self._new_s
                return seconds if seconds >= FROZEN_S else 0.0
            if distance > _OTHER_PICTURE:
                break
        self._seen.appendleft(grey)
        self._new_s = frame.info.clock_s
        return 0.0


def _corner_shifts(before: TileStats, after: TileStats) -> Floats | None:
    """(4, 2), in widths, by Lucas-Kanade and RANSAC. None unless one motion holds all over."""
    tested = np.zeros_like(before.textured)
    grid = np.s_[1::_POINT_STEP, 1::_POINT_STEP]
    tested[grid] = before.sd[grid] > _CLEAR_TEXTURE_SD
    points = 2 * np.argwhere(tested)[:, ::-1].astype(np.float32)
    if len(points) < _FEWEST_POINTS:
        return None
    old, new = ((stats.grey + 128).astype(np.uint8) for stats in (before, after))
    moved = cv2.calcOpticalFlowPyrLK(old, new, points, points.copy(), winSize=(9, 9), maxLevel=2)[0]
    motion, inliers = cv2.estimateAffinePartial2D(
        points, moved, ransacReprojThreshold=_INLIER_CELLS, maxIters=50
    )
    if motion is None or inliers.mean() < 0.5:
        return None
    agrees = np.zeros_like(tested)
    agrees[tested] = inliers.ravel()
    if not is_all_over(agrees[grid], tested[grid]):
        return None  # it is one large thing that moves
    height, width = old.shape
    corners = np.array([(0, 0), (width, 0), (0, height), (width, height)], np.float32)
    return np.asarray((corners @ motion[:, :2].T + motion[:, 2] - corners) / width)


def _length(shifts: Floats) -> Floats:
    """The mean over the corners."""
    return np.asarray(np.linalg.norm(shifts, axis=-1).mean(axis=-1))
