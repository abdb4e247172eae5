"""The filters of `videoscan find`, checked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

from videoscan.detect.colours import COLOURS
from videoscan.errors import UsageError
from videoscan.settings import Settings
from videoscan.settings.moments import When
from videoscan.settings.values import read_setting, require_known, shape_text

HEADINGS = ("left", "right", "up", "down")
_SPELT_OTHERWISE = {"gray": "grey", "silver": "grey", "violet": "purple", "beige": "brown"}


class Length(NamedTuple):
    amount: float
    is_percent: bool

    def pixels(self, whole: int) -> float:
        return self.amount * whole / 100 if self.is_percent else self.amount


@dataclass(frozen=True)
class Question:
    """Named as the flags are. A track must pass every filter that is given."""

    region: tuple[str, ...] | None = None  # None for the scan's own, as are the next two
    ignore: tuple[str, ...] | None = None
    sensitivity: float | None = None
    crossing: str | None = None
    heading: str | None = None
    min_height: Length | None = None
    max_height: Length | None = None
    min_dwell: float | None = None
    colour: str | None = None
    start: float | None = None
    end: float | None = None
    after: When | None = None
    before: When | None = None
    camera: tuple[str, ...] | None = None
    config: str | None = None  # where zones and lines are named, if not in the scan's own

    @classmethod
    def of(cls, filters: Mapping[str, Any]) -> Self:
        """From text, as it is typed, or from Python's values."""
        values = {}
        for name, value in filters.items():
            require_known(name := name.replace("color", "colour"), FILTERS, "filter")
            if value is not None:
                values[name] = _READERS.get(name, read_setting)(name, value)
        question = cls(**values)
        Settings.of({name: values[name] for name in values.keys() & _RANGE})  # checks their order
        return question

    @property
    def is_about_tracks(self) -> bool:
        """Whether it asks more than when, and of which camera."""
        return any(
            getattr(self, name) is not None for name in set(FILTERS) - _RANGE - {"camera", "config"}
        )


FILTERS = tuple(field.name for field in fields(Question))
_RANGE = {"start", "end", "after", "before"}


def _one_of(choices: tuple[str, ...]) -> Callable[[str, Any], str]:
    def read(name: str, value: Any) -> str:
        word = str(value).strip().lower()
        if (word := _SPELT_OTHERWISE.get(word, word)) not in choices:
            raise UsageError(f"--{name} takes one of {', '.join(choices)}, not {value!r}.")
        return word

    return read


def _length(name: str, value: Any) -> Length:
    text = str(value).strip().lower().removesuffix("px")
    try:
        if not 0 <= (amount := float(text.removesuffix("%"))) < 1e6:
            raise ValueError
    except ValueError:
        raise UsageError(
            f"--{name.replace('_', '-')} takes pixels or percent, such as 80 or 20%, not {value!r}."
        ) from None
    if 0 < amount < 1 and "%" not in text:  # a fraction, as in a region
        return Length(100 * amount, True)
    return Length(amount, text.endswith("%"))


def _areas(name: str, value: Any) -> tuple[str, ...]:
    return tuple(area for area in read_setting(name, value) if area != "none")


def _line(_: str, value: Any) -> str:
    try:
        return shape_text(value)
    except (TypeError, ValueError):
        raise UsageError(f"--crossing takes X1,Y1,X2,Y2 or a line's name, not {value!r}.") from None


_READERS: dict[str, Callable[[str, Any], Any]] = {
    "region": _areas,
    "ignore": _areas,
    "crossing": _line,
    "heading": _one_of(HEADINGS),
    "colour": _one_of(COLOURS),
    "min_height": _length,
    "max_height": _length,
    "min_dwell": lambda name, value: read_setting("min_length", value, name),
    "camera": lambda _, value: tuple(
        map(str, value if isinstance(value, list | tuple) else [value])
    ),
}
