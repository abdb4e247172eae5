"""An answer as the page takes it: a card for each track, and for each segment that has none."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC
from typing import Any, NamedTuple

from videoscan.core.scan import BLANK_START
from videoscan.core.subjects import Subject, track_key, trackless_segments
from videoscan.search.answer import Answer, find
from videoscan.search.filters import Filters
from videoscan.search.matches import Match
from videoscan.store.catalogue import Catalogue
from videoscan.store.marks import Marks, Opinion
from videoscan.store.recordings import Listed, Recording
from videoscan.text.words import without_folders

FAINTEST = 10  # the sensitivity that finds the faint tracks


class Card(NamedTuple):
    recording: int  # its place in the page's list
    key: str
    kind: str
    start: float
    end: float
    frames: tuple[int, int] | None = None
    segment: int | None = None
    score: float = 0  # of that segment
    faint: bool = False
    track: int | None = None
    trackId: str | None = None
    confidence: float | None = None
    attributes: Sequence[Any] = ()  # in the order of ATTRIBUTES

    @property
    def name(self) -> str:
        """Such as "0/track-7", as the page calls it."""
        return f"{self.recording}/{self.key}"


class Cards(NamedTuple):
    cards: list[Card]
    answer: Answer
    marks: dict[str, Opinion]  # by the card's name

    def for_page(self) -> dict[str, Any]:
        return {
            "fields": Card._fields,
            "cards": self.cards,
            "marks": {name: opinion._asdict() for name, opinion in self.marks.items()},
            "coverage": str(self.answer.coverage),
            # A page of one recording shows that recording's own warnings already.
            "warnings": [without_folders(w) for w in self.answer.warnings if w != BLANK_START],
            "unsearched": list(map(without_folders, self.answer.coverage.not_searched)),
        }


def cards_for(
    catalogue: Catalogue,
    listed: Sequence[Listed],
    marks: Mapping[Recording, Marks],
    filters: Filters,
) -> Cards:
    places = {recording: place for place, recording in enumerate(listed)}
    answer = find(catalogue, filters, filters.is_about_tracks)
    wider = find(catalogue, replace(filters, sensitivity=FAINTEST), needs_tracks=False)
    faint = (_of_match(match, places[match.recording], is_faint=True) for match in wider)
    believed = (_of_match(match, places[match.recording], is_faint=False) for match in answer)
    shown = {card.name: card for card in (*faint, *believed)}
    for recording, spans in () if filters.is_about_tracks else answer.asked.items():
        for card in _others(recording, marks[recording], places[recording]):
            if any(card.start < span.end_s and card.end >= span.start_s for span in spans):
                shown.setdefault(card.name, card)
    said = {
        f"{places[recording]}/{key}": opinion
        for recording, own in marks.items()
        for key, opinion in own.opinions().items()
    }
    return Cards(list(shown.values()), answer, said)


def wall_clock_s(recording: Listed) -> float | None:
    """When it starts by the camera's clock, read as UTC so that no time zone shifts it."""
    return recording.start_time.replace(tzinfo=UTC).timestamp() if recording.start_time else None


def _of_match(match: Match, place: int, is_faint: bool) -> Card:
    return Card(
        recording=place,
        key=track_key(match.index),
        kind="activity",
        start=match.start_s,
        end=match.end_s,
        frames=(match.start_frame, match.end_frame),
        segment=match.segment,
        score=match.recording.segments[match.segment - 1].score if match.segment else 0,
        faint=is_faint,
        track=match.track,
        trackId=match.id,
        confidence=match.confidence,
        attributes=list(match.attributes().values()),
    )


def _others(recording: Recording, marks: Marks, place: int) -> Iterator[Card]:
    """Segments with no track; and what was marked, whatever has become of its track."""

    def card(subject: Subject, **more: Any) -> Card:
        return Card(place, subject.key, subject.kind, subject.start_s, subject.end_s, **more)

    for segment in trackless_segments(recording):
        subject = Subject.of_segment(segment, recording.source.fps)
        frames = segment.start_frame, segment.end_frame
        yield card(subject, frames=frames, segment=segment.number, score=segment.score)
    yield from (card(marks.subject(key), faint=True) for key in marks.opinions())
