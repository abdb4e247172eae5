"""When a recording was made by the clock, and which of it lies between --after and --before."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta, tzinfo
from itertools import pairwise
from pathlib import Path
from statistics import median

from videoscan.core.source import Source
from videoscan.decode.file_names import EARLIEST_YEAR, doubt_about_name, series_of, time_in_name
from videoscan.errors import UsageError
from videoscan.settings import Settings
from videoscan.settings.limits import YEARS
from videoscan.settings.moments import When
from videoscan.settings.time_words import read_zone

GIVEN = "--start-time"
_TAGS = ("com.apple.quicktime.creationdate", "creation_time", "date")
_NAME_IS_ROUNDED = timedelta(seconds=2)
_NAME_IS_WRONG = timedelta(minutes=1)
_CLOCKS_CHANGE_ON_S = 900  # every zone changes them on a quarter of an hour
_IN_UTC = "Times of day are in UTC, as the name gives them; for local time, set --timezone."
_NO_MATCH = "The name does not fit --name-format, so that was not used."

_DAY = timedelta(days=1)
_UNUSUALLY_LARGE = 3
_LONGEST_OVERLAP = timedelta(minutes=2)  # of one event's clip and the next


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
    if settings.start_time:
        return Start(settings.start_time, GIVEN, settings.zone)
    start = _as_recorded(path, settings, tags or {}, stamped)
    return start and replace(start, written=_later(start.written, settings.clock_offset))


def _as_recorded(
    path: Path, settings: Settings, tags: Mapping[str, str], stamped: datetime | None
) -> Start | None:
    zone, notes = settings.zone, list[str]()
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
    if moment := stamped or _tagged(tags, zone):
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


def redated(source: Source, old: Settings, new: Settings) -> Source:
    """Under another time zone or correction, without opening the footage."""
    if source.start_time is None or source.start_time_origin is None:
        return source
    path = Path(source.parts[0].pure_path.as_posix())
    named = start_of(path, new) if source.start_time_origin in (GIVEN, "file name") else None
    if named is None or named.origin != source.start_time_origin:
        written = source.start_time.replace(tzinfo=None)
        if source.start_time_origin == "metadata" and (source.timezone or new.zone):
            written = written.replace(tzinfo=read_zone(source.timezone or "UTC"))
        written = _later(written, new.clock_offset - old.clock_offset)
        named = Start(written, source.start_time_origin, new.zone)
    return dated(source, [(0, named)])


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


class OutsideWindow(UsageError):
    """None of the footage lies between --after and --before."""


def offsets_within(
    source: Source, after: When | None, before: When | None
) -> list[tuple[float, float]]:
    """Each span of the source at which its clock lies between the two, in order."""
    if source.start_time is None:
        raise UsageError(
            f"{source.name} has no time of day, which --after and --before need; "
            "scan it with --start-time or --name-format, or use --start and --end."
        )
    after, before = by_its_clock(source, after), by_its_clock(source, before)
    shifts, found = ((0.0, 0.0), *source.clock_changes), list[tuple[float, float]]()
    stops_s = [*(time_s for time_s, _ in source.clock_changes), source.duration_s]
    for (start_s, shift_s), stop_s in zip(shifts, stops_s, strict=True):
        zero = source.start_time.replace(tzinfo=None) + timedelta(seconds=shift_s)
        span = zero + timedelta(seconds=start_s), zero + timedelta(seconds=stop_s)
        for ends in windows_within(after, before, *span):
            first_s, last_s = ((end - zero).total_seconds() for end in ends)
            if found and first_s - found[-1][1] < 1e-3:
                first_s = found.pop()[0]
            found.append((first_s, last_s))
    return found


def by_its_clock(source: Source, when: When | None) -> When | None:
    """A typed time as the source's clock shows it."""
    if not isinstance(when, datetime) or not when.tzinfo:
        return when
    if not source.timezone:
        raise UsageError(
            f"{when} has an offset from UTC, but the zone of {source.name} is unknown; "
            "leave the offset out, or scan it with --timezone."
        )
    return when.astimezone(read_zone(source.timezone))


