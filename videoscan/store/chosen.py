"""What a question or a list of numbers picks from a scan or an archive, one recording at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from videoscan.decode.footage import Footage
from videoscan.decode.opening import reopen
from videoscan.errors import UsageError
from videoscan.result import ScanResult
from videoscan.search import Answer, Question, Recording, ask
from videoscan.search.choosing import as_asked, chosen_segments, numbered
from videoscan.segments import Segment
from videoscan.settings import Settings
from videoscan.source import Coverage, Source
from videoscan.store.scans import load


class Outline(NamedTuple):
    """A scan without its arrays. A ScanResult will do in its place."""

    source: Source
    settings: Settings
    coverage: Coverage
    segments: Sequence[Segment]


@dataclass(frozen=True)
class Chosen:
    recording: Recording
    result: ScanResult
    segments: Sequence[Segment]
    moved_to: Path | None = None

    @cached_property
    def footage(self) -> Footage:
        return footage_of(self.recording, self.moved_to)

    def outline(self) -> Outline:
        return Outline(
            self.result.source, self.result.settings, self.result.coverage, self.segments
        )


@dataclass(frozen=True)
class Choice:
    recordings: Sequence[Recording]
    question: Question
    numbers: Sequence[int] = ()  # of segments, in place of a question
    moved_to: Path | None = None  # where the footage is now

    def __post_init__(self) -> None:
        if self.numbers and len(self.recordings) > 1:
            raise UsageError("each scan numbers its own segments; give its folder with --segment.")
        if self.numbers and self.question != Question():
            raise UsageError("--segment already says what to take; leave out the other choices.")

    @cached_property
    def answer(self) -> Answer:
        return ask(self.recordings, self.question, self.question.is_about_tracks)

    def each(self, events_only: bool = False) -> Iterator[Chosen]:
        """In order of time. Only one scan is in memory at once."""
        answer = self.answer
        for recording, ranges in answer.asked.items():
            has_match = answer.by_recording[recording] or not self.question.is_about_tracks
            if (ranges and has_match) or len(self.recordings) == 1:
                result = as_asked(result_of(recording), answer)
                among = result.events if events_only else result.segments
                segments = numbered(result, self.numbers) or chosen_segments(
                    result, recording, answer, among
                )
                yield Chosen(recording, result, segments, self.moved_to)


def result_of(recording: Recording) -> ScanResult:
    return recording.result or load(recording.folder or Path())


def footage_of(recording: Recording, moved_to: Path | None = None, pad_s: float = 0) -> Footage:
    assert recording.source
    return reopen(recording.source, recording.settings, moved_to, pad_s)
