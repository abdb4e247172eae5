"""Puts one camera's files in order on one timeline, even when the clocks change."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from videoscan.core.source import Part, Source
from videoscan.decode.file.video_file import VideoFile
from videoscan.decode.parts import measure, natural_order
from videoscan.decode.recording import Single
from videoscan.decode.time_of_day import GIVEN, Start, dated, start_of
from videoscan.errors import VideoscanError
from videoscan.settings import Settings

CLOCK_SLACK_S = 1.5  # names hold whole seconds, and recorders are late in writing them
_SHORTEST_OVERLAP_S = 1.0  # less can be the rounding of two names
_LONGEST_OVERLAP_S = 120
_THUMBNAIL_WH = (48, 36)
_SAME_PICTURE_LEVELS = 16

_FOLLOWS_WITHIN = timedelta(seconds=5)
_UNDECIDED = (
    "Some names lie in the hour that came twice when the clocks went back, and were taken to "
    "mean the first time; they may be an hour early."
)


@dataclass(frozen=True)
class Placed:
    """A file that an earlier scan laid out. It is opened only if a new neighbour needs that."""

    part: Part
    start: Start | None
    frames: int  # an estimate, for when it is gone
    number: int | None  # its place then, unless its time of day has changed since
    footage: Callable[[], Single | None]


def lay_out(
    opened: Mapping[Path, Single | VideoscanError | Placed],
    settings: Settings,
    like: Source | None = None,
) -> tuple[Source, list[str]]:
    """The joined source, and notes on what had to be assumed.

    Its picture is that of the first file, or of `like`, which is needed if any file is `Placed`.
    """
    given, settings = settings.start_time, replace(settings, start_time=None)
    readable = {path: one for path, one in opened.items() if not isinstance(one, VideoscanError)}
    if not readable:
        first_error = next(iter(opened.values()))
        raise VideoscanError(f"none of the {len(opened)} files can be read. {first_error}")
    told = {p: readable[p].start if p in readable else start_of(p, settings) for p in opened}
    starts, notes = settled(
        {path: start for path, start in told.items() if start},
        {path: _part_of(one).duration_s for path, one in readable.items()},
    )
    clocks = on_one_scale(starts)
    if not clocks.keys() >= readable.keys() or len(set(clocks.values())) == 1 < len(clocks):
        clocks = {}
        notes.append(
            "Not every file has a time of day of its own, so they were joined end to end in order "
            "of name, and gaps between them cannot be seen."
        )
    order = _in_order(list(opened), clocks)
    sources = [one.source for p in order if isinstance(one := opened[p], Single)]
    first = like or sources[0]
    parts, clashes = _place(order, readable, clocks, first.fps)
    if clashes:
        notes.append(
            f"{len(clashes)} file(s), the first being {clashes[0].name}, start before the one "
            "before ends but show other pictures. They were put after it, so times of day may be "
            "late from there; check that all are from one camera, and if the clocks went back, "
            "set --timezone."
        )
    if any(source.size_wh != first.size_wh for source in sources):
        notes.append("The files differ in picture size; all were stretched to that of the first.")

    path = next(path for path in order if path in readable)
    name = next((up.name for up in path.parents if all(up in p.parents for p in order)), "")
    name = name if name and len(parts) > 1 else parts[0].pure_path.name
    undated: dict[str, Any] = dict.fromkeys(("start_time", "start_time_origin", "timezone"))
    source = replace(first, name=name, parts=tuple(parts), clock_changes=(), **undated)
    if path in starts:
        placed = zip(order, parts, strict=True)
        known = [(part.offset_s, starts[p]) for p, part in placed if p in readable and p in starts]
        source = dated(source, known)
    steps_s = (b.offset_s - a.offset_s - a.duration_s for a, b in pairwise(parts))
    if not source.timezone and any(abs(step_s - 3600) < CLOCK_SLACK_S for step_s in steps_s):
        notes.append("A gap is an hour long; if the clocks went forward then, set --timezone.")
    if given:
        source = dated(source, [(0, Start(given, GIVEN, settings.zone))])
    return source, notes


def _in_order(paths: list[Path], clocks: Mapping[Path, datetime]) -> list[Path]:
    """A file without a time follows the one that is before it by name."""
    by_name = sorted(paths, key=natural_order)
    time = datetime.min
    sort_times = {path: (time := clocks.get(path, time)) for path in by_name}
    return sorted(by_name, key=sort_times.__getitem__)


def _place(
    order: list[Path],
    readable: Mapping[Path, Single | Placed],
    clocks: Mapping[Path, datetime],
    fps: float,
) -> tuple[list[Part], list[Path]]:
    """The parts, and the files that overlap by the clock but not in their pictures."""
    usual_s = median(_part_of(one).duration_s for one in readable.values())
    parts: list[Part] = []
    clashes = []
    zero: datetime | None = None
    end_s, next_frame = 0.0, 0
    for before, path, after in zip([None, *order], order, [*order[1:], None], strict=False):
        offset_s, first_frame = end_s, next_frame
        if path in clocks:
            zero = zero or clocks[path] - timedelta(seconds=end_s)
            if (clock_s := (clocks[path] - zero).total_seconds()) > end_s + CLOCK_SLACK_S:
                offset_s = clock_s
        if path not in readable:
            room_s = math.inf
            if zero and after and after in clocks:
                room_s = (clocks[after] - zero).total_seconds() - offset_s
            part = Part(str(path), *measure(path), max(1 / fps, min(usual_s, room_s)))
            frames = round(part.duration_s * fps)
        else:
            one, earlier = readable[path], readable.get(before or Path())
            later = readable.get(after or Path())
            part = _part_of(one)
            frames = 0 if _were_neighbours(one, later) or not after else _frame_count(one)
            if earlier and _were_neighbours(earlier, one):
                offset_s = part.offset_s + (parts[-1].offset_s - _part_of(earlier).offset_s)
                first_frame = (
                    part.first_frame + parts[-1].first_frame - _part_of(earlier).first_frame
                )
            elif before and earlier and clocks and offset_s == end_s:
                # Against the file before and not the timeline, where small errors add up.
                apart_s = (clocks[path] - clocks[before]).total_seconds()
                if (overlap_s := parts[-1].duration_s - apart_s) >= _SHORTEST_OVERLAP_S:
                    repeated_s, repeated = _repeated(earlier, one, overlap_s)
                    offset_s, first_frame = offset_s - repeated_s, first_frame - repeated
                    if not repeated and overlap_s > CLOCK_SLACK_S:
                        clashes.append(path)
        parts.append(replace(part, offset_s=offset_s, first_frame=first_frame))
        end_s, next_frame = offset_s + part.duration_s, first_frame + frames
    return parts, clashes


def _part_of(file: Single | Placed) -> Part:
    return file.part if isinstance(file, Placed) else file.source.parts[0]


def _were_neighbours(one: Single | Placed | None, following: Single | Placed | None) -> bool:
    if not (isinstance(one, Placed) and isinstance(following, Placed)):
        return False
    return one.number is not None and following.number == one.number + 1


def _frame_count(footage: Single | Placed) -> int:
    if isinstance(footage, Placed):
        return _frame_count(file) if (file := footage.footage()) else footage.frames
    if not isinstance(footage, VideoFile):
        return len(footage.paths)
    index, last = footage.index, footage.index.shown[-1]
    return index.number(last) + max(1, round((index.duration_s - index.time_s(last)) * index.fps))


def _repeated(one: Single | Placed, other: Single | Placed, overlap_s: float) -> tuple[float, int]:
    """The seconds and frames at the start of a file that the file before has shown already.

    A clock may be wrong, so footage is only left out if its pictures prove to be repeats.
    """
    earlier, later = (file.footage() if isinstance(file, Placed) else file for file in (one, other))
    if not (earlier and later):
        return 0.0, 0
    if earlier.source.parts[0].fingerprint == later.source.parts[0].fingerprint and (
        earlier.source.start_time == later.source.start_time
    ):
        return later.source.duration_s, _frame_count(later)
    if overlap_s > _LONGEST_OVERLAP_S:
        return 0.0, 0
    reach_s = overlap_s + CLOCK_SLACK_S
    tail = list(earlier.frames_here(_THUMBNAIL_WH, earlier.source.duration_s - reach_s, math.inf))
    head = list(later.frames_here(_THUMBNAIL_WH, 0, reach_s))
    ends, starts = (np.array([frame.rgb for frame in run], np.int16) for run in (tail, head))
    after = [(frame.time_s, frame.index) for frame in head[1:]]
    after.append((later.source.duration_s, _frame_count(later)))
    fits = []
    for count, (time_s, number) in enumerate(after[: min(len(tail), len(head))], start=1):
        if (error_s := abs(time_s - overlap_s)) < CLOCK_SLACK_S:
            differences = abs(ends[-count:] - starts[:count])
            if differences.max() <= _SAME_PICTURE_LEVELS:
                fits.append((differences.mean(), error_s, time_s, number))
    if not fits:
        return 0.0, 0
    # In a still scene every length fits about as well, and then the clock decides.
    best = min(fit[0] for fit in fits)
    return min(fit[1:] for fit in fits if fit[0] <= 1.5 * best)[1:]


def settled(
    starts: Mapping[Any, Start], durations_s: Mapping[Any, float]
) -> tuple[dict[Any, Start], list[str]]:
    """Of the files in an hour that came twice, those that run on from the change are the later."""
    found, open_to_doubt = dict(starts), [path for path in starts if starts[path].comes_twice]

    def end(path: Path) -> datetime:
        return found[path].moment.astimezone(UTC) + timedelta(seconds=durations_s.get(path, 0))

    def later(path: Path) -> Start:
        return replace(starts[path], written=starts[path].written.replace(fold=1))

    def runs_into_the_change(path: Path) -> bool:
        after = (end(path) + _FOLLOWS_WITHIN).astimezone(starts[path].zone)
        return after.utcoffset() != starts[path].moment.utcoffset()

    def following(last: Path) -> Path | None:
        unplaced = (path for path in open_to_doubt if path != last and found[path] is starts[path])
        waits = {path: abs(later(path).moment.astimezone(UTC) - end(last)) for path in unplaced}
        close = [path for path in waits if waits[path] <= _FOLLOWS_WITHIN]
        return min(close, key=waits.__getitem__, default=None)

    if not open_to_doubt:
        return found, []
    crossing = (path for path in starts if runs_into_the_change(path) and following(path))
    last = min(crossing, key=end, default=None)
    while last and (last := following(last)):
        found[last] = later(last)
    return found, [_UNDECIDED] * all(found[path] is starts[path] for path in open_to_doubt)


def on_one_scale(starts: Mapping[Path, Start]) -> dict[Path, datetime]:
    """In UTC if every file says how far it is from that, and otherwise as written."""
    moments = {path: start.moment for path, start in starts.items()}
    if all(moment.tzinfo for moment in moments.values()):
        moments = {path: moment.astimezone(UTC) for path, moment in moments.items()}
    return {path: moment.replace(tzinfo=None) for path, moment in moments.items()}
