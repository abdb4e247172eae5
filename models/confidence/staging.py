"""Synthetic clips: figures and nuisances over real quiet footage, or over a still background."""

from dataclasses import dataclass
from itertools import repeat
from pathlib import Path
from typing import Literal

import cv2
import numpy as np

from benchmarks.clips import Clip
from benchmarks.running import WORK
from models.confidence.figures import (
    INDOORS,
    OUTDOORS,
    far_figure,
    leaving_figure,
    log_uniform,
    random_figure,
    standing_figure,
    swaying_figure,
)
from models.confidence.nuisances import disturbance, dynamic_background, glowing, timestamp
from sample_videos import nuisances as n
from sample_videos.scenery import grain, shop_front
from tests.videos import write_video
from videoscan.decode.opening import open_footage
from videoscan.detect.background.fitting import fit_baseline
from videoscan.detect.grid import analysis_size
from videoscan.progress import SILENT
from videoscan.settings import Settings

SHOP = "drawn"  # backdrops that are drawn, and so are no camera's
WALL = "wall"
_LEAST_QUIET_S = 5.5
_STILL_LIFE = {"parcel": 1.0}

Cast = Literal[
    "any",
    "faint",  # parcels that barely show, with rain and leaves
    "far",  # people of a few pixels, who walk some way, and lit insects and snow
    "leaving",  # whoever has been there for most of the clip moves off slowly
    "still",  # people who are there from one frame to the next, as after a gap, and stay put
    "swaying",  # someone is on one spot throughout, and only shifts their weight
    "ticking",  # nobody, but a clock
]


@dataclass(frozen=True, eq=False)
class Staged:
    camera: str
    path: Path
    boxes: np.ndarray  # rows of frame, left, top, right, bottom as shares, and 1 if it is an event


def staged(clip: Clip | str, seed: int, cast: Cast = "any", longer: float = 1) -> Staged:
    """Written once and then kept."""
    name, camera = (clip, clip) if isinstance(clip, str) else (clip.name, clip.camera)
    path = WORK / "staged" / f"{name}-{seed}.mp4"
    if not path.with_suffix(".npy").exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        boxes = _film(clip, np.random.default_rng(seed), path, cast, longer)
        np.save(path.with_suffix(".npy"), boxes)
    return Staged(camera, path, np.load(path.with_suffix(".npy")))


