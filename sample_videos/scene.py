"""A scene: the shop front, layers drawn on it in order, and sensor noise over everything."""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby
from pathlib import Path

import av
import cv2
import numpy as np

from sample_videos.actors import Actor
from sample_videos.scenery import shop_front

_NOISE_SLACK = 64


@dataclass
class Scene:
    seconds: float
    layers: list = field(default_factory=list)
    fps: float = 25
    size_wh: tuple = (384, 288)
    noise: float = 2.5  # standard deviation, in grey levels
    seed: int = 0

    def __len__(self):
        return round(self.seconds * self.fps)

    def frames(self):
        rng = np.random.default_rng(self.seed)
        width, height = self.size_wh
        # Fresh noise for every frame is slow; a window at a random place in one field is not.
        shape = height + _NOISE_SLACK, width + _NOISE_SLACK
        noise = 0.8 * rng.standard_normal((*shape, 1)) + 0.6 * rng.standard_normal((*shape, 3))
        noise = np.round(noise * self.noise).astype(np.int8)
        for index in range(len(self)):
            picture = shop_front(self.size_wh, self.seed).copy()
            for layer in self.layers:
                layer(picture, index / self.fps)
            top, left = rng.integers(_NOISE_SLACK, size=2)
            yield cv2.add(picture, noise[top : top + height, left : left + width], dtype=cv2.CV_8U)

    def labels(self):
        """(start_frame, end_frame, label) for each stretch that is clearly one or the other."""
        actors = [layer for layer in self.layers if isinstance(layer, Actor)]

        def label(index):
            seen = {actor.label(index / self.fps) for actor in actors}
            return "event" if "event" in seen else None if None in seen else "quiet"

        stretches = ((name, list(run)) for name, run in groupby(range(len(self)), label))
        return [(run[0], run[-1], name) for name, run in stretches if name]

    def write(self, path, codec="libx264", **options):
        with av.open(str(path), "w") as container:
            rate = Fraction(self.fps).limit_denominator(1001)
            stream = container.add_stream(codec, rate, {k: str(v) for k, v in options.items()})
            stream.width, stream.height = self.size_wh
            stream.codec_context.thread_count = 1  # the same bytes on every machine
            for picture in self.frames():
                planes = cv2.cvtColor(picture, cv2.COLOR_RGB2YUV_I420)
                container.mux(stream.encode(av.VideoFrame.from_ndarray(planes, "yuv420p")))
            container.mux(stream.encode())
        return Path(path)

    def write_labels(self, path):
        rows = ["start_frame,end_frame,label", *(f"{a},{b},{name}" for a, b, name in self.labels())]
        Path(path).write_text("\n".join(rows) + "\n")
        return Path(path)
