"""The times that recorders write into the names of files and folders."""

import calendar
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from videoscan.settings.moments import read_zone

EARLIEST_YEAR = 1990  # an unset clock says 1904 or 1970

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_DATE = rf"{_YEAR}[-_.年Y]?(?P<month>\d\d)[-_.月M]?(?P<day>\d\d)[日D]?"
_DATE_FOLDERS = rf"/{_YEAR}[-_./]?(?P<month>\d\d)[-_./]?(?P<day>\d\d)"
_MONTHS = [name.lower() for name in calendar.month_abbr]
_MONTH_NAME = rf"(?<![a-z])(?P<month>{'|'.join(_MONTHS[1:])})[a-z]*"
_TO = r"(?:[-_ T.@,]{0,3}|[ _]at[ _])"
_ZONE = (
    r"(?:\s?(?P<half>[AP]M)(?![a-z]))?"
    r"(?:[ _]?(?P<zone>(?:UTC|GMT)[+-]\d\d?(?::?\d\d)?|UTC|GMT)(?![a-z\d])"
    r"|(?P<offset>Z(?![a-z])|(?!-0000)[+-](?:0\d|1[0-4]):?(?:00|30|45)(?!\d)))?"
)
_TIME = (
    r"(?:(?P<hour>\d\d)[-_.:h时時]?|(?<!\d)(?P<short_hour>\d)[-.:h](?=\d\d\D))"
    rf"(?P<minute>\d\d)[-_.:m分]?(?P<second>\d\d)(?:[.,]?(?P<milli>\d{{3}}))?(?!\d){_ZONE}"
)
_MINUTE = r"(?P<minute>\d\d)(?:[-_.M](?P<second>\d\d))?"
_NAME = r"[^/]*$"  # the rest of the last name in a path


class _Spelling(NamedTuple):
    pattern: str
    in_utc: bool = False


# The first that fits is used. docs/files.md shows each with the makers that write it.
_SPELLINGS = (
    # PXL_20240531_183005123
    _Spelling(rf"/PXL_{_DATE}_{_TIME}{_NAME}", in_utc=True),
    # ch01_20240531183005, 2024-05-31 at 6.30.05 PM, 2024-10-27 - 02.59.46+0200
    _Spelling(rf"{_DATE}{_TO}{_TIME}{_NAME}"),
    # 31.05.2024 18.30.05: dots put the day first.
    _Spelling(rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}[-_ ,]+{_TIME}{_NAME}"),
    # Porch - 5-31-2024, 6.30.05pm
    _Spelling(rf"(?P<month>[1-9]\d?)-(?P<day>\d\d?)-{_YEAR}, (?=[\d.]+[ap]m){_TIME}{_NAME}"),
    # 31-05-2024 18-30-05 or 05-31-2024 18-30-05, where only one order is possible.
    _Spelling(rf"(?P<either>\d\d?)[-_](?P<other>\d\d?)[-_]{_YEAR}{_TO}{_TIME}{_NAME}"),
    # 31 May 2024 18.30.05, May 31, 2024 6.30.05 PM
    _Spelling(rf"(?P<day>\d\d?)[-_ ]?{_MONTH_NAME}[-_ ]?{_YEAR}{_TO}{_TIME}{_NAME}"),
    _Spelling(rf"{_MONTH_NAME}[-_ ](?P<day>\d\d?)[-_ ,]+{_YEAR}{_TO}{_TIME}{_NAME}"),
    # A240531_183005_183019
    _Spelling(rf"(?P<year>[0-3]\d)(?P<month>\d\d)(?P<day>\d\d)[-_]{_TIME}{_NAME}"),
    # 2024-05-31_18-30, 2024-05-31 6.30 PM
    _Spelling(
        rf"{_DATE}(?:[-_ T]| at )(?:(?P<hour>\d\d)|(?P<short_hour>\d)(?=...\s?[AP]M))[-_.:h]"
        rf"(?P<minute>\d\d)(?![-_.:]?\d){_ZONE}{_NAME}"
    ),
    # 2024-05-31/001/dav/18/18.30.05-18.45.00[M]
    _Spelling(rf"{_DATE_FOLDERS}/(?:[^/]+/){{0,3}}(?=\d\d\D){_TIME}{_NAME}"),
    # 20240531/183005. With a word after them, or a folder of their own, six digits are a number.
    _Spelling(rf"{_DATE_FOLDERS}/(?:(?!\d{{3,}}/)[^/]+/){{0,3}}{_TIME}(?![-_ ]?[a-z]{{2}}){_NAME}"),
    # 2024-05-31/18/porch/30.05
    _Spelling(rf"{_DATE_FOLDERS}/(?P<hour>\d\d)/[^/]+/(?=\d\d\.\d\d){_MINUTE}\.\w+$", in_utc=True),
    # 20240531/18/30, 2024Y05M31D18H/30M05S60, 2024053118/30M05S_1717180205
    _Spelling(rf"{_DATE_FOLDERS}/(?P<hour>\d\d)/{_MINUTE}(?:S{_NAME}|\.\w+$)"),
    _Spelling(rf"/{_DATE}(?P<hour>\d\d)H?/(?:[A-Z]\d?)?(?=\d\dM){_MINUTE}S{_NAME}"),
    # 1717180205-1717180209, in seconds or milliseconds
    _Spelling(rf"(?<![a-z#])(?P<unix>1[3-9]\d{{8}})(?:\.?(?P<milli>\d{{3}}))?(?![\da-z]){_NAME}"),
)
_NUMBERED = re.compile(r"(?:event|\bid|\bno|serial|\bsn)[-_ .]*$", re.IGNORECASE)
_CLOCKS = re.compile(
    r"\d\d?-\d\d?-\d{4}|(?:\d{4,}(?:[YMDH]\d*)*|\d\d?(?:[-_.:]\d\d){2,}"
    r"|(?<=/)\d\d(?![\da-z])|\d\d[MS]\d*|(?<=\d) ?[ap]m\b)"
    r"(?:[-_.:]\d\d(?!\d)|T(?=\d)|Z\b)*",
    re.IGNORECASE,
)
_WORD_EDGES = re.compile(r"(?<!\d)(?=\d)|(?<=\d)(?!\d)|\b|(?=_)|(?<=_)")


