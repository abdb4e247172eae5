"""Order statistics of a few samples of many things at once: pixels' ranks, and indices' fences."""

import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.tiles import Floats

SAMPLES = 32

_INLIER_FACTOR = 4  # what lies further out than this many lower quartiles is an event
_WHISKER = 1.5
_RUN = 512


def ranked(samples: NDArray[np.uint8], rank: int) -> NDArray[np.uint8]:
    """Each pixel's value of that rank among SAMPLES samples."""
    value = np.zeros(samples.shape[1:], np.uint8)
    _find_bit_by_bit(samples.reshape(SAMPLES, value.size), rank, value.ravel())
    return value


def trimmed_means(samples: NDArray[np.uint8]) -> Floats:
    """Each pixel's mean over the samples near its lowest quarter, as the rest may be events."""
    means, quartiles = np.empty(samples.shape[1:], np.float32), ranked(samples, SAMPLES // 4)
    _mean_inliers(samples.reshape(SAMPLES, -1), quartiles.ravel(), means.ravel())
    return means


@kernel()
def _mean_inliers(samples: NDArray[np.uint8], quartiles: NDArray[np.uint8], means: Floats) -> None:
    totals, counts = np.zeros(len(means), np.uint16), np.zeros(len(means), np.uint8)
    for sample in range(SAMPLES):
        levels = samples[sample]
        for i in range(len(means)):
            usual = np.uint8(levels[i] // _INLIER_FACTOR) <= quartiles[i]
            totals[i] += np.uint8(levels[i] * usual)
            counts[i] += usual
    for i in range(len(means)):
        means[i] = np.float32(totals[i]) / np.float32(counts[i])


@kernel()
def _find_bit_by_bit(samples: NDArray[np.uint8], rank: int, values: NDArray[np.uint8]) -> None:
    """Counting is far quicker than sorting, because a whole run of pixels goes at once."""
    run, found = np.zeros(SAMPLES * _RUN, np.uint8), np.empty(_RUN, np.uint8)
    for start in range(0, len(values), _RUN):
        part = values[start : start + _RUN]
        for sample in range(SAMPLES):
            source, target = samples[sample, start:], run[sample * _RUN :]
            for i in range(len(part)):
                target[i] = source[i]
        found[:] = 0
        for bit in range(7, -1, -1):
            for i in range(_RUN):
                trial, count = np.uint8(found[i] | 1 << bit), np.uint8(0)
                for sample in range(SAMPLES):  # of fixed length, so the count stays in a register
                    count = np.uint8(count + (run[sample * _RUN + i] < trial))
                found[i] = trial if count <= np.uint8(rank) else found[i]
        for i in range(len(part)):
            part[i] = found[i]


@kernel(fastmath=True)
def add_trimmed_boxplots(history: Floats, floors: Floats, limits: Floats) -> None:
    """Add the upper fence of the values near the lowest quarter of each series.

    A plain boxplot goes blind once a quarter of the frames are events. Here three quarters may
    be: what lies far above the lower quartile is dropped first. Restless tiles lose nothing by
    that, since their lower quartile is high too.
    """
    series = history.shape[2]
    ordered = np.empty((SAMPLES, (series + 31) // 32 * 32), np.float32)
    for tile in range(len(history)):
        for age in range(SAMPLES):
            for k in range(ordered.shape[1]):
                ordered[age, k] = history[tile, age, k] if k < series else 0
        for first, second in _SORTING_NETWORK:  # sorts all of a tile's series at once
            low, high = ordered[first], ordered[second]
            for k in range(len(low)):
                low[k], high[k] = min(low[k], high[k]), max(low[k], high[k])
        for k in range(series):
            kept, far = SAMPLES, _INLIER_FACTOR * ordered[SAMPLES // 4, k] + floors[k]
            while ordered[kept - 1, k] > far:
                kept -= 1
            lower, upper = ordered[kept // 4, k], ordered[3 * kept // 4, k]
            limits[tile, k] += upper + _WHISKER * (upper - lower)


def _bitonic_pairs(length: int) -> NDArray[np.int64]:
    """The places to compare and swap, smaller first, that sort any `length` (2^n) values."""
    return np.array(
        [
            (i, i ^ step) if not i & 2**stage else (i ^ step, i)
            for stage in range(1, length.bit_length())
            for step in (2**n for n in reversed(range(stage)))
            for i in range(length)
            if not i & step
        ]
    )


_SORTING_NETWORK = _bitonic_pairs(SAMPLES)
