"""What goes into a pack: an entry for each track, and the footage that shows them."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from videoscan.core.spans import Span, without
from videoscan.core.subjects import Subject, track_key
from videoscan.errors import VideoscanError
from videoscan.export.ranges import WholeRange, long_gaps, whole_range
from videoscan.search.chains import Chains, whole
from videoscan.search.choosing import Choice
from videoscan.search.filters import Filters
from videoscan.search.finding import Search
from videoscan.search.windows import Window
from videoscan.store.catalogue import Catalogue
from videoscan.store.marks import DISMISS, Marks
from videoscan.store.recordings import Recording
from videoscan.text.tables import as_text
from videoscan.text.words import clock_text, counted

STRETCH = "stretch"
COLUMNS = (
    *("entry", "kind", "id", "camera", "source"),
    *("start_time", "end_time", "start_s", "end_s", "duration_s", "note"),
)


class ExhibitView(NamedTuple):
    """What one recording shows of an exhibit."""

    recording: Recording
    subject: Subject


@dataclass(frozen=True, eq=False)
class Exhibit:
    """An entry. Its times are those of its card, and count on from its first recording's."""

    kind: str  # "track", "event", STRETCH, or another kind of segment
    views: tuple[ExhibitView, ...]
    start_s: float
    end_s: float  # when its last frame appears
    id: str = ""
    note: str = ""
    change: str = ""  # "left" or "taken", if it was
    change_s: float = 0.0
    beside: str = ""

    @classmethod
    def of(cls, recording: Recording, subject: Subject, note: str = "") -> "Exhibit":
        """Of something that has no row among the tracks."""
        kind = "track" if len(subject.path) else subject.kind.replace("activity", "event")
        return cls(
            kind, (ExhibitView(recording, subject),), subject.start_s, subject.end_s, note=note
        )

    @property
    def recording(self) -> Recording:
        return self.views[0].recording

    @property
    def start_time(self) -> datetime | None:
        return self.recording.source.time_of_day(self.start_s)

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s + self.views[0].subject.frame_s

    @property
    def files(self) -> list[str]:
        names = (files_in(recording, subject.span) for recording, subject in self.views)
        return list(dict.fromkeys(name for some in names for name in some))


@dataclass(frozen=True)
class Contents:
    exhibits: list[Exhibit]  # in order of time, after any stretches
    wanted: dict[Recording, list[Span]]  # before any padding
    search: Search  # of all that they were chosen from
    warnings: list[str] = field(default_factory=list)
    whole: WholeRange | None = None

    @property
    def summary(self) -> str:
        """Such as "2 tracks and 1 event"."""
        kinds = [exhibit.kind for exhibit in self.exhibits]
        nouns = {"track": "track", "event": "event", STRETCH: "whole clip"}
        return " and ".join(
            counted(kinds.count(kind), nouns.get(kind, f"{kind} segment"))
            for kind in dict.fromkeys(kinds)
        )


def contents_of(choice: Choice, is_whole: bool = False, window: Window | None = None) -> Contents:
    """What is chosen; or, with no choice, what was kept. An error if that is nothing.

    A `window` stands in for the filters' range, when that is handed over whole.
    """
    filters = choice.filters
    if is_whole:
        return _whole(choice, window)
    if not choice.numbers and filters == Filters(config=filters.config):
        if not (exhibits := kept_exhibits(choice.catalogue)):
            raise VideoscanError(
                "nothing is kept; keep some in videoscan review, or give --track or a filter."
            )
        everything = Search(choice.catalogue, filters, needs_tracks=False)
        return Contents(exhibits, _spans_of(exhibits), everything)
    if filters.is_about_tracks:
        exhibits = meant_by(choice)
        wanted = _spans_of(exhibits)
    else:
        events = [
            Exhibit.of(chosen.recording, Subject.of_segment(segment, chosen.scan.source.fps))
            for chosen in choice.each(events_only=True)
            for segment in chosen.segments
        ]
        # An event is an entry of its own only if nothing in it was kept.
        each = zip(events, _in_each(events, meant_by(choice)), strict=True)
        exhibits = _in_order(one for event, kept in each for one in kept or [event])
        wanted = _spans_of(events)
    if not exhibits:
        raise VideoscanError("no event matches, so nothing was packed; try fewer filters.")
    dismissed = 0 if choice.numbers else _dismissed_in(choice)
    warnings = [f"the filters also take {counted(dismissed, 'dismissed track')}."] * bool(dismissed)
    return Contents(exhibits, wanted, choice.answer.search, warnings)


def kept_exhibits(catalogue: Catalogue) -> list[Exhibit]:
    """Each has the notes of what is kept: any other note is the reviewer's own."""
    tracks, kept = _Following(catalogue), dict[Any, Exhibit]()
    for recording in catalogue.marked():
        marks = Marks(recording)
        for key, note in marks.kept().items():
            kind, _, index = key.partition("-")
            if kind == "track":
                exhibit = tracks.exhibit(recording, int(index))
            else:
                exhibit = Exhibit.of(recording, marks.subject(key))
            earlier = kept.get(_name_of(exhibit), exhibit)  # it may be kept in two of its files
            notes = dict.fromkeys(filter(None, (earlier.note, note)))
            kept[_name_of(exhibit)] = replace(exhibit, note="\n".join(notes))
    return _in_order(kept.values())


