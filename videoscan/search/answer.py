"""The tracks that match a question."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from videoscan.search.question import HEADINGS, Question
from videoscan.search.recording import Recording
from videoscan.search.unseen import Ranges, Unseen
from videoscan.source import Source
from videoscan.timecode import clock_text, timecode

COLUMNS = (
    *("track", "segment", "start_frame", "end_frame", "start_s", "end_s", "confidence"),
    *("dwell_s", "height", "heading", "colour", "crossed", "start_time", "end_time"),
    *("camera", "source"),
)
PERIODS_S = {"minute": 60, "hour": 3600, "day": 86_400}


class Match(NamedTuple):
    """One track. With a region, its times are those of the part that lies there."""

    track: int | None  # as in tracks.csv; None if it is not listed there
    segment: int | None
    start_frame: int
    end_frame: int
    start_s: float
    end_s: float
    confidence: float
    dwell_s: float
    height: int  # the median, in pixels
    heading: str  # empty if it went nowhere
    colour: str  # empty in grey footage
    crossings: tuple[tuple[float, str], ...]  # when it crossed the line, and which way
    recording: Recording
    candidate: int  # its place among the recording's paths

    @property
    def source(self) -> Source:
        assert self.recording.source
        return self.recording.source

    @property
    def start_time(self) -> datetime | None:
        return self.source.time_of_day(self.start_s)

    def path(self) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
        """The whole track: times, and a box of x, y, width and height for each."""
        paths = self.recording.paths
        assert paths
        points = paths.points_of(self.candidate)
        return paths.times_s[paths.rows[points]], paths.boxes[:, points].T

    def row(self) -> tuple[Any, ...]:
        """Its COLUMNS."""
        crossed = " ".join(way for _, way in self.crossings) if self.crossings else ""
        clock, recording = self.source.time_of_day, self.recording
        times = clock_text(clock(self.start_s)), clock_text(clock(self.end_s))
        return *self[:11], crossed, *times, recording.camera, recording.label

    def __repr__(self) -> str:
        return f"<Match at {timecode(self.start_s, 1)} in {self.recording.label!r}>"


@dataclass(frozen=True, repr=False)
class Answer(Sequence[Match]):
    """A sequence of matches, in order of time."""

    question: Question
    matches: Sequence[Match]
    asked: dict[Recording, Ranges]  # the footage that the question covers
    coverage: Unseen
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.matches)

    def __getitem__(self, place: Any) -> Any:
        return self.matches[place]

    def __iter__(self) -> Iterator[Match]:
        return iter(self.matches)

    def __repr__(self) -> str:
        return f"<Answer: {len(self)} tracks. {self.coverage}>"

    @cached_property
    def by_recording(self) -> dict[Recording, list[Match]]:
        found = defaultdict(list)
        for match in self:
            found[match.recording].append(match)
        return found

    def count_by(self, period: str) -> list[dict[str, Any]]:
        """A row for each period with footage. With a line, it counts crossings by direction."""
        length_s, ways = PERIODS_S[period], Counter[str]()
        counts: dict[Any, Counter[str]] = {}

        def counter(source: Source, time_s: float) -> Counter[str]:
            return counts.setdefault(_period(source, time_s, length_s), Counter())

        for recording, ranges in self.asked.items():
            for start_s, end_s in ranges:
                for time_s in (*np.arange(start_s, end_s, length_s).tolist(), end_s - 1e-3):
                    if recording.source and not any(
                        g.start_s <= time_s < g.end_s for g in recording.coverage.gaps
                    ):
                        counter(recording.source, time_s)
        for match in self:
            for time_s, way in match.crossings or ((match.start_s, ""),):
                counter(match.source, time_s).update(("total", way))
                ways[way] += 1
        pairs = (HEADINGS[:2], HEADINGS[2:])
        columns = ["total", *(way for pair in pairs if ways.keys() & pair for way in pair)]
        return [
            {period: name, **{column: counts[order, name][column] for column in columns}}
            for order, name in sorted(counts)
        ]

    def to_pandas(self) -> Any:
        from videoscan.dataframes import data_frame

        return data_frame(COLUMNS, (match.row() for match in self))


def _period(source: Source, time_s: float, length_s: int) -> tuple[float, str]:
    """Something to sort by, and a name: by the clock, or else as an offset."""
    if (moment := source.time_of_day(time_s)) is None:
        return (start_s := time_s // length_s * length_s), timecode(start_s, 0)
    start_s = (moment.replace(tzinfo=None) - datetime.min).total_seconds() // length_s * length_s
    start = datetime.min + timedelta(seconds=start_s)
    return start_s, start.isoformat(" ", "minutes")[: 10 if length_s == PERIODS_S["day"] else None]
