"""The paths of moving tiles, and how unusual they make each moment."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from videoscan.core.timeline import TYPES

PATH_S = 0.5  # how far back a path reaches
PATH_STEPS = 4
TICK_S = 0.25  # paths are sampled once in each
LOWEST_FPS = 2.8  # between pictures further apart, tiles cannot be matched
FENCE = 1.0  # a score above this is unusual
NOT_JUDGED = -1.0  # the score of a track whose camera has too little history
VERDICTS = "unusual_measurement"  # a column of tracks: the score, then the ends of that part
REASONS = ("faster", "against the flow", "erratic")

# As the detector finds it. It ends in that row and place, in fractions of the picture. Its steps
# are of equal time, in picture heights.
_MEASURED = [("row", "<i4"), ("place", "<f2", 2), ("steps", "<f2", (PATH_STEPS, 2))]
TILE_PATH = np.dtype(_MEASURED)
# As a scan keeps it: with its track's index, that track's bottom and height in picture heights,
# and the verdict. `votes` are in percent, and `reason` is a place in REASONS.
_OWNER = [("track", "<i4"), ("foot", "<f2"), ("height", "<f2")]
_VERDICT = [("score", "<f2"), ("votes", "u1", len(TYPES)), ("reason", "u1")]
PATH = np.dtype([*_MEASURED, *_OWNER, *_VERDICT])

LONGEST_LAPSE_S = 1.0  # for which something unusual may be hidden, and still be one moment


@dataclass(frozen=True)
class UnusualMoment:
    """A stretch of time in which some path passes the fences. The rest is of its peak."""

    start_s: float
    end_s: float
    peak_s: float
    score: float
    reason: str
    track: int  # its index


def ticks_of(times_s: ArrayLike) -> NDArray[np.int64]:
    return (np.asarray(times_s).round(4) // TICK_S).astype(np.int64)


def scores_over_time(paths: NDArray[np.void], times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each row, the highest score of the paths that have their middle then.

    A morphological closing fills brief lapses, as when a cyclist passes behind someone.
    """
    first, last = ticks_of([times_s[0] + PATH_S, times_s[-1]])
    if not len(paths) or last < first:
        return np.zeros(len(times_s))
    highest = np.zeros(last - first + 1)
    np.maximum.at(highest, (ticks_of(times_s[paths["row"]]) - first).clip(0), paths["score"])
    reach = round(LONGEST_LAPSE_S / TICK_S / 2)
    dilated = sliding_window_view(np.pad(highest, 2 * reach, "edge"), 2 * reach + 1).max(axis=1)
    closed = sliding_window_view(dilated, 2 * reach + 1).min(axis=1)
    return np.interp(times_s, np.arange(first, last + 1) * TICK_S - PATH_S / 2, closed)


def unusual_moments(paths: NDArray[np.void], times_s: NDArray[np.float64]) -> list[UnusualMoment]:
    """In order of time, as the paths must be."""
    paths = paths[paths["score"] > FENCE]
    lapses = np.flatnonzero(np.diff(times_s[paths["row"]]) > LONGEST_LAPSE_S + PATH_S) + 1
    moments = []
    for run in np.split(paths, lapses) if len(paths) else ():
        peak = run[run["score"].argmax()]
        first_s, last_s, peak_s = times_s[[run["row"][0], run["row"][-1], peak["row"]]].tolist()
        start_s, score = max(first_s - PATH_S, float(times_s[0])), float(peak["score"])
        reason, track = REASONS[peak["reason"]], int(peak["track"])
        moments.append(UnusualMoment(start_s, last_s, peak_s, score, reason, track))
    return moments