def meant_by(choice: Choice) -> list[Exhibit]:
    """The tracks that the filters pick; or, if they ask only when and where, what was kept."""
    kept = kept_exhibits(choice.catalogue)
    if not choice.filters.is_about_tracks:
        return kept
    noted, tracks = {_name_of(one): one for one in kept}, _Following(choice.catalogue)
    found = (tracks.exhibit(match.recording, match.index) for match in choice.answer)
    return _in_order({_name_of(one): noted.get(_name_of(one), one) for one in found}.values())


def subjects_of(exhibits: Iterable[Exhibit]) -> defaultdict[Recording, list[Subject]]:
    subjects = defaultdict(list)
    for exhibit in exhibits:
        for recording, subject in exhibit.views:
            subjects[recording].append(subject)
    return subjects


def files_in(recording: Recording, span: Span) -> list[str]:
    """Of a joined scan, the names of those that hold this span."""
    if len(parts := recording.source.parts) == 1:
        return [recording.label]
    held = (p for p in parts if span.overlaps(p.span))
    return [part.pure_path.name for part in held]


def table_of(exhibits: Sequence[Exhibit]) -> str:
    """As CSV, numbered as on a pack's page."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(COLUMNS)
    for number, one in enumerate(exhibits, start=1):
        names = as_text(one.recording.camera), as_text("; ".join(one.files))
        clocks = (clock_text(one.recording.source.time_of_day(s)) for s in (one.start_s, one.end_s))
        seconds = (round(s, 3) for s in (one.start_s, one.end_s, one.duration_s))
        writer.writerow((number, one.kind, one.id, *names, *clocks, *seconds, as_text(one.note)))
    return text.getvalue()


class _Following:
    """Follows a track into every file that it is seen in."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, self._chains = catalogue, Chains(catalogue)

    def exhibit(self, recording: Recording, index: int) -> Exhibit:
        summary = self._catalogue.summary(recording.number)
        parts = self._chains.through(summary, _tracks_of(recording)).get(index)
        places = [(p.recording, p.index) for p in parts] if parts else [(recording, index)]
        views = tuple(ExhibitView(one, Subject.of_track(_tracks_of(one), n)) for one, n in places)
        row = whole(parts) if parts else _tracks_of(recording).take(np.array([index]))
        start_s, end_s, track_id = (row.values(name)[0] for name in ("start_s", "end_s", "id"))
        change = {name: row.values(name)[0] for name in ("change", "change_s", "beside")}
        return Exhibit(
            "track", views, start_s, end_s, track_id, **change if change["change"] else {}
        )


def _tracks_of(recording: Recording) -> Any:
    assert recording.all_tracks
    return recording.all_tracks


def _whole(choice: Choice, window: Window | None) -> Contents:
    """All the footage in a range, whatever happens in it."""
    asked = whole_range(choice, window)
    stretches = [one for each in asked.spans.items() for one in _stretches(*each)]
    exhibits = [*stretches, *_in_order(chain(*_in_each(stretches, meant_by(choice))))]
    return Contents(exhibits, _spans_of(stretches), asked.search, whole=asked)


def _stretches(recording: Recording, spans: Iterable[Span]) -> Iterator[Exhibit]:
    frame_s = 1 / recording.source.fps
    for span in without(spans, long_gaps(recording)):
        if span.duration_s < frame_s - 1e-6:  # the very end of a file, which may hold no frame
            continue
        yield Exhibit.of(
            recording, Subject("", STRETCH, span.start_s, span.end_s - frame_s, frame_s)
        )


def _in_each(wider: Sequence[Exhibit], meant: Sequence[Exhibit]) -> Iterator[list[Exhibit]]:
    """For each event or stretch, those of the others that are in it."""
    by_recording = defaultdict(list)
    for exhibit in meant:
        for recording, subject in exhibit.views:
            by_recording[recording].append((subject.span, exhibit))
    for one in wider:
        recording, subject = one.views[0]
        yield [exhibit for span, exhibit in by_recording[recording] if span.overlaps(subject.span)]


def _spans_of(exhibits: Iterable[Exhibit]) -> dict[Recording, list[Span]]:
    return {one: [subject.span for subject in own] for one, own in subjects_of(exhibits).items()}


def _name_of(exhibit: Exhibit) -> tuple[int, str]:
    return exhibit.recording.number, exhibit.views[0].subject.key


def _in_order(exhibits: Iterable[Exhibit]) -> list[Exhibit]:
    def order(one: Exhibit) -> tuple[Any, ...]:
        return one.start_time or datetime.max, one.recording.number, one.start_s

    return sorted(dict.fromkeys(exhibits), key=order)


def _dismissed_in(choice: Choice) -> int:
    """How many of its tracks someone dismissed."""
    dismissed = {one: Marks(one).opinions(only=DISMISS) for one in choice.catalogue.marked()}
    return sum(track_key(m.index) in dismissed.get(m.recording, ()) for m in choice.answer)
