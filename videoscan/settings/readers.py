"""What users give by name, and the kinds of value that it takes.

One declaration serves the flag, keyword, config key and form field.
"""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import dataclass, field, fields
from datetime import UTC, date, datetime, time, timedelta
from difflib import get_close_matches
from numbers import Real
from typing import Any

from videoscan.errors import UsageError
from videoscan.settings import limits
from videoscan.settings.moments import read_moment, read_when
from videoscan.settings.time_words import Unclear, read_zone

_NUMBER = r"(?:\d+(?:\.\d*)?|\.\d+)"
_WITH_COLONS = re.compile(r"(?:(\d+):(?=[0-5]?\d:))?(\d+):([0-5]?\d(?:\.\d+)?)")
_UNIT_WORDS = re.compile(r"(?<![a-z])(?:hours?|hrs?|minutes?|mins?|seconds?|secs?)(?![a-z])")
_WITH_UNITS = re.compile(rf"(?:({_NUMBER})\s?h\s?)?(?:({_NUMBER})\s?m\s?)?(?:({_NUMBER})\s?s?)?")


@dataclass(frozen=True)
class Reader:
    """Takes text as it is typed, or Python's own value. It raises ValueError for anything else."""

    read: Callable[[Any], Any]
    expected: str  # follows "takes" in the error
    metavar: str | None  # stands for the value in --help; a switch has none
    choices: tuple[str, ...] = ()
    is_list: bool = False  # its flag may be repeated

    def __call__(self, name: str, value: Any) -> Any:
        """The value in its proper type, or an error that says what the option takes."""
        flag = flag_for(name)
        try:
            return self.read(value)
        except Unclear as reason:
            raise UsageError(f"{flag} {_briefly(value)} {reason}; give {self.expected}.") from None
        except UsageError as error:
            raise UsageError(f"{flag} {error}") from None
        except (TypeError, ValueError, OverflowError):
            raise UsageError(f"{flag} takes {self.expected}, not {_briefly(value)}.") from None


@dataclass(frozen=True)
class Option:
    reader: Reader
    help: str = ""  # without it, there is no flag
    label: str = ""  # without it, the page's form has no field
    example: str = ""  # shown in that field


def declared(default: Any, option: Option, compare: bool = True, **more: Any) -> Any:
    """A field of a dataclass that users may give."""
    return field(default=default, compare=compare, metadata={"option": option, **more})


def options_of(kind: Any) -> dict[str, Option]:
    return {each.name: each.metadata["option"] for each in fields(kind) if each.metadata}


def flag_for(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def require_known(name: str, known: Iterable[str], what: str = "setting") -> None:
    names = sorted(known)
    if name not in names:
        close = get_close_matches(name, names, n=1)
        cure = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}."
        raise UsageError(f"unknown {what} {name!r}; {cure}")


def _briefly(value: Any) -> str:
    value = value[0] if isinstance(value, list) and len(value) == 1 else value  # a flag's one value
    try:
        text = repr(value.isoformat() if isinstance(value, date | time) else value)
    except ValueError:  # Python will not spell out thousands of digits
        return "so long a number"
    return text if len(text) <= 80 else f"{text[:77]}..."


def number(low: float, high: float) -> Reader:
    expected = f"a number from {low} to {high}"
    return Reader(lambda value: within(value, low, high), expected, f"{low}..{high}")


def whole(low: int, high: int) -> Reader:
    def read(value: Any) -> int:
        if not within(value, low, high).is_integer():
            raise ValueError
        return int(value)

    return Reader(read, f"a whole number from {low} to {high}", "N")


def one_of(choices: tuple[str, ...], synonyms: Mapping[str, str] | None = None) -> Reader:
    def read(value: Any) -> str:
        word = str(value).strip().lower()
        return choices[choices.index((synonyms or {}).get(word, word))]

    metavar = "|".join(choices) if len(choices) <= 4 else "NAME"
    return Reader(read, f"one of {', '.join(choices)}", metavar, choices)


def path(metavar: str, expected: str) -> Reader:
    return Reader(_path, expected, metavar)


def named_shapes(example: str) -> Reader:
    def read(value: Any) -> tuple[tuple[str, str], ...]:
        return tuple((str(name), shape_text(shape)) for name, shape in dict(value).items())

    return Reader(read, f"a table of names and shapes, such as {example}", None)


