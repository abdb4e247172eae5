"""What has become of a joined scan's files, and where they and the new ones lie now."""

from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, timedelta
from functools import cache
from pathlib import Path

from videoscan.core.scan import Scan
from videoscan.core.source import Part, Source
from videoscan.core.spans import Span
from videoscan.decode.joined import Joined, open_each, try_to_open
from videoscan.decode.layout import CLOCK_SLACK_S, Placed, lay_out
from videoscan.decode.parts import begins_with
from videoscan.decode.recording import Single
from videoscan.decode.time_of_day import GIVEN, Start, start_of
from videoscan.errors import VideoscanError
from videoscan.progress import Listener
from videoscan.settings import Settings
from videoscan.settings.time_words import read_zone
from videoscan.track.splicing import Move

_STILL_OPEN = 3  # of the newest files, so many may be renamed as they are closed
_UNSETTLED_S = 1.0  # at the end of a growing file, frames may be missing that are decoded later


@dataclass(frozen=True)
class Rejoined:
    footage: Joined
    moves: list[Move]  # of what the earlier scan found, in the new order
    settled: list[Span]  # in the new timeline: what need not be detected again
    unchanged: set[str]  # the names of the files that were not opened again


def rejoined(
    old: Scan,
    fingerprints: Mapping[Path, str],
    touched: Container[Path],
    doubtful: Container[Path],
    settings: Settings,
    listener: Listener,
) -> Rejoined:
    """The old scan's files with those listed now. A `touched` one was written to where it is."""
    own, parts = replace(settings, start_time=None), old.source.parts
    paths, grown = _followed(parts, fingerprints)
    again = {n for n, path in paths.items() if path in touched or n in grown}
    # A file of which nothing was seen may be readable now, or lie in the range.
    again |= {n for n, path in paths.items() if path in fingerprints and not _rows(old, parts[n])}
    fresh = fingerprints.keys() - {path for n, path in paths.items() if n not in again}
    opened, unread = open_each([p for p in fingerprints if p in fresh], own, doubtful, listener)
    for number in list(again):
        if _rows(old, parts[number]) and not isinstance(opened.get(paths[number]), Single):
            again.remove(number)  # what was found in it stands until it can be read again
            opened.pop(paths[number], None)

    files: dict[Path, Single | VideoscanError | Placed] = dict(opened)
    kept, gone = dict[tuple[str, str], int](), set[tuple[str, str]]()
    for number, part in enumerate(parts):
        path = paths.get(number, Path(part.path))
        if number in again:
            if isinstance(now := opened.get(path), Single):
                kept[str(path), now.source.parts[0].fingerprint] = number
        elif number in paths or not _is_superseded(old, part, opened.get(path)):
            name = (str(path), part.fingerprint)
            kept[name] = number
            gone |= set() if number in paths else {name}
            is_taken = number not in paths and (path in fingerprints or path in files)
            key = path.with_stem(f"{path.stem} {part.fingerprint}") if is_taken else path
            files[key] = _placed(old, number, paths.get(number), own)
    source, notes = lay_out(files, settings, like=old.source)

    names = [(part.path, part.fingerprint) for part in source.parts]
    missing = {n: f"{name[0]} has gone." for n, name in enumerate(names) if name in gone}
    footage = Joined(source, own, opened, notes, unread, missing)
    moves, settled = [], []
    for name, part, span in zip(names, source.parts, source.own_spans, strict=True):
        if (number := kept.get(name, -1)) >= 0:
            moves.append(move := _move(old, number, part, span))
            if number not in again:
                settled.append(move.after)
            elif number in grown and (rows := _rows(old, parts[number])):
                last_s = float(old.times_s[rows[-1]]) + move.by_s
                settled.append(replace(move.after, end_s=last_s - _UNSETTLED_S))
    unchanged = {Path(name[0]).name for name, number in kept.items() if number not in again}
    return Rejoined(footage, moves, [span for span in settled if span.duration_s > 0], unchanged)


