"""Everything that decides a scan's result. Each setting is declared here, once."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import datetime, tzinfo
from enum import Enum, auto
from typing import Any, Self

from videoscan.errors import UsageError
from videoscan.settings import limits, readers
from videoscan.settings.moments import When
from videoscan.settings.readers import (
    AREAS,
    SECONDS,
    SWITCH,
    WHEN,
    Option,
    Reader,
    declared,
    options_of,
    require_known,
)
from videoscan.settings.time_words import read_zone

METHODS = ("tiled", "whole-frame")
NAMED = ("zones", "lines")
DEFAULT_PAD_S = 2.0  # around clips and reels; not a setting, since it changes no result


class Stage(Enum):
    """The first that a setting changes. Only detection needs the footage."""

    DETECTION = auto()
    SELECTION = auto()
    EVENTS = auto()
    CLOCK = auto()


def _setting(
    default: Any, reader: Reader, help: str = "", changes: Stage | None = Stage.DETECTION
) -> Any:
    return declared(default, Option(reader, help), compare=bool(changes), changes=changes)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Named as the flags are. Values may be given as text; times are held in seconds."""

    config: str | None = _setting(
        None, readers.CONFIG, "a camera's settings; flags override it", changes=None
    )
    sensitivity: float = _setting(
        5.0,
        readers.number(1, 10),
        "higher finds smaller, fainter and briefer things",
        Stage.SELECTION,
    )
    region: tuple[str, ...] = _setting(
        (),
        AREAS,
        "watch only this: LEFT,TOP,RIGHT,BOTTOM or X,Y corners (pixels or %), a mask image or a "
        "region file",
        Stage.SELECTION,
    )
    ignore: tuple[str, ...] = _setting(
        (), AREAS, "leave this out; written as --region is", Stage.SELECTION
    )
    start: float = _setting(0.0, SECONDS, "begin here, such as 90, 90s, 1:30 or 00:01:30.5")
    end: float | None = _setting(None, SECONDS, "stop here")
    duration: float | None = _setting(None, SECONDS, "stop this long after the start")
    after: When | None = _setting(
        None, WHEN, 'begin at this time of day, such as 18:30 or "2024-05-31 18:30"'
    )
    before: When | None = _setting(None, WHEN, "stop at this time of day")
    fast: bool = _setting(
        False, SWITCH, "look at keyframes, and decode fully only around what changed"
    )
    baseline: str | None = _setting(
        None,
        readers.path("FILE", "the path of a file from `videoscan fit`"),
        "judge against a normal scene saved by videoscan fit",
    )
    merge_gap: float = _setting(
        1.0, SECONDS, "join flagged frames across pauses up to this long", Stage.EVENTS
    )
    min_length: float = _setting(0.25, SECONDS, "drop activity shorter than this", Stage.EVENTS)
    fps: float | None = _setting(
        None, readers.RATE, "the frame rate, for footage whose timing is missing or wrong"
    )
    reference: str | None = _setting(
        None,
        readers.path("FILE", "the path of a video"),
        "a whole file of the same camera, to recover an MP4 that has lost its index",
        changes=None,
    )
    start_time: datetime | None = _setting(
        None, readers.MOMENT, 'time of day of the first frame, such as "2024-05-31 18:30:00"'
    )
    name_format: str | None = _setting(
        None, readers.NAME_FORMAT, "how file names spell the time, such as %d%m%Y-%H%M%S"
    )
    timezone: str | None = _setting(
        None,
        readers.ZONE,
        "the camera's, such as Europe/Berlin; times in UTC are converted to it",
        Stage.CLOCK,
    )
    clock_offset: float = _setting(
        0.0,
        readers.SIGNED_SECONDS,
        "add this to the camera's clock: 1:30 if it is slow, or --clock-offset=-1:30 if fast",
        Stage.CLOCK,
    )
    stream: int | None = _setting(
        None, readers.whole(0, 999), "which camera of a file that holds several, from 0"
    )
    aspect: float | None = _setting(
        None, readers.ASPECT, "the true shape of a squeezed picture, such as 16:9"
    )
    method: str = _setting(
        "tiled", readers.one_of(METHODS), "whole-frame is the method as published"
    )
    grey: bool = _setting(
        False, SWITCH, "with whole-frame: the earlier analysis of brightness alone"
    )
    projections: int = _setting(
        30, readers.whole(1, limits.PROJECTIONS), "random colour directions that vote"
    )
    thresholds: tuple[float, float, float] = _setting(
        (0.4, 0.3, 0.3), readers.THRESHOLDS, "the share of votes that flags a frame", Stage.EVENTS
    )
    seed: int = _setting(0, readers.whole(0, 2**63), "chooses the directions")
    points: int = _setting(
        110_592,
        readers.whole(64, limits.POINTS),
        "larger frames are averaged down to this many pixels",
    )
    exclude: tuple[str, ...] = _setting(
        (), readers.PATTERNS, "pass over files and folders with such a name or path", changes=None
    )
    camera: str | None = _setting(None, readers.NAME, changes=None)  # as a config calls it
    zones: tuple[tuple[str, str], ...] = _setting(
        (), readers.named_shapes('door = "10%,20%,45%,60%"'), changes=None
    )
    lines: tuple[tuple[str, str], ...] = _setting(
        (), readers.named_shapes('gate = "0,50%,100%,50%"'), changes=None
    )

    def __post_init__(self) -> None:
        for name, option in SETTINGS.items():
            value = getattr(self, name)
            if value is not None or getattr(Settings, name) is not None:
                object.__setattr__(self, name, option.reader(name, value))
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
            require_known(name, SETTINGS)
        return cls(**values)

    def first_changed(self, other: Self) -> Stage | None:
        """The first stage that would have to run again to go from these settings to those."""
        stages = {CHANGES[name] for name in SETTINGS if getattr(self, name) != getattr(other, name)}
        return next((stage for stage in Stage if stage in stages), None)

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


SETTINGS = options_of(Settings)
CHANGES: dict[str, Stage | None] = {
    each.name: each.metadata["changes"] for each in fields(Settings)
}
REVISABLE = tuple(name for name in SETTINGS if CHANGES[name] not in (Stage.DETECTION, None))
RANGE = ("start", "end", "duration", "after", "before")  # what to scan, and not how
DEFAULTS = Settings()
