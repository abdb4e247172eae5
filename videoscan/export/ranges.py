"""A range of time that is handed over whole, and its gaps."""

from collections.abc import Iterator
from dataclasses import dataclass

from videoscan.core.spans import Span, within
from videoscan.errors import UsageError, VideoscanError
from videoscan.search.choosing import Choice
from videoscan.search.filters import Filters
from videoscan.search.finding import Search
from videoscan.search.windows import Window
from videoscan.store.recordings import Recording
from videoscan.text.words import clock_text, spoken_duration, timecode, when

_LONGEST_HELD_S = 2.0


@dataclass(frozen=True)
class WholeRange:
    search: Search
    spans: dict[Recording, list[Span]]
    unscanned: list[str]  # a sentence on each file in it that has no scan, and so is left out

    @property
    def asked(self) -> str:
        """Such as "door from 18:00:00 to 18:30:00"."""
        filters, words = self.search.filters, [", ".join(self.search.coverage.cameras)]
        words += [f"from {filters.after}"] * (filters.after is not None)
        words += [f"to {filters.before}"] * (filters.before is not None)
        words += [f"from {timecode(filters.start, 1)} in each file"] if filters.start else []
        words += [f"up to {timecode(filters.end, 1)}"] if filters.end else []
        return " ".join(words) if words[1:] else f"{words[0]} in the range that was chosen"

    @property
    def gaps(self) -> list[str]:
        """In sentences, by camera and then by time."""
        gaps = [
            (camera, clock_text(start)[:-2], length_s, "not recorded")
            for camera, unseen in self.search.coverage.cameras.items()
            for start, length_s in unseen.holes
        ]
        gaps += (
            (recording.camera, when(recording.source, span.start_s), span.duration_s, fate)
            for recording in self.spans
            for span, fate in self._unseen_in(recording)
        )
        said = (
            f"{camera}, from {start}: {spoken_duration(length_s)} {fate}"
            for camera, start, length_s, fate in sorted(gaps)
        )
        return [*said, *self.unscanned]

    def _unseen_in(self, recording: Recording) -> Iterator[tuple[Span, str]]:
        coverage = recording.coverage
        for unseen, fate in ((coverage.gaps, "not recorded"), (coverage.unreadable, "unreadable")):
            for asked in self.spans[recording]:
                yield from ((span, fate) for span in within(unseen, asked.start_s, asked.end_s))
        if (end_s := self.search.filters.end or 0) > recording.source.duration_s:
            yield Span(recording.source.duration_s, end_s), "not recorded"


def whole_range(choice: Choice, window: Window | None = None) -> WholeRange:
    """Its other filters choose tracks to point out, and do not narrow it."""
    given = choice.filters
    ends = {name: getattr(given, name) for name in ("after", "before", "start", "end")}
    if not window and all(end is None for end in ends.values()):
        raise UsageError("--whole hands over a range of time; give --after and --before.")
    search = Search(choice.catalogue, Filters(**ends, camera=given.camera), False, window)
    spans, unscanned = {}, []
    for summary, asked in search.asked_about():
        if isinstance(recording := choice.catalogue.recording(summary.number), Recording):
            spans[recording] = asked
        else:
            unscanned.append(f"{summary.label} has no scan; scan it to hand it over.")
    if not spans:
        raise VideoscanError(
            f"no footage was scanned in that range; check it and --camera. {search.coverage}"
        )
    return WholeRange(search, spans, unscanned)


def long_gaps(recording: Recording) -> list[Span]:
    """A clip ends at one of these, since a held picture would look like calm."""
    return [gap for gap in recording.coverage.gaps if gap.duration_s > _LONGEST_HELD_S]
