"""Everything that decides a scan's result. Each default stands here once."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import dataclass, field, fields
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from difflib import get_close_matches
from numbers import Real
from typing import Any, Self

from videoscan import limits
from videoscan.errors import UsageError
from videoscan.settings.moments import When, read_moment, read_when
from videoscan.settings.time_words import Unclear, read_zone
from videoscan.timecode import parse_seconds

METHODS = ("tiled", "whole-frame")
SELECTING = ("sensitivity", "region", "ignore")  # these choose among a scan's tracks
REVISABLE = (*SELECTING, "thresholds", "merge_gap", "min_length")  # without a new scan
NAMED = ("zones", "lines")
DEFAULT_PAD_S = 2.0  # around clips and reels; not a setting, since it changes no result


@dataclass(frozen=True)
class Settings:
    """Named as the flags are. Values may be given as text; times are held in seconds."""

    method: str = "tiled"
    sensitivity: float = 5.0
    projections: int = 30
    thresholds: tuple[float, float, float] = (0.4, 0.3, 0.3)
    seed: int = 0
    points: int = 110_592
    grey: bool = False
    merge_gap: float = 1.0
    min_length: float = 0.25
    start: float = 0.0
    end: float | None = None
    duration: float | None = None
    region: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    fps: float | None = None
    start_time: datetime | None = None
    fast: bool = False
    baseline: str | None = None
    stream: int | None = None
    aspect: float | None = None
    name_format: str | None = None
    timezone: str | None = None
    after: When | None = None
    before: When | None = None
    # Shapes by name, and the file that they came from. They change no result.
    zones: tuple[tuple[str, str], ...] = field(default=(), compare=False)
    lines: tuple[tuple[str, str], ...] = field(default=(), compare=False)
    config: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        for setting in fields(self):
            value = getattr(self, setting.name)
            if value is not None or setting.default is not None:
                object.__setattr__(self, setting.name, read_setting(setting.name, value))
        for name in ("region", "ignore"):
            shapes = (dict(self.zones).get(area, area) for area in getattr(self, name))
            object.__setattr__(self, name, tuple(shapes))
        if self.end is not None and self.duration is not None:
            raise UsageError("--end and --duration both say where to stop; give only one.")
        if self.stop_s <= self.start:
            raise UsageError("nothing lies between the start and the end; make the range longer.")
        for name in ("after", "before"):
            if self.zone and isinstance(when := getattr(self, name), datetime) and when.tzinfo:
                object.__setattr__(self, name, when.astimezone(self.zone).replace(tzinfo=None))
        if (
            isinstance(self.after, datetime)
            and isinstance(self.before, datetime)
            and bool(self.after.tzinfo) == bool(self.before.tzinfo)
            and self.before <= self.after
        ):
            raise UsageError("--before must be later than --after; check the dates.")
        if self.grey and self.method != "whole-frame":
            raise UsageError("--grey is a form of the published method; add --method whole-frame.")
        for name in ("fast", "baseline"):
            if getattr(self, name) and self.method != "tiled":
                raise UsageError(f"--{name} needs the tiled method; leave out --method.")

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """Like `Settings(**values)`, but a misspelt name gets a suggestion."""
        for name in values:
            require_known(name, _READERS)
        return cls(**values)

    def range_s(self, pad_s: float = 0.0) -> tuple[float, float]:
        return self.start - pad_s, self.stop_s + pad_s

    @property
    def zone(self) -> tzinfo | None:
        return read_zone(self.timezone) if self.timezone else None

    @property
    def stop_s(self) -> float:
        """Where the scan ends, whichever way that was given."""
        if self.duration is not None:
            return self.start + self.duration
        return math.inf if self.end is None else self.end


def require_known(name: str, known: Iterable[str], what: str = "setting") -> None:
    names = sorted(known)
    if name not in names:
        close = get_close_matches(name, names, n=1)
        cure = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}."
        raise UsageError(f"unknown {what} {name!r}; {cure}")


def read_setting(name: str, value: Any, called: str | None = None) -> Any:
    """One setting in its proper type, or an error that says what it takes."""
    (read, expected), flag = _READERS[name], (called or name).replace("_", "-")
    try:
        return read(value)
    except Unclear as reason:
        raise UsageError(f"--{flag} {_briefly(value)} {reason}; give {expected}.") from None
    except UsageError as error:
        raise UsageError(f"--{flag} {error}") from None
    except (TypeError, ValueError, OverflowError):
        raise UsageError(f"--{flag} takes {expected}, not {_briefly(value)}.") from None


def _briefly(value: Any) -> str:
    try:
        text = repr(value.isoformat() if isinstance(value, date | time) else value)
    except ValueError:  # Python will not spell out thousands of digits
        return "so long a number"
    return text if len(text) <= 80 else f"{text[:77]}..."


def _number(value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not low <= float(value) <= high:
        raise ValueError
    return float(value)


def _whole(value: Any, low: int, high: int) -> int:
    if not _number(value, low, high).is_integer():
        raise ValueError
    return int(value)


def _seconds(value: Any) -> float:
    if isinstance(value, time):  # what TOML makes of 00:01:30
        value = value.isoformat()
    if isinstance(value, timedelta):
        value = value.total_seconds()
    return _number(parse_seconds(value) if isinstance(value, str) else value, 0, limits.LONGEST_S)


def _thresholds(value: Any) -> tuple[float, float, float]:
    shape, amplitude, magnitude = value.split(",") if isinstance(value, str) else value
    return _number(shape, 1e-9, 1), _number(amplitude, 1e-9, 1), _number(magnitude, 1e-9, 1)


def _rate(value: Any) -> float:
    frames, _, seconds = str(value).partition("/")
    return _number(
        float(frames) / _number(seconds or 1, 1e-9, 1e9), limits.SLOWEST_FPS, limits.FASTEST_FPS
    )


def _aspect(value: Any) -> float:
    width, _, height = str(value).lower().replace("/", ":").replace("x", ":").partition(":")
    ratio = float(width) / _number(height or 1, 1e-9, 1e9)
    return _number(ratio, 1 / limits.WIDEST_ASPECT, limits.WIDEST_ASPECT)


def _name_format(value: Any) -> str:
    """It must give back at least the date and the hour that it wrote."""
    moment = datetime(2024, 5, 31, 18, tzinfo=UTC)
    try:
        back = datetime.strptime(moment.strftime(value), value)
    except re.error:
        raise ValueError from None
    if back.replace(tzinfo=UTC) != moment:
        raise ValueError
    return str(value)


def _method(value: Any) -> str:
    return METHODS[METHODS.index(value)]


def _switch(value: Any) -> bool:
    return bool((False, True).index(value))


def _areas(value: Any) -> tuple[str, ...]:
    is_one = isinstance(value, str | os.PathLike) or _is_one_shape(value := list(value))
    return tuple(map(shape_text, [value] if is_one else value))


def _is_one_shape(items: list[Any]) -> bool:
    """Whether they are its coordinates or its corners, rather than several shapes."""
    return bool(items) and all(
        bool(re.fullmatch(r"-?[\d.]+%?", item))
        if isinstance(item, str)
        else isinstance(item, Real) or (isinstance(item, Sized) and len(item) == 2)
        for item in items
    )


def shape_text(value: Any) -> str:
    """
    >>> shape_text([(0, 0), (10, "5%"), (3.5, 9)])
    '0,0,10,5%,3.5,9'
    """
    if isinstance(value, str | os.PathLike):
        return _path(value)
    if isinstance(value, Real):
        return f"{float(value):f}".rstrip("0").rstrip(".")
    return ",".join(map(shape_text, value))


def _named(value: Any) -> tuple[tuple[str, str], ...]:
    return tuple((str(name), shape_text(shape)) for name, shape in dict(value).items())


def _path(value: Any) -> str:
    if not isinstance(path := os.fspath(value), str) or "\0" in path:
        raise ValueError
    return path


_TIME = (_seconds, f"a time such as 90, 1:30 or 00:01:30.5, up to {limits.LONGEST_S:,} seconds")
_WHEN = (read_when, 'a time of day such as 18:30, or a date and time such as "2024-05-31 18:30"')
_SWITCH = (_switch, "true or false")
_AREAS = (_areas, 'text such as "10%,10%,50%,40%", a file, or a list of those')
_READERS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "method": (_method, " or ".join(METHODS)),
    "sensitivity": (lambda value: _number(value, 1, 10), "a number from 1 to 10"),
    "projections": (
        lambda value: _whole(value, 1, limits.PROJECTIONS),
        f"a whole number from 1 to {limits.PROJECTIONS}",
    ),
    "thresholds": (_thresholds, "three numbers above 0 and at most 1, such as 0.4,0.3,0.3"),
    "seed": (lambda value: _whole(value, 0, 2**63), "a whole number from 0 to 2^63"),
    "points": (
        lambda value: _whole(value, 64, limits.POINTS),
        f"a whole number from 64 to {limits.POINTS}",
    ),
    "grey": _SWITCH,
    "merge_gap": _TIME,
    "min_length": _TIME,
    "start": _TIME,
    "end": _TIME,
    "duration": _TIME,
    "region": _AREAS,
    "ignore": _AREAS,
    "fps": (
        _rate,
        f"frames per second from {limits.SLOWEST_FPS} to {limits.FASTEST_FPS}, "
        "such as 25 or 30000/1001",
    ),
    "start_time": (read_moment, 'a date and time such as "2024-05-31 18:30:00"'),
    "fast": _SWITCH,
    "baseline": (_path, "the path of a file from `videoscan fit`"),
    "stream": (lambda value: _whole(value, 0, 999), "the number of a video stream, from 0 to 999"),
    "aspect": (
        _aspect,
        f"the picture's true shape, from 1:{limits.WIDEST_ASPECT} to {limits.WIDEST_ASPECT}:1, "
        "such as 16:9 or 4:3",
    ),
    "name_format": (_name_format, "a strptime format with a date and an hour, such as %d%m%Y-%H%M"),
    "timezone": (
        lambda value: str(read_zone(str(value))),
        "a zone such as Europe/Berlin, UTC or +02:00",
    ),
    "after": _WHEN,
    "before": _WHEN,
    "zones": (_named, 'a table of names and areas, such as door = "10%,20%,45%,60%"'),
    "lines": (_named, 'a table of names and lines, such as gate = "0,50%,100%,50%"'),
    "config": (_path, "the path of a TOML file"),
}

DEFAULTS = Settings()
