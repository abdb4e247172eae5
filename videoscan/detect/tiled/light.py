"""Brings the reference into the light of the current picture."""

import cv2
import numpy as np

from videoscan.detect.tiled.grid import Tiles, grid_of
from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.tiles import TILE, Floats, Planes

BLACK_LEVEL = 16.0  # added before taking ratios, so that noise in the dark is not a large gain
BURNT_OUT = 250.0
_SMOOTHING = cv2.getGaussianKernel(9, 1.5, cv2.CV_32F)


def gain_field(means: Floats, reference_means: Floats, trusted: Tiles, tolerance: float) -> Floats:
    """(3, rows, columns): how much brighter each channel has become, as a smooth surface.

    Light changes over wide areas, so tiles more than `tolerance` from the picture's median gain
    are taken for objects, and get their gain from around them.
    """
    ratios = ((means + BLACK_LEVEL) / (reference_means + BLACK_LEVEL)).reshape(3, -1)
    usable = trusted & (reference_means.max(axis=0) < BURNT_OUT - 10)
    if np.count_nonzero(usable) < usable.size / 10:
        usable = trusted if trusted.any() else ~trusted
    ordered = np.sort(ratios.compress(usable.ravel(), axis=1))
    overall = ordered[:, ordered.shape[1] // 2].copy()
    votes = np.empty((*trusted.shape, 4), np.float32)
    _local_gains(ratios, overall, trusted.ravel(), tolerance, votes.reshape(-1, 4))
    sums = cv2.sepFilter2D(votes, -1, _SMOOTHING, _SMOOTHING).transpose(2, 0, 1).copy()
    return overall[:, None, None] * (1 + sums[:3] / (sums[3] + 0.05))


def relight(reference: Floats, gains: Floats, picture: Planes) -> tuple[Floats, Planes, Floats]:
    """The reference under the gains, exactly and in 8 bits, and each tile's RMS colour distance
    from the latter to the picture."""
    rows, columns = grid_of(picture)
    across = cv2.resize(gains.reshape(-1, columns), (columns * TILE, 3 * rows))
    exact, rounded = np.empty_like(reference), np.empty_like(picture)
    squares = np.zeros((rows, columns * TILE), np.float32)
    _apply(reference, across.reshape(3, rows, -1), picture, exact, rounded, squares)
    mean_squares = cv2.resize(squares, (columns, rows), interpolation=cv2.INTER_AREA) / TILE
    return exact, rounded, np.sqrt(mean_squares)


@kernel()
def _local_gains(
    ratios: Floats, overall: Floats, trusted: Tiles, tolerance: float, votes: Floats
) -> None:
    """Per tile: how each channel's gain departs from the overall one, and 1 if that counts."""
    for tile in range(len(trusted)):
        counts = trusted[tile]
        for channel in range(3):
            counts &= abs(ratios[channel, tile] / overall[channel] - 1) < tolerance
        for channel in range(3):
            votes[tile, channel] = (ratios[channel, tile] / overall[channel] - 1) * counts
        votes[tile, 3] = counts


@kernel(fastmath=True)
def _apply(
    reference: Floats,
    gains: Floats,
    picture: Planes,
    exact: Floats,
    rounded: Planes,
    squares: Floats,
) -> None:
    """`gains` has a value for every column of pixels, and is interpolated down the rows here."""
    zero, half, white = np.float32(0), np.float32(0.5), np.float32(255)
    black, burnt_out = np.float32(BLACK_LEVEL), np.float32(BURNT_OUT)
    for channel in range(3):
        for y in range(picture.shape[1]):
            place = max((y + 0.5) / TILE - 0.5, 0.0)
            above = gains[channel, int(place)]
            below = gains[channel, min(int(place) + 1, gains.shape[1] - 1)]
            between = np.float32(place - int(place))
            old, seen, sums = reference[channel, y], picture[channel, y], squares[y // TILE]
            new, new_rounded = exact[channel, y], rounded[channel, y]
            for x in range(len(old)):
                level = (old[x] + black) * (above[x] + (below[x] - above[x]) * between) - black
                # Burnt out, it may be any amount brighter than white, and so need not dim.
                least = min(np.float32(seen[x]), old[x]) if old[x] >= burnt_out else zero
                new[x] = min(max(level, least), white)
            for x in range(len(old)):
                whole = np.int32(new[x] + half)
                new_rounded[x] = whole
                apart = np.float32(seen[x]) - np.float32(whole)
                sums[x] += apart * apart
