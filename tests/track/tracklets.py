"""Tracklets, made by hand."""

import numpy as np

from videoscan.track.tracklets import SCORED_OBSERVATION, Tracklet

SPOT = 100, 80, 120, 140


def tracklet(confidence, first_s, last_s, box=SPOT, velocity=(0, 0, 0, 0), **fields):
    """Seen ten times a second. `velocity` is how far each side moves in a second."""
    rows = np.arange(round(10 * first_s), round(10 * last_s) + 1)
    observations = np.zeros(len(rows), SCORED_OBSERVATION)
    observations["row"], observations["clock_s"], observations["motion"] = rows, rows / 10, 1
    observations["step_s"], observations["box"] = 0.1, box + np.outer(rows / 10 - first_s, velocity)
    observations["area"] = (observations["box"][:, 2:] - observations["box"][:, :2]).prod(axis=1)
    for name, value in fields.items():
        observations[name] = value
    return Tracklet(confidence, observations)
