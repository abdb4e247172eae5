"""What goes into a pack: stretches of footage, each with what was noted about it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from videoscan.search import Answer, Recording
from videoscan.search.subjects import Subject, track_key
from videoscan.source import Span
from videoscan.store.chosen import Choice
from videoscan.store.marks import DISMISS, KEEP, Marks


@dataclass(frozen=True)
class Exhibit:
    recording: Recording
    span: Span
    still_s: float
    notes: tuple[str, ...] = ()


def kept_exhibits(recordings: Iterable[Recording]) -> list[Exhibit]:
    """Kept tracks that are in view together make one."""
    exhibits: list[Exhibit] = []
    for recording in recordings:
        marks, own = Marks(recording), list[Exhibit]()
        kept = (
            marks.subject(key) for key, said in marks.opinions().items() if said.verdict == KEEP
        )
        for subject in sorted(kept, key=lambda subject: subject.start_s):
            if own and subject.start_s <= (last := own[-1].span).end_s:
                own[-1] = replace(own[-1], span=Span(last.start_s, max(last.end_s, subject.stop_s)))
            else:
                own.append(
                    Exhibit(recording, Span(subject.start_s, subject.stop_s), subject.best_s)
                )
        exhibits += _with_notes(own, marks)
    return exhibits


def chosen_exhibits(choice: Choice) -> list[Exhibit]:
    exhibits: list[Exhibit] = []
    for chosen in choice.each(events_only=True):
        own = [
            Exhibit(chosen.recording, Span(s.start_s, s.start_s + s.duration_s), s.peak_s)
            for s in chosen.segments
        ]
        exhibits += _with_notes(own, Marks(chosen.recording))
    return exhibits


def dismissed_in(answer: Answer) -> int:
    """How many of its tracks someone dismissed."""
    opinions = {recording: Marks(recording).opinions() for recording in answer.asked}
    said = (opinions[match.recording].get(track_key(match.candidate)) for match in answer)
    return sum(opinion.verdict == DISMISS for opinion in filter(None, said))


def _with_notes(exhibits: Sequence[Exhibit], marks: Marks) -> Iterator[Exhibit]:
    """Only of what is kept: any other note is the reviewer's own."""
    noted: list[tuple[Subject, str]] = [
        (marks.subject(key), said.note)
        for key, said in marks.opinions().items()
        if said.note and said.verdict == KEEP
    ]
    noted.sort(key=lambda pair: pair[0].start_s)
    for exhibit in exhibits:
        span = exhibit.span
        notes = (note for on, note in noted if on.start_s < span.end_s and on.stop_s > span.start_s)
        yield replace(exhibit, notes=tuple(dict.fromkeys(notes)))