def _film(clip, rng, path, cast, longer):
    fps, seconds = rng.choice([1, 2, 5, 8, 10], p=[0.12, 0.06, 0.12, 0.5, 0.2]), rng.uniform(9, 22)
    seconds *= 2.5 if fps < 5 else longer
    backdrop, noise = _backdrop(clip, rng, int(fps), seconds)
    seconds, grey = len(backdrop) / fps, np.ptp(backdrop[0], axis=2).mean() < 4
    kinds = INDOORS if clip == WALL else OUTDOORS
    figures = [random_figure(rng, seconds, grey, kinds) for _ in range(rng.choice([0, 2, 3, 4, 5]))]
    figures.sort(key=lambda figure: figure.actor.height)
    behind = [dynamic_background(rng) for _ in range(rng.poisson(0.7))]
    before = [disturbance(rng, seconds) for _ in range(rng.poisson(1.6))]
    if cast == "far":
        figures = [far_figure(rng, seconds, grey) for _ in range(6)]
        before += [glowing(rng) for _ in range(rng.poisson(1.2))]
    if cast == "leaving":
        figures = [leaving_figure(rng, seconds, grey) for _ in range(2)]
    if cast == "swaying":
        figures = [swaying_figure(rng, seconds, grey) for _ in range(rng.choice([1, 1, 2]))]
        behind, before = behind[: rng.integers(2)], before[: rng.integers(2)]
    if cast == "ticking":
        figures, behind, before = [], [], [timestamp(rng)]
    if cast == "still":
        figures, behind, before = [standing_figure(rng, seconds, grey) for _ in range(3)], [], []
    if cast == "faint":
        figures = [random_figure(rng, seconds, grey, _STILL_LIFE) for _ in range(2)]
        for figure in figures:
            figure.contrast = log_uniform(rng, 0.12, 0.35)
        rain = n.rain(int(log_uniform(rng, 60, 200)), int(rng.integers(100, 2**31)))
        behind, before = [], [rain] * (rng.random() < 0.3)
        if clip == SHOP and rng.random() < 0.6:
            (x, y), size = rng.random(2), log_uniform(rng, 0.12, 0.3)
            behind = [n.tree(x, y, size, int(rng.integers(9, 2**31)))]
    blur, boxes = rng.uniform(0.3, 0.9), []
    height, width = backdrop[0].shape[:2]
    grains = rng.normal(0, noise, (height + 64, width + 64, 1)).repeat(3, axis=2).astype(np.int8)

    def pictures():
        for frame, empty in enumerate(backdrop):
            picture, time_s = empty.copy(), frame / fps
            for layer in behind:
                layer(picture, time_s)
            peopled = picture.copy()
            for figure in figures:
                if box := figure(peopled, time_s):
                    boxes.append((frame, *box, time_s > figure.parked_until_s))
            # The figures are as soft as a lens would make them; the backdrop already is.
            added = cv2.GaussianBlur(cv2.subtract(peopled, picture, dtype=cv2.CV_16S), (0, 0), blur)
            picture = cv2.add(picture, added, dtype=cv2.CV_8U)
            for layer in before:
                layer(picture, time_s)
            top, left = rng.integers(64, size=2)
            yield cv2.add(picture, grains[top:, left:][:height, :width], dtype=cv2.CV_8U)

    coding = {"crf": rng.integers(16, 31), "g": rng.integers(8, 60), "preset": "veryfast"}
    write_video(path, pictures(), int(fps), **coding)
    return np.reshape(boxes, (-1, 6))


def _backdrop(clip, rng, fps, seconds):
    """Its pictures, and how much sensor noise they need."""
    count, noise = round(seconds * fps), log_uniform(rng, 0.7, 6)
    if clip == WALL:
        size_wh = [(384, 288), (192, 144)][rng.integers(2)]
        shading = 1 + 0.04 * grain(rng, size_wh, 150) + 0.008 * grain(rng, size_wh, 3)
        wall = shading[..., None] * (rng.uniform(50, 200) + rng.normal(0, 8, 3))
        return [wall.clip(0, 255).astype(np.uint8)] * count, noise
    if clip == SHOP:
        size_wh = [(384, 288), (192, 144), (320, 240)][rng.integers(3)]
        return [shop_front(size_wh, int(rng.integers(100, 104)))] * count, noise * 1.6
    footage = open_footage(clip.path)
    source = footage.source
    points = int(rng.choice([Settings.points, Settings.points // 2, Settings.points // 4]))
    quiet = [
        (label.start_frame / source.fps, label.end_frame / source.fps)
        for label in clip.labels
        if label.name == "quiet"
        and label.end_frame - label.start_frame > max(_LEAST_QUIET_S, 8 / fps) * source.fps
    ]
    if quiet and source.fps >= min(fps, 3) and rng.random() < 0.75:
        first_s, last_s = quiet[rng.integers(len(quiet))]
        first_s += rng.uniform(0, max(0, last_s - first_s - seconds))
        times_s = np.arange(first_s, last_s, 1 / min(fps, source.fps))[:count].tolist()
        frames = footage.frames_at(analysis_size(source.size_wh, points), times_s)
        return [frame.rgb for frame in frames], 0.3
    empty = fit_baseline(footage, Settings(points=points), SILENT).picture.transpose(1, 2, 0)
    return list(repeat(np.ascontiguousarray(empty[:, :: rng.choice([1, -1])]), count)), noise
