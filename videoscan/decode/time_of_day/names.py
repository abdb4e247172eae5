"""The time of day at which a recording starts."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

_DATE = r"(?P<year>(?:19|20)\d\d)[-_.年]?(?P<month>\d\d)[-_.月]?(?P<day>\d\d)日?"
_TIME = (
    r"(?P<hour>\d\d)[-_.:h时時]?(?P<minute>\d\d)[-_.:m分]?(?P<second>\d\d)"
    r"(?:[.,]?(?P<milli>\d{3}))?(?!\d)(?:\s?(?P<half>[AP]M)(?![a-z]))?"
)
_BETWEEN = r"(?:[-_ T.@]{0,3}|[ _]at[ _])"
_IN_NAME = (
    rf"(?<!\d){_DATE}{_BETWEEN}{_TIME}",
    # Hours of one digit, as macOS writes them: 2024-05-31 at 6.30.00 PM.
    rf"(?<!\d){_DATE} at (?P<hour>\d)\.(?P<minute>\d\d)\.(?P<second>\d\d)\s?(?P<half>[AP]M)?",
    # Day first, which only dots make certain: 31.05.2024 18.30.00.
    rf"(?<!\d)(?P<day>\d\d)\.(?P<month>\d\d)\.(?P<year>20\d\d)[-_ ]+{_TIME}",
    # A year of two digits: A231126_181503_181517.
    rf"(?<!\d)(?P<year>[0-3]\d)(?P<month>\d\d)(?P<day>\d\d)[-_]{_TIME}",
    # No seconds: 2024-05-31_18-30.
    rf"(?<!\d){_DATE}[-_ T](?P<hour>\d\d)[-_.:h](?P<minute>\d\d)(?![-_.:]?\d)",
)
# The date in a folder's name: 2024-05-31/001/dav/18/18.30.00-18.45.00[M].dav, or Frigate's
# 2024-05-31/18/camera/30.00.mp4.
_IN_PATH = (
    rf"/{_DATE}/(?:[^/]+/){{0,3}}{_TIME}[^/]*$",
    rf"/{_DATE}/(?P<hour>\d\d)/(?:[^/]+/)?(?P<minute>\d\d)[.M](?P<second>\d\d)(?!\d)[^/]*$",
)
_TAGS = ("com.apple.quicktime.creationdate", "creation_time", "date")
_EARLIEST_YEAR = 1990  # an unset clock says 1904 or 1970


def start_time_of(
    path: Path, given: datetime | None, tags: Mapping[str, str]
) -> tuple[datetime | None, str | None]:
    """The time, and where it came from."""
    if given:
        return given, "--start-time"
    if named := time_in_name(path):
        return named, "file name"
    for tag in _TAGS:
        with suppress(ValueError):
            text = tags.get(tag, "").strip()
            tagged = datetime.fromisoformat(text)
            if ":" in text and tagged.year >= _EARLIEST_YEAR:
                # As written: many cameras put local time where UTC belongs.
                return tagged.replace(tzinfo=None), "metadata"
    return None, None


def time_in_name(path: Path) -> datetime | None:
    """
    >>> print(time_in_name(Path("ch01_20240531183000_20240531184500.mp4")))
    2024-05-31 18:30:00
    """
    for patterns, text in ((_IN_NAME, path.name), (_IN_PATH, f"/{path.as_posix()}")):
        for pattern in patterns:
            # Looking ahead finds matches that overlap, in case the first is no real date.
            for match in re.finditer(f"(?={pattern})", text, re.IGNORECASE):
                with suppress(ValueError):
                    return _moment(match.groupdict())
    return None


def _moment(fields: dict[str, str | None]) -> datetime:
    year, month, day, hour, minute, second, milli = (
        int(fields.get(name) or 0)
        for name in ("year", "month", "day", "hour", "minute", "second", "milli")
    )
    if (half := fields.get("half")) and hour <= 12:
        hour = hour % 12 + 12 * (half.upper() == "PM")
    year += 2000 * (year < 100)
    if year < _EARLIEST_YEAR:
        raise ValueError
    return datetime(year, month, day, hour, minute, second) + timedelta(milliseconds=milli)
