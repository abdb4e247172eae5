"""Which of a recording's clocks to believe, and how to show it."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path

from videoscan.decode.time_of_day.names import EARLIEST_YEAR, doubt_about_name, time_in_name
from videoscan.limits import YEARS
from videoscan.settings import Settings
from videoscan.source import Source

GIVEN = "--start-time"
_TAGS = ("com.apple.quicktime.creationdate", "creation_time", "date")
_NAME_IS_ROUNDED = timedelta(seconds=2)
_NAME_IS_WRONG = timedelta(minutes=1)
_CLOCKS_CHANGE_ON_S = 900  # every zone changes them on a quarter of an hour
_IN_UTC = "Times of day are in UTC, as the name gives them; for local time, set --timezone."
_NO_MATCH = "The name does not fit --name-format, so that was not used."


@dataclass(frozen=True)
class Start:
    written: datetime  # aware if the recorder said how far it is from UTC
    origin: str
    zone: tzinfo | None = None  # --timezone
    notes: tuple[str, ...] = ()

    @property
    def moment(self) -> datetime:
        """By the clock that is shown; aware whenever that clock's zone is known."""
        if self.zone and not self.written.tzinfo:
            return self.written.replace(tzinfo=self.zone)
        return self.written.astimezone(self.zone) if self.zone else self.written

    @property
    def comes_twice(self) -> bool:
        """Whether it lies in the hour that is repeated when the clocks go back."""
        first, second = (self.moment.replace(fold=fold).utcoffset() for fold in (0, 1))
        return not self.written.tzinfo and (first or timedelta()) > (second or timedelta())


def start_of(
    path: Path,
    settings: Settings,
    tags: Mapping[str, str] | None = None,
    stamped: datetime | None = None,
) -> Start | None:
    """`stamped` is the time that the recorder wrote into the first frame."""
    zone, notes = settings.zone, list[str]()
    if settings.start_time:
        return Start(settings.start_time, GIVEN, zone)
    named = settings.name_format and time_in_name(path, settings.name_format)
    if named:
        stamped = None
    elif settings.name_format:
        notes.append(_NO_MATCH)
    if named := named or time_in_name(path):
        apart = abs(named.moment.replace(tzinfo=None) - stamped) if stamped else timedelta()
        if apart <= _NAME_IS_ROUNDED:
            notes += [_IN_UTC] * (named.moment.tzinfo == UTC and not zone)
            return Start(named.moment, "file name", zone, tuple(notes))
        if apart > _NAME_IS_WRONG:
            notes.append("The name and the frames differ on the time of day; the frames' was used.")
    notes += _doubts(path)
    if moment := stamped or _tagged(tags or {}, zone):
        return Start(moment, "frame headers" if stamped else "metadata", zone, tuple(notes))
    return None


def advice_on(path: Path, start: Start | None, settings: Settings) -> tuple[str, ...]:
    return start.notes if start else (_NO_MATCH,) * bool(settings.name_format) + _doubts(path)


def _doubts(path: Path) -> tuple[str, ...]:
    if doubt := doubt_about_name(path):
        return (f"The name {doubt}, so its time was not used; set --start-time or --name-format.",)
    return ()


def dated(source: Source, starts: Iterable[tuple[float, Start]]) -> Source:
    """The source with its time of day, from the offset and start of each file that has one."""
    (offset_s, first), *later = starts
    moment = first.moment
    zero = _later(moment, -offset_s)
    offsets = _offsets_in_zone(zero, source.duration_s) if first.zone else _offsets_written(later)
    changes, shift_s = [], 0.0
    for time_s, offset in offsets if zero.tzinfo else ():
        if (now_s := (offset - (zero.utcoffset() or timedelta())).total_seconds()) != shift_s:
            changes.append((time_s, shift_s := now_s))
    shows_offset = first.origin == GIVEN and first.written.tzinfo and not first.zone
    return replace(
        source,
        start_time=zero if shows_offset else zero.replace(tzinfo=None, fold=0),
        start_time_origin=first.origin,
        timezone=str(moment.tzinfo) if moment.tzinfo else None,
        clock_changes=tuple(changes),
    )


def _tagged(tags: Mapping[str, str], zone: tzinfo | None) -> datetime | None:
    for tag in _TAGS:
        with suppress(ValueError):
            text = tags.get(tag, "").strip()
            tagged = datetime.fromisoformat(text)
            if ":" in text and EARLIEST_YEAR <= tagged.year < YEARS.stop:
                # Many cameras put local time where UTC belongs, so UTC is believed only if asked.
                return tagged if zone or tagged.utcoffset() else tagged.replace(tzinfo=None)
    return None


def _later(moment: datetime, seconds: float) -> datetime:
    """Python adds to the clock's reading, which is wrong across a change of the clocks."""
    step = timedelta(seconds=seconds)
    if not moment.tzinfo:
        return moment + step
    return (moment.astimezone(UTC) + step).astimezone(moment.tzinfo)


def _offsets_in_zone(zero: datetime, duration_s: float) -> Iterator[tuple[float, timedelta]]:
    time_s = -zero.timestamp() % _CLOCKS_CHANGE_ON_S
    while time_s < duration_s:
        yield time_s, _later(zero, time_s).utcoffset() or timedelta()
        time_s += _CLOCKS_CHANGE_ON_S


def _offsets_written(starts: Iterable[tuple[float, Start]]) -> Iterator[tuple[float, timedelta]]:
    for time_s, start in starts:
        if (offset := start.written.utcoffset()) is not None:
            yield time_s, offset
