"""Labelled clips as another camera might have recorded them."""

from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from benchmarks.running import WORK
from tests.videos import write_video
from videoscan.decode.opening import open_footage
from videoscan.evaluation import Label


@dataclass(frozen=True)
class Variant:
    mirrored: bool = False
    height: int | None = None
    fps: float | None = None  # frames are dropped or repeated, so everything keeps its speed
    crf: int = 20
    seed: int = 0


VARIANTS = {
    "Mirrored": Variant(mirrored=True),
    "144p": Variant(height=144),
    "1080p": Variant(height=1080),
    "5 fps": Variant(fps=5),
    "30 fps": Variant(fps=30),
    "CRF 35": Variant(crf=35),
    "Seed 1": Variant(seed=1),
    "Seed 2": Variant(seed=2),
}


def altered(clip: Path, labels: list[Label], variant: Variant) -> tuple[Path, list[Label]]:
    if variant == Variant(seed=variant.seed):
        return clip, labels
    footage = open_footage(clip)
    source = footage.source
    fps, scale = (
        variant.fps or source.fps,
        (variant.height or source.size_wh[1]) / source.size_wh[1],
    )
    width, height = (2 * round(side * scale / 2) for side in source.size_wh)
    shown = (np.arange(round(source.duration_s * fps)) * source.fps / fps + 1e-6).astype(int)
    pictures = (
        frame.rgb[:, :: -1 if variant.mirrored else 1].copy()
        for frame in footage.frames((width, height))
        for _ in range(np.count_nonzero(shown == frame.index))
    )
    WORK.mkdir(parents=True, exist_ok=True)
    preset = "ultrafast" if height > 720 else "veryfast"
    path = write_video(WORK / "variant.mp4", pictures, fps, crf=variant.crf, preset=preset, g=50)

    def label_of(frame: int) -> Label | None:
        return next((x for x in labels if x.start_frame <= shown[frame] <= x.end_frame), None)

    runs = ((label, list(frames)) for label, frames in groupby(range(len(shown)), label_of))
    return path, [Label(frames[0], frames[-1], label.name) for label, frames in runs if label]
