"""Order statistics of a few samples of many things at once: pixels' ranks, and indices' fences."""

from typing import Any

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


def drifts(samples: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], Floats, Floats]:
    """How far each pixel moves from one run of four samples to the next, in quarters of a level;
    the median of that, in levels; and its median distance from the mean of its two neighbours.

    What only passes also moves a run's mean, so the second is at most about twice the pixel's
    median distance from its median.
    """
    changes, wobbles = np.empty((2, SAMPLES, samples[0].size), np.uint8)
    _slow_and_quick(samples.reshape(SAMPLES, -1), changes, wobbles)
    changes, wobbles = changes.reshape(samples.shape), wobbles.reshape(samples.shape)
    slow, quick = (ranked(some, SAMPLES // 2).astype(np.float32) for some in (changes, wobbles))
    median = ranked(samples, SAMPLES // 2)
    offset = ranked(np.maximum(samples, median) - np.minimum(samples, median), SAMPLES // 2)
    return changes, np.minimum(slow / 4, offset * np.float32(2) + 0.5), quick / np.float32(2)


@kernel()
def _slow_and_quick(samples: NDArray[np.uint8], changes: Any, wobbles: Any) -> None:
    """There are fewer runs than samples, so a few of them count twice."""
    for n in range(SAMPLES):
        run, three = (
            samples[n * (SAMPLES - 7) // SAMPLES :],
            samples[n * (SAMPLES - 2) // SAMPLES :],
        )
        for i in range(samples.shape[1]):
            change = np.int32(0)
            for k in range(4):
                change += np.int32(run[k + 4, i]) - np.int32(run[k, i])
            wobble = np.int32(three[0, i]) + np.int32(three[2, i]) - 2 * np.int32(three[1, i])
            changes[n, i], wobbles[n, i] = min(abs(change), 255), min(abs(wobble), 255)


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
