"""Times as people read them."""

from datetime import datetime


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
