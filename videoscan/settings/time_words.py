"""The words and zones that go with a time, whether it is typed or in a file's name."""

import re
import unicodedata
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

MONTHS = "jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"

# The words for each part of the day, by the first of the twelve hours that it can mean.
_PERIODS = {
    0: "a.m. vorm. π.μ. öö дп ص ق.ظ. לפנה״צ पूर्वाह्न ก่อนเที่ยง 오전 午前 上午 早上 清晨 凌晨",
    6: "中午",
    12: "p.m. nachm. μ.μ. ös пп م ب.ظ. אחה״צ अपराह्न หลังเที่ยง 오후 午後 下午 傍晚",
    17: "晚上",
}
_PERIOD_PATTERNS = {
    first: "|".join(word.rstrip(".").replace(".", r"(?:\.\s?)?") for word in words.split())
    for first, words in _PERIODS.items()
}
# Chinese, Japanese and Korean put no space around a word. They have no case, and folding so
# wide a range would make each pattern slow to compile.
_LETTER = r"(?-i:[^\W\d_\u3040-\ud7ff])"
PERIOD = rf"(?<!{_LETTER})(?:{'|'.join(_PERIOD_PATTERNS.values())})(?!{_LETTER})\.?"

# By hours ahead of UTC. CST, IST, BST and AST are left out, as each stands for several zones.
_ZONES = {
    -8: "PST",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST CDT",
    -4: "EDT",
    0: "UTC GMT Z",
    1: "CET",
    2: "CEST EET SAST",
    3: "EEST MSK",
    9: "JST KST",
    10: "AEST",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
ABBREVIATIONS = {name: hours for hours, names in _ZONES.items() for name in names.split()}
_OFFSET = re.compile(
    r"(?:UTC|GMT)? ?(?P<sign>[+-]) ?(?P<hours>[01]?\d|2[0-3])"
    r"(?:[-_.:]?(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d))?)?",
    re.IGNORECASE,
)


class Unclear(ValueError):
    """Why a text is not taken as a time, worded to follow that text in a sentence."""


def plain(text: str) -> str:
    r"""With ASCII digits, signs and single spaces, and without marks of writing direction.

    >>> plain("\u200e\uff16:٣٠\u202fPM  \u22125")
    '6:30 PM -5'
    """
    text = unicodedata.normalize("NFKC", text)
    text = re.sub(r"[\u061c\u200b-\u200f\u202a-\u202e\u2066-\u2069\ufeff]", "", text)
    text = re.sub(r"[\u2010-\u2014\u2212]", "-", text)
    text = re.sub(r"\d", lambda digit: str(int(digit[0])), text)
    return " ".join(text.split())


def hour_of_day(hour: int, period: str) -> int:
    """
    >>> hour_of_day(12, "AM"), hour_of_day(6, "p. m."), hour_of_day(18, "下午")
    (0, 18, 18)
    """
    patterns = _PERIOD_PATTERNS.items()
    first = next(first for first, pattern in patterns if re.match(pattern, period, re.IGNORECASE))
    meant = first + (hour - first) % 12
    if 12 < hour != meant:
        raise Unclear(f"has both the hour {hour} and {period}")
    return meant


def microseconds(fraction: str) -> int:
    """From the digits after a second's decimal mark."""
    return int(fraction.ljust(6, "0")[:6])


def read_zone(name: str) -> tzinfo:
    """
    >>> print(read_zone("Europe/Berlin"), read_zone("GMT -5"), read_zone("+05:30"))
    Europe/Berlin UTC-05:00 UTC+05:30
    """
    name = plain(name)
    if ABBREVIATIONS.get(name.upper()) == 0:
        return UTC
    if match := _OFFSET.fullmatch(name):
        if "." in name and not name.endswith((".00", ".30", ".45")):
            raise Unclear("could be in hours and minutes, or in decimal hours")
        units = {unit: int(match[unit] or 0) for unit in ("hours", "minutes", "seconds")}
        return timezone(timedelta(**units) if match["sign"] == "+" else -timedelta(**units))
    try:
        return ZoneInfo(name)
    except (KeyError, OSError):
        raise ValueError from None


def zone_of_time(text: str) -> tzinfo:
    """Beside a time, CET is one offset. As a camera's zone, it follows the clock changes."""
    hours = ABBREVIATIONS.get(text.upper())
    return read_zone(text) if hours is None else timezone(timedelta(hours=hours))
