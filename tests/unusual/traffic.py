"""Made-up traffic: tracks with the paths that the detector would find on them."""

from dataclasses import dataclass

import numpy as np

from tests.results import make_result, make_source, with_tracks
from videoscan.core.motion import PATH_S, PATH_STEPS, TICK_S, TILE_PATH
from videoscan.core.source import Part
from videoscan.pipeline import finished

FPS = 8
RUN_S = 21.0, 23.0  # when someone runs through the `street`
SIZE_WH = np.array([384, 288])


@dataclass
class Walker:
    """Crosses the picture along a row. Nearer the bottom, it is larger and so faster."""

    start_s: float
    y: float = 0.6
    pace: float = 1  # below 0, it goes left
    zigzag: float = 0  # its steps up and down, over those along

    def observed(self, rng):
        scale = self.y + 0.1
        speed = 0.3 * scale * self.pace * rng.uniform(0.9, 1.1)  # picture heights a second
        times_s = np.arange(0, 1.2 / abs(speed), 1 / FPS)
        rows = round(self.start_s * FPS) + np.arange(len(times_s))
        xs = (0.06 if speed > 0 else 1.26) + speed * times_s
        middles = np.column_stack([xs, np.full(len(xs), self.y)]) * SIZE_WH[1]
        size = np.array([20, 50]) * scale
        due = np.flatnonzero((rows % (TICK_S * FPS) == 0) & (times_s >= PATH_S))
        paths = np.zeros(len(due), TILE_PATH)
        paths["row"], paths["place"] = rows[due], middles[due] / SIZE_WH
        steps = np.column_stack([np.ones(PATH_STEPS), self.zigzag * np.array([1, -1, -1, 1])])
        paths["steps"] = (steps + rng.normal(0, 0.06, paths["steps"].shape)) * speed / FPS
        return np.column_stack([rows, middles - size / 2, np.tile(size, (len(rows), 1))]), paths


def stream(count, **how):
    """One every three seconds, in three lanes."""
    return [Walker(3 * n, (0.55, 0.6, 0.65)[n % 3], **how) for n in range(count)]


def scan_of(walkers, name="clip.mp4"):
    """Its tracks have the walkers' indices."""
    rng = np.random.default_rng(list(name.encode()))
    tracks, paths = zip(*(walker.observed(rng) for walker in walkers), strict=True)
    frames = int(max(track[-1, 0] for track in tracks)) + 2
    source = make_source(frames, FPS, name=name, parts=(Part(name, 1, name, frames / FPS),))
    paths = np.concatenate(paths)
    result = with_tracks(make_result(frames, (), source=source), *tracks)
    return finished(result, paths=paths[paths["row"].argsort(kind="stable")])


def reasons(scan):
    return {track.index: track.unusual_reason for track in scan.tracks if track.unusual_reason}
