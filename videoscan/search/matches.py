"""A track that was found."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import to_xywh
from videoscan.core.labels import in_words
from videoscan.core.source import Source
from videoscan.core.subjects import Subject
from videoscan.core.tracks import Points, Row, Tracks
from videoscan.enrich import ATTRIBUTES
from videoscan.search.chains import FileTrack
from videoscan.store.recordings import Recording
from videoscan.store.summaries import Summary
from videoscan.text.words import when

ROUNDING_S = 1e-5  # a match's times are rounded


class Match(Row):
    """A track that was found. With a region, its times are those of the part that lies there.

    One that goes on into a camera's next file counts on in the frames and times of its first.
    """

    __slots__ = ("_chain", "recording", "summary")

    track: int | None  # this and the next are as in tracks.csv; None if it is not listed there
    segment: int | None
    dwell_s: float

    def __init__(
        self,
        table: Tracks,
        place: int,
        summary: Summary,
        recording: Recording,
        chain: Sequence[FileTrack],
    ) -> None:
        self.table, self.place = table, place
        self.summary, self.recording, self._chain = summary, recording, chain

    @property
    def points(self) -> Points:
        """Its table may be a digest, which lacks them."""
        tracks = None if self._chain else self.recording.all_tracks
        return tracks.points_of(self.index) if tracks else super().points

    @property
    def source(self) -> Source:
        return self.recording.source

    @property
    def start_time(self) -> datetime | None:
        return self.time_of_day(self.start_s)

    @property
    def end_time(self) -> datetime | None:
        return self.time_of_day(self.end_s)

    @property
    def camera(self) -> str:
        return self.recording.camera

    def time_of_day(self, time_s: float) -> datetime | None:
        """By the clock of the file that it is then in, which may have changed since the first."""
        for part in reversed(self._chain):
            if 0 < part.shift_s <= time_s and part.recording.source.start_time:
                return part.recording.source.time_of_day(time_s - part.shift_s)
        return self.source.time_of_day(time_s)

    @property
    def crossings(self) -> tuple[tuple[float, str], ...]:
        """When it crossed the line, and which way."""
        return self.table["crossings"][self.place] if "crossings" in self.table.columns else ()

    @property
    def is_classified(self) -> bool:
        """Whether a model has looked at it, or a user has said what it is."""
        return any(getattr(self, name, None) for name in ("label_model", "label_given"))

    @property
    def is_nameless(self) -> bool:
        """Classified, and yet with no label. It is most often nothing, and so is listed last."""
        return not self.label and self.is_classified

    @property
    def subject(self) -> Subject:
        """In its first file."""
        assert self.recording.all_tracks
        return Subject.of_track(self.recording.all_tracks, self.index)

    def by_file(self) -> list["Match"]:
        """Its part in each file that it is found in, in that file's own frames and times."""
        found, reached_s = [], self.start_s
        for part in self._chain:
            own = part.table.take(np.array([part.index]))
            ends_s = reached_s - part.shift_s, self.end_s - part.shift_s
            first, stop = own.points.times_s.searchsorted(
                [ends_s[0] - ROUNDING_S, ends_s[1] + ROUNDING_S]
            )
            if stop > first:
                own = own.with_ends(np.array([first]), np.array([stop - 1]))
                found += matches_in(part.summary, part.recording, own)
                reached_s = found[-1].end_s + part.shift_s
        return found or [self]

    def path(self) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
        """The whole track: times, and a box of x, y, width and height for each."""
        return self.points.times_s, to_xywh(self.points.boxes)

    def attributes(self) -> dict[str, Any]:
        """As they are shown to people."""
        (values,) = shown_attributes(self.table, [self.place], self.source)
        return {each.name: value for each, value in zip(ATTRIBUTES, values, strict=True)}


def shown_attributes(table: Tracks, places: Sequence[int], source: Source) -> list[tuple[Any, ...]]:
    """The ATTRIBUTES of these rows. With a line, a heading is each way that it was crossed."""

    def column(name: str) -> list[Any]:
        values = table.values(name)
        return [values[place] for place in places]

    columns = {each.name: column(each.name) for each in ATTRIBUTES}
    columns["label"] = list(map(in_words, columns["label"], column("label_detail")))
    columns["change_s"] = ["" if s == "" else when(source, s) for s in column("change_s")]
    if "crossings" in table.columns:
        columns["heading"] = [", ".join(way for _, way in own) for own in column("crossings")]
    return list(zip(*columns.values(), strict=True))


def matches_in(
    summary: Summary, recording: Recording, tracks: Tracks, chain: Sequence[FileTrack] = ()
) -> list[Match]:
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
    return [Match(tracks, place, summary, recording, chain) for place in order.tolist()]
