"""Augmentation: excerpts of real clips, as if from other cameras and with slower subjects."""

import cv2
import numpy as np

from benchmarks.clips import Clip
from benchmarks.running import WORK
from benchmarks.variants import Copy, relabelled
from models.confidence.figures import log_uniform
from models.confidence.nuisances import disturbance
from tests.videos import write_video
from videoscan.core.source import Source
from videoscan.decode.footage import Footage
from videoscan.decode.opening import open_footage
from videoscan.detect.grid import analysis_size
from videoscan.disk.atomic import atomic_path
from videoscan.settings import Settings

_MOST_FRAMES = 150
_FEWEST_FRAMES = 10
# How often each alteration is made. They are independent, so that none predicts another.
_SLOW = 0.45  # people stay, and so are in the background, as in a motion-triggered clip
_BACKWARDS = 0.25  # what parks drives off
_NEGATIVE = 0.12  # bright on dark, as a thermal camera sees people
_DULL = 0.33
_TINY = 0.15
_DISTURBED = 0.12


def excerpt(clip: Clip, seed: int) -> Copy:
    """Written once and then kept."""
    rng, footage = np.random.default_rng(seed), open_footage(clip.path)
    fps, shown = _timing(rng, footage.source)
    zoom = rng.choice([1, log_uniform(rng, 0.3, 0.7), log_uniform(rng, 1.3, 2.5)])
    place = (*(rng.random(2) * (1 - zoom)), zoom, zoom)
    way = np.s_[:: -1 if rng.random() < _BACKWARDS else 1]
    path = WORK / "excerpts" / f"{clip.name}-{seed}.mp4"
    if not path.exists():
        whole_wh = np.multiply(footage.source.size_wh, max(1, 1 / zoom))
        points = log_uniform(rng, 4000, 25_000) if rng.random() < _TINY else Settings.points
        size_wh = analysis_size(whole_wh, points)
        pictures = list(_placed(footage, shown, place, size_wh))[way]
        if rng.random() < _NEGATIVE:
            pictures = [~rgb for rgb in pictures]
        if rng.random() < _DULL:
            pictures = list(map(_worse_camera(rng, size_wh), pictures))
        count = 2 * (rng.random() < _DISTURBED)
        for layer in [disturbance(rng, len(shown) / fps) for _ in range(count)]:
            for frame, rgb in enumerate(pictures):
                layer(rgb, frame / fps)
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as unfinished:
            coding = {"crf": rng.integers(16, 27), "g": rng.integers(8, 60), "preset": "veryfast"}
            write_video(unfinished, pictures, fps, format="mp4", **coding)
    return Copy(clip.name, clip.camera, path, relabelled(clip, shown[way]), shown[way], place)


def _timing(rng, source: Source) -> tuple[float, np.ndarray]:
    """A frame rate, and the source's frames to show at it."""
    total = round(source.duration_s * source.fps)
    every = int(np.ceil(source.fps / rng.choice([10, 5, 2, 1], p=[0.6, 0.15, 0.1, 0.15]) - 0.01))
    every = min(every, total // _FEWEST_FRAMES)
    fps, seconds = source.fps / every, rng.uniform(6, 30)
    if rng.random() < _SLOW:
        every, seconds = max(1, round(every * log_uniform(rng, 0.2, 1))), rng.uniform(5, 12)
    count = int(np.clip(seconds * fps, _FEWEST_FRAMES, min(_MOST_FRAMES, total // every)))
    return fps, rng.integers(total - (count - 1) * every) + every * np.arange(count)


def _placed(footage: Footage, shown, place, size_wh):
    """Those frames at that place in a picture, over a still where they do not fill it."""
    x, y, width, height = (round(length) for length in np.multiply(place, size_wh * 2))
    still, move = None, np.array([[1, 0, x], [0, 1, y]], float)
    for frame in footage.frames_at((width, height), (shown / footage.source.fps).tolist()):
        if still is None:
            still = cv2.resize(frame.rgb, size_wh)[::-1].copy()
        yield cv2.warpAffine(frame.rgb, move, size_wh, still.copy(), 0, cv2.BORDER_TRANSPARENT)


def _worse_camera(rng, size_wh):
    gain, is_grey, noise = log_uniform(rng, 0.25, 1.3), rng.random() < 0.3, log_uniform(rng, 0.3, 4)
    black, (width, height) = rng.random() * 128 * max(0, 1 - gain), size_wh
    grains = rng.normal(0, noise, (height + 64, width + 64, 1)).astype(np.float32)

    def film(rgb):
        top, left = rng.integers(64, size=2)
        levels = rgb.astype(np.float32)
        if is_grey:
            levels[:] = levels.mean(axis=2, keepdims=True)
        levels = levels * gain + black + grains[top:, left:][:height, :width]
        return levels.clip(0, 255).astype(np.uint8)

    return film
