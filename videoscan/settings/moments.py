"""Dates and times of day, as people type them.

A small grammar splits the text into tokens in every way that uses all of it. The text is accepted
if those ways give exactly one real time, so no part is ignored and nothing is guessed.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo

from videoscan.settings.limits import TIME_LETTERS, YEARS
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

When = datetime | time  # one moment, or that time on every day
Fields = dict[str, str]

_WEEKDAYS = "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"
_FIRST_SHORT_YEAR = 1969  # as in POSIX, 69 is 1969 and 68 is 2068
_LARGEST_OFFSET = timedelta(hours=14)
_SHARED_ABBREVIATIONS = {"AST": (-4, 3), "BST": (1, 6), "CST": (-6, -5, 8), "IST": (1, 2, 5.5)}

_WEEKDAY = r"(?:mon|tue(?:s)?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
_MONTH = (
    r"(?P<month>jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
_DAY = r"(?P<day>\d\d?)(?!\d)(?P<ordinal>st|nd|rd|th)?"
_YEAR = r"(?P<year>\d{4,5}|\d\d)"
_LAST_YEAR = r"'?(?P<year>\d{4,5}|\d\d(?![-.:]\d))"  # not the 18 of "31 May 18.15.10"
_MARK = r"(?P<date_mark>[-/.] ?|[_ ]| [-/] )"
_SAME_MARK = r"(?:(?P=date_mark)|[- ](?=\d{4}))"
_TO = r"(?:[-/._, ]{0,3}| of )"
_FRACTION = r"(?:[.,](?P<fraction>\d+))?"
_LETTER_PERIOD = r"(?: ?(?P<period_letter>[ap])(?![a-z]|\. ?m))?"
_OFFSET = r"\d\d?(?::\d\d(?::\d\d)?|00|15|30|45)?"
_GAP = re.compile(
    r"(?: - |[ ,;@()]|\.(?!\d)|\b(?:at|on|the|and)\b)*(?:(?<=\w)[-_./:](?=\w)|t(?=\d))?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _Token:
    pattern: str
    follows: str | None = None  # a field that must be known by then

    def match(self, text: str, start: int) -> re.Match[str] | None:
        """It may not end inside a number or a word, except at the T of ISO 8601."""
        edge = r"(?!(?<=\d)\d|(?<=[a-z])(?!t\d)[a-z])"
        return re.compile(f"(?:{self.pattern}){edge}", re.IGNORECASE).match(text, start)


_TOKENS = (
    _Token(rf"(?P<weekday>{_WEEKDAY})"),
    # 2024-05-31, 31/05/2024, 5/31/24
    _Token(rf"{_YEAR}{_MARK}(?P<month>\d\d?){_SAME_MARK}{_DAY}"),
    _Token(rf"{_DAY}{_MARK}(?P<month>\d\d?){_SAME_MARK}{_LAST_YEAR}"),
    _Token(rf"(?P<month>\d\d?){_MARK}{_DAY}{_SAME_MARK}{_LAST_YEAR}"),
    # 2024:05:31 as in EXIF, 2024年5月31日, 2024-W22-5
    _Token(r"(?P<year>\d{4}) ?[:年년] ?(?P<month>\d\d?) ?[:月월] ?(?P<day>\d\d?) ?[日일]?"),
    _Token(r"(?P<year>\d{4})-?W(?P<week>\d\d)-?(?P<day>[1-7])"),
    # 20240531, 20240531183005
    _Token(
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
        rf"(?:(?P<hour>\d\d)(?P<minute>\d\d)(?:(?P<second>\d\d){_FRACTION})?)?"
    ),
    # 2024-May-31, 31st of May 2024, May 31, 2024; the year may come last, as from `date`
    _Token(rf"{_YEAR}{_TO}{_MONTH}{_TO}{_DAY}"),
    _Token(rf"{_DAY}{_TO}{_MONTH}(?:{_TO}{_LAST_YEAR}(?!\d))?"),
    _Token(rf"{_MONTH}{_TO}(?:the )?{_DAY}(?:{_TO}{_LAST_YEAR}(?!\d))?"),
    _Token(r"(?<= )(?P<year>\d{4})", follows="month"),
    # 18:30:05.25, 18.30, 18-30-05, 18h30m05s
    _Token(
        rf"t?(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?){_FRACTION})?"
        rf"(?: ?h(?:rs)?)?{_LETTER_PERIOD}"
    ),
    _Token(
        r"(?P<hour>\d\d?)(?P<time_mark>[-_.])(?P<minute>\d\d)"
        rf"(?:(?P=time_mark)(?P<second>\d\d){_FRACTION})?(?: ?h(?:rs)?)?{_LETTER_PERIOD}"
    ),
    _Token(
        r"(?P<hour>\d\d?) ?(?:hours?|h|[时時시])(?: ?(?P<minute>\d\d?)(?: ?(?:minutes?|min|[m分분])"
        rf"(?: ?(?P<second>\d\d?){_FRACTION}(?: ?(?:seconds?|[s秒초]))?)?)?)?"
    ),
    _Token(r"(?P<hour>\d\d?)h(?= )"),  # where the number that follows is a day
    # 6pm; after a date also 18, 1830 and 183005
    _Token(rf"(?P<hour>\d\d?)(?= ?(?:{PERIOD}|[ap]\b)){_LETTER_PERIOD}"),
    _Token(
        rf"(?<![.:])(?P<hour>\d\d)(?:(?P<minute>\d\d)(?:(?P<second>\d\d){_FRACTION})?"
        r"|(?![-.:]\d\d?(?![\d:])))",
        follows="year",
    ),
    _Token(rf"(?P<period>{PERIOD})"),
    _Token(r"(?:12(?:[:.]00)? ?)?(?P<hour>(?a:noon|midday|midnight))"),
    # Z, CEST, GMT +2, -05:00. With a space on both sides, a dash joins two times.
    _Token(rf"(?P<zone>(?!(?:UTC|GMT) ?[+-])(?:{'|'.join(ABBREVIATIONS)}))", follows="hour"),
    _Token(rf"(?P<shared_zone>(?a:{'|'.join(_SHARED_ABBREVIATIONS)}))", follows="hour"),
    _Token(rf"(?P<offset>(?:(?:UTC|GMT) ?[+-] ?|\+ ?|-){_OFFSET})", follows="hour"),
)


def read_when(value: object) -> When:
    """Any spelling that can mean only one thing. A date alone is its midnight.

    >>> print(read_when("5/31/2024 6:30 PM"), read_when("31 May 2024"), read_when("6pm"))
    2024-05-31 18:30:00 2024-05-31 00:00:00 18:00:00
    """
    text = value.isoformat() if isinstance(value, date | time) else str(value).strip()
    if len(text) > TIME_LETTERS:
        raise Unclear(f"is beyond the limit of {TIME_LETTERS} letters")
    with suppress(ValueError):  # as scan.json has it, where any offset must load
        if (stored := datetime.fromisoformat(text)).isoformat() == text and stored.year in YEARS:
            return stored
    readings, reasons = set[When](), list[Unclear]()
    for fields in _parses(plain(text)):
        try:
            readings.add(_when(fields))
        except Unclear as reason:
            reasons.append(reason)
    if len(readings) > 1:
        raise Unclear(f"could be {' or '.join(sorted(map(_briefly, readings)))}")
    if not readings:
        raise reasons[0]
    return readings.pop()


def read_moment(value: object) -> datetime:
    if not isinstance(when := read_when(value), datetime):
        raise Unclear("has no date")
    return when


def _briefly(when: When) -> str:
    return str(when).removesuffix(" 00:00:00")


def _parses(text: str) -> list[Fields]:
    """The fields of each way to read the whole text."""
    partial = list(_prefixes(text, 0, {}))
    if whole := [fields for end, fields in partial if fields and end == len(text)]:
        return whole
    rest = text[max(end for end, _ in partial) :].strip()
    if rest in (text, ""):
        raise Unclear("is no date or time of day")
    raise Unclear(f"has {rest!r} left over, which is unknown, repeated or could mean two things")


def _prefixes(text: str, start: int, known: Fields) -> Iterator[tuple[int, Fields]]:
    """Depth first, each run of tokens from `start` that gives no field twice, and its end."""
    yield start, known
    gap = _GAP.match(text, start)
    after_gap = gap.end() if gap else start
    if start < after_gap == len(text):
        yield after_gap, known
    for token in _TOKENS:
        if token.follows and token.follows not in known:
            continue
        if match := token.match(text, start) or token.match(text, after_gap):
            found = {name: part for name, part in match.groupdict().items() if part}
            if not found.keys() & known.keys():
                yield from _prefixes(text, match.end(), known | found)


def _when(fields: Fields) -> When:
    since_midnight, zone = _since_midnight(fields), _zone(fields)
    if "day" in fields:
        day = _date(fields)
        if fields.get("hour", "").lower() == "midnight":
            raise Unclear("could be the midnight that starts that day, or the one that ends it")
        moment = datetime.combine(day, time(), zone) + since_midnight
        _require_year(moment.year)
        return moment
    if "weekday" in fields:
        raise Unclear("has a weekday but no date")
    if zone:
        raise Unclear("has a zone but no date")
    if fields.get("time_mark") == "-" and "second" not in fields:
        raise Unclear("could be a time, a range of hours or part of a date")
    return (datetime.min + since_midnight).time()


def _date(fields: Fields) -> date:
    if "year" not in fields:
        raise Unclear("has no year")
    year, day = int(fields["year"]), int(fields["day"])
    if len(fields["year"]) == 2:
        year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    _require_year(year)
    try:
        if "week" in fields:
            found = date.fromisocalendar(year, int(fields["week"]), day)
        elif fields["month"].isdigit():
            found = date(year, int(fields["month"]), day)
        else:
            found = date(year, MONTHS.index(fields["month"][:3].casefold()) + 1, day)
    except ValueError:
        raise Unclear("has a date that is not in the calendar") from None
    weekday = _WEEKDAYS[found.weekday()]
    if fields.get("weekday", weekday)[:3].casefold() != weekday[:3].casefold():
        raise Unclear(f"says {fields['weekday']}, but {found} is a {weekday}")
    return found


def _require_year(year: int) -> None:
    if year not in YEARS:
        raise Unclear(f"is beyond the limit of the years {YEARS[0]} to {YEARS[-1]}")


def _since_midnight(fields: Fields) -> timedelta:
    periods = [fields["period"]] if "period" in fields else []
    if "period_letter" in fields:
        periods.append(f"{fields['period_letter']}m")
    written = fields.get("hour", "")
    if periods and (len(periods) > 1 or not written.isdigit()):
        raise Unclear(f"has no hour to go with {periods[0]}")
    if written.isalpha():
        return timedelta(hours=0 if written.lower() == "midnight" else 12)
    hour, minute, second = (int(fields.get(name, 0)) for name in ("hour", "minute", "second"))
    found = timedelta(
        hours=hour_of_day(hour, periods[0]) if periods else hour,
        minutes=minute,
        seconds=second,
        microseconds=microseconds(fields.get("fraction", "")),
    )
    if max(minute, second) > 59 or found > timedelta(hours=24):
        raise Unclear("has a time that is not on the clock")
    return found


def _zone(fields: Fields) -> tzinfo | None:
    offset = fields.get("offset", "")
    if "time_mark" in fields and re.fullmatch(r"-\d\d?", offset):
        raise Unclear(f"has {offset}, which could be an offset from UTC or part of the time")
    try:
        zones = {zone_of_time(fields[name]) for name in ("zone", "offset") if name in fields}
        if any(abs(zone.utcoffset(None) or timedelta()) > _LARGEST_OFFSET for zone in zones):
            raise ValueError
    except ValueError:
        raise Unclear(f"has {offset}, which is no zone's offset from UTC") from None
    if len(zones) > 1:
        raise Unclear(f"has both {fields['zone']} and {offset}, which differ")
    zone = zones.pop() if zones else None
    if name := fields.get("shared_zone"):
        possible = [timedelta(hours=hours) for hours in _SHARED_ABBREVIATIONS[name.upper()]]
        if not zone or zone.utcoffset(None) not in possible:
            raise Unclear(f"has {name}, which several zones share, without the offset of one")
    return zone
