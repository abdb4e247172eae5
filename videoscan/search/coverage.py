"""How much of the range that was asked about went unseen. "Nobody came" needs it."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from videoscan.core.source import Coverage, Source
from videoscan.core.spans import Span, total_s, within
from videoscan.decode.time_of_day import by_its_clock, offsets_within, windows_within
from videoscan.search.filters import Filters
from videoscan.store.recordings import Recording
from videoscan.text.words import spoken_duration

CLOCK_SLACK_S = 1.5  # names hold whole seconds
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


def spans_asked(source: Source, filters: Filters) -> list[Span]:
    spans = [Span(0.0, source.duration_s)]
    if filters.after is not None or filters.before is not None:
        spans = [Span(*ends) for ends in offsets_within(source, filters.after, filters.before)]
    return within(spans, filters.start or 0, filters.end or source.duration_s)


def unseen_in(
    asked: Mapping[Recording, Sequence[Span]], filters: Filters, not_searched: Sequence[str]
) -> Unseen:
    def asked_s(spans_of: Callable[[Coverage], Sequence[Span]]) -> float:
        return sum(
            total_s(within(spans_of(recording.coverage), span.start_s, span.end_s))
            for recording, spans in asked.items()
            for span in spans
        )

    footage_s = sum(map(total_s, asked.values()))
    if filters.start is None and filters.end is None:
        cameras = defaultdict(list)
        for recording in asked:
            cameras[recording.camera].append(recording.source)
        missing_s = sum(_between_files_s(files, filters) for files in cameras.values())
    else:
        ends_s = (max(recording.source.duration_s, filters.start or 0) for recording in asked)
        missing_s = sum(max(0, (filters.end or 0) - end_s) for end_s in ends_s)
    seconds = (
        footage_s + missing_s,
        asked_s(lambda coverage: coverage.gaps) + missing_s,
        asked_s(lambda coverage: coverage.unreadable),
        asked_s(lambda coverage: coverage.skimmed),
        footage_s - asked_s(lambda coverage: [Span(coverage.start_s, coverage.end_s)]),
    )
    range_s, not_recorded_s, unreadable_s, skimmed_s, not_scanned_s = (round(s, 3) for s in seconds)
    return Unseen(
        range_s, not_recorded_s, unreadable_s, skimmed_s, not_scanned_s, tuple(not_searched)
    )


def _between_files_s(files: list[Source], filters: Filters) -> float:
    """The time asked about, by the clock, that none of one camera's files covers."""
    ends = ((source.time_of_day(0), source.time_of_day(source.duration_s)) for source in files)
    covered = sorted((a.replace(tzinfo=None), b.replace(tzinfo=None)) for a, b in ends if a and b)
    if not covered:
        return 0.0
    first, last = covered[0][0], max(end for _, end in covered)
    typed = by_its_clock(files[0], filters.after), by_its_clock(files[0], filters.before)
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
        if (start - reached).total_seconds() > CLOCK_SLACK_S:
            holes.append((reached, start))
        reached = max(reached, end)
    return sum(
        (min(b, end) - max(a, start)).total_seconds()
        for a, b in windows
        for start, end in holes
        if start < b and end > a
    )
