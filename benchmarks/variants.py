"""Labelled clips as another camera might have recorded them."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from benchmarks.clips import Clip
from benchmarks.running import WORK
from sample_videos.scenery import shop_front
from tests.videos import write_video
from videoscan.decode.opening import open_footage
from videoscan.disk.atomic import atomic_path
from videoscan.fastmuod.fences import FEWEST_CURVES
from videoscan.search.evaluation import Label

_FAR_WH = 1280, 720
_TRIGGERED_S = 10


@dataclass(frozen=True)
class Variant:
    mirrored: bool = False
    height: int | None = None
    fps: float | None = None  # frames are dropped or repeated, so everything keeps its speed
    crf: int = 20
    seed: int = 0
    keyframes_s: float | None = None  # exactly this far apart
    far: bool = False  # in the middle of a still picture, at a third of its height
    triggered: bool = False  # a few seconds, from the middle of the longest event


HARDER = {
    "Far": Variant(far=True, height=_FAR_WH[1] // 3),
    "Sparse": Variant(fps=1),
    "Triggered": Variant(triggered=True),
}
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

SKIMMABLE = "Keyframes", Variant(keyframes_s=2, crf=23)


@dataclass(frozen=True, eq=False)
class Copy(Clip):
    shown: np.ndarray  # the original's frame for each of ours
    place: tuple[float, float, float, float]  # the original's x, y, width and height, as shares


def altered(clip: Clip, name: str, variant: Variant) -> Copy | None:
    """Written once and then kept. None if the clip has too little to make it from."""
    footage = open_footage(clip.path)
    source = footage.source
    fps = variant.fps or source.fps
    scale = (variant.height or source.size_wh[1]) / source.size_wh[1]
    width, height = (2 * round(side * scale / 2) for side in source.size_wh)
    shown = (np.arange(round(source.duration_s * fps)) * source.fps / fps + 1e-6).astype(int)
    if variant.triggered:
        events = [label for label in clip.labels if label.name == "event"]
        first, last, _ = max(events, key=lambda e: e.end_frame - e.start_frame, default=(0, 0, ""))
        shown = shown[(first + last) // 2 :][: round(_TRIGGERED_S * fps) if events else 0]
    if len(shown) < FEWEST_CURVES or (variant.fps == 1 and source.fps < 1):
        return None
    whole_wh = _FAR_WH if variant.far else (width, height)
    left, top = (whole_wh[0] - width) // 2, (whole_wh[1] - height) // 2

    def pictures():
        frames, frame = footage.frames((width, height)), None
        for number in shown:  # a damaged frame is replaced by the next sound one
            while (frame is None or frame.index < number) and (later := next(frames, None)):
                frame = later
            rgb = shop_front(_FAR_WH).copy() if variant.far else np.empty_like(frame.rgb)
            rgb[top : top + height, left : left + width] = frame.rgb
            yield rgb[:, :: -1 if variant.mirrored else 1].copy()

    path = clip.path if variant == Variant(seed=variant.seed) else WORK / name / f"{clip.name}.mp4"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        preset = "ultrafast" if whole_wh[1] > 720 and not variant.keyframes_s else "veryfast"
        with atomic_path(path) as unfinished:
            options = {"crf": variant.crf, "preset": preset, "g": 50}
            if variant.keyframes_s:
                options |= {"g": max(1, round(variant.keyframes_s * fps)), "sc_threshold": 0}
            write_video(unfinished, pictures(), fps, format="mp4", **options)
    place = tuple(np.divide((left, top, width, height), whole_wh * 2))
    return Copy(clip.name, clip.camera, path, relabelled(clip, shown), shown, place)


def relabelled(clip: Clip, shown: np.ndarray) -> list[Label]:
    """The labels for a copy that shows these of the clip's frames."""

    def label_of(frame: int) -> Label | None:
        return next((x for x in clip.labels if x.start_frame <= shown[frame] <= x.end_frame), None)

    runs = ((label, list(frames)) for label, frames in groupby(range(len(shown)), label_of))
    return [Label(frames[0], frames[-1], label.name) for label, frames in runs if label]
