"""One snowflake in a hundred looks like a walker, and one far walker in a few like a speck.

So a piece's confidence is drawn towards that of its look-alikes in the same footage."""

import numpy as np

from videoscan.detect.tiled.tracks.joining import MOMENT_S, Piece

_UNLIKE = 1, 0.65, 0.65, 0.65, 150  # in log area, log contrast, `brighter`, log tallness, seconds
_OWN_WEIGHT, _REACH = 1.5, 100  # others weigh the root of their seconds; pieces each way


def weigh_by_company(pieces: list[Piece]) -> None:
    """Halfway in log-odds, and by 1 at most. The pieces are in about the order of time."""
    table = np.reshape([_described(piece.seen) for piece in pieces], (-1, 9))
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


def _described(seen: np.ndarray) -> list[float]:
    width, height = (seen["box"][:, 2:] - seen["box"][:, :2]).T
    area, contrast, tall = np.log([seen["area"], seen["contrast"], height / width]).mean(axis=1)
    looks = area, contrast, seen["brighter"].mean(), tall, seen["clock_s"].mean()
    middle = seen["box"].reshape(-1, 2).mean(axis=0)
    return [*looks, *middle, np.sqrt(width * height).mean(), np.sqrt(seen["step_s"].sum())]
