"""Cuts a watch into the stretches that become recordings: its clips, and the time between them."""

import hashlib
import json
import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import accumulate

from videoscan.archive.watched.runs import Line, Run, span_of
from videoscan.core.spans import Span, merged, within, without

_LONGEST_S = 3600  # of a stretch that has no clip
_SHORTEST_S = 0.25


@dataclass
class TrackPart:
    """What a stretch holds of an event or a track."""

    line: Line
    span: Span
    is_first: bool


@dataclass
class Stretch:
    """Its times are the stream's."""

    mark: str
    camera: str
    span: Span
    clip: str  # its path; empty where none was saved
    start_time: datetime
    size_wh: tuple[int, int] | None  # unless the journal has lost its beginning
    unreadable: list[Span]
    parts: list[TrackPart] = field(default_factory=list)

    @property
    def name(self) -> str:
        """It stays as the stretch grows."""
        return f"{self.mark}-{round(self.span.start_s * 1000)}{'-clip' * bool(self.clip)}"

    @property
    def recipe(self) -> str:
        """It changes with what was told. It is stored, so no name of a class is in it."""
        told = [(one.line.type, one.line.id, one.line.event, one.span.end_s) for one in self.parts]
        unreadable = [(span.start_s, span.end_s) for span in self.unreadable]
        facts = json.dumps([self.name, self.span.end_s, unreadable, told])
        return hashlib.sha256(facts.encode()).hexdigest()[:16]


_Placed = tuple[Stretch, Span]


def stretches_of(run: Run) -> list[Stretch]:
    clips = {span_of(line): line.path for line in run.of_type("clip") if line.end_s}
    between = without([run.span], [*clips, *run.unrecorded()])
    unsaved = [hour for span in between for hour in _by_hours(span)]
    clocks, unreadable, sizes = run.clocks(), merged(run.unreadable()), run.of_type("connected")
    stretches = []
    for span in sorted([*clips, *unsaved], key=lambda span: span.start_s):
        _, zero = clocks[max(bisect_right(clocks, span.start_s, key=lambda c: c[0]) - 1, 0)]
        size = sizes[: max(bisect_right(sizes, span.start_s, key=lambda line: line.stream_s), 1)]
        stretch = Stretch(
            run.mark,
            run.camera,
            span,
            clip=str(clips.get(span, "")),
            start_time=(zero + timedelta(seconds=span.start_s)).replace(tzinfo=None),
            size_wh=(size[-1].width, size[-1].height) if size and size[-1].width else None,
            unreadable=within(unreadable, span.start_s, span.end_s),
        )
        stretches.append(stretch)
    _share_out(run.told, stretches)
    return stretches


def _by_hours(span: Span) -> Iterator[Span]:
    for hour in range(int(span.start_s // _LONGEST_S), math.ceil(span.end_s / _LONGEST_S)):
        for part in within([span], hour * _LONGEST_S, (hour + 1) * _LONGEST_S):
            if part.duration_s >= _SHORTEST_S:
                yield part


def _share_out(told: list[Line], stretches: list[Stretch]) -> None:
    """An event stands for whatever it held if no track was told of in it."""
    if not stretches:
        return
    starts_s = [stretch.span.start_s for stretch in stretches]
    longest = list(accumulate(stretches, _lasting_longer))
    tracked = merged(span_of(line) for line in told if line.id)
    events = merged(span_of(line) for line in told if not line.id)
    for line in told:
        span = span_of(line)
        if not line.id and line.kind == "activity" and _meets(tracked, span):
            continue
        shares = _trimmed(list(_shares_of(span, starts_s, longest)), events)
        for number, (stretch, own) in enumerate(shares):
            stretch.parts.append(TrackPart(line, own, is_first=number == 0))


def _shares_of(span: Span, starts_s: list[float], longest: list[Stretch]) -> Iterator[_Placed]:
    """Each moment goes to the stretch that has begun by then and lasts longest."""
    place, reached_s = max(bisect_right(starts_s, span.start_s) - 1, 0), span.start_s
    while True:
        stretch = longest[place]
        yield stretch, Span(reached_s, max(reached_s, min(span.end_s, stretch.span.end_s)))
        place = bisect_right(longest, stretch.span.end_s, key=lambda one: one.span.end_s)
        if place == len(longest) or span.end_s <= stretch.span.end_s + _SHORTEST_S:
            return
        reached_s = max(stretch.span.end_s, starts_s[place], span.start_s + 1e-3)


def _trimmed(shares: list[_Placed], events: Sequence[Span]) -> list[_Placed]:
    """Less a clipped track's way to and from its events, so that its card begins with footage."""
    if not any(stretch.clip for stretch, _ in shares):
        return shares
    kept = [n for n, (stretch, own) in enumerate(shares) if stretch.clip or _meets(events, own)]
    return shares[kept[0] : kept[-1] + 1]


def _meets(spans: Sequence[Span], span: Span) -> bool:
    """Whether it touches any of these, which are merged."""
    begun = bisect_right(spans, span.end_s, key=lambda one: one.start_s)
    return begun > 0 and spans[begun - 1].end_s >= span.start_s


def _lasting_longer(one: Stretch, other: Stretch) -> Stretch:
    return other if other.span.end_s > one.span.end_s else one
