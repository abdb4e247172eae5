"""What filters or a list of numbers pick for drawing or exporting, one recording at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from videoscan.core.scan import Outline, Scan, Segment
from videoscan.core.spans import Span, bridged
from videoscan.decode.footage import Footage
from videoscan.errors import UsageError
from videoscan.search.answer import Answer, find
from videoscan.search.filters import Filters
from videoscan.search.listing import revised
from videoscan.search.matches import ROUNDING_S, Match
from videoscan.search.select import least_confidence
from videoscan.store.catalogue import Catalogue
from videoscan.store.recordings import Recording
from videoscan.text.words import counted


@dataclass(frozen=True)
class Chosen:
    recording: Recording
    scan: Scan
    segments: tuple[Segment, ...]
    moved_to: Path | None = None
    opened: Footage | None = None  # its footage, if that is open already
    matches: Sequence[Match] = ()  # in those segments

    @cached_property
    def footage(self) -> Footage:
        return self.opened or self.recording.footage(self.moved_to)

    def outline(self) -> Outline:
        return replace(Outline(**self.scan.fields_of(Outline)), segments=self.segments)


@dataclass(frozen=True)
class Choice:
    catalogue: Catalogue
    filters: Filters = field(default_factory=Filters)
    numbers: Sequence[int] = ()  # of segments, in place of filters
    moved_to: Path | None = None  # where the footage is now

    def __post_init__(self) -> None:
        if self.numbers and len(self.catalogue) > 1:
            raise UsageError("each scan numbers its own segments; give its folder with --segment.")
        if self.numbers and self.filters != Filters():
            raise UsageError("--segment already says what to take; leave out the other choices.")

    @property
    def recordings(self) -> list[Recording]:
        """Those that the filters cover."""
        return list(self.answer.asked)

    @cached_property
    def answer(self) -> Answer:
        return find(self.catalogue, self.filters, self.filters.is_about_tracks)

    @cached_property
    def outlines(self) -> list[Outline]:
        """Each with only its chosen segments."""
        return [chosen.outline() for chosen in self.each()]

    def each(self, events_only: bool = False) -> Iterator[Chosen]:
        """In order of time. Only one scan is in memory at once."""
        is_about_tracks, has_several = self.filters.is_about_tracks, len(self.catalogue) > 1
        for recording, spans in self.answer.asked.items():
            matches = self.answer.by_recording[recording]
            if has_several and not (matches if is_about_tracks else spans):
                continue
            scan = _as_asked(recording.scan(), self.filters, matches)
            if self.numbers:
                segments = _numbered(scan, self.numbers)
                matches = [match for match in matches if match.segment in self.numbers]
            elif is_about_tracks:
                segments = _parts_with(matches, scan)
            else:
                segments = [
                    segment
                    for segment in (scan.events if events_only else scan.segments)
                    if any(segment.start_s < s.end_s and segment.end_s >= s.start_s for s in spans)
                ]
            yield Chosen(recording, scan, tuple(segments), self.moved_to, matches=matches)


def _as_asked(scan: Scan, filters: Filters, matches: Sequence[Match]) -> Scan:
    """The scan under settings by which every match lies in an event."""
    sensitivity = max(scan.settings.sensitivity, filters.sensitivity or 0)
    changes: dict[str, Any] = {
        name: () for name in ("region", "ignore") if getattr(filters, name) is not None
    }
    if filters.track and not all(match.track for match in matches):
        changes = {"region": (), "ignore": (), "min_length": 0}
        faintest = min(match.confidence for match in matches) - 1e-3  # it is rounded
        while sensitivity < 10 and least_confidence(sensitivity) > faintest:
            sensitivity = min(sensitivity + 0.5, 10)
    return revised(scan, sensitivity=sensitivity, **changes)


def _numbered(scan: Scan, numbers: Sequence[int]) -> list[Segment]:
    for number in numbers:
        if not 1 <= number <= len(scan.segments):
            has = counted(len(scan.segments), "segment")
            raise UsageError(
                f"there is no segment {number}: this scan has {has}; see segments.csv."
            )
    return [scan.segments[number - 1] for number in sorted(set(numbers))]


def _parts_with(matches: Sequence[Match], scan: Scan) -> list[Segment]:
    """The parts of events in which a match is in view."""
    spans = bridged((Span(m.start_s, m.end_s) for m in matches), scan.settings.merge_gap)
    parts, first = [], 0
    for event in scan.events:
        while first < len(spans) and spans[first].end_s < event.start_s - ROUNDING_S:
            first += 1
        for place in range(first, len(spans)):
            if spans[place].start_s > event.end_s + ROUNDING_S:
                break
            parts.append(_part(event, scan, spans[place]))
    return parts


def _part(event: Segment, scan: Scan, span: Span) -> Segment:
    ends_s = max(span.start_s, event.start_s), min(span.end_s, event.end_s)
    rows = scan.times_s.searchsorted([end_s - ROUNDING_S for end_s in ends_s]).tolist()
    peak_row = rows[0] + int(scan.activity.strength[rows[0] : rows[1] + 1].argmax())
    first, last, peak = map(scan.timeline.moment, (*rows, peak_row))
    return replace(
        event,
        start_frame=first.index,
        end_frame=last.index,
        peak_frame=peak.index,
        start_s=first.time_s,
        end_s=last.time_s,
        peak_s=peak.time_s,
        duration_s=round(last.time_s - first.time_s + 1 / scan.source.fps, 3),
        peak_votes=tuple((scan.activity.counts[peak_row] / len(scan.directions)).tolist()),
    )
