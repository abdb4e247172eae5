"""How much of the range that was asked about went unseen. "Nobody came" needs it."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from typing import Any

from videoscan.core.source import Source
from videoscan.core.spans import Span, total_s, within, without
from videoscan.decode.time_of_day import by_its_clock, offsets_within, windows_within
from videoscan.search.filters import Filters
from videoscan.search.windows import Window
from videoscan.settings.time_words import read_zone
from videoscan.store.catalogue import Camera
from videoscan.store.record import clock_at, clock_s
from videoscan.store.summaries import Summary
from videoscan.text.words import counted, spoken_duration
from videoscan.track.across import CLOCK_SLACK_S

_DAY = timedelta(days=1)
_TOTALS = {
    "unrecorded": "not_recorded_s",
    "unreadable": "unreadable_s",
    "skimmed": "skimmed_s",
    "unscanned": "not_scanned_s",
}


@dataclass(frozen=True)
class Unseen:
    """In seconds, summed over the cameras. Where recordings overlap, that time counts once."""

    range_s: float = 0
    not_recorded_s: float = 0
    unreadable_s: float = 0
    skimmed_s: float = 0
    not_scanned_s: float = 0  # outside the range of the scan
    not_searched: tuple[str, ...] = ()  # a sentence on each recording that could not be
    undated_s: float = 0  # in an archive, footage that has no place on its camera's line of time
    gone_s: float = 0  # it was scanned, and its files have since gone
    cameras: dict[str, "Unseen"] = field(default_factory=dict)
    holes: tuple[tuple[datetime, float], ...] = ()  # of a camera, between files: when, how long

    @property
    def is_complete(self) -> bool:
        return not self.unreadable_s and not self.not_searched

    def as_json(self) -> dict[str, Any]:
        cameras = {name: own._seconds() for name, own in self.cameras.items()}
        more = {"not_searched": self.not_searched, "cameras": cameras}
        return {"complete": self.is_complete, **self._seconds(), **more}

    def _seconds(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if name.endswith("_s")}

    def __str__(self) -> str:
        always = {
            "not recorded": self.not_recorded_s,
            "unreadable": self.unreadable_s,
            "skimmed": self.skimmed_s,
        }
        others = {"not scanned": self.not_scanned_s, "undated": self.undated_s}
        parts = always | {state: seconds for state, seconds in others.items() if seconds >= 0.05}
        said = ", ".join(
            f"{spoken_duration(s) if s else '0 s'} {state}" for state, s in parts.items()
        )
        over = f" over {counted(len(self.cameras), 'camera')}" * (len(self.cameras) > 1)
        gone = f" The footage of {spoken_duration(self.gone_s)} is gone." * bool(self.gone_s)
        more = f" Not searched: {len(self.not_searched):,} more." * bool(self.not_searched)
        return f"Of {spoken_duration(self.range_s)}{over}: {said}.{gone}{more}"

    @classmethod
    def of(cls, lines: Sequence["CameraLine"], not_searched: Sequence[str]) -> "Unseen":
        def rounded(totals: Collection[dict[str, float]]) -> dict[str, Any]:
            return {name: round(sum(own[name] for own in totals), 3) for name in cls()._seconds()}

        totals = {line.camera.name: line.finished() for line in lines}
        holes = {line.camera.name: tuple(line.holes) for line in lines}
        cameras = {
            name: cls(**rounded([own]), holes=holes[name])
            for name, own in totals.items()
            if any(own.values())
        }
        return cls(**rounded(totals.values()), not_searched=tuple(not_searched), cameras=cameras)


def spans_asked(source: Source, filters: Filters) -> list[Span]:
    spans = [Span(0.0, source.duration_s)]
    if filters.is_by_clock:
        spans = [Span(*ends) for ends in offsets_within(source, filters.after, filters.before)]
    return within(spans, filters.start or 0, filters.end or source.duration_s)


def _inside(spans: Sequence[Span], asked: Sequence[Span]) -> list[Span]:
    return [part for each in asked if spans for part in within(spans, each.start_s, each.end_s)]


class CameraLine:
    """One camera's account of the time asked about. It takes its recordings in order."""

    def __init__(
        self,
        camera: Camera,
        filters: Filters,
        every: Iterable[Camera],
        has_holes: bool = True,
        window: Window | None = None,
    ) -> None:
        self.camera, self._filters, self._totals = camera, filters, defaultdict[str, float](float)
        self._zone = read_zone(camera.timezone) if camera.timezone else None
        # By offsets alone, the question is of each file and not of the time between them.
        is_of_files = not filters.is_by_clock and (filters.start or filters.end) is not None
        self._has_holes = has_holes and not is_of_files and camera.first_clock_s is not None
        self._reached: tuple[float, float] | None = None  # by the line, and by the clock
        self._gaps: list[Span] = []  # within its recordings, on the line
        self._windows: list[tuple[float, float]] = []
        self.holes: list[tuple[datetime, float]] = []  # in the windows of the clock
        if self._has_holes and filters.is_by_clock:
            self._windows = self._asked_of(every, window)
        elif self._has_holes and window:
            self._windows = [(span.start_s, span.end_s) for span in window.readings]
        self._is_windowed = filters.is_by_clock or window is not None

    def add(
        self, summary: Summary, spans: Sequence[Span], state: str = "", gone: Sequence[Span] = ()
    ) -> None:
        """`state` overrules what its scan saw, and `gone` is the time of its missing files."""
        if summary.clock_s is not None:
            self._hole_until(summary.start_s, summary.clock_s)
            if self._reached and (shared_s := self._reached[0] - summary.start_s) > CLOCK_SLACK_S:
                spans = [
                    *self._filling(summary, spans),
                    *within(spans, shared_s, summary.duration_s),
                ]
            gaps = _inside(summary.spans("unrecorded"), spans)
            self._gaps += within(gaps, -math.inf, math.inf, summary.start_s)
            shift_s = summary.details.clock_changes[-1][1] if summary.details.clock_changes else 0
            ends_s = summary.start_s, summary.clock_s + shift_s
            end = ends_s[0] + summary.duration_s, ends_s[1] + summary.duration_s
            self._reached = max(self._reached or end, end)
        asked_s = total_s(spans)
        self._totals["range_s"] += asked_s
        self._totals["gone_s"] += total_s(_inside(gone, spans))
        for own, total in _TOTALS.items():
            unseen = spans if own == state else [] if state else summary.spans(own)
            self._totals[total] += total_s(_inside(unseen, spans))
        if not self._filters.is_by_clock and self._filters.end:
            self._not_recorded(
                self._filters.end - max(summary.duration_s, self._filters.start or 0)
            )

    def add_undated(self, seconds: float) -> None:
        self._totals["undated_s"] += seconds

    def finished(self) -> dict[str, float]:
        if self._windows:
            last_s = self._windows[-1][1]
            self._hole_until(last_s - self._ahead_s(last_s), last_s)
        return self._totals

    def _filling(self, summary: Summary, spans: Sequence[Span]) -> list[Span]:
        """The parts of it that lie in the gaps of a joined recording, and so were recorded."""
        filled = _inside(within(self._gaps, 0, math.inf, -summary.start_s), spans)
        self._gaps = without(self._gaps, within(filled, -math.inf, math.inf, summary.start_s))
        for total in ("range_s", "not_recorded_s"):
            self._totals[total] -= total_s(filled)
        return filled

    def _hole_until(self, line_s: float, reading_s: float) -> None:
        if not self._has_holes or not (self._reached or self._windows):
            return
        first_s = self._windows[0][0] if self._windows else 0
        from_s, from_reading_s = self._reached or (first_s - self._ahead_s(first_s), first_s)
        if line_s - from_s <= CLOCK_SLACK_S:
            return
        if not self._is_windowed:
            self._not_recorded(line_s - from_s)
        for opens_s, closes_s in self._windows:
            # The hole's own ends are known exactly, even in an hour that came twice.
            if opens_s <= max(reading_s, from_reading_s) and closes_s > min(
                reading_s, from_reading_s
            ):
                start_s = from_s if opens_s <= from_reading_s else opens_s - self._ahead_s(opens_s)
                end_s = line_s if closes_s >= reading_s else closes_s - self._ahead_s(closes_s)
                self._not_recorded(end_s - start_s)
                self.holes.append((clock_at(max(opens_s, from_reading_s)), end_s - start_s))

    def _not_recorded(self, seconds: float) -> None:
        self._totals["range_s"] += max(seconds, 0)
        self._totals["not_recorded_s"] += max(seconds, 0)

    def _ahead_s(self, reading_s: float) -> float:
        offset = clock_at(reading_s).replace(tzinfo=self._zone).utcoffset()
        return offset.total_seconds() if offset else 0.0

    def _asked_of(
        self, every: Iterable[Camera], window: Window | None
    ) -> list[tuple[float, float]]:
        """By the clock. An open end is the whole archive's, so that a dead camera shows."""
        ends_s = [s for c in every for s in (c.first_clock_s, c.last_clock_s) if s is not None]
        if window:
            ends_s = [s for span in window.readings for s in (span.start_s, span.end_s)] or ends_s
        first, last = clock_at(min(ends_s)), clock_at(max(ends_s))
        zoned = Source(self.camera.name, (), (0, 0), 1, "", timezone=self.camera.timezone)
        after, before = (
            by_its_clock(zoned, w) for w in (self._filters.after, self._filters.before)
        )
        dates = [
            when.replace(tzinfo=None) for when in (after, before) if isinstance(when, datetime)
        ]
        has_bare_time = isinstance(after, time) or isinstance(before, time)
        # A date that lies beyond all the footage means at least its own day.
        is_beyond = any((not before and d >= last) or (not after and d <= first) for d in dates)
        margin = _DAY * (has_bare_time or is_beyond)
        ends = min([first, *dates]) - margin, max([last, *dates]) + margin
        windows = list(windows_within(after, before, *ends))
        if has_bare_time and not dates:  # it means the days that there is footage of
            touched = [(a, b) for a, b in windows if a < last and b > first]
            windows = touched or [(a, b) for a, b in windows if a.date() == first.date()]
        spans = [Span(clock_s(opens), clock_s(closes)) for opens, closes in windows]
        if window:
            spans = [s for r in window.readings for s in within(spans, r.start_s, r.end_s)]
        return [(span.start_s, span.end_s) for span in spans]
