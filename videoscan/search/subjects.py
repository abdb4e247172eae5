"""What a card shows, a mark is on and a pack holds: a track, or a segment that has none."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from videoscan.search.recording import Recording
from videoscan.source import Source

_AT_THE_EDGE = 0.005  # of the picture
_WELL_SEEN = (65, 90)  # percentiles of a track's sizes; its very largest boxes often hold two


@dataclass(frozen=True, eq=False)
class Subject:
    recording: Recording
    key: str  # such as "track-7"; good for this scan only
    kind: str
    start_s: float
    end_s: float  # when its last frame appears
    # Rows of time, left, top, right and bottom, as fractions of the picture. A segment has none.
    path: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 5)))
    peak_s: float | None = None

    @classmethod
    def of_track(cls, recording: Recording, candidate: int) -> Self:
        paths, source = recording.paths, recording.source
        assert paths
        assert source
        points = paths.points_of(candidate)
        times_s, boxes = paths.times_s[paths.rows[points]], paths.boxes[:, points].T
        corners = np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]])
        path = np.column_stack([times_s, corners / np.tile(source.size_wh, 2)])
        start_s, end_s = times_s[[0, -1]].tolist()
        return cls(recording, track_key(candidate), "activity", start_s, end_s, path)

    @classmethod
    def of_segment(cls, recording: Recording, row: Mapping[str, Any]) -> Self:
        """From its row of segments.csv."""
        frames, ends_s = (row["start_frame"], row["end_frame"]), (row["start_s"], row["end_s"])
        peak_s = float(np.interp(row["peak_frame"], frames, ends_s))
        return cls(recording, f"segment-{row['segment']}", row["kind"], *ends_s, peak_s=peak_s)

    @property
    def source(self) -> Source:
        assert self.recording.source
        return self.recording.source

    @property
    def stop_s(self) -> float:
        """When its last frame ends."""
        return self.end_s + 1 / self.source.fps

    @cached_property
    def good_times_s(self) -> NDArray[np.float64]:
        """When it is well seen: large, and clear of the edges."""
        if not len(self.path):
            return np.array([self.peak_s or (self.start_s + self.end_s) / 2])
        times_s, near, far = self.path[:, 0], self.path[:, 1:3], self.path[:, 3:]
        edges = (near < _AT_THE_EDGE).sum(axis=1) + (far > 1 - _AT_THE_EDGE).sum(axis=1)
        clear = edges == edges.min()
        areas = (far - near).prod(axis=1)[clear]
        least, most = np.percentile(areas, _WELL_SEEN, method="lower")
        return times_s[clear][(least <= areas) & (areas <= most)]

    @property
    def best_s(self) -> float:
        return float(self.good_times_s[len(self.good_times_s) // 2])

    def thinned(self, points: int) -> NDArray[np.float64]:
        """At most so many rows of its path, with the first and the last."""
        count = len(self.path)
        return self.path[np.linspace(0, count - 1, min(count, points)).round().astype(int)]

    def corners_at(self, times_s: Any) -> NDArray[np.float64]:
        """Left, top, right and bottom, for a time or for each of several."""
        return np.transpose([np.interp(times_s, self.path[:, 0], side) for side in self.path.T[1:]])


def areas_of(a: NDArray[np.float64], b: NDArray[np.float64]) -> tuple[NDArray[np.float64], ...]:
    """Row by row, for two runs of corners: the area of each, and of what they share."""
    shared = np.minimum(a[:, 2:], b[:, 2:]) - np.maximum(a[:, :2], b[:, :2])
    sides = a[:, 2:] - a[:, :2], b[:, 2:] - b[:, :2], shared.clip(0)
    return tuple(side.prod(axis=1) for side in sides)


def track_key(candidate: int) -> str:
    return f"track-{candidate}"


def subjects_between(recording: Recording, start_s: float, end_s: float) -> list[Subject]:
    """Its tracks, however doubtful, and its other segments."""
    subjects = [
        Subject.of_segment(recording, row)
        for row in recording.trackless
        if row["start_s"] <= end_s and row["end_s"] >= start_s
    ]
    if paths := recording.paths:
        firsts_s, lasts_s = paths.ends_s
        candidates = np.flatnonzero((firsts_s <= end_s) & (lasts_s >= start_s)).tolist()
        subjects += (Subject.of_track(recording, candidate) for candidate in candidates)
    return subjects


def subject_named(recording: Recording, key: str) -> Subject | None:
    kind, _, digits = key.partition("-")
    if not (digits.isascii() and digits.isdigit() and len(digits) < 10):
        return None
    if kind == "track" and recording.paths and int(digits) < len(recording.paths.numbering):
        return Subject.of_track(recording, int(digits))
    rows = (row for row in recording.trackless if f"segment-{row['segment']}" == key)
    return next((Subject.of_segment(recording, row) for row in rows), None)
