"""Adjusts each confidence by the other tracks: contextual rescoring, and shadow suppression."""

import numpy as np

from videoscan.track.stitching import MOMENT_S
from videoscan.track.tracklets import DOUBTFUL, Observations, Tracklet, concurrent

_BANDWIDTHS = 1, 0.65, 0.65, 0.65, 150  # of log area, log contrast, polarity, log aspect, seconds
_OWN_WEIGHT = 1.5  # a neighbour's is the root of its seconds
_NEIGHBOURS = 100  # each way in time
_CERTAIN = 0.97  # a more confident track is no shadow, but perhaps a dog on a lead
_SHADOW_REACH = 2.5  # in its owner's heights
_WIDEST_OWNER = 1.5  # width over height; anything wider is a vehicle


def rescore_by_context(tracklets: list[Tracklet]) -> None:
    """Smooth each one's log-odds towards similar tracklets nearby in time, by at most 1, so that
    one lucky snowflake does not pass and one unlucky far walker does not fail."""
    table = np.reshape([_descriptor(tracklet.observations) for tracklet in tracklets], (-1, 9))
    scaled, (clocks_s, x, y, sizes, weights) = table[:, :5] / _BANDWIDTHS, table[:, 4:].T
    odds = -np.log(1 / np.clip([tracklet.confidence for tracklet in tracklets], 0.05, 0.95) - 1)
    for n, own in enumerate(tracklets):
        near = np.r_[max(n - _NEIGHBOURS, 0) : n, n + 1 : min(n + _NEIGHBOURS, len(tracklets))]
        weight = weights[near] * np.exp(-np.square(scaled[near] - scaled[n]).sum(axis=1) / 2)
        elsewhere = np.hypot(x[near] - x[n], y[near] - y[n]) > np.maximum(sizes[near], sizes[n])
        is_other = elsewhere & (abs(clocks_s[near] - clocks_s[n]) > MOMENT_S / 2)
        weight *= is_other | (odds[near] > odds[n])  # its own fragments may only raise it
        shift = np.clip(weight @ (odds[near] - odds[n]) / (weight.sum() + _OWN_WEIGHT) / 2, -1, 1)
        own.confidence /= float(own.confidence + (1 - own.confidence) * np.exp(-shift))


def _descriptor(rows: Observations) -> list[float]:
    """The five values that _BANDWIDTHS scale, and then its centre, size and weight."""
    width, height = (rows["box"][:, 2:] - rows["box"][:, :2]).T
    area, contrast, aspect = np.log([rows["area"], rows["contrast"], height / width]).mean(axis=1)
    compared = area, contrast, rows["polarity"].mean(), aspect, rows["clock_s"].mean()
    centre = rows["box"].reshape(-1, 2).mean(axis=0)
    return [*compared, *centre, np.sqrt(width * height).mean(), np.sqrt(rows["step_s"].sum())]


def suppress_shadows(tracks: list[Tracklet], height: int) -> None:
    """Lower a flat track that is nearly always at someone's feet: it is their shadow or bag."""
    firsts, lasts = np.reshape([track.observations["row"][[0, -1]] for track in tracks], (-1, 2)).T
    for own, first, last in zip(tracks, firsts, lasts, strict=True):
        if DOUBTFUL < own.confidence < _CERTAIN:
            others = (tracks[n] for n in np.flatnonzero((firsts <= last) & (first <= lasts)))
            rows = [_rows_at_feet(own, o, height) for o in others if o.confidence > own.confidence]
            if np.isin(own.observations["row"], np.concatenate([[], *rows])).mean() >= 0.75:
                own.confidence = DOUBTFUL


def _rows_at_feet(shadow: Tracklet, owner: Tracklet, bottom: int) -> np.ndarray:
    rows, a, b = concurrent(owner.observations, shadow.observations)
    (width, height), (length, depth) = ((box[:, 2:] - box[:, :2]).T for box in (a, b))
    aside, below = (b[:, 0] + b[:, 2] - a[:, 0] - a[:, 2]) / 2, (b[:, 1] + b[:, 3]) / 2 - a[:, 3]
    is_near = (abs(aside) < _SHADOW_REACH * height) & (abs(below) < height / 2)
    is_flat = (depth < np.minimum(length, height / 2)) & (b[:, 3] < bottom)  # and not truncated
    return rows[is_near & is_flat & (width < _WIDEST_OWNER * height)]
