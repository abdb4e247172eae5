"""Times as people type and read them."""

import re
from datetime import datetime

from videoscan.errors import UsageError
from videoscan.limits import LONGEST_S

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)"
_WITH_COLONS = re.compile(r"(?:(\d+):(?=[0-5]?\d:))?(\d+):([0-5]?\d(?:\.\d+)?)")
_WITH_UNITS = re.compile(rf"(?:({_NUMBER})\s?h\s?)?(?:({_NUMBER})\s?m\s?)?(?:({_NUMBER})\s?s?)?")


def parse_seconds(text: str) -> float:
    """
    >>> [parse_seconds(text) for text in ("90", "90s", "1:30", "1m30s", "00:01:30.5")]
    [90.0, 90.0, 90.0, 90.0, 90.5]
    """
    typed = text.strip().lower()
    match = _WITH_COLONS.fullmatch(typed) or _WITH_UNITS.fullmatch(typed)
    if not typed or not match:
        raise UsageError(f"{text!r} is not a time; write it like 90, 90s, 1:30 or 00:01:30.5.")
    if match[1] and match[3] and not match[2] and not typed.endswith("s"):
        raise UsageError(f"{text!r} could end in minutes or in seconds; add m or s.")
    hours, minutes, seconds = (float(part or 0) for part in match.groups())
    if (total := hours * 3600 + minutes * 60 + seconds) > LONGEST_S:
        raise UsageError(f"{text!r} is beyond the limit of {LONGEST_S:,} seconds; give less.")
    return total


def timecode(seconds: float, decimals: int = 3) -> str:
    """Rounds before splitting into fields, so that none ever shows 60.

    >>> timecode(59.9996), timecode(3725.25, decimals=0)
    ('00:01:00.000', '01:02:05')
    """
    whole, fraction = divmod(round(max(seconds, 0) * 10**decimals), 10**decimals)
    text = f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
    return f"{text}.{fraction:0{decimals}}" if decimals else text


def spoken_duration(seconds: float) -> str:
    """
    >>> [spoken_duration(s) for s in (4.26, 59.99, 3725)]
    ['4.3 s', '1 min 00 s', '1 h 02 min']
    """
    if round(seconds, 1) < 60:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest:02} s"
    return f"{minutes // 60} h {minutes % 60:02} min"


def clock_text(moment: datetime | None) -> str:
    """A time of day for tables and JSON; empty when it is unknown."""
    return moment.isoformat(sep=" ", timespec="milliseconds") if moment else ""
