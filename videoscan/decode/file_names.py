"""The times that recorders write into the names of files and folders."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import combinations, zip_longest
from pathlib import Path
from typing import NamedTuple

from videoscan.settings.time_words import (
    ABBREVIATIONS,
    MONTHS,
    PERIOD,
    Unclear,
    hour_of_day,
    microseconds,
    plain,
    zone_of_time,
)

EARLIEST_YEAR = 1990  # an unset clock says 1904 or 1970

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_DATE = rf"{_YEAR}[-_.年Y]?(?P<month>\d\d)[-_.月M]?(?P<day>\d\d)[日D]?"
_DATE_FOLDERS = rf"/{_YEAR}[-_./]?(?P<month>\d\d)[-_./]?(?P<day>\d\d)"
_MONTH_NAME = rf"(?<![a-z])(?P<month>{'|'.join(MONTHS)})[a-z]*"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_PERIOD_BEFORE = rf"(?:(?P<period_before>{PERIOD})[-_ ]?)?"
_AT = r"[ _](?:at|um|om|à|às|a las?|a la\(s\)|alle|kl\.|klo|в)[ _]"
_TO = rf"(?:[-_ T.@,]{{0,3}}|{_AT}){_PERIOD_BEFORE}"
_MINUTES_AHEAD = r"[-_.:]?(?:00|30|45)"
_UTC = rf"(?<![a-z])(?:UTC|GMT)(?: ?[+-] ?\d\d?(?:{_MINUTES_AHEAD}|\.\d)?)?(?![a-z\d])"
_ZONE = (
    rf"{_UTC}|(?-i:{'|'.join(ABBREVIATIONS)})(?![a-z\d])|(?<=\d)z(?![a-z])"
    rf"|\+(?:0?\d|1[0-4])(?:{_MINUTES_AHEAD})?(?!\d)"
    r"|(?!-0000)-(?:0\d|1[0-4]):?(?:00|30|45)(?![-.:]?\d)"
    r"|(?<=:\d\d:\d\d)-(?:0\d|1[0-2])(?![-.:]?\d)"
)
# A Z that stands apart is a letter, as in Z-block.
_ZONE_AFTER = rf"(?:(?:[ _(]{{1,2}}(?!Z)|-(?=[A-Y]))?(?P<zone>{_ZONE}))?"
_AFTER = rf"(?:[-_ ,(]*(?P<period>{PERIOD})(?!\d))?{_ZONE_AFTER}"
# No fraction is a raw stream's extension, a second time, or a counter such as _001.
_DECIMAL_MARK = r"[.,](?!26[45]$|\d\d\.\d)|[-_](?=\d{3}Z)|(?=\d{3}(?!\d))"
_FRACTION = rf"(?:(?:{_DECIMAL_MARK})(?P<fraction>\d{{1,9}}))?"
# The marks must match, or the channel in 01_18-30-05 would pass for the hour.
_TIME = (
    r"(?P<hour>\d\d|(?<!\d)\d(?=[-_.:h时時]\d\d\D))(?:(?P<mark>[-_.:]?)|[h时時])"
    r"(?P<minute>\d\d)(?(mark)(?:(?P=mark)|(?<=[-.:]\d\d)[-.:](?!\d\d[-.:]\d))|[-_.:m分]?)"
    rf"(?P<second>\d\d){_FRACTION}(?!\d)(?:s(?![a-z])|秒)?{_AFTER}"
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
    _Spelling(rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}[-_ ,]+{_PERIOD_BEFORE}{_TIME}{_NAME}"),
    # Porch - 5-31-2024, 6.30.05pm
    _Spelling(rf"(?P<month>[1-9]\d?)-(?P<day>\d\d?)-{_YEAR}, (?=[\d.]+ ?{PERIOD}){_TIME}{_NAME}"),
    # 31-05-2024 18-30-05 or 05-31-2024 18-30-05, where only one order is possible.
    _Spelling(rf"(?P<either>\d\d?)[-_](?P<other>\d\d?)[-_]{_YEAR}{_TO}{_TIME}{_NAME}"),
    # 31 May 2024 18.30.05, May 31, 2024 6.30.05 PM
    _Spelling(rf"{_DAY}[-_ ]?{_MONTH_NAME}[-_ ]?{_YEAR}{_TO}{_TIME}{_NAME}"),
    _Spelling(rf"{_MONTH_NAME}[-_ ]{_DAY}[-_ ,]+{_YEAR}{_TO}{_TIME}{_NAME}"),
    # A240531_183005_183019
    _Spelling(rf"(?P<year>[0-3]\d)(?P<month>\d\d)(?P<day>\d\d)[-_]{_TIME}{_NAME}"),
    # 2024-05-31_18-30, 2024-05-31 6.30 PM
    _Spelling(
        rf"{_DATE}(?:[-_ T]|{_AT}){_PERIOD_BEFORE}"
        rf"(?P<hour>\d\d|\d(?(period_before)|(?=...[-_ ]?{PERIOD})))[-_.:h]"
        rf"(?P<minute>\d\d)(?![-_.:]?\d){_AFTER}{_NAME}"
    ),
    # 2024-05-31/001/dav/18/18.30.05-18.45.00[M]
    _Spelling(rf"{_DATE_FOLDERS}/(?:[^/]+/){{0,3}}(?=\d\d\D){_TIME}{_NAME}"),
    # 20240531/183005. With a word after them, or a folder of their own, six digits are a number.
    _Spelling(rf"{_DATE_FOLDERS}/(?:(?!\d{{3,}}/)[^/]+/){{0,3}}{_TIME}(?![-_ ]?[a-z]{{2}}){_NAME}"),
    # 24-05/24-05-31/18-30-05_Porch_001. The month's folder shows that the year comes first.
    _Spelling(
        rf"/(?P<year>[0-3]\d)-(?P<month>\d\d)/(?P=year)-(?P=month)-(?P<day>\d\d)/{_TIME}{_NAME}",
        in_utc=True,
    ),
    # 2024-05-31/18/porch/30.05
    _Spelling(rf"{_DATE_FOLDERS}/(?P<hour>\d\d)/[^/]+/(?=\d\d\.\d\d){_MINUTE}\.\w+$", in_utc=True),
    # 20240531/18/30, 2024Y05M31D18H/30M05S60, 2024053118/30M05S_1717180205
    _Spelling(rf"{_DATE_FOLDERS}/(?P<hour>\d\d)/{_MINUTE}(?:S{_NAME}|\.\w+$)"),
    _Spelling(rf"/{_DATE}(?P<hour>\d\d)H?/(?:[A-Z]\d?)?(?=\d\dM){_MINUTE}S{_NAME}"),
    # 1717180205-1717180209, in seconds or milliseconds
    _Spelling(
        rf"(?<![a-z#])(?P<unix>1[3-9]\d{{8}})(?:\.?(?P<fraction>\d{{3}}))?(?![\da-z]){_NAME}"
    ),
)
_NUMBERED = re.compile(r"(?:event|\bid|\bno|serial|\bsn)[-_ .]*$", re.IGNORECASE)
# What else in a path changes with the clock. A NUL stands for each character of its own time.
_OTHER_TIMES = re.compile(
    "|".join(
        (
            r"(?<=/)(?:19|20)\d\d(?:[-_./]?\d\d){0,2}(?:[-_]?\d\d|[AP]M)?(?=/)",  # date folders
            rf"(?<=/)(?:(?:{'|'.join(MONTHS)})(?:uary|ruary|ch|il|e|y|ust|tember|ober|ember)?)(?=/)",
            r"(?<=/)(?:mon|tues|wednes|thurs|fri|satur|sun)day(?=/)",
            r"(?<=/)(?:\d\d(?:-\d\d){1,2}|[-\d]+\0+)(?=/)",
            r"(?<!\d)(?:19|20)\d\d([-_.]?)\d\d\1\d\d(?:[-_T]?\d{6}(?:\d{3})?)?(?!\d)",  # its end
            rf"\d\d?-\d\d?-\d{{4}}, [\d.]+ ?{PERIOD}",
            r"(?<![\d.])[012]\d([-.:])[0-5]\d\2[0-5]\d(?!\.?\d)",
            r"(?<=\0[-_])[012]\d[0-5]\d[0-5]\d(?![\da-z])",
            r"(?<!\d)1[3-9]\d{8}(?:\d{3}(?:-\d$)?)?(?![\da-z])",  # Synology adds its reason
            r"(?<=/)(?P<event>\d+)/(?P=event)(?=-video)",  # ZoneMinder's event number
            r"(?<=[-_])(?:motion|ding|on_demand)$",  # Ring's reason
            r"(?<=\0S)\d+|(?<=\0)\.\d{6}-[a-z\d]{6}",  # Yi's length, and Frigate's id
            rf"DST(?=\0)|(?<=\0){_AT}(?=\0)",
        )
    ),
    re.IGNORECASE,
)
_BLANKS = re.compile(r"\0(?:\W{1,3}|[_TYMDH年月日时時分])(?=\0)|\0(?:[YMDHS](?![a-z]))?")
_TIME_OR_COUNTER = re.compile(r"(?<!\d)(?:19|20)\d{6}[-_T]((?:[01]\d|2[0-3])[0-5]\d)(?![-_.:]?\d)")
_WORD_EDGES = re.compile(r"(?<!\d)(?=\d)|(?<=\d)(?!\d)|\b|(?=_)|(?<=_)")


class Named(NamedTuple):
    moment: datetime  # aware if the name gives its offset from UTC
    rest: str  # the path, with a NUL for each character of the time


def time_in_name(path: Path, name_format: str | None = None) -> Named | None:
    """By a strptime format if one is given, or else by the spellings that recorders use.

    >>> print(time_in_name(Path("ch01_20240531183000_20240531184500.mp4")).moment)
    2024-05-31 18:30:00
    """
    try:
        return _named(path, name_format)
    except Unclear:
        return None


def series_of(path: Path, name_format: str | None = None) -> str:
    """The path without its times or suffix, which a camera's other files may share.

    >>> series_of(Path("192.0.2.64/01_20240531183000_20240531184500.mp4"))
    '192.0.2.64/01_'
    >>> series_of(Path("yard/2024-05-31/001/dav/18/18.30.05-18.45.00[M].dav"))
    'yard//001/dav//[M]'
    """
    named = (name_format and time_in_name(path, name_format)) or time_in_name(path)
    rest = named.rest if named else plain(f"/{path.as_posix()}")
    rest = rest[: len(rest) - len(plain(path.suffix))]
    rest = _OTHER_TIMES.sub(lambda match: re.sub("[^/]", "\0", match[0]), rest)
    if named:  # a folder for the hour, below one for the date
        rest = re.sub(rf"(\0.*?/){named.moment.hour:02}(?=/)", "\\1\0", rest, count=1)
    # A name without a time stays as it was written, with any joiners.
    written = path.as_posix().removesuffix(path.suffix).split("/")
    names = zip_longest(rest.split("/")[1:], written, fillvalue="")
    return "/".join(_BLANKS.sub("", name) if "\0" in name else whole for name, whole in names)


def doubt_about_name(path: Path) -> str | None:
    """Why the time in a name cannot be used, if it has one."""
    try:
        if _named(path, None):
            return None
    except Unclear as doubt:
        return str(doubt)
    if match := _TIME_OR_COUNTER.search(plain(path.name)):
        return f"has {match[1]} after its date, which could be a time or a counter"
    return None


def _named(path: Path, name_format: str | None) -> Named | None:
    text = plain(f"/{path.as_posix()}")
    found = _by_format(text, plain(name_format)) if name_format else _by_spelling(text)
    return next((named for named in found if named.moment.year >= EARLIEST_YEAR), None)


def _by_spelling(text: str) -> Iterator[Named]:
    doubt = None
    for pattern, in_utc in _SPELLINGS:
        # Looking ahead finds matches that overlap, in case the first is no real date.
        for match in re.finditer(rf"(?:(?=/)|(?<!\d))(?={pattern})", text, re.IGNORECASE):
            fields = {name: value for name, value in match.groupdict().items() if value}
            if "unix" in fields and _NUMBERED.search(text[: match.start()]):
                continue
            try:
                moment = _moment(fields)
            except Unclear as unclear:
                doubt = unclear
                continue
            except ValueError:
                continue
            if "unix" not in fields:
                period = fields.get("period") or fields.get("period_before")
                moment = _qualified(moment, period, text, match.start())
            if in_utc and not moment.tzinfo:
                moment = moment.replace(tzinfo=UTC)
            yield Named(moment, _blanked(text, map(match.span, fields)))
    if doubt:
        raise doubt


def _qualified(moment: datetime, period: str | None, text: str, start: int) -> datetime:
    """With its AM or PM, and a UTC that stands anywhere in the names from `start` on.

    An AM or PM that stands apart may be a word, so it is not applied, but it may not contradict.
    """
    names = text[text.rfind("/", 0, start + 1) :]
    if period:
        hour = hour_of_day(moment.hour, period)
        moment = moment.replace(hour=0) + timedelta(hours=hour)
    elif moment.hour <= 12:
        apart = re.search(PERIOD, names, re.IGNORECASE)
        if apart and hour_of_day(moment.hour, apart[0]) != moment.hour:
            raise Unclear(f"has {apart[0].rstrip('.')}, which may or may not belong to its time")
    if not moment.tzinfo and (zone := re.search(_UTC, names, re.IGNORECASE)):
        return moment.replace(tzinfo=_zone(zone[0]))
    return moment


def _zone(text: str) -> tzinfo:
    try:
        return zone_of_time(text)
    except ValueError:
        raise Unclear(f"has {text}, which is no clear offset from UTC") from None


def _by_format(text: str, name_format: str) -> Iterator[Named]:
    """It may cover any run of whole words and numbers that ends in the last name."""
    first = len(text.rsplit("/", name_format.count("/") + 1)[0]) + 1
    edges = [match.start() for match in _WORD_EDGES.finditer(text, first)]
    for start, stop in sorted(combinations(sorted({first, *edges, len(text)}), 2), key=_longest):
        try:
            moment = datetime.strptime(text[start:stop], name_format)
        except ValueError:
            continue
        # With %H, strptime itself ignores %p.
        period = re.search(PERIOD, text[start:stop], re.IGNORECASE) if "%p" in name_format else None
        moment = _qualified(moment, period[0] if period else None, text, start)
        digits = re.compile(r"\d+").finditer(text, start, stop)
        yield Named(moment, _blanked(text, (match.span() for match in digits)))


def _blanked(text: str, spans: Iterable[tuple[int, int]]) -> str:
    for start, stop in spans:
        text = text[:start] + "\0" * (stop - start) + text[stop:]
    return text


def _longest(span: tuple[int, int]) -> int:
    return span[0] - span[1]


def _moment(fields: Mapping[str, str]) -> datetime:
    def number(name: str) -> int:
        return int(fields.get(name, 0))

    fraction = microseconds(fields.get("fraction", ""))
    if "unix" in fields:
        if (moment := datetime.fromtimestamp(number("unix"), UTC)) > datetime.now(UTC):
            raise ValueError
        return moment.replace(microsecond=fraction)
    if "period" in fields and "period_before" in fields:
        raise Unclear(f"has both {fields['period_before']} and {fields['period']}")
    if "either" in fields:
        month, day = sorted((number("either"), number("other")))
        if 0 < month < day <= 12:
            raise Unclear("could have the day or the month first")
    elif fields["month"].isdigit():
        month, day = number("month"), number("day")
    else:
        month, day = MONTHS.index(fields["month"].lower()) + 1, number("day")
    year = number("year") + 2000 * (number("year") < 100)
    zone = _zone(fields["zone"]) if "zone" in fields else None
    clock = number("hour"), number("minute"), number("second"), fraction
    return datetime(year, month, day, *clock, tzinfo=zone)
