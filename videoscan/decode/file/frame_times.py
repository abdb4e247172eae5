"""From timestamps that may be missing, repeated or wild to times that only go forward.

Dahua's recorders head each frame with a date and a millisecond counter. FFmpeg blends the two into
timestamps that stall, so they are read here.
"""

import struct
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

MAX_REORDER = 32  # no codec shows a picture further than this from its place in the file

# The longest step that is believed, in seconds: (within a group of pictures, before a keyframe).
# Broadcast streams carry a device's clock, which gets set by whole hours. Recorders write program
# streams, whose clock goes round in 26 hours. Other files carry times that their writer chose.
_LIMITS_S = {**dict.fromkeys(("mpegts", "flv", "live_flv"), (10, 3000)), "mpeg": (10, 43_200)}
_USUAL_LIMITS_S = (600, 86_400)
_LONGEST_HOLE_S = 3600
SHORTEST_PAUSE_S = 2

_HEADER = struct.Struct("<4sB7xIIH")  # mark, kind, size, date, counter
_MARK, _P_FRAME = b"DHAV", 0xFC
_COUNTER_TURN_MS = 2**16
_DATES_ARE_WITHIN_MS = 2000
_YEAR_ZERO = datetime(2000, 1, 1)  # also what an unset clock says
_FRAMES_TO_SEE_A_TICK = 100
_PREAMBLE_BYTES = 2**16


