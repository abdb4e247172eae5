"""The table of tracks: a row for each thing that was followed, with any named columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import XYWH, around, to_xywh
from videoscan.core.timeline import Timeline

CHANGES = ("left", "taken")  # it came to rest for good; it had stayed, and went


@dataclass(frozen=True, eq=False)
class Points:
    """Observations of tracks, each in one frame."""

    frames: NDArray[np.int32]
    times_s: NDArray[np.float64]
    boxes: NDArray[np.int32]  # in source pixels
    counts: NDArray[np.uint16]  # (points, TYPES): how many directions voted
    strength: NDArray[np.float32]

    def __len__(self) -> int:
        return len(self.frames)

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(*(values[chosen] for values in vars(self).values()))

    @classmethod
    def concatenated(cls, *each: "Points") -> Self:
        columns = zip(*(vars(points).values() for points in each), strict=True)
        return cls(*map(np.concatenate, columns))


@dataclass(frozen=True, eq=False)
class Tracks:
    """`tracks["confidence"]` is a column. Every track has at least one point.

    The column `index` is a track's place in its scan's whole table, which outlasts a selection.
    """

    points: Points  # by track, and then in order of time
    lengths: NDArray[np.intp]  # how many points each track has
    columns: Mapping[str, NDArray[Any]]
    size_wh: tuple[int, int]  # of the footage, as is the rate
    fps: float
    _lists: dict[str, list[Any]] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def values(self, name: str) -> list[Any]:
        """A column as Python's own numbers and strings."""
        if name not in self._lists:
            self._lists[name] = self[name].tolist()
        return self._lists[name]

    @cached_property
    def first(self) -> NDArray[np.intp]:
        """Each track's first point."""
        return self.lengths.cumsum() - self.lengths

    @cached_property
    def last(self) -> NDArray[np.intp]:
        return self.first + self.lengths - 1

    @property
    def owners(self) -> NDArray[np.intp]:
        """Each point's track."""
        return np.arange(len(self)).repeat(self.lengths)

    def points_of(self, track: int) -> Points:
        return self.points[self.first[track] : self.last[track] + 1]

    def between(self, start_s: float, end_s: float) -> NDArray[np.intp]:
        """The tracks that are in view at some time from the one to the other."""
        times_s = self.points.times_s
        return np.flatnonzero((times_s[self.first] <= end_s) & (times_s[self.last] >= start_s))

    def with_columns(self, **columns: NDArray[Any]) -> Self:
        return replace(self, columns={**self.columns, **columns})

    def with_ends(self, first: NDArray[np.intp], last: NDArray[np.intp]) -> Self:
        """With the columns that say when each counts: from one of its points to another."""
        return self.with_columns(
            start_point=first - self.first,
            end_point=last - self.first,
            start_frame=self.points.frames[first],
            end_frame=self.points.frames[last],
            start_s=self.points.times_s[first],
            end_s=self.points.times_s[last],
        )

    def take(self, tracks: NDArray[np.intp]) -> Self:
        """These rows, in this order."""
        if np.array_equal(tracks, np.arange(len(self))):
            return self
        lengths = self.lengths[tracks]
        shifts = self.first[tracks] - (lengths.cumsum() - lengths)
        points = self.points[np.arange(lengths.sum()) + shifts.repeat(lengths)]
        columns = {name: column[tracks] for name, column in self.columns.items()}
        return replace(self, points=points, lengths=lengths, columns=columns)

    def where(self, is_kept: NDArray[np.bool_]) -> Self:
        """With only these points. A track that keeps none is dropped."""
        lengths = np.bincount(self.owners[is_kept], minlength=len(self))
        columns = {name: column[lengths > 0] for name, column in self.columns.items()}
        points = self.points[is_kept]
        return replace(self, points=points, lengths=lengths[lengths > 0], columns=columns)

    def in_every_frame(self, timeline: Timeline) -> Self:
        """Between two observations the box is interpolated, and the votes are the nearer's."""
        if not len(self):
            return self
        known, known_rows = self.points, timeline.frames.searchsorted(self.points.frames)
        lengths = known_rows[self.last] - known_rows[self.first] + 1
        # With the tracks laid end to end, one interpolation fills them all.
        shifts = lengths.cumsum() - lengths - known_rows[self.first]
        known_places, places = known_rows + shifts.repeat(self.lengths), np.arange(lengths.sum())

        def filled(values: NDArray[Any]) -> NDArray[np.float64]:
            return np.interp(places, known_places, values)

        ordinals = np.arange(len(known)) - self.first.repeat(self.lengths)
        nearest = filled(ordinals).round().astype(np.intp) + self.first.repeat(lengths)
        rows = places - shifts.repeat(lengths)
        points = Points(
            frames=timeline.frames[rows],
            times_s=timeline.times_s[rows],
            boxes=np.stack([filled(side).round().astype(np.int32) for side in known.boxes.T], 1),
            counts=known.counts[nearest],
            strength=filled(known.strength).astype(np.float32),
        )
        return replace(self, points=points, lengths=lengths)


class Row:
    """A view of one track, with the table's columns as its attributes."""

    __slots__ = ("place", "table")

    id: str
    start_frame: int
    end_frame: int
    start_s: float
    end_s: float  # when the last frame appears
    confidence: float  # from 0 to 1; the default sensitivity asks for 0.5

    def __init__(self, table: Tracks, place: int) -> None:
        self.table, self.place = table, place

    def __getattr__(self, name: str) -> Any:
        if name in Row.__slots__ or name not in self.table.columns:
            raise AttributeError(f"a track has no {name!r}")
        return self.table.values(name)[self.place]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.table.columns]

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._values() == other._values()

    def __hash__(self) -> int:
        return hash(self.id)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.id}: frames {self.start_frame} to {self.end_frame}>"

    @property
    def points(self) -> Points:
        return self.table.points_of(self.place)

    def _values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.table.columns}


class Track(Row):
    """A row of tracks.csv. With a region, it is the part of the track that lies there."""

    __slots__ = ()

    number: int  # from 1, in order of time
    segment: int  # the event that it begins in
    duration_s: float  # includes the time for which the last frame shows

    @property
    def frames(self) -> NDArray[np.int32]:
        return self.points.frames

    @property
    def boxes(self) -> NDArray[np.int64]:
        """(frames, 4): x, y, width and height, in source pixels."""
        return to_xywh(self.points.boxes).astype(np.int64)

    @property
    def box(self) -> XYWH:
        """Around all of it."""
        return tuple(to_xywh(around(self.points.boxes)).tolist())
