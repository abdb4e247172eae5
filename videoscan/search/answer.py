"""The tracks that pass some filters."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import middles_of, to_xywh
from videoscan.core.source import Source
from videoscan.core.spans import Span
from videoscan.core.subjects import Subject
from videoscan.core.tracks import Row, Tracks
from videoscan.enrich import ATTRIBUTES
from videoscan.enrich.geometry import HEADINGS
from videoscan.errors import UsageError
from videoscan.search.coverage import Unseen
from videoscan.search.filters import Filters
from videoscan.store.recordings import Recording
from videoscan.text.tables import data_frame
from videoscan.text.words import clock_text, timecode

_FIRST_COLUMNS = (
    *("track", "segment", "start_frame", "end_frame", "start_s", "end_s", "confidence"),
    *("dwell_s", "height", "heading", "colour", "crossed", "start_time", "end_time"),
    *("camera", "source", "id"),
)
COLUMNS = tuple(dict.fromkeys((*_FIRST_COLUMNS, *(each.name for each in ATTRIBUTES))))
PERIODS_S = {"minute": 60, "hour": 3600, "day": 86_400}


class Match(Row):
    """A track that was found. With a region, its times are those of the part that lies there."""

    __slots__ = ("recording",)

    track: int | None  # this and the next are as in tracks.csv; None if it is not listed there
    segment: int | None
    dwell_s: float

    def __init__(self, table: Tracks, place: int, recording: Recording) -> None:
        self.table, self.place, self.recording = table, place, recording

    @property
    def source(self) -> Source:
        return self.recording.source

    @property
    def start_time(self) -> datetime | None:
        return self.source.time_of_day(self.start_s)

    @property
    def crossings(self) -> tuple[tuple[float, str], ...]:
        """When it crossed the line, and which way."""
        return self.table["crossings"][self.place] if "crossings" in self.table.columns else ()

    @property
    def subject(self) -> Subject:
        return Subject.of_track(self.table, self.place)

    def path(self) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
        """The whole track: times, and a box of x, y, width and height for each."""
        return self.points.times_s, to_xywh(self.points.boxes)

    def attributes(self) -> dict[str, Any]:
        """As they are shown to people: with a line, its heading is each way that it crossed."""
        values = {each.name: self.table.values(each.name)[self.place] for each in ATTRIBUTES}
        if crossings := self.crossings:
            values["heading"] = ", ".join(way for _, way in crossings)
        return values


def matches_in(recording: Recording, tracks: Tracks) -> list[Match]:
    """In order of time, and with the values that are reported."""
    order = tracks["start_s"].argsort(kind="stable")
    is_listed = tracks["number"] > 0
    tracks = tracks.with_columns(
        track=np.where(is_listed, tracks["number"], None),  # type: ignore[call-overload]
        segment=np.where(is_listed, tracks["segment"], None),  # type: ignore[call-overload]
        start_s=tracks["start_s"].round(6),
        end_s=tracks["end_s"].round(6),
        confidence=tracks["confidence"].astype(float).round(3),
        dwell_s=tracks["dwell_s"].round(3),
    )
    return [Match(tracks, place, recording) for place in order.tolist()]


@dataclass(frozen=True, repr=False)
class Answer(Sequence[Match]):
    """A sequence of matches, in order of time; or with `unusual`, the most unusual first."""

    filters: Filters
    matches: Sequence[Match]
    asked: dict[Recording, list[Span]]  # the footage that the filters cover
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
        """Each one's in order of time."""
        found = defaultdict(list)
        for match in sorted(self, key=lambda match: match.start_s):
            found[match.recording].append(match)
        return found

    def count_by(self, period: str) -> list[dict[str, Any]]:
        """A row for each period with footage. With a line, it counts crossings by direction."""
        length_s, ways = PERIODS_S[period], Counter[str]()
        counts: dict[Any, Counter[str]] = {}

        def counter(source: Source, time_s: float) -> Counter[str]:
            return counts.setdefault(_period(source, time_s, length_s), Counter())

        for recording, spans in self.asked.items():
            for span in spans:
                times_s = np.arange(span.start_s, span.end_s, length_s).tolist()
                for time_s in (*times_s, span.end_s - 1e-3):
                    if not any(g.start_s <= time_s < g.end_s for g in recording.coverage.gaps):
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

    def rows(self, escaped: Callable[[str], str] = str) -> Iterator[tuple[Any, ...]]:
        """Each match's COLUMNS, with the names that users chose `escaped`."""
        found = self.by_recording.items()
        tables = {one: _rows(one, own[0].table, escaped) for one, own in found if own}
        return (tables[match.recording][match.place] for match in self)

    def paths(self, points: int = 32) -> NDArray[np.float64]:
        """(matches, points, 2), as `fastmuod.detect` takes: x and y of the middle of each one's
        box, in pixels, at even times from its start to its end."""
        if not isinstance(points, int) or points < 2:
            raise UsageError(f"points must be a whole number, 2 or more, not {points!r}.")
        curves = np.empty((len(self), points, 2))
        for curve, match in zip(curves, self, strict=True):
            times_s, seen = np.linspace(match.start_s, match.end_s, points), match.points
            curve.T[:] = [np.interp(times_s, seen.times_s, xs) for xs in middles_of(seen.boxes).T]
        return curves

    def to_pandas(self) -> Any:
        return data_frame(COLUMNS, self.rows())


def _rows(recording: Recording, tracks: Tracks, escaped: Callable[[str], str]) -> list[tuple]:
    clock = recording.source.time_of_day
    crossings = tracks.columns.get("crossings", [()] * len(tracks))
    texts = {
        "crossed": [" ".join([way for _, way in own]) for own in crossings],
        "start_time": [clock_text(clock(time_s)) for time_s in tracks.values("start_s")],
        "end_time": [clock_text(clock(time_s)) for time_s in tracks.values("end_s")],
        "camera": [escaped(recording.camera)] * len(tracks),
        "source": [escaped(recording.label)] * len(tracks),
    }
    return list(zip(*(texts.get(name) or tracks.values(name) for name in COLUMNS), strict=True))


def _period(source: Source, time_s: float, length_s: int) -> tuple[float, str]:
    """Something to sort by, and a name: by the clock, or else as an offset."""
    if (moment := source.time_of_day(time_s)) is None:
        return (start_s := time_s // length_s * length_s), timecode(start_s, 0)
    start_s = (moment.replace(tzinfo=None) - datetime.min).total_seconds() // length_s * length_s
    start = datetime.min + timedelta(seconds=start_s)
    return start_s, start.isoformat(" ", "minutes")[: 10 if length_s == PERIODS_S["day"] else None]
