"""Works out the empty scene from pictures that may all have someone in them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.background import Background
from videoscan.detect.tiled.blobs import Blob
from videoscan.detect.tiled.fences import HISTORY
from videoscan.detect.tiled.grid import difference, grid_of, grown, pixels_of, tile_means
from videoscan.detect.tiled.light import gain_field, relight
from videoscan.fastmuod.tiles import TILE, Planes, TileIndexer

_ANY_LIGHT = 0.3
_LEAST_CORE = 0.3
_SOLID_SHARE = 0.5


def learn(
    pictures: Sequence[Planes], times_s: Sequence[float], directions: NDArray[np.float64]
) -> Background:
    """The background in the light of the first picture."""
    evenly_s = np.linspace(times_s[0], times_s[-1], HISTORY)
    picks = np.interp(evenly_s, times_s, range(len(times_s))).round().astype(int)
    samples = np.array([in_light_of(pictures[0], pictures[n]) for n in picks])
    # Someone who is there most of the time widens the fences around themselves. The picture's
    # typical fences still see them.
    strict = _around(samples, directions).typical()
    # The median holds them too, until a sample that shows the spot empty mends it.
    for number, sample in reversed(list(enumerate(samples))):
        for blob in _solid_blobs(strict, sample):
            # What came and went again is more likely a visitor than the scene, and needs more proof.
            proven = number in (0, HISTORY - 1) or blob.erased > max(0.45, 3.5 * blob.drawn)
            if not (blob.is_ghost and proven):
                continue
            if _recurs(blob, sample, samples[picks != picks[number]], strict.picture):
                strict.absorb(sample, grown(blob.tiles))
    return _around(_emptied(samples, strict), directions)


def _recurs(blob: Blob, sample: Planes, others: NDArray[np.uint8], reference: Planes) -> bool:
    """A glimpse of the scene looks the same another time; something large going past does not."""
    where = pixels_of(blob.tiles)
    seen = sample[:, where].astype(np.int16)
    distances = np.abs(others[:, :, where] - seen).mean(axis=(1, 2))
    return bool((distances < 0.2 * np.abs(reference[:, where] - seen).mean()).any())


def _emptied(samples: NDArray[np.uint8], strict: Background) -> NDArray[np.uint8]:
    """The samples, with each occupied tile taken from a sample in which it is not."""
    occupied = np.zeros((len(samples), *grid_of(samples)), bool)
    for tiles, sample in zip(occupied, samples, strict=True):
        for blob in _solid_blobs(strict, sample):
            if blob.is_outlined:
                tiles |= grown(blob.tiles)
    for row, column in np.argwhere(occupied.any(axis=0)):
        area = np.s_[..., row * TILE : (row + 1) * TILE, column * TILE : (column + 1) * TILE]
        views, taken = samples[area], occupied[:, row, column]
        empty = strict.reference[area].round() if taken.all() else views[~taken]
        views[taken] = np.resize(empty, views[taken].shape)
    return samples


def in_light_of(target: Planes, picture: Planes) -> Planes:
    everywhere = np.ones(grid_of(picture), bool)
    gains = gain_field(tile_means(target), tile_means(picture), everywhere, _ANY_LIGHT / 2)
    return relight(picture.astype(np.float32), gains, target)[1]


def _ranked(samples: NDArray[np.uint8], rank: int) -> NDArray[np.uint8]:
    """Each pixel's value of that rank, found a bit at a time: far quicker than sorting."""
    value = np.zeros(samples.shape[1:], np.uint8)
    for bit in np.array([128, 64, 32, 16, 8, 4, 2, 1], np.uint8):
        below = (samples < (value | bit)).view(np.uint8).sum(axis=0, dtype=np.uint8)
        value |= (below <= rank) * bit
    return value


def _around(samples: NDArray[np.uint8], directions: NDArray[np.float64]) -> Background:
    reference, indices = _ranked(samples, len(samples) // 2), TileIndexer(directions)
    history = np.stack([indices(sample, reference)[0] for sample in samples], axis=1)
    distances = np.array([difference(sample, reference) for sample in samples])
    ceiling = 4 * _ranked(distances, len(samples) // 4).astype(np.float32) + 4
    unrest = np.minimum(distances, ceiling).mean(axis=0)
    return Background(reference.astype(np.float32), unrest, history, directions)


def _solid_blobs(background: Background, picture: Planes) -> list[Blob]:
    seen = background.compare(picture, tile_means(picture), np.ones(grid_of(picture), bool))
    blobs = background.blobs(seen, picture)
    return [blob for blob in blobs if blob.core > max(_LEAST_CORE, _SOLID_SHARE * blob.area)]
