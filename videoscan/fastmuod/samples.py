"""Order statistics of a few samples of many things at once: pixels' ranks, and indices' fences."""

import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.tiles import Floats

SAMPLES = 32
INLIER_FACTOR = 4  # what lies further out than this many lower quartiles is an event

_WHISKER = 1.5
_RUN = 2048


def ranked(samples: NDArray[np.uint8], rank: int) -> NDArray[np.uint8]:
    """Each pixel's value of that rank among the samples."""
    value = np.zeros(samples.shape[1:], np.uint8)
    _find_bit_by_bit(samples.reshape(len(samples), -1), rank, value.ravel())
    return value


@kernel()
def _find_bit_by_bit(samples: NDArray[np.uint8], rank: int, values: NDArray[np.uint8]) -> None:
    """Counting is far quicker than sorting, because a whole run of pixels goes at once."""
    trials, counts = np.empty(_RUN, np.uint8), np.empty(_RUN, np.uint8)
    for start in range(0, len(values), _RUN):
        found = values[start : start + _RUN]
        for bit in range(7, -1, -1):
            for i in range(len(found)):
                trials[i], counts[i] = found[i] | 1 << bit, 0
            for sample in range(len(samples)):
                run = samples[sample, start:]
                for i in range(len(found)):
                    counts[i] += run[i] < trials[i]
            for i in range(len(found)):
                found[i] = trials[i] if counts[i] <= rank else found[i]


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
            kept, far = SAMPLES, INLIER_FACTOR * ordered[SAMPLES // 4, k] + floors[k]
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