def narrowed(settings: Settings, source: Source) -> tuple[Settings, tuple[str, ...]]:
    """The settings with a range that holds all of their window, and what to say of it."""
    if settings.after is None and settings.before is None:
        return settings, ()
    windows = [
        (max(start_s, settings.start), min(end_s, settings.stop_s))
        for start_s, end_s in offsets_within(source, settings.after, settings.before)
        if end_s > settings.start and start_s < settings.stop_s
    ]
    if not windows:
        first, last = (source.time_of_day(time_s) for time_s in (0, source.duration_s))
        raise OutsideWindow(
            f"{source.name} runs from {first:%Y-%m-%d %H:%M:%S} to {last:%Y-%m-%d %H:%M:%S}, "
            "all outside the time asked for; change --after or --before."
        )
    # Whoever asks for "after 22:00" of one night's footage does not mean it to stop at midnight.
    end_s = windows[-1][1] if settings.before is not None else settings.stop_s
    note = (
        f"The time asked for comes {len(windows)} times, and what lies between was scanned too; "
        "`videoscan find` with --after and --before leaves that out."
    )
    narrow = replace(
        settings, start=windows[0][0], end=end_s if end_s < math.inf else None, duration=None
    )
    return narrow, (note,) * (len(windows) > 1)


def ruled_out(sizes: Mapping[Path, int], settings: Settings) -> set[Path]:
    """The files, of these sizes, whose names show that they lie outside the window.

    A name gives a file's start. It ends within a day, and soon after the next file starts whose
    name differs only in its time, unless it is so large that it could be an export of them all.
    """
    if settings.start_time or (settings.after is None and settings.before is None):
        return set()
    cameras: dict[str, list[tuple[datetime, Path]]] = defaultdict(list)
    for path in sizes:
        if (start := start_of(path, settings)) and not start.comes_twice:
            series = series_of(path, settings.name_format)
            cameras[series].append((start.moment.replace(tzinfo=None), path))
    outside, (after, before) = set(), _widened(settings)
    for files in map(sorted, cameras.values()):
        usual = median(sizes[path] for _, path in files)
        steps = (later - first for (first, _), (later, _) in pairwise(files) if later > first)
        longest = _UNUSUALLY_LARGE * max(steps, default=_DAY)
        for number, (first, path) in enumerate(files):
            following = (later for later, _ in files[number + 1 : number + 9] if later > first)
            last = min(next(following, first + longest) + _LONGEST_OVERLAP, first + _DAY)
            if sizes[path] > _UNUSUALLY_LARGE * usual:
                last = first + 366 * _DAY
            if not any(windows_within(after, before, first, last)):
                outside.add(path)
    return outside


def _widened(settings: Settings) -> Iterator[When | None]:
    """A name does not say in which zone it is, so one that was typed may be a day out."""
    for when, way in ((settings.after, -1), (settings.before, 1)):
        is_elsewhere = isinstance(when, datetime) and when.tzinfo
        yield when + way * _DAY if isinstance(when, datetime) and is_elsewhere else when


def windows_within(
    after: When | None, before: When | None, first: datetime, last: datetime
) -> Iterator[tuple[datetime, datetime]]:
    """Within `first` to `last`. A bare time goes with the other's date, or else with every day."""
    after, before = (when and when.replace(tzinfo=None) for when in (after, before))
    if isinstance(after, datetime) and isinstance(before, time):
        before = _next(before, after)
    if isinstance(after, time) and isinstance(before, datetime):
        after = _next(after, before - _DAY - timedelta.resolution)
    if isinstance(after, time) or isinstance(before, time):
        opens, closes = (when if isinstance(when, time) else time() for when in (after, before))
        days = (first.date() + n * _DAY for n in range(-1, (last - first).days + 2))
        starts = (datetime.combine(day, opens) for day in days)
        windows = [(start, _next(closes, start)) for start in starts]
    else:
        windows = [(after or first, before or last)]
    for start, end in windows:
        if max(start, first) < min(end, last):
            yield max(start, first), min(end, last)


def _next(clock: time, since: datetime) -> datetime:
    moment = datetime.combine(since.date(), clock)
    return moment if moment > since else moment + _DAY
