"""The filters of `videoscan find`, as they are typed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from videoscan.core.ids import ID_PATTERN
from videoscan.enrich import ATTRIBUTES, UNUSUAL
from videoscan.errors import UsageError
from videoscan.settings import Settings, readers
from videoscan.settings.moments import When
from videoscan.settings.readers import Option, Reader, declared, options_of, require_known

DEFAULT_TOP = 50
_RANGE = ("start", "end", "after", "before")


def _ids(value: Any) -> tuple[str, ...]:
    ids = tuple(",".join(readers.listed(value)).lower().replace(",", " ").split())
    if not ids or not all(re.fullmatch(ID_PATTERN, each) for each in ids):
        raise ValueError
    return ids


def _id(value: Any) -> str:
    (only,) = _ids(value)
    return only


_IDS = Reader(_ids, "an id from find or tracks.csv, such as k7m2qxd4bn", "ID", is_list=True)
_ID = Reader(_id, _IDS.expected, "ID")
_COUNT = readers.whole(1, 100_000)
_NAMES = Reader(readers.listed, "a name", "NAME", is_list=True)


def _filter(reader: Reader, help: str, label: str = "", example: str = "") -> Any:
    return declared(None, Option(reader, help, label, example))


@dataclass(frozen=True, kw_only=True)
class Filters:
    """A track must pass every one that is given. Areas and sensitivity are otherwise the scan's."""

    after: When | None = _filter(
        readers.WHEN, 'from this time of day, such as 18:30 or "2024-05-31 18:30"', "After", "18:00"
    )
    before: When | None = _filter(
        readers.WHEN, "up to this time of day, which may be past midnight", "Before", "06:00"
    )
    start: float | None = _filter(
        readers.SECONDS,
        "from this offset, such as 90, 1:30 or 00:01:30.5",
        "Start, in the file",
        "1:30",
    )
    end: float | None = _filter(readers.SECONDS, "up to this offset", "End", "5:00")
    min_dwell: float | None = _filter(
        readers.SECONDS, "stayed at least this long in the region", "Stays at least", "5s"
    )
    sensitivity: float | None = _filter(
        readers.number(1, 10), "higher adds fainter tracks", "Sensitivity", "1 to 10"
    )
    region: tuple[str, ...] | None = _filter(
        readers.AREAS, "came here: coordinates, a file or a zone's name", "Zone", "10%,20%,45%,60%"
    )
    ignore: tuple[str, ...] | None = _filter(
        readers.AREAS, "leave this out; written as --region is", "Ignore"
    )
    crossing: str | None = _filter(
        readers.LINE, "crossed this line, in pixels or %, or by name", "Line", "50%,0,50%,100%"
    )
    camera: tuple[str, ...] | None = _filter(
        _NAMES, "in an archive: a camera, or part of a file's path"
    )
    track: tuple[str, ...] | None = _filter(_IDS, "has this id, however faint it is")
    like: str | None = _filter(_ID, "looks like this track, by colour; lists the most alike first")
    top: int | None = _filter(_COUNT, f"with --like: how many to list (default: {DEFAULT_TOP})")
    config: str | None = _filter(
        readers.CONFIG, "where zones and lines are named (default: the scan's own)"
    )
    attributes: Mapping[str, Any] = field(default_factory=dict)  # by the name of the filter

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """From text, as it is typed, or from Python's values."""
        values = {}
        for name, value in given.items():
            require_known(name := name.replace("color", "colour"), FILTERS, "filter")
            if value is not None:
                values[name] = FILTERS[name].reader(name, value)
        Settings.of({name: values[name] for name in _RANGE if name in values})  # checks their order
        # A reason asks for what is unusual, and a switch that is off asks nothing.
        if values.pop(UNUSUAL.name, False) or "unusual_reason" in values:
            values = {UNUSUAL.name: True, **values}
        if "top" in values and "like" not in values:
            raise UsageError("--top does nothing alone; add --like.")
        own = {name: values.pop(name) for name in options_of(cls) if name in values}
        return cls(**own, attributes=values)

    @property
    def is_by_clock(self) -> bool:
        return self.after is not None or self.before is not None

    @property
    def is_about_tracks(self) -> bool:
        """Whether it asks more than when, and of which camera."""
        others: dict[str, Any] = dict.fromkeys((*_RANGE, "camera", "config"))
        return replace(self, **others) != Filters()


FILTERS = {
    **{name: option for each in ATTRIBUTES for name, option in each.filters().items()},
    **options_of(Filters),
}
