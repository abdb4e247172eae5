"""Dahua's recorders head each frame with a date and a millisecond counter. FFmpeg blends the two
into timestamps that stall, so they are read here."""

import struct
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from videoscan.decode.file.frame_times import Floats

_HEADER = struct.Struct("<4sB7xIIH")  # mark, kind, size, date, counter
_MARK, _CHANGE_PICTURE = b"DHAV", 0xFC
_COUNTER_TURN_MS = 2**16
_DATES_ARE_WITHIN_MS = 2000
_YEAR_ZERO = datetime(2000, 1, 1)  # also what an unset clock says
_FRAMES_TO_SEE_A_TICK = 100
_PREAMBLE_BYTES = 2**16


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
        count += header[0] == _CHANGE_PICTURE
        position += max(header[1], _HEADER.size)
    return count
