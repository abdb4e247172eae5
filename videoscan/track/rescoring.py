"""Contextual rescoring: adjusts each confidence by the tracklets that are like it."""

import numpy as np

from videoscan.core.boxes import sizes_of
from videoscan.track.tracklets import MOMENT_S, Observations, Tracklet

_BANDWIDTHS = 1, 0.65, 0.65, 0.65, 150  # of log area, log contrast, polarity, log aspect, seconds
_OWN_WEIGHT = 1.5  # a neighbour's is the root of its seconds
_NEIGHBOURS = 100  # each way in time


def rescored_by_context(tracklets: list[Tracklet]) -> list[Tracklet]:
    """Smooth each one's log-odds towards similar tracklets nearby in time, by at most 1, so that
    one lucky snowflake does not pass and one unlucky far walker does not fail."""
    table = np.reshape([_descriptor(tracklet.observations) for tracklet in tracklets], (-1, 9))
    scaled, (clocks_s, x, y, sizes, weights) = table[:, :5] / _BANDWIDTHS, table[:, 4:].T
    odds = -np.log(1 / np.clip([tracklet.confidence for tracklet in tracklets], 0.05, 0.95) - 1)
    rescored = []
    for n, own in enumerate(tracklets):
        near = np.r_[max(n - _NEIGHBOURS, 0) : n, n + 1 : min(n + _NEIGHBOURS, len(tracklets))]
        weight = weights[near] * np.exp(-np.square(scaled[near] - scaled[n]).sum(axis=1) / 2)
        elsewhere = np.hypot(x[near] - x[n], y[near] - y[n]) > np.maximum(sizes[near], sizes[n])
        is_other = elsewhere & (abs(clocks_s[near] - clocks_s[n]) > MOMENT_S / 2)
        weight *= is_other | (odds[near] > odds[n])  # its own fragments may only raise it
        shift = np.clip(weight @ (odds[near] - odds[n]) / (weight.sum() + _OWN_WEIGHT) / 2, -1, 1)
        confidence = own.confidence / float(own.confidence + (1 - own.confidence) * np.exp(-shift))
        rescored.append(Tracklet(confidence, own.observations))
    return rescored


def _descriptor(rows: Observations) -> list[float]:
    """The five values that _BANDWIDTHS scale, and then its centre, size and weight."""
    width, height = sizes_of(rows["box"]).T
    area, contrast, aspect = np.log([rows["area"], rows["contrast"], height / width]).mean(axis=1)
    compared = area, contrast, rows["polarity"].mean(), aspect, rows["clock_s"].mean()
    centre = rows["box"].reshape(-1, 2).mean(axis=0)
    return [*compared, *centre, np.sqrt(width * height).mean(), np.sqrt(rows["step_s"].sum())]
