"""An answer as the page takes it: a card for each track, and for each segment that has none."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, repeat
from typing import Any, NamedTuple

from videoscan.core.motion import FENCE
from videoscan.core.spans import Span
from videoscan.core.subjects import Subject, track_key, trackless_segments
from videoscan.enrich import ATTRIBUTES, UNUSUAL
from videoscan.search.answer import Answer, find
from videoscan.search.filters import Filters
from videoscan.search.matches import Match, shown_attributes
from videoscan.store.catalogue import Catalogue
from videoscan.store.marks import Marks, Opinion
from videoscan.store.recordings import Listed, Recording

FAINTEST = 10  # the sensitivity that finds the faint tracks
_UNUSUAL = ATTRIBUTES.index(UNUSUAL)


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
    correction: str = ""  # the label that someone gave it
    nameless: bool = False
    likeness: float | None = None

    @property
    def unusual(self) -> float:
        """Its score, or 0 if it has none."""
        return (self.attributes and self.attributes[_UNUSUAL]) or 0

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
) -> Cards:
    """All at once, for a report. The served page takes them a recording at a time."""
    places = {recording: place for place, recording in enumerate(listed)}
    answer = find(catalogue, Filters(), needs_tracks=False)
    wider = find(catalogue, Filters(sensitivity=FAINTEST), needs_tracks=False)
    shown = {}
    for found, is_faint in ((wider, True), (answer, False)):
        for match, card in zip(found, cards_of(found, is_faint), strict=True):
            placed = card._replace(recording=places[match.recording])
            shown[placed.name] = placed
    for recording, spans in answer.asked.items():
        marked = map(marks[recording].subject, marks[recording].opinions())
        for card in other_cards(recording, places[recording], marked, spans):
            shown.setdefault(card.name, card)
    said = {
        f"{places[recording]}/{key}": opinion
        for recording, own in marks.items()
        for key, opinion in own.opinions().items()
    }
    return Cards(list(shown.values()), answer, said)


def cards_of(matches: Iterable[Match], is_faint: bool, with_scores: bool = True) -> Iterator[Card]:
    """Only the scores take the whole scan to be read."""
    for _, neighbours in groupby(matches, key=lambda match: match.table):
        yield from _of_one_table(list(neighbours), is_faint, with_scores)


def _of_one_table(matches: list[Match], is_faint: bool, with_scores: bool) -> Iterator[Card]:
    """Column by column, since a recording may have 20,000."""
    table, recording = matches[0].table, matches[0].recording
    places = [match.place for match in matches]

    def column(name: str) -> list[Any]:
        values = table.values(name) if name in table.columns else None
        return [values and values[place] for place in places]

    segments, labels = column("segment"), column("label")
    corrections = [given or "" for given in column("label_given")]
    judged = zip(labels, column("label_model"), corrections, strict=True)
    columns: dict[str, Iterable[Any]] = {
        "recording": repeat(recording.number),
        "key": map(track_key, column("index")),
        "kind": repeat("activity"),
        "start": column("start_s"),
        "end": column("end_s"),
        "frames": zip(column("start_frame"), column("end_frame"), strict=True),
        "segment": segments,
        "score": (recording.segments[n - 1].score if n and with_scores else 0 for n in segments),
        "faint": repeat(is_faint),
        "track": column("track"),
        "trackId": column("id"),
        "confidence": column("confidence"),
        "attributes": shown_attributes(table, places, recording.source),
        "label": labels,
        "correction": corrections,
        "nameless": (not label and bool(model or given) for label, model, given in judged),
        "likeness": column("likeness"),
    }
    return map(Card._make, zip(*(columns[name] for name in Card._fields), strict=False))


def other_cards(
    recording: Recording, place: int, marked: Iterable[Subject], spans: Sequence[Span]
) -> Iterator[Card]:
    """In these spans: segments with no track; and what was marked, whatever became of its track."""
    for card in _trackless_cards(recording, place, marked):
        if any(card.start < span.end_s and card.end >= span.start_s for span in spans):
            yield card


def _trackless_cards(recording: Recording, place: int, marked: Iterable[Subject]) -> Iterator[Card]:

    def card(subject: Subject, **more: Any) -> Card:
        return Card(place, subject.key, subject.kind, subject.start_s, subject.end_s, **more)

    for segment in trackless_segments(recording):
        subject = Subject.of_segment(segment, recording.source.fps)
        frames = segment.start_frame, segment.end_frame
        yield card(subject, frames=frames, segment=segment.number, score=segment.score)
    yield from (card(subject, faint=True) for subject in marked)
