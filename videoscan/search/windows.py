"""A limit to a search that holds besides its filters, such as the range that a page shows."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from videoscan.core.spans import Span, within
from videoscan.store.summaries import Summary

_NEVER_S = 1e300


@dataclass(frozen=True)
class Window:
    readings: Sequence[Span]  # of the cameras' clocks, in order
    undated: Mapping[int, Span] | None = None  # offsets, by recording; None for all of each

    def has_undated(self, summary: Summary) -> bool:
        if self.undated is None:
            return True
        offsets = self.undated.get(summary.number)
        return bool(offsets and offsets.end_s > 0 and offsets.start_s <= summary.duration_s)

    def narrowed(self, first_s: float, last_s: float) -> tuple[float, float]:
        """A range of readings, cut to its outermost ones."""
        if not self.readings:
            return _NEVER_S, _NEVER_S
        return max(first_s, self.readings[0].start_s), min(last_s, self.readings[-1].end_s)

    def cut(self, summary: Summary, spans: Sequence[Span]) -> list[Span]:
        """What lies inside it, of these spans of a recording."""
        if summary.clock_s is not None:
            inside = [span for reading in self.readings for span in offsets_of(summary, reading)]
        elif self.undated is None:
            return list(spans)
        else:
            inside = [self.undated.get(summary.number, Span(0, 0))]
        return [span for one in inside for span in within(spans, one.start_s, one.end_s)]


def offsets_of(summary: Summary, readings: Span) -> list[Span]:
    """When a dated recording's clock showed these readings, which it may have done twice."""
    return [
        span
        for run, zero_s in _steady_runs(summary)
        for span in within([readings], run.start_s, run.end_s, -zero_s)
    ]


def readings_of(summary: Summary, offsets: Span) -> list[Span]:
    """What its clock showed during these offsets."""
    return [
        Span(max(offsets.start_s, run.start_s) + zero_s, min(offsets.end_s, run.end_s) + zero_s)
        for run, zero_s in _steady_runs(summary)
        if run.start_s <= offsets.end_s and offsets.start_s < run.end_s
    ]


def _steady_runs(summary: Summary) -> Iterator[tuple[Span, float]]:
    """Offsets between changes of the clock, each with the reading that its offset 0 would have."""
    assert summary.clock_s is not None
    changes = [(0.0, 0.0), *summary.details.clock_changes]
    ends_s = [*(since_s for since_s, _ in changes[1:]), math.inf]
    for (since_s, shift_s), end_s in zip(changes, ends_s, strict=True):
        yield Span(since_s, end_s), summary.clock_s + shift_s
