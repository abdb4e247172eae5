"""How much of the range of a question nobody looked at. "Nobody came" means nothing without it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from videoscan.decode.time_of_day import by_its_clock, offsets_within, windows_within
from videoscan.search.question import Question
from videoscan.search.recording import Recording
from videoscan.source import Span
from videoscan.timecode import spoken_duration

Ranges = list[tuple[float, float]]

_CLOCK_SLACK_S = 1.5  # names hold whole seconds
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Unseen:
    """In seconds, summed over the cameras."""

    range_s: float
    not_recorded_s: float
    unreadable_s: float
    skimmed_s: float
    not_scanned_s: float  # outside the range of the scan
    not_searched: tuple[str, ...]  # what has no length that is known, and why

    @property
    def is_complete(self) -> bool:
        return not self.unreadable_s and not self.not_searched

    def __str__(self) -> str:
        parts = {
            "not recorded": self.not_recorded_s,
            "unreadable": self.unreadable_s,
            "skimmed": self.skimmed_s,
        }
        parts |= {"not scanned": self.not_scanned_s} if self.not_scanned_s >= 0.05 else {}
        said = ", ".join(
            f"{spoken_duration(s) if s else '0 s'} {fate}" for fate, s in parts.items()
        )
        more = f" Not searched: {len(self.not_searched):,} more." if self.not_searched else ""
        return f"Of {spoken_duration(self.range_s)}: {said}.{more}"


def ranges_in(recording: Recording, question: Question) -> Ranges:
    """The offsets that it asks about."""
    assert recording.source
    ranges = [(0.0, recording.source.duration_s)]
    if question.after is not None or question.before is not None:
        ranges = offsets_within(recording.source, question.after, question.before)
    start_s, end_s = question.start or 0, question.end or recording.source.duration_s
    return [(max(a, start_s), min(b, end_s)) for a, b in ranges if a < end_s and b > start_s]


def unseen_in(
    asked: Mapping[Recording, Ranges], question: Question, not_searched: Sequence[str]
) -> Unseen:
    def total_s(spans_of: str) -> float:
        return sum(_shared_s(ranges, getattr(r.coverage, spans_of)) for r, ranges in asked.items())

    footage_s = sum(b - a for ranges in asked.values() for a, b in ranges)
    scanned_s = sum(
        _shared_s(ranges, [Span(r.coverage.start_s, r.coverage.end_s)])
        for r, ranges in asked.items()
    )
    if question.start is None and question.end is None:
        cameras = defaultdict(list)
        for recording in asked:
            cameras[recording.camera].append(recording)
        missing_s = sum(_between_files_s(files, question) for files in cameras.values())
    else:
        ends_s = (max(r.source.duration_s, question.start or 0) for r in asked if r.source)
        missing_s = sum(max(0, (question.end or 0) - end_s) for end_s in ends_s)
    seconds = (
        footage_s + missing_s,
        total_s("gaps") + missing_s,
        total_s("unreadable"),
        total_s("skimmed"),
        footage_s - scanned_s,
    )
    range_s, not_recorded_s, unreadable_s, skimmed_s, not_scanned_s = (round(s, 3) for s in seconds)
    return Unseen(
        range_s, not_recorded_s, unreadable_s, skimmed_s, not_scanned_s, tuple(not_searched)
    )


def _shared_s(ranges: Ranges, spans: Iterable[Span]) -> float:
    return sum(max(0, min(b, s.end_s) - max(a, s.start_s)) for s in spans for a, b in ranges)


def _between_files_s(files: list[Recording], question: Question) -> float:
    """The time asked about, by the clock, that none of one camera's files covers."""
    ends = (
        (r.source.time_of_day(0), r.source.time_of_day(r.source.duration_s))
        for r in files
        if r.source
    )
    covered = sorted((a.replace(tzinfo=None), b.replace(tzinfo=None)) for a, b in ends if a and b)
    if not covered:
        return 0.0
    first, last = covered[0][0], max(end for _, end in covered)
    source = next(r.source for r in files if r.source)
    typed = by_its_clock(source, question.after), by_its_clock(source, question.before)
    dates = [when.replace(tzinfo=None) for when in typed if isinstance(when, datetime)]
    has_bare_time = any(isinstance(when, time) for when in typed)
    margin = _DAY * has_bare_time
    windows = list(
        windows_within(*typed, min(first, *dates, first) - margin, max(last, *dates, last) + margin)
    )
    if has_bare_time and not dates:  # it means the days that there is footage of
        touched = [(a, b) for a, b in windows if a < last and b > first]
        windows = touched or [(a, b) for a, b in windows if a.date() == first.date()]
    holes, reached = [], datetime.min
    for start, end in (*covered, (datetime.max, datetime.max)):
        if (start - reached).total_seconds() > _CLOCK_SLACK_S:
            holes.append((reached, start))
        reached = max(reached, end)
    return sum(
        (min(b, end) - max(a, start)).total_seconds()
        for a, b in windows
        for start, end in holes
        if start < b and end > a
    )
