"""Learns a camera's normal scene from a clip."""

from contextlib import closing

import numpy as np

from videoscan.decode.footage import Footage
from videoscan.detect.analysis import require_enough_frames
from videoscan.detect.background.baseline import CameraBaseline
from videoscan.detect.background.model import SAMPLES, estimate_background
from videoscan.detect.frames import analysed_frames
from videoscan.detect.grid import analysis_size
from videoscan.fastmuod.jit import COMPILING, on_first_compile
from videoscan.progress import Listener
from videoscan.settings import Settings


def fit_baseline(footage: Footage, settings: Settings, listener: Listener) -> CameraBaseline:
    """From frames spread over the whole range, so that people may come and go in it."""
    source, samples = footage.source, {}
    last_s = min(settings.stop_s, source.duration_s) - 1 / source.fps
    times_s = np.linspace(settings.start, last_s, SAMPLES if last_s >= settings.start else 0)
    size_wh = analysis_size(source.size_wh, settings.points)
    with closing(footage.frames_at(size_wh, times_s.tolist())) as frames:
        for done, frame in enumerate(frames, start=1):
            samples[frame.time_s] = frame
            listener.progress("Learning", done, SAMPLES)
    require_enough_frames(len(samples), footage, settings)
    with on_first_compile(lambda: listener.note(COMPILING)):
        background = estimate_background(list(analysed_frames(samples.values(), fps=1)))
    return CameraBaseline(background.image, background.noise)
