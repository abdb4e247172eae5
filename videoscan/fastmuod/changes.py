"""Frames as a log of what changed. Codecs repeat still blocks exactly, so that is about half.

A band of points has a log. For each frame it holds two bytes, whose bits say which of the band's
runs of points differ from the frame before, and then those runs.
"""

import numpy as np
from numpy.typing import NDArray

from videoscan.fastmuod.jit import kernel

RUN, RUNS = 16, 16  # points, as wide as most codecs' blocks; runs in a band
BAND = RUN * RUNS
LONGEST_ENTRY = 2 + 3 * BAND

Log = NDArray[np.uint8]
Places = NDArray[np.int64]  # (frames, RUNS): where each frame's RGB values start in a log


@kernel()
def log_changes(
    frame: NDArray[np.uint8], last: NDArray[np.uint8], is_first: bool, logs: Log, lengths: NDArray
) -> None:
    """Add a flat RGB frame to each band's log, and keep it as the `last`."""
    size = 3 * RUN // 8  # eight bytes at a time
    new, old = frame.view(np.uint64), last.view(np.uint64)
    entry = np.empty(RUNS * size, np.uint64)
    for band in range(len(logs)):
        changed = length = 0
        for run in range(RUNS):
            start, differs = np.uint64((band * RUNS + run) * size), np.uint64(is_first)
            for n in range(size):
                word = start + np.uint64(n)
                differs |= new[word] ^ old[word]
                entry[np.uint64(length + n)] = old[word] = new[word]
            changed |= (differs != 0) << run
            length += (differs != 0) * size
        log = logs[band, lengths[band] :]
        log[0], log[1] = changed & 255, changed >> 8
        runs, values = log[2:], entry.view(np.uint8)
        for n in range(8 * length):
            runs[n] = values[n]
        lengths[band] += 2 + 8 * length


@kernel()
def places_in(log: Log, frames: int) -> Places:
    places, place = np.zeros((frames, RUNS), np.int64), 0
    for frame in range(frames):
        changed, place = log[place] | log[place + 1] << 8, place + 2
        for run in range(RUNS):
            is_new, earlier = changed >> run & 1, places[max(frame - 1, 0), run]
            places[frame, run] = earlier + (place - earlier) * is_new  # a branch is a coin toss
            place += is_new * 3 * RUN
    return places
