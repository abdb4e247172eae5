"""What a card shows, a mark is on and a pack holds: a track, or a segment that has none."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import Boxes, areas_of, interpolated
from videoscan.core.motion import FENCE, VERDICTS
from videoscan.core.scan import Outline, Segment
from videoscan.core.spans import Span
from videoscan.core.tracks import Tracks

_AT_THE_EDGE = 0.005  # of the picture
_WELL_SEEN = (65, 90)  # percentiles of a track's sizes; its very largest boxes often hold two


@dataclass(frozen=True, eq=False)
class Subject:
    key: str  # such as "track-7"; good for this scan only
    kind: str
    start_s: float
    end_s: float  # when its last frame appears
    frame_s: float
    # Rows of a time and a box, in fractions of the picture. A segment has none.
    path: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 5)))
    peak_s: float | None = None
    unusual_s: tuple[float, float] | None = None  # the ends of a track's unusual part

    @classmethod
    def of_track(cls, tracks: Tracks, place: int) -> Self:
        points, key = tracks.points_of(place), track_key(tracks["index"][place])
        path = np.column_stack([points.times_s, points.boxes / np.tile(tracks.size_wh, 2)])
        start_s, end_s = points.times_s[[0, -1]].tolist()
        verdict = tracks[VERDICTS][place].tolist() if VERDICTS in tracks.columns else [0]
        unusual_s = (verdict[1], verdict[2]) if verdict[0] > FENCE else None
        best_s = float(tracks["best_s"][place]) if "best_s" in tracks.columns else -1
        peak_s = best_s if start_s <= best_s <= end_s and not unusual_s else None
        return cls(key, "activity", start_s, end_s, 1 / tracks.fps, path, peak_s, unusual_s)

    @classmethod
    def of_segment(cls, segment: Segment, fps: float) -> Self:
        key, ends_s = f"segment-{segment.number}", (segment.start_s, segment.end_s)
        return cls(key, segment.kind, *ends_s, 1 / fps, peak_s=segment.peak_s)

    @property
    def span(self) -> Span:
        return Span(self.start_s, self.end_s + self.frame_s)

    @cached_property
    def good_times_s(self) -> NDArray[np.float64]:
        """Its best view. If it is unusual, or its scan is old, it has none: then when it is large,
        clear of the edges and being unusual."""
        if self.peak_s is not None:
            return np.array([self.peak_s])
        if not len(self.path):
            return np.array([(self.start_s + self.end_s) / 2])
        first, last = self.path[:-1, 0].searchsorted(self.unusual_s or (-np.inf, np.inf))
        times_s, boxes = self.path[first : last + 1, 0], self.path[first : last + 1, 1:]
        edges = np.hstack([boxes[:, :2] < _AT_THE_EDGE, boxes[:, 2:] > 1 - _AT_THE_EDGE]).sum(1)
        clear = edges == edges.min()
        areas = areas_of(boxes[clear])
        least, most = np.percentile(areas, _WELL_SEEN, method="lower")
        return times_s[clear][(least <= areas) & (areas <= most)]

    @property
    def best_s(self) -> float:
        return float(self.good_times_s[len(self.good_times_s) // 2])

    def thinned(self, points: int) -> NDArray[np.float64]:
        """At most so many rows of its path, with the first and the last."""
        count = len(self.path)
        return self.path[np.linspace(0, count - 1, min(count, points)).round().astype(int)]

    def boxes_at(self, times_s: Any) -> Boxes:
        """For a time, or for each of several."""
        return interpolated(times_s, self.path[:, 0], self.path[:, 1:])


def track_key(index: int) -> str:
    return f"track-{index}"


def trackless_segments(scan: Outline) -> list[Segment]:
    return [s for s in scan.segments if s.kind != "activity" or scan.all_tracks is None]


def subjects_between(scan: Outline, start_s: float, end_s: float) -> list[Subject]:
    """Its tracks, however doubtful, and its other segments."""
    segments = (s for s in trackless_segments(scan) if s.start_s <= end_s and s.end_s >= start_s)
    subjects = [Subject.of_segment(segment, scan.source.fps) for segment in segments]
    if tracks := scan.all_tracks:
        subjects += (Subject.of_track(tracks, place) for place in tracks.between(start_s, end_s))
    return subjects


def subject_named(scan: Outline, key: str) -> Subject | None:
    kind, _, digits = key.partition("-")
    if not (digits.isascii() and digits.isdigit() and len(digits) < 10):
        return None
    if kind == "track" and scan.all_tracks and int(digits) < len(scan.all_tracks):
        return Subject.of_track(scan.all_tracks, int(digits))
    named = (s for s in trackless_segments(scan) if (kind, int(digits)) == ("segment", s.number))
    return next((Subject.of_segment(segment, scan.source.fps) for segment in named), None)