def presentation_order(pts: Floats, keys: Mask) -> Indices:
    """The packets by timestamp, but those after a restart of the clock stay after the others."""
    restarts = np.zeros(len(pts), bool)
    key_dec_idxs = np.flatnonzero(keys[1:]) + 1
    restarts[key_dec_idxs] = pts[key_dec_idxs] <= pts[key_dec_idxs - 1]
    if len(pts) > (reach := MAX_REORDER // 2 + 1):
        restarts[reach:] |= pts[reach:] < sliding_window_view(pts[:-1], reach).min(axis=1)
    return np.lexsort((pts, np.cumsum(restarts)))


@dataclass(frozen=True)
class Steps:
    """The steps between the pictures that have a usable timestamp."""

    pres_idxs: Indices  # one more of these than of steps
    ticks: Floats
    ticks_per_s: float
    fps: float

    @property
    def expected(self) -> Floats:
        return np.diff(self.pres_idxs) * (self.ticks_per_s / self.fps)

    @property
    def extra_frames(self) -> Floats:
        """How many more frames each step has room for."""
        return np.rint((self.ticks - self.expected) * (self.fps / self.ticks_per_s))


def find_steps(stamps: Floats, ticks_per_s: float, header_fps: float) -> Steps | None:
    """None if the timestamps say nothing about the rate."""
    pres_idxs = np.flatnonzero(np.isfinite(stamps))
    pres_idxs = pres_idxs[np.diff(stamps[pres_idxs], prepend=np.nan) != 0]
    if len(pres_idxs) > 2:
        before, middle, after = (stamps[pres_idxs[i : len(pres_idxs) - 2 + i]] for i in range(3))
        strays = (before < after) & ((middle < before) | (middle > after))
        pres_idxs = np.delete(pres_idxs, np.flatnonzero(strays) + 1)
    ticks = np.diff(stamps[pres_idxs])
    if not (ticks > 0).any():
        return None
    fps = ticks_per_s / _usual_step((ticks / np.diff(pres_idxs))[ticks > 0], ticks_per_s)
    if not 1e-5 < fps < 2000:
        return None
    # The header is more exact than rounded timestamps, if it agrees with them.
    agrees = abs(header_fps / fps - 1) < np.clip(1 / len(stamps), 5e-4, 0.02)
    return Steps(pres_idxs, ticks, ticks_per_s, header_fps if agrees else round(fps, 6))


def _usual_step(steps: Floats, ticks_per_s: float) -> float:
    median = np.quantile(steps, 0.5, method="lower")
    regular = abs(steps - median) < median / 4
    if regular.mean() < 0.8:
        regular = steps <= max(5 * median, SHORTEST_PAUSE_S * ticks_per_s)
    return float(steps[regular].mean())


def classify_steps(
    steps: Steps, holes: Mask, key_pres_idxs: Indices, container: str
) -> tuple[Mask, Mask]:
    """Which steps are faults of the clock, and which are pauses in the recording."""
    jumps, pauses = steps.ticks <= 0, np.zeros(len(holes), bool)
    long = np.flatnonzero(steps.extra_frames > 0)
    before, after, holes = steps.pres_idxs[long], steps.pres_idxs[long + 1], holes[long]
    extra_s = steps.ticks[long] / steps.ticks_per_s - (after - before) / steps.fps
    gop_before, gop_after = np.searchsorted(key_pres_idxs, [before, after], "right")
    at_key = gop_after > gop_before
    within, before_key = _LIMITS_S.get(container, _USUAL_LIMITS_S)
    limit_s = np.where(holes, _LONGEST_HOLE_S, np.where(at_key, before_key, within))
    jumps[long] = extra_s > np.maximum(limit_s, 10 / steps.fps)
    pauses[long] = at_key & ~jumps[long] & ~holes & (extra_s > max(SHORTEST_PAUSE_S, 5 / steps.fps))
    return jumps, pauses


def times_of(steps: Steps, jumps: Mask, count: int) -> Floats:
    """Seconds from the first picture, with jumps closed up and missing timestamps interpolated."""
    usual = steps.ticks_per_s / steps.fps
    ticks = np.r_[0, np.where(jumps, steps.expected, steps.ticks)].cumsum()
    if len(ticks) < count:
        first, last = steps.pres_idxs[[0, -1]]
        ticks = np.r_[-(first + 1) * usual, ticks, ticks[-1] + (count - last) * usual]
        ticks = np.interp(np.arange(count), np.r_[-1, steps.pres_idxs, count], ticks)
    ticks -= ticks[0]
    return ticks / steps.ticks_per_s


@dataclass(frozen=True)
class DahuaClock:
    times_ms: Floats  # in decode order; NaN where a header is damaged
    start: datetime | None
    frames_before: int  # these precede any keyframe, and FFmpeg drops them without a word


def read_clock(path: Path, positions: NDArray[np.int64]) -> DahuaClock | None:
    """None if the counter does not count."""
    dates_ms, counters = np.full((2, len(positions)), np.nan)
    with path.open("rb") as file:
        for dec_idx, position in enumerate(positions.tolist()):
            if header := _header_at(file, position):
                dates_ms[dec_idx], counters[dec_idx] = _date_ms(header[2]), header[3]
        before = _frames_before(file, int(positions[0]))
    known = np.flatnonzero(~np.isnan(counters))
    steps = _steps_ms(np.diff(counters[known]), np.diff(dates_ms[known]))
    if np.count_nonzero(steps) <= len(steps) / 2:
        return None
    times_ms = np.full(len(positions), np.nan)
    times_ms[known] = np.r_[0, steps.cumsum()]
    # Dates are whole seconds. The frame at which one ticks over gives the fraction.
    starts_ms = (dates_ms - times_ms)[known[:_FRAMES_TO_SEE_A_TICK]]
    start_ms = starts_ms[starts_ms < starts_ms[0] + 1000].max(initial=0)
    start = _YEAR_ZERO + timedelta(milliseconds=start_ms)
    return DahuaClock(times_ms, start if start.year > _YEAR_ZERO.year else None, before)


def _steps_ms(counted: Floats, dated: Floats) -> Floats:
    """The counter gives each step, and the date how often it went round."""
    counted = counted % _COUNTER_TURN_MS
    turns = np.maximum(np.rint((dated - counted) / _COUNTER_TURN_MS), 0)
    steps = counted + _COUNTER_TURN_MS * turns
    # Where they disagree, a short count means that the clock was set, and a long one a restart.
    otherwise = np.where((counted < _DATES_ARE_WITHIN_MS) | np.isnan(dated), counted, dated)
    return np.where(abs(steps - dated) <= _DATES_ARE_WITHIN_MS, steps, otherwise)


def _header_at(file: BinaryIO, position: int) -> tuple[int, int, int, int] | None:
    file.seek(max(position, 0))
    mark, kind, size, date, counter = _HEADER.unpack(file.read(_HEADER.size).ljust(_HEADER.size))
    return (kind, size, date, counter) if mark == _MARK else None


def _date_ms(date: int) -> float:
    fields = (date >> 26) + 2000, date >> 22 & 15, date >> 17 & 31, date >> 12 & 31, date >> 6 & 63
    with suppress(ValueError):
        return (datetime(*fields, date & 63) - _YEAR_ZERO).total_seconds() * 1000
    return np.nan


def _frames_before(file: BinaryIO, end: int) -> int:
    file.seek(0)
    position, count = file.read(_PREAMBLE_BYTES).find(_MARK), 0
    while 0 <= position < end and (header := _header_at(file, position)):
        count += header[0] == _P_FRAME
        position += max(header[1], _HEADER.size)
    return count
