"""The scene with nobody in it, in the light of some moment."""

from contextlib import closing

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import around, sizes_of
from videoscan.decode.footage import Footage
from videoscan.render.paint import Pixels
from videoscan.store.recordings import Recording

_CANDIDATES, _CALM_SAMPLES, _BUSY_SAMPLES = 120, 3, 13
_REACH_S = 120.0
_LEAST_CONFIDENCE = 0.3  # of what is kept out of the scene
_MARGIN = 0.25  # around a box, for its shadow
_SAME_SCENE = 0.5


def plate_at(
    recording: Recording, footage: Footage, size_wh: tuple[int, int], time_s: float
) -> Pixels:
    """The median of frames near this time, leaving out whatever lies in a track's box."""
    coverage = recording.coverage
    first_s, last_s = (
        max(coverage.start_s, time_s - _REACH_S),
        min(coverage.end_s, time_s + _REACH_S),
    )
    times_s = np.linspace(first_s, last_s, _CANDIDATES, endpoint=False)
    calm_s = np.array([t for t in times_s if not len(_boxes_near(recording, t))])
    if len(calm_s) >= _CALM_SAMPLES:
        times_s = np.sort(calm_s[abs(calm_s - time_s).argsort()[:_CALM_SAMPLES]])
    else:
        times_s = times_s[:: _CANDIDATES // _BUSY_SAMPLES]
    with closing(footage.frames_at(size_wh, times_s.tolist())) as frames:
        samples = [(frame.rgb, _boxes_near(recording, frame.time_s)) for frame in frames]
    # Covered pixels sort last, so the median of the rest lies halfway through what comes first.
    stack = np.array([rgb for rgb, _ in samples], np.uint16)
    for picture, (_, boxes) in zip(stack, samples, strict=True):
        for left, top, right, bottom in (boxes * np.tile(size_wh, 2)).clip(0).astype(int):
            picture[top:bottom, left:right] += 256
    stack.sort(axis=0)
    clear = (stack < 256).sum(axis=0)
    middle = (np.where(clear, clear, len(stack)) - 1) // 2
    return np.take_along_axis(stack, middle[None], axis=0)[0].astype(np.uint8)


def is_same_scene(one: Pixels, other: Pixels) -> bool:
    """By their edges, which the light leaves in place."""
    if one.shape != other.shape:
        return False
    small = [
        cv2.resize(picture, (64, 48), interpolation=cv2.INTER_AREA).mean(axis=2)
        for picture in (one, other)
    ]
    a, b = (np.r_[np.diff(grey, axis=0).ravel(), np.diff(grey, axis=1).ravel()] for grey in small)
    return bool(a @ b + len(a) >= _SAME_SCENE * np.sqrt((a @ a + len(a)) * (b @ b + len(b))))


def _boxes_near(recording: Recording, time_s: float) -> NDArray[np.float64]:
    """Corners, as fractions of the picture."""
    tracks, boxes = recording.all_tracks, []
    assert tracks
    reach_s = max(0.3, 1 / tracks.fps)
    for track in tracks.between(time_s - reach_s, time_s + reach_s):
        if tracks["confidence"][track] >= _LEAST_CONFIDENCE:
            points = tracks.points_of(track)
            begin, end = points.times_s.searchsorted((time_s - reach_s, time_s + reach_s))
            near = points.boxes[max(begin - 1, 0) : end + 1]
            boxes.append(around(near) + _MARGIN * sizes_of(near).max() * np.array([-1, -1, 1, 1]))
    return np.reshape(boxes, (-1, 4)) / np.tile(tracks.size_wh, 2)
