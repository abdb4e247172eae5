"""An answer as the page takes it: a card for each track, and for each segment that has none."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from videoscan.detect.detection import BLANK_START
from videoscan.search import Answer, Match, Question, Recording, ask
from videoscan.search.subjects import Subject, track_key
from videoscan.store.marks import Marks
from videoscan.words import without_folders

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
    confidence: float | None = None
    height: int | None = None
    ways: str = ""  # its heading, or each way that it crossed the line
    colour: str = ""


class Cards(NamedTuple):
    cards: list[Card]
    answer: Answer
    marks: dict[str, Any]  # by recording and key, as "0/track-7"

    def for_page(self) -> dict[str, Any]:
        return {
            "fields": Card._fields,
            "cards": self.cards,
            "marks": self.marks,
            "coverage": str(self.answer.coverage),
            # A page of one recording shows that recording's own warnings already.
            "warnings": [without_folders(w) for w in self.answer.warnings if w != BLANK_START],
            "unsearched": list(map(without_folders, self.answer.coverage.not_searched)),
        }


def cards_for(marks: Mapping[Recording, Marks], question: Question) -> Cards:
    """`marks` has every recording, in the page's order."""
    recordings, places = list(marks), {recording: n for n, recording in enumerate(marks)}
    answer = ask(recordings, question, question.is_about_tracks)
    wider = ask(recordings, replace(question, sensitivity=FAINTEST), needs_tracks=False)
    cards = {
        (match.recording, track_key(match.candidate)): _of_match(match, places, is_faint)
        for matches, is_faint in ((wider, True), (answer, False))
        for match in matches
    }
    opinions = {(r, key): said for r in recordings for key, said in marks[r].opinions().items()}
    if not question.is_about_tracks:
        # What was marked stays in sight, whatever has become of its track.
        marked = (marks[one].subject(key) for one, key in opinions if (one, key) not in cards)
        others = [*(_of_subject(one, places) for one in marked), *_of_segments(places)]
        for card in others:
            recording = recordings[card.recording]
            if any(card.start < b and card.end >= a for a, b in answer.asked.get(recording, ())):
                cards[recording, card.key] = card
    said = {f"{places[one]}/{key}": opinion._asdict() for (one, key), opinion in opinions.items()}
    return Cards(list(cards.values()), answer, said)


def _of_match(match: Match, places: Mapping[Recording, int], is_faint: bool) -> Card:
    segments: Sequence[Mapping[str, Any]] = match.recording.segments
    is_listed = match.segment and match.segment <= len(segments)
    return Card(
        places[match.recording],
        track_key(match.candidate),
        "activity",
        match.start_s,
        match.end_s,
        (match.start_frame, match.end_frame),
        match.segment,
        segments[(match.segment or 0) - 1]["score"] if is_listed else 0,
        is_faint,
        match.track,
        match.confidence,
        match.height,
        " ".join([way for _, way in match.crossings]) or match.heading,
        match.colour,
    )


def _of_subject(subject: Subject, places: Mapping[Recording, int]) -> Card:
    place = places[subject.recording]
    return Card(place, subject.key, subject.kind, subject.start_s, subject.end_s, faint=True)


def _of_segments(places: Mapping[Recording, int]) -> Iterator[Card]:
    for recording in places:
        for row in recording.trackless:
            yield _of_subject(Subject.of_segment(recording, row), places)._replace(
                frames=(row["start_frame"], row["end_frame"]),
                segment=row["segment"],
                score=row["score"],
                faint=False,
            )
