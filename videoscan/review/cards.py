"""An answer as the page takes it: a card for each track, and for each segment that has none."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC
from typing import Any, NamedTuple

from videoscan.core.motion import FENCE
from videoscan.core.subjects import Subject, track_key, trackless_segments
from videoscan.enrich import ATTRIBUTES, UNUSUAL
from videoscan.search.answer import Answer, find
from videoscan.search.filters import Filters
from videoscan.search.matches import Match
from videoscan.store.catalogue import Catalogue
from videoscan.store.marks import Marks, Opinion
from videoscan.store.recordings import Listed, Recording

FAINTEST = 10  # the sensitivity that finds the faint tracks


class Card(NamedTuple):
    recording: int  # its number; or in a report, its place in the list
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
    label: str = ""
    nameless: bool = False
    likeness: float | None = None

    @property
    def unusual(self) -> float:
        """Its score, or 0 if it has none."""
        return (self.attributes and self.attributes[ATTRIBUTES.index(UNUSUAL)]) or 0

    @property
    def is_unusual(self) -> bool:
        return self.unusual > FENCE

    @property
    def name(self) -> str:
        """Such as "0/track-7", as the page calls it."""
        return f"{self.recording}/{self.key}"


class Cards(NamedTuple):
    cards: list[Card]
    answer: Answer
    marks: dict[str, Opinion]  # by the card's name


def cards_for(
    catalogue: Catalogue,
    listed: Sequence[Listed],
    marks: Mapping[Recording, Marks],
    filters: Filters,
) -> Cards:
    """All at once, for a report. The served page takes them a recording at a time."""
    places = {recording: place for place, recording in enumerate(listed)}
    answer = find(catalogue, filters, filters.is_about_tracks)
    wider = find(catalogue, replace(filters, sensitivity=FAINTEST), needs_tracks=False)
    faint = (card_of(match, places[match.recording], is_faint=True) for match in wider)
    believed = (card_of(match, places[match.recording], is_faint=False) for match in answer)
    shown = {card.name: card for card in (*faint, *believed)}
    for recording, spans in () if filters.is_about_tracks else answer.asked.items():
        marked = map(marks[recording].subject, marks[recording].opinions())
        for card in other_cards(recording, places[recording], marked):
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


def card_of(match: Match, place: int, is_faint: bool, with_score: bool = True) -> Card:
    """Only the score takes the whole scan to be read."""
    return Card(
        recording=place,
        key=track_key(match.index),
        kind="activity",
        start=match.start_s,
        end=match.end_s,
        frames=(match.start_frame, match.end_frame),
        segment=match.segment,
        score=match.recording.segments[match.segment - 1].score
        if match.segment and with_score
        else 0,
        faint=is_faint,
        track=match.track,
        trackId=match.id,
        confidence=match.confidence,
        attributes=list(match.attributes().values()),
        label=match.label,
        nameless=match.is_nameless,
        likeness=getattr(match, "likeness", None),
    )


def other_cards(recording: Recording, place: int, marked: Iterable[Subject]) -> Iterator[Card]:
    """Segments with no track; and what was marked, whatever has become of its track."""

    def card(subject: Subject, **more: Any) -> Card:
        return Card(place, subject.key, subject.kind, subject.start_s, subject.end_s, **more)

    for segment in trackless_segments(recording):
        subject = Subject.of_segment(segment, recording.source.fps)
        frames = segment.start_frame, segment.end_frame
        yield card(subject, frames=frames, segment=segment.number, score=segment.score)
    yield from (card(subject, faint=True) for subject in marked)
