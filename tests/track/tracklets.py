"""Tracklets, made by hand."""

from io import BytesIO
from unittest.mock import patch

import numpy as np

from videoscan.core.likeness import BANDS, SHADES
from videoscan.track.stays import Stills
from videoscan.track.tracker import TrackBuilder
from videoscan.track.tracklets import SCORED_OBSERVATION, Tracklet

SPOT = 100, 80, 120, 140


def shade(number):
    """The histograms of something that is all of one colour."""
    return np.tile(255 * (np.arange(SHADES) == number), BANDS)


def tracks_from(*tracklets, footage_s=30):
    """All the offline stages, but for the rescoring, in a picture of 320 x 240."""
    builder = TrackBuilder((320, 240), Stills(BytesIO()))
    builder._finished, builder._clock_s = list(tracklets), footage_s
    with patch("videoscan.track.tracker.rescored_by_context", list):
        return builder.tracks(settles=True)


def tracklet(confidence, first_s, last_s, box=SPOT, velocity=(0, 0, 0, 0), **fields):
    """Seen ten times a second. `velocity` is how far each side moves in a second."""
    rows = np.arange(round(10 * first_s), round(10 * last_s) + 1)
    observations = np.zeros(len(rows), SCORED_OBSERVATION)
    observations["row"], observations["clock_s"], observations["motion"] = rows, rows / 10, 1
    observations["step_s"], observations["box"] = 0.1, box + np.outer(rows / 10 - first_s, velocity)
    observations["area"] = (observations["box"][:, 2:] - observations["box"][:, :2]).prod(axis=1)
    observations["contrast"], observations["own_edge"], observations["shades"] = 40, 0.8, shade(0)
    for name, value in fields.items():
        observations[name] = value
    return Tracklet(confidence, observations)
