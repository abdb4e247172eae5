"""Short pieces of real clips, nearer or further off, at other rates and through worse cameras."""

import cv2
import numpy as np

from benchmarks.clips import Clip
from benchmarks.running import WORK
from benchmarks.variants import Copy, relabelled
from models.confidence.figures import log_uniform
from tests.videos import write_video
from videoscan.atomic import atomic_path
from videoscan.decode.opening import open_footage
from videoscan.detect.tiled.grid import analysis_size
from videoscan.settings import Settings

_MOST_FRAMES, _FEWEST_FRAMES = 150, 10


def excerpt(clip: Clip, seed: int, dull: bool = False) -> Copy:
    """Written once and then kept. A `dull` one is as a worse camera would see it."""
    rng, footage = np.random.default_rng(seed), open_footage(clip.path)
    source = footage.source
    total = round(source.duration_s * source.fps)
    every = int(np.ceil(source.fps / rng.choice([10, 5, 2, 1], p=[0.6, 0.15, 0.1, 0.15]) - 0.01))
    every = min(every, total // _FEWEST_FRAMES)
    fps = source.fps / every
    count = int(
        np.clip(rng.uniform(6, 30) * fps, _FEWEST_FRAMES, min(_MOST_FRAMES, total // every))
    )
    shown = rng.integers(total - (count - 1) * every) + every * np.arange(count)
    zoom = rng.choice([1, log_uniform(rng, 0.3, 0.7), log_uniform(rng, 1.3, 2.5)])
    x, y = rng.random(2) * (1 - zoom)
    path = WORK / "excerpts" / f"{clip.name}-{seed}.mp4"
    width, height = analysis_size(np.multiply(source.size_wh, max(1, 1 / zoom)), Settings.points)

    camera = _worse_camera(rng, (width, height)) if dull else np.asarray

    def pictures():
        still, move = None, np.array([[1, 0, round(x * width)], [0, 1, round(y * height)]], float)
        size_wh = round(width * zoom), round(height * zoom)
        for frame in footage.frames_at(size_wh, (shown / source.fps).tolist()):
            if still is None:
                still = cv2.resize(frame.rgb, (width, height))[::-1].copy()
            yield cv2.warpAffine(
                frame.rgb, move, (width, height), still.copy(), 0, cv2.BORDER_TRANSPARENT
            )

    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as unfinished:
            coding = {"crf": rng.integers(16, 27), "g": rng.integers(8, 60), "preset": "veryfast"}
            write_video(unfinished, map(camera, pictures()), fps, format="mp4", **coding)
    return Copy(clip.name, clip.camera, path, relabelled(clip, shown), shown, (x, y, zoom, zoom))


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
