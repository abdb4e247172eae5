"""What goes into a pack: stretches of footage, each with what was noted about it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from videoscan.core.spans import Span
from videoscan.core.subjects import Subject, track_key
from videoscan.search.answer import Answer
from videoscan.search.choosing import Choice
from videoscan.store.marks import DISMISS, Marks
from videoscan.store.recordings import Recording


@dataclass(frozen=True)
class Exhibit:
    recording: Recording
    span: Span
    still_s: float
    notes: tuple[str, ...] = ()


def kept_exhibits(recordings: Iterable[Recording]) -> list[Exhibit]:
    return [exhibit for one in recordings for exhibit in _of_subjects(one, _kept(one))]


def chosen_exhibits(choice: Choice) -> list[Exhibit]:
    """Each holds only the notes of what is kept: any other note is the reviewer's own."""
    exhibits: list[Exhibit] = []
    if choice.filters.track:
        for recording, matches in choice.answer.by_recording.items():
            noted = Marks(recording).kept()
            subjects = (match.subject for match in matches)
            exhibits += _of_subjects(recording, {one: noted.get(one.key, "") for one in subjects})
        return exhibits
    for chosen in choice.each(events_only=True):
        kept = _kept(chosen.recording)
        for segment in chosen.segments:
            notes = (note for on, note in kept.items() if note and on.span.overlaps(segment.span))
            exhibits.append(
                Exhibit(chosen.recording, segment.span, segment.peak_s, tuple(dict.fromkeys(notes)))
            )
    return exhibits


def dismissed_in(answer: Answer) -> int:
    """How many of its tracks someone dismissed."""
    dismissed = {
        recording: Marks(recording).opinions(only=DISMISS)
        for recording in {match.recording for match in answer}
    }
    return sum(track_key(match.index) in dismissed[match.recording] for match in answer)


def _kept(recording: Recording) -> dict[Subject, str]:
    """With their notes, in order of time."""
    marks = Marks(recording)
    kept = ((marks.subject(key), note) for key, note in marks.kept().items())
    return dict(sorted(kept, key=lambda pair: pair[0].start_s))


def _of_subjects(recording: Recording, notes: dict[Subject, str]) -> list[Exhibit]:
    """Those that are in view together make one."""
    exhibits: list[Exhibit] = []
    for subject in sorted(notes, key=lambda subject: subject.start_s):
        if not exhibits or subject.start_s > exhibits[-1].span.end_s:
            exhibits.append(Exhibit(recording, subject.span, subject.best_s))
        last = exhibits[-1]
        span = Span(last.span.start_s, max(last.span.end_s, subject.span.end_s))
        said = dict.fromkeys(filter(None, (*last.notes, notes[subject])))
        exhibits[-1] = replace(last, span=span, notes=tuple(said))
    return exhibits
