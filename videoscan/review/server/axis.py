"""Where recordings lie along the page's timeline, and what a camera had at some moment."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC
from functools import cached_property
from typing import NamedTuple

import numpy as np

from videoscan.core.spans import Span, bridged
from videoscan.review.server.questions import Range
from videoscan.search.windows import Window, offsets_of, readings_of
from videoscan.settings.time_words import read_zone
from videoscan.store.catalogue import Catalogue
from videoscan.store.record import clock_at, clock_s
from videoscan.store.summaries import UNDATED_S, Summary

_DAY_S = 86_400
_ALWAYS_PARTS_S = 90 * _DAY_S  # a hole in the footage that ends a period
_MAY_PART_S = 2 * _DAY_S  # one that does if it would take up most of the timeline
_MOST_OF_IT = 2 / 3
_SHORTEST_S = 1.0


class Period(NamedTuple):
    range: Range
    recordings: int
    footage_s: float


class Axis:
    """Dated recordings lie where their clocks put them. A camera's others stand end to end."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue

    @cached_property
    def periods(self) -> list[Period]:
        """Runs of footage that lie far apart, as a stray date does. The most footage is first."""
        asked = "SELECT clock_s, duration_s FROM recordings WHERE clock_s NOTNULL ORDER BY clock_s"
        starts_s, lengths_s = np.reshape(self._catalogue.rows(asked), (-1, 2)).T
        ends_s = np.maximum.accumulate(starts_s + lengths_s)
        periods = [
            Period(
                _range(starts_s[run][0], ends_s[run][-1]), len(ends_s[run]), lengths_s[run].sum()
            )
            for run in (_runs(starts_s, ends_s) if len(starts_s) else ())
        ]
        if undated := self._undated.values():
            whole = _range(0, max(span.end_s for span in undated), dated=False)
            periods.append(Period(whole, len(undated), sum(span.duration_s for span in undated)))
        return sorted(periods, key=lambda period: -period.footage_s)

    def cameras(self, dated: bool) -> list[str]:
        """Those that have any footage with a time of day, or any without."""
        if dated:
            return [
                c.name for c in self._catalogue.cameras().values() if c.first_clock_s is not None
            ]
        asked = "SELECT DISTINCT camera FROM recordings WHERE start_s = ?"
        return [name for (name,) in self._catalogue.rows(asked, UNDATED_S)]

    def zero_s(self, summary: Summary) -> float:
        """Where its first frame lies."""
        if summary.clock_s is not None:
            return summary.clock_s
        return self._undated.get(
            summary.number, Span(0, 0)
        ).start_s  # a scan may just have added it

    def window(self, shown: Range) -> Window:
        span = Span(shown.start_s, shown.end_s)
        if shown.dated:
            return Window([span], undated={})
        own = {
            n: Span(span.start_s - s.start_s, span.end_s - s.start_s)
            for n, s in self._undated.items()
        }
        return Window([], undated=own)

    def everything(self) -> Window:
        """All the footage, without the time between its periods."""
        ranges = (period.range for period in self.periods if period.range.dated)
        return Window(bridged(Span(one.start_s, one.end_s) for one in ranges))

    def summaries(self, shown: Range, cameras: Sequence[str] | None) -> Iterator[Summary]:
        """Those that may lie in the range."""
        clocks_s = (shown.start_s, shown.end_s) if shown.dated else (1e300, 1e300)
        for summary in self._catalogue.summaries(cameras, clocks_s):
            if (summary.clock_s is not None) == shown.dated:
                yield summary
            elif shown.dated:
                return

    def placed(self, summary: Summary, span: Span) -> list[Span]:
        """Some of a recording, along the timeline: in two parts, if the clocks changed in it."""
        if summary.clock_s is not None:
            return readings_of(summary, span)
        zero_s = self.zero_s(summary)
        return [Span(zero_s + span.start_s, zero_s + span.end_s)]

    def holding(self, camera: str, at_s: float, dated: bool) -> tuple[Summary, float] | None:
        """The recording there, and the time in it. One that was scanned is preferred."""
        instant, found = Range(at_s, at_s + 1e-3, dated), list[tuple[Summary, float]]()
        for summary in self.summaries(instant, [camera]):
            if dated:
                offsets_s = [s.start_s for s in offsets_of(summary, Span(at_s, instant.end_s))]
            else:
                offsets_s = [at_s - self.zero_s(summary)]
            found += ((summary, s) for s in offsets_s if 0 <= s < summary.duration_s)
        return min(found, key=lambda pair: pair[0].state != "scanned", default=None)

    def beside(self, summary: Summary, backwards: bool) -> Summary | None:
        """The camera's next scanned recording that has anything more, or the one before."""
        end_s = summary.start_s + summary.duration_s
        place = summary.start_s, summary.number
        for other in self._catalogue.summaries([summary.camera], beyond=place, backwards=backwards):
            if (other.clock_s is None) != (summary.clock_s is None):
                break
            adds = backwards or end_s == UNDATED_S or other.start_s + other.duration_s > end_s
            if other.state == "scanned" and adds:
                return other
        return None

    def by_other_clock(self, at_s: float, camera: str, other: str) -> float:
        """What another camera's clock showed, which may be set to another zone."""
        cameras = self._catalogue.cameras()
        zones = [cameras[name].timezone for name in (camera, other)]
        if not (zones[0] and zones[1]) or zones[0] == zones[1]:
            return at_s
        moment = clock_at(at_s).replace(tzinfo=read_zone(zones[0])).astimezone(UTC)
        return clock_s(moment.astimezone(read_zone(zones[1])))

    @cached_property
    def _undated(self) -> dict[int, Span]:
        """Where each lies, by its number."""
        asked = (
            "SELECT number, camera, duration_s FROM recordings WHERE start_s = ? ORDER BY number"
        )
        reached_s, spans = defaultdict[str, float](float), {}
        for number, camera, length_s in self._catalogue.rows(asked, UNDATED_S):
            spans[number] = Span(reached_s[camera], reached_s[camera] + length_s)
            reached_s[camera] += length_s
        return spans


def _range(start_s: float, end_s: float, dated: bool = True) -> Range:
    return Range(float(start_s), float(end_s if end_s > start_s else start_s + _SHORTEST_S), dated)


def _runs(starts_s: np.ndarray, ends_s: np.ndarray) -> Iterator[slice]:
    """Cuts at the longest hole, again and again."""
    waiting = [slice(0, len(starts_s))]
    while waiting:
        run = waiting.pop()
        holes_s = starts_s[run][1:] - ends_s[run][:-1]
        longest_s, extent_s = holes_s.max(initial=0), ends_s[run][-1] - starts_s[run][0]
        if longest_s > min(_ALWAYS_PARTS_S, max(_MAY_PART_S, _MOST_OF_IT * extent_s)):
            cut = run.start + int(holes_s.argmax()) + 1
            waiting += slice(run.start, cut), slice(cut, run.stop)
        else:
            yield run
