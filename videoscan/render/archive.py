"""An archive's index.html: which recordings had activity, by day and hour."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path

from videoscan.render.pages import write_page
from videoscan.source import Span
from videoscan.store.archives import Entry

_HOUR = timedelta(hours=1)


@dataclass
class Hour:
    events: int = 0
    activity_s: float = 0.0
    unseen: bool = False
    rows: list[int] = field(default_factory=list)  # the recordings that touch it


def write_index(name: str, entries: Sequence[Entry], path: Path) -> None:
    ordered = sorted(entries, key=lambda entry: entry.start_time or datetime.max)
    hours = _hours(ordered)
    days: dict[date, dict[int, Hour]] = defaultdict(dict)
    for start, hour in sorted(hours.items()):
        days[start.date()][start.hour] = hour
    most_s = max((hour.activity_s for hour in hours.values()), default=0) or 1
    write_page(
        "archive.html",
        path,
        name=name,
        entries=ordered,
        days=days,
        depth=lambda hour: round(15 + 50 * math.sqrt(hour.activity_s / most_s)),
    )


def _hours(entries: Sequence[Entry]) -> dict[datetime, Hour]:
    hours: dict[datetime, Hour] = defaultdict(Hour)
    for row, entry in enumerate(entries):
        if not (origin := entry.start_time):
            continue
        coverage = entry.coverage
        for start, _ in _split(origin, coverage.start_s, coverage.end_s):
            hours[start].rows.append(row)
        for span in [Span(0, 0)] if entry.failure else coverage.unreadable:
            for start, _ in _split(origin, span.start_s, span.end_s):
                hours[start].unseen = True
        for event in entry.events:
            end_s = event["start_s"] + event["duration_s"]
            for start, seconds in _split(origin, event["start_s"], end_s):
                hours[start].events += 1
                hours[start].activity_s += seconds
    return hours


def _split(origin: datetime, start_s: float, end_s: float) -> Iterator[tuple[datetime, float]]:
    """Each hour of the clock that a stretch touches, and its seconds there."""
    start, end = (origin + timedelta(seconds=round(s, 2)) for s in (start_s, end_s))
    hour = start.replace(minute=0, second=0, microsecond=0)
    while hour < end or hour <= start:
        yield hour, (min(end, hour + _HOUR) - max(start, hour)).total_seconds()
        hour += _HOUR