class Named(NamedTuple):
    moment: datetime  # aware if the name gives its offset from UTC
    series: str  # the path without the time, which a camera's other files share


def time_in_name(path: Path, name_format: str | None = None) -> Named | None:
    """By a strptime format if one is given, or else by the spellings that recorders use.

    >>> print(time_in_name(Path("ch01_20240531183000_20240531184500.mp4")).moment)
    2024-05-31 18:30:00
    """
    text = f"/{path.as_posix()}"
    found = _by_format(text, name_format) if name_format else _by_spelling(text)
    for moment in found:
        if moment.year >= EARLIEST_YEAR:
            return Named(moment, without_times(text))
    return None


def _by_spelling(text: str) -> Iterator[datetime]:
    for pattern, in_utc in _SPELLINGS:
        # Looking ahead finds matches that overlap, in case the first is no real date.
        for match in re.finditer(rf"(?:(?=/)|(?<!\d))(?={pattern})", text, re.IGNORECASE):
            fields = {name: value for name, value in match.groupdict().items() if value}
            if "unix" not in fields or not _NUMBERED.search(text[: match.start()]):
                with suppress(ValueError):
                    moment = _moment(fields)
                    yield moment.replace(tzinfo=UTC) if in_utc else moment


def _by_format(text: str, name_format: str) -> Iterator[datetime]:
    """It may cover any run of whole words and numbers that ends in the last name."""
    first = len(text.rsplit("/", name_format.count("/") + 1)[0]) + 1
    edges = [match.start() for match in _WORD_EDGES.finditer(text, first)]
    for start, stop in sorted(combinations(sorted({first, *edges, len(text)}), 2), key=_longest):
        with suppress(ValueError):
            yield datetime.strptime(text[start:stop], name_format)


def _longest(span: tuple[int, int]) -> int:
    return span[0] - span[1]


def _moment(fields: Mapping[str, str]) -> datetime:
    def number(*names: str) -> int:
        return next((int(fields[name]) for name in names if name in fields), 0)

    milli = timedelta(milliseconds=number("milli"))
    if "unix" in fields:
        if (moment := datetime.fromtimestamp(number("unix"), UTC)) > datetime.now(UTC):
            raise ValueError
        return moment + milli
    if "either" in fields:
        month, day = sorted((number("either"), number("other")))
        if month != day <= 12:
            raise ValueError
    else:
        month = number("month") if fields["month"].isdigit() else _month_named(fields["month"])
        day = number("day")
    year, hour = number("year"), number("hour", "short_hour")
    if "half" in fields and hour <= 12:
        hour = hour % 12 + 12 * (fields["half"].upper() == "PM")
    zone = fields.get("zone") or fields.get("offset")
    clock = hour, number("minute"), number("second")
    moment = datetime(year + 2000 * (year < 100), month, day, *clock) + milli
    return moment.replace(tzinfo=read_zone(zone)) if zone else moment


def _month_named(name: str) -> int:
    return _MONTHS.index(name.lower())


def without_times(path: str) -> str:
    """Numbers of one to three digits that stand apart, as in ch01 or cam_2, name a camera."""
    return _CLOCKS.sub("", path)