def within(value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not low <= float(value) <= high:
        raise ValueError
    return float(value)


def listed(value: Any) -> tuple[str, ...]:
    return tuple(map(str, value if isinstance(value, list | tuple | set) else [value]))


def parse_seconds(text: str) -> float:
    """
    >>> [parse_seconds(text) for text in ("90", "90s", "1:30", "1m30s", "00:01:30.5")]
    [90.0, 90.0, 90.0, 90.0, 90.5]
    """
    typed = _UNIT_WORDS.sub(lambda word: word[0][0], text.strip().lower())
    match = _WITH_COLONS.fullmatch(typed) or _WITH_UNITS.fullmatch(typed)
    if not typed or not match:
        raise UsageError(f"{text!r} is not a time; write it like 90, 90s, 1:30 or 00:01:30.5.")
    if match[1] and match[3] and not match[2] and not typed.endswith("s"):
        raise UsageError(f"{text!r} could end in minutes or in seconds; add m or s.")
    hours, minutes, seconds = (float(part or 0) for part in match.groups())
    if (total := hours * 3600 + minutes * 60 + seconds) > limits.LONGEST_S:
        raise UsageError(
            f"{text!r} is beyond the limit of {limits.LONGEST_S:,} seconds; give less."
        )
    return total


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


def _seconds(value: Any) -> float:
    if isinstance(value, time):  # what TOML makes of 00:01:30
        value = value.isoformat()
    if isinstance(value, timedelta):
        value = value.total_seconds()
    return within(parse_seconds(value) if isinstance(value, str) else value, 0, limits.LONGEST_S)


def _thresholds(value: Any) -> tuple[float, float, float]:
    shape, amplitude, magnitude = value.split(",") if isinstance(value, str) else value
    return within(shape, 1e-9, 1), within(amplitude, 1e-9, 1), within(magnitude, 1e-9, 1)


def _ratio(text: str, sign: str) -> float:
    above, _, below = text.partition(sign)
    return float(above) / within(below or 1, 1e-9, 1e9)


def _rate(value: Any) -> float:
    return within(_ratio(str(value), "/"), limits.SLOWEST_FPS, limits.FASTEST_FPS)


def _aspect(value: Any) -> float:
    ratio = _ratio(re.sub("[/xX]", ":", str(value)), ":")
    return within(ratio, 1 / limits.WIDEST_ASPECT, limits.WIDEST_ASPECT)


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


def _areas(value: Any) -> tuple[str, ...]:
    """`none` stands for no area, so that a flag can undo a config's or a scan's."""
    is_one = isinstance(value, str | os.PathLike) or _is_one_shape(value := list(value))
    return tuple(area for area in map(shape_text, [value] if is_one else value) if area != "none")


def _is_one_shape(items: list[Any]) -> bool:
    """Whether they are its coordinates or its corners, rather than several shapes."""
    return bool(items) and all(
        bool(re.fullmatch(r"-?[\d.]+%?", item))
        if isinstance(item, str)
        else isinstance(item, Real) or (isinstance(item, Sized) and len(item) == 2)
        for item in items
    )


def _path(value: Any) -> str:
    if not isinstance(text := os.fspath(value), str) or "\0" in text:
        raise ValueError
    return text


def _signed_seconds(value: Any) -> float:
    if isinstance(value, str | time):  # TOML takes 00:03:20 without quotes for a time
        text = str(value).strip().replace("\u2212", "-")
        return (-1 if text.startswith("-") else 1) * _seconds(re.sub("^[+-]", "", text))
    return _seconds(abs(value)) * (1 if value == abs(value) else -1)


def _name(value: Any) -> str:
    if not (isinstance(value, str) and 0 < len(value.strip()) <= limits.NAME_LETTERS):
        raise ValueError
    return value.strip()


NAME = Reader(_name, f"a name of up to {limits.NAME_LETTERS} letters", "NAME")
PATTERNS = Reader(
    lambda value: tuple(map(_path, [value] if isinstance(value, str | os.PathLike) else value)),
    'a pattern such as "*_sub.mp4" or "yard/2023-*", or a list of those',
    "PATTERN",
    is_list=True,
)
SIGNED_SECONDS = Reader(_signed_seconds, "a time such as 90, -1:30 or +1h", "TIME")
SWITCH = Reader(lambda value: bool((False, True).index(value)), "true or false", None)
SECONDS = Reader(
    _seconds, f"a time such as 90, 1:30 or 00:01:30.5, up to {limits.LONGEST_S:,} seconds", "TIME"
)
WHEN = Reader(
    read_when, 'a time of day such as 18:30, or a date and time such as "2024-05-31 18:30"', "WHEN"
)
MOMENT = Reader(read_moment, 'a date and time such as "2024-05-31 18:30:00"', "WHEN")
ZONE = Reader(
    lambda value: str(read_zone(str(value))), "a zone such as Europe/Berlin, UTC or +02:00", "ZONE"
)
AREAS = Reader(
    _areas, 'text such as "10%,10%,50%,40%", a file, or a list of those', "AREA", is_list=True
)
LINE = Reader(shape_text, "X1,Y1,X2,Y2 or a line's name", "X1,Y1,X2,Y2")
THRESHOLDS = Reader(
    _thresholds,
    "three numbers above 0 and at most 1, such as 0.4,0.3,0.3",
    "SHAPE,AMPLITUDE,MAGNITUDE",
)
RATE = Reader(
    _rate,
    f"frames per second from {limits.SLOWEST_FPS} to {limits.FASTEST_FPS}, "
    "such as 25 or 30000/1001",
    "RATE",
)
ASPECT = Reader(
    _aspect,
    f"the picture's true shape, from 1:{limits.WIDEST_ASPECT} to {limits.WIDEST_ASPECT}:1, "
    "such as 16:9 or 4:3",
    "W:H",
)
NAME_FORMAT = Reader(
    _name_format, "a strptime format with a date and an hour, such as %d%m%Y-%H%M", "FORMAT"
)
CONFIG = path("FILE.toml", "the path of a TOML file")
