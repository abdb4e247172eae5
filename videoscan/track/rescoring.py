"""With hindsight, a piece is also judged by the others in the same footage."""

import numpy as np

from videoscan.track.tracklets import DOUBTFUL, MOMENT_S, Tracklet, together

_UNLIKE = 1, 0.65, 0.65, 0.65, 150  # in log area, log contrast, `brighter`, log tallness, seconds
_OWN_WEIGHT, _REACH = 1.5, 100  # others weigh the root of their seconds; pieces each way
_CLEAR = 0.97  # a surer track stands by itself, as a dog on a lead does
_ASIDE, _WIDEST = 2.5, 1.5  # in someone's heights: how far off it may lie, and their own width


def rescore_by_context(pieces: list[Tracklet]) -> None:
    """One snowflake in a hundred looks like a walker, and one far walker in a few like a speck.
    So each, in order of time, is drawn halfway to its look-alikes, by 1 in log-odds at most."""
    table = np.reshape([_described(piece.observations) for piece in pieces], (-1, 9))
    looks, (clocks_s, x, y, sizes, weights) = table[:, :5] / _UNLIKE, table[:, 4:].T
    odds = -np.log(1 / np.clip([piece.confidence for piece in pieces], 0.05, 0.95) - 1)
    for n, piece in enumerate(pieces):
        near = np.r_[max(n - _REACH, 0) : n, n + 1 : min(n + _REACH, len(pieces))]
        alike = weights[near] * np.exp(-np.square(looks[near] - looks[n]).sum(axis=1) / 2)
        elsewhere = np.hypot(x[near] - x[n], y[near] - y[n]) > np.maximum(sizes[near], sizes[n])
        is_other = elsewhere & (abs(clocks_s[near] - clocks_s[n]) > MOMENT_S / 2)
        alike *= is_other | (odds[near] > odds[n])  # its own poorer parts are no case against it
        pull = np.clip(alike @ (odds[near] - odds[n]) / (alike.sum() + _OWN_WEIGHT) / 2, -1, 1)
        piece.confidence /= float(piece.confidence + (1 - piece.confidence) * np.exp(-pull))


def suppress_shadows(tracks: list[Tracklet], height: int) -> None:
    """What is low and flat, and hardly ever away from someone's feet, is their shadow or bag."""
    firsts, lasts = np.reshape([track.observations["row"][[0, -1]] for track in tracks], (-1, 2)).T
    for own, first, last in zip(tracks, firsts, lasts, strict=True):
        if DOUBTFUL < own.confidence < _CLEAR:
            others = (tracks[n] for n in np.flatnonzero((firsts <= last) & (first <= lasts)))
            rows = [_underfoot(own, o, height) for o in others if o.confidence > own.confidence]
            if np.isin(own.observations["row"], np.concatenate([[], *rows])).mean() >= 0.75:
                own.confidence = DOUBTFUL


def _underfoot(thing: Tracklet, someone: Tracklet, bottom: int) -> np.ndarray:
    """The rows in which it is. What the picture's bottom cuts off may only seem flat."""
    rows, a, b = together(someone.observations, thing.observations)
    (width, height), (length, depth) = ((box[:, 2:] - box[:, :2]).T for box in (a, b))
    aside, below = (b[:, 0] + b[:, 2] - a[:, 0] - a[:, 2]) / 2, (b[:, 1] + b[:, 3]) / 2 - a[:, 3]
    is_near = (abs(aside) < _ASIDE * height) & (abs(below) < height / 2)
    lies_flat = (depth < np.minimum(length, height / 2)) & (b[:, 3] < bottom)
    return rows[is_near & lies_flat & (width < _WIDEST * height)]


def _described(seen: np.ndarray) -> list[float]:
    width, height = (seen["box"][:, 2:] - seen["box"][:, :2]).T
    area, contrast, tall = np.log([seen["area"], seen["contrast"], height / width]).mean(axis=1)
    looks = area, contrast, seen["brighter"].mean(), tall, seen["clock_s"].mean()
    middle = seen["box"].reshape(-1, 2).mean(axis=0)
    return [*looks, *middle, np.sqrt(width * height).mean(), np.sqrt(seen["step_s"].sum())]
