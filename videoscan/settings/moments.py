"""Dates, times of day and time zones, as people type them."""

import re
import warnings
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

When = datetime | time  # one moment, or that time on every day

YEARS = range(1900, 3000)
_LONGEST_TEXT = 80
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d\d?):?([0-5]\d)?", re.IGNORECASE)
# What is left out is filled in from these, so it shows by coming out in two ways.
_FILLERS = datetime(2000, 1, 1, 0), datetime(2004, 3, 2, 1)


class Ambiguous(ValueError):
    """Says how else it could be read."""


def read_when(value: object) -> When:
    """Any spelling that can mean only one thing. A date alone is its midnight.

    >>> print(read_when("5/31/2024 6:30 PM"), read_when("31 May 2024"), read_when("6pm"))
    2024-05-31 18:30:00 2024-05-31 00:00:00 18:00:00
    """
    text = value.isoformat() if isinstance(value, date | time) else str(value).strip()
    if len(text) > _LONGEST_TEXT:
        raise ValueError
    if text == "24:00":
        return time()
    try:
        when: When = datetime.fromisoformat(text)
    except ValueError:
        when = _spelt_freely(text)
    if isinstance(when, datetime) and when.year not in YEARS:
        raise ValueError
    return when


def read_moment(value: object) -> datetime:
    if not isinstance(when := read_when(value), datetime):
        raise ValueError
    return when


def read_zone(name: str) -> tzinfo:
    """
    >>> print(read_zone("Europe/Berlin"), read_zone("GMT-5"), read_zone("+05:30"))
    Europe/Berlin UTC-05:00 UTC+05:30
    """
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(offset if match[1] == "+" else -offset)
    try:
        return ZoneInfo(name)
    except (KeyError, OSError):
        raise ValueError from None


def _spelt_freely(text: str) -> When:
    from dateutil import parser

    # dateutil takes GMT+2 as POSIX does, for two hours behind, and 18.30 for no time at all.
    text = re.sub(r"(?i)(?:UTC|GMT)(?=[+-]\d)", "", text)
    text = re.sub(r"(?<![^\s,])([01]?\d|2[0-3])\.([0-5]\d)(?=$|\s*[aApP][mM])", r"\1:\2", text)
    with warnings.catch_warnings(action="error"):  # as of a zone's short name, which many share
        try:
            one, other = (parser.parse(text, default=filler) for filler in _FILLERS)
        except (Warning, ArithmeticError):
            raise ValueError from None
        unsaid = [getattr(one, part) != getattr(other, part) for part in ("year", "month", "day")]
        if all(unsaid) and one.hour == other.hour and not one.tzinfo:
            return one.time()
        if any(unsaid):
            raise ValueError
        readings = {one.date()}
        if not re.match(r"\D*\d{4}", text):  # nobody writes year, day, month
            for day, year in ((True, False), (False, True)):
                with suppress(ValueError):
                    readings.add(
                        parser.parse(text, default=one, dayfirst=day, yearfirst=year).date()
                    )
    if len(readings) > 1:
        raise Ambiguous(" or ".join(map(str, sorted(readings))))
    offset = one.utcoffset()
    return one if offset is None else one.replace(tzinfo=timezone(offset))