def _followed(
    parts: Sequence[Part], fingerprints: Mapping[Path, str]
) -> tuple[dict[int, Path], set[int]]:
    """Where each part is now, unless it is gone; and which of them have grown or been closed."""
    paths, grown, free = dict[int, Path](), set[int](), dict(fingerprints)
    for number, part in enumerate(parts):
        if free.get(path := Path(part.path)) == part.fingerprint:
            paths[number] = path
            del free[path]
    copies = defaultdict(list)
    for path, fingerprint in free.items():
        copies[fingerprint].append(path)
    for number, part in enumerate(parts):
        if number in paths or not part.fingerprint:
            continue
        own, same = Path(part.path), [path for path in copies[part.fingerprint] if path in free]
        same.sort(key=lambda path: path.name != part.pure_path.name)
        is_listed = own in fingerprints or any(path.name == own.name for path in same)
        if not is_listed and begins_with(own, part):
            paths[number] = own
            continue
        is_recent = number >= len(parts) - _STILL_OPEN
        later = [own] * (own in free) + list(free if is_recent else ())
        if found := next(iter(same), None) or next(
            (p for p in later if begins_with(p, part)), None
        ):
            paths[number] = found
            grown |= set() if same else {number}
            del free[found]
    return paths, grown


def _is_superseded(old: Scan, part: Part, now: Single | VideoscanError | None) -> bool:
    """Whether what has its name now is the same recording, written again, and not a later one."""
    if now is None or not _rows(old, part):
        return now is not None
    then = old.source.time_of_day(part.offset_s)
    if not (isinstance(now, Single) and now.start and then):
        return False
    apart = now.start.moment.replace(tzinfo=None) - then.replace(tzinfo=None)
    return now.start.origin == "file name" or abs(apart.total_seconds()) <= CLOCK_SLACK_S


def _placed(old: Scan, number: int, path: Path | None, settings: Settings) -> Placed:
    source, part = old.source, old.source.parts[number]

    @cache
    def footage() -> Single | None:
        found = try_to_open(path, settings, part) if path else None
        return found if isinstance(found, Single) else None

    start = start_of(path or Path(part.path), settings)
    is_retimed = path and str(path) != part.path and start != start_of(Path(part.path), settings)
    if source.start_time_origin != "file name" or not start:
        # Its own clock is in the file. Where a new one may follow it, that must be exact.
        is_needed = source.start_time_origin == GIVEN or number == len(source.parts) - 1
        file = footage() if is_needed else None
        start = (file and file.start) or _start_by_timeline(source, part, settings) or start
    rows = _rows(old, part)
    seen = int(old.frames[rows[-1]]) + 1 - part.first_frame if rows else 0
    return Placed(
        part=replace(part, path=str(path or part.path)),
        start=start,
        frames=max(seen, round(part.duration_s * source.fps)),
        number=None if is_retimed else number,
        footage=footage,
    )


def _start_by_timeline(source: Source, part: Part, settings: Settings) -> Start | None:
    if not source.start_time or source.start_time_origin in (None, GIVEN):
        return None
    moment, offset = source.start_time, timedelta(seconds=part.offset_s)
    if source.timezone:
        zone = read_zone(source.timezone)
        moment = (moment.replace(tzinfo=zone).astimezone(UTC) + offset).astimezone(zone)
    else:
        moment += offset
    return Start(moment, source.start_time_origin or "", settings.zone)


def _move(old: Scan, number: int, now: Part, shown: Span) -> Move:
    """Of what was scanned of a part, as much as no other file shows now."""
    then, span, coverage = old.source.parts[number], old.source.own_spans[number], old.coverage
    by_s = now.offset_s - then.offset_s
    start_s = max(span.start_s, coverage.start_s, shown.start_s - by_s)
    end_s = min(span.end_s, coverage.end_s, shown.end_s - by_s)
    return Move(Span(start_s, max(start_s, end_s)), by_s, now.first_frame - then.first_frame)


def _rows(scan: Scan, part: Part) -> range:
    """Those of the timeline that lie in its time."""
    span = part.span
    return range(*scan.times_s.searchsorted([span.start_s - 1e-6, span.end_s - 1e-6]).tolist())
