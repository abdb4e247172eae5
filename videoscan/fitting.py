"""Learns a camera's normal scene from a clip."""

from contextlib import closing

import numpy as np

from videoscan.decode.footage import Footage
from videoscan.detect.tiled.baseline import Baseline
from videoscan.detect.tiled.fences import HISTORY
from videoscan.detect.tiled.grid import analysis_size, to_planes
from videoscan.detect.tiled.learning import learn
from videoscan.fastmuod import random_directions
from videoscan.fastmuod.jit import on_first_compile
from videoscan.pipeline import COMPILING, require_enough_frames
from videoscan.progress import Listener
from videoscan.settings import Settings


def fit_baseline(footage: Footage, settings: Settings, listener: Listener) -> Baseline:
    """From frames spread over the whole range, so that people may come and go in it."""
    source, pictures = footage.source, {}
    last_s = min(settings.stop_s, source.duration_s) - 1 / source.fps
    times_s = np.linspace(settings.start, last_s, HISTORY if last_s >= settings.start else 0)
    size_wh = analysis_size(source.size_wh, settings.points)
    with closing(footage.frames_at(size_wh, times_s.tolist())) as frames:
        for done, frame in enumerate(frames, start=1):
            pictures[frame.time_s] = to_planes(frame.rgb)
            listener.progress("Learning", done, HISTORY)
    require_enough_frames(len(pictures), source, settings)
    directions = random_directions(settings.projections, 3, settings.seed)
    with on_first_compile(lambda: listener.note(COMPILING)):
        background = learn(list(pictures.values()), list(pictures), directions)
    return Baseline(background.picture, background.unrest)
