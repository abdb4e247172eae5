"""Spans of time, and their arithmetic."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass

_TOUCHING_S = 1e-6


@dataclass(frozen=True)
class Span:
    """Includes its start, and leaves out its end. One that was not seen says why."""

    start_s: float
    end_s: float
    reason: str = ""

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    def overlaps(self, other: "Span") -> bool:
        return self.start_s < other.end_s and other.start_s < self.end_s


def total_s(spans: Iterable[Span]) -> float:
    return sum(span.duration_s for span in spans)


def within(spans: Iterable[Span], start_s: float, end_s: float, offset_s: float = 0) -> list[Span]:
    """The spans, moved by `offset_s` and then cut to a range."""
    cut = (
        Span(max(span.start_s + offset_s, start_s), min(span.end_s + offset_s, end_s), span.reason)
        for span in spans
    )
    return [span for span in cut if span.duration_s > _TOUCHING_S]


def merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    """In order and apart. Of spans that overlap, the one that ends last gives the reason.

    >>> merged([Span(2, 5, "cut off"), Span(1, 3, "damaged")])
    (Span(start_s=1, end_s=5, reason='cut off'),)
    """
    apart: list[Span] = []
    for span in sorted(spans, key=lambda span: span.end_s):
        start_s, reason = span.start_s, span.reason
        while apart and _belong_together(apart[-1], start_s, reason):
            earlier = apart.pop()
            start_s = min(start_s, earlier.start_s)
            if earlier.end_s == span.end_s:
                reason = earlier.reason
        apart.append(Span(start_s, span.end_s, reason))
    return tuple(apart)


def bridged(spans: Iterable[Span], gap_s: float = 0) -> list[Span]:
    """In order, with those that lie no further apart than `gap_s` made one. Reasons are dropped.

    >>> [(s.start_s, s.end_s) for s in bridged([Span(5, 6), Span(0, 3), Span(1, 2), Span(8, 9)], 2)]
    [(0, 9)]
    >>> [(s.start_s, s.end_s) for s in bridged([Span(0, 3), Span(3, 4), Span(5, 6)])]
    [(0, 4), (5, 6)]
    """
    apart: list[Span] = []
    for span in sorted(spans, key=lambda span: span.start_s):
        if apart and span.start_s <= apart[-1].end_s + gap_s:
            apart[-1] = Span(apart[-1].start_s, max(apart[-1].end_s, span.end_s))
        else:
            apart.append(Span(span.start_s, span.end_s))
    return apart


def without(spans: Iterable[Span], holes: Iterable[Span]) -> list[Span]:
    """What is left of each span.

    >>> [(s.start_s, s.end_s) for s in without([Span(0, 9)], [Span(5, 6), Span(-1, 2)])]
    [(2, 5), (6, 9)]
    """
    apart, left = bridged(holes), []
    for span in spans:
        start_s = span.start_s
        first = bisect_right(apart, start_s, key=lambda hole: hole.end_s)
        for hole in apart[first : bisect_left(apart, span.end_s, key=lambda hole: hole.start_s)]:
            left.append(Span(start_s, hole.start_s, span.reason))
            start_s = hole.end_s
        left.append(Span(start_s, span.end_s, span.reason))
    return [span for span in left if span.duration_s > _TOUCHING_S]


def _belong_together(earlier: Span, start_s: float, reason: str) -> bool:
    overlap_s = earlier.end_s - start_s
    return overlap_s > (-_TOUCHING_S if earlier.reason == reason else _TOUCHING_S)
