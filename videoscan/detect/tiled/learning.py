"""Works out the empty scene from pictures that may all have someone in them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.background import Background
from videoscan.detect.tiled.blobs import Blob
from videoscan.detect.tiled.fences import HISTORY
from videoscan.detect.tiled.grid import difference, grid_of, grown, pixels_of, tile_means
from videoscan.detect.tiled.light import gain_field, relight
from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.tiles import TILE, Planes, TileIndexer

_BLOCK = TILE * TILE
_LIGHT_TOLERANCE = 0.15
_LEAST_CORE = 0.3
_SOLID_SHARE = 0.5


def learn(
    pictures: Sequence[Planes], times_s: Sequence[float], directions: NDArray[np.float64]
) -> Background:
    """The background in the light of the first picture."""
    evenly_s = np.linspace(times_s[0], times_s[-1], HISTORY)
    picks = np.interp(evenly_s, times_s, range(len(times_s))).round().astype(int)
    samples = np.array([_in_light_of(pictures[0], pictures[n]) for n in picks])
    plain = _around(samples, directions)
    # Someone who is there most of the time widens the fences around themselves. The picture's
    # typical fences still see them.
    strict = plain.typical()
    # The median holds them too, until a sample that shows the spot empty mends it.
    seen: dict[int, list[Blob]] = {}  # against the reference as it now stands
    for number, sample in reversed(list(enumerate(samples))):
        seen[number] = _solid_blobs(strict, sample)
        for blob in seen[number]:
            # What came and went again is likelier a visitor than the scene, so needs more proof.
            proven = number in (0, HISTORY - 1) or blob.erased > max(0.45, 3.5 * blob.drawn)
            if not (blob.is_ghost and proven):
                continue
            if _recurs(blob, sample, samples[picks != picks[number]], strict.picture):
                strict.absorb(sample, grown(blob.tiles))
                seen.clear()
    occupied = np.zeros((HISTORY, *grid_of(samples)), bool)
    for number, sample in enumerate(samples):
        for blob in seen[number] if number in seen else _solid_blobs(strict, sample):
            occupied[number] |= grown(blob.tiles) & blob.is_outlined
    return _around(_emptied(samples, occupied, strict), directions) if occupied.any() else plain


def _recurs(blob: Blob, sample: Planes, others: NDArray[np.uint8], reference: Planes) -> bool:
    """A glimpse of the scene looks the same another time; something large going past does not."""
    where = pixels_of(blob.tiles)
    seen = sample[:, where].astype(np.int16)
    distances = np.abs(others[:, :, where] - seen).mean(axis=(1, 2))
    return bool((distances < 0.2 * np.abs(reference[:, where] - seen).mean()).any())


def _emptied(
    samples: NDArray[np.uint8], occupied: NDArray[np.bool_], strict: Background
) -> NDArray[np.uint8]:
    """The samples, with each occupied tile taken from a sample in which it is not."""
    for row, column in np.argwhere(occupied.any(axis=0)):
        area = np.s_[..., row * TILE : (row + 1) * TILE, column * TILE : (column + 1) * TILE]
        views, taken = samples[area], occupied[:, row, column]
        empty = strict.reference[area].round() if taken.all() else views[~taken]
        views[taken] = np.resize(empty, views[taken].shape)
    return samples


def _in_light_of(target: Planes, picture: Planes) -> Planes:
    everywhere = np.ones(grid_of(picture), bool)
    gains = gain_field(tile_means(target), tile_means(picture), everywhere, _LIGHT_TOLERANCE)
    return relight(picture.astype(np.float32), gains, target)[1]


def _ranked(samples: NDArray[np.uint8], rank: int) -> NDArray[np.uint8]:
    """Each pixel's value of that rank among the samples."""
    value = np.zeros(samples.shape[1:], np.uint8)
    _find_bit_by_bit(samples.reshape(len(samples), -1, _BLOCK), rank, value.reshape(-1, _BLOCK))
    return value


@kernel()
def _find_bit_by_bit(samples: NDArray[np.uint8], rank: int, values: NDArray[np.uint8]) -> None:
    """Counting is far quicker than sorting, because a whole block of pixels goes at once."""
    trial, below = np.empty(_BLOCK, np.uint8), np.empty(_BLOCK, np.uint8)
    for block in range(len(values)):
        for bit in range(7, -1, -1):
            for i in range(len(trial)):
                trial[i], below[i] = values[block, i] | 1 << bit, 0
            for sample in range(len(samples)):
                for i in range(len(trial)):
                    below[i] += samples[sample, block, i] < trial[i]
            for i in range(len(trial)):
                values[block, i] = trial[i] if below[i] <= rank else values[block, i]


def _around(samples: NDArray[np.uint8], directions: NDArray[np.float64]) -> Background:
    reference, indices = _ranked(samples, len(samples) // 2), TileIndexer(directions)
    history = np.stack([indices(sample, reference)[0] for sample in samples], axis=1)
    distances = np.array([difference(sample, reference) for sample in samples])
    ceiling = np.minimum(_ranked(distances, len(samples) // 4), 62) * 4 + 4
    unrest = np.minimum(distances, ceiling).sum(axis=0, dtype=np.uint16) / np.float32(len(samples))
    return Background(reference.astype(np.float32), unrest, history, directions)


def _solid_blobs(background: Background, picture: Planes) -> list[Blob]:
    seen = background.compare(picture, tile_means(picture), np.ones(grid_of(picture), bool))
    blobs = background.blobs(seen, picture)
    return [blob for blob in blobs if blob.core > max(_LEAST_CORE, _SOLID_SHARE * blob.area)]
