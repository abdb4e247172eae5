"""From --after and --before, which are times of day, to offsets into footage."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import median

from videoscan.decode.time_of_day.names import time_in_name
from videoscan.decode.time_of_day.start import Start
from videoscan.errors import UsageError
from videoscan.settings import Settings
from videoscan.settings.moments import When
from videoscan.settings.time_words import read_zone
from videoscan.source import Source

_DAY = timedelta(days=1)
_UNUSUALLY_LARGE = 3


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

    A name gives a file's start. It ends when the camera's next file starts, and within a day,
    unless it is so much larger than the others that it could be an export of them all.
    """
    if settings.start_time or (settings.after is None and settings.before is None):
        return set()
    cameras: dict[str, list[tuple[datetime, Path]]] = defaultdict(list)
    for path in sizes:
        if named := time_in_name(path, settings.name_format):
            start = Start(named.moment, "", settings.zone)
            if not start.comes_twice:
                cameras[named.series].append((start.moment.replace(tzinfo=None), path))
    outside, (after, before) = set(), _widened(settings)
    for files in map(sorted, cameras.values()):
        usual = median(sizes[path] for _, path in files)
        steps = (later - first for (first, _), (later, _) in pairwise(files) if later > first)
        longest = _UNUSUALLY_LARGE * max(steps, default=_DAY)
        for number, (first, path) in enumerate(files):
            following = (later for later, _ in files[number + 1 : number + 9] if later > first)
            last = min(next(following, first + longest), first + _DAY)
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
