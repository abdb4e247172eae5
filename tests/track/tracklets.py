"""Pieces of tracks, made by hand."""

import numpy as np

from videoscan.track.tracklets import SCORED_OBSERVATION, Tracklet

SPOT = 100, 80, 120, 140


def piece(confidence, first_s, last_s, box=SPOT, pace=(0, 0, 0, 0), **looks):
    """Seen ten times a second. `pace` is how far each side moves in a second."""
    rows = np.arange(round(10 * first_s), round(10 * last_s) + 1)
    seen = np.zeros(len(rows), SCORED_OBSERVATION)
    seen["row"], seen["clock_s"], seen["changed"] = rows, rows / 10, 1
    seen["step_s"], seen["box"] = 0.1, box + np.outer(rows / 10 - first_s, pace)
    seen["area"] = (seen["box"][:, 2:] - seen["box"][:, :2]).prod(axis=1)
    for name, value in looks.items():
        seen[name] = value
    return Tracklet(confidence, seen)
