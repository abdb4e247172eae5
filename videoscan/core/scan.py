"""A finished scan: the one value that is stored, searched and drawn."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import XYWH, to_xywh
from videoscan.core.motion import (
    FENCE,
    NOT_JUDGED,
    PATH,
    PATH_S,
    VERDICTS,
    UnusualMoment,
    scores_over_time,
    unusual_moments,
)
from videoscan.core.source import Coverage, Source
from videoscan.core.spans import Span
from videoscan.core.stays import PASS, during, in_passes
from videoscan.core.timeline import FRAME_BOX, TYPES, Activity, Timeline
from videoscan.core.tracks import Track, Tracks
from videoscan.errors import VideoscanError
from videoscan.settings import Settings
from videoscan.settings.area import Area

KINDS = ("activity", "lighting", "camera")
BLANK_START = "The picture is blank from the start; check that the camera is not covered or off."
LACKS_TRACKS = "was scanned before videoscan kept tracks; scan it again."
_BUSY_TRACKS = 12  # at least,
_BUSY_SHARE = 0.6  # with events over this much of the footage


@dataclass(frozen=True)
class Segment:
    """Its frames include both ends. Segments of different kinds may overlap."""

    number: int  # from 1, in order of time
    kind: str
    start_frame: int
    end_frame: int
    start_s: float
    end_s: float  # when the last frame appears
    duration_s: float  # includes the time for which the last frame shows
    peak_frame: int
    peak_s: float
    peak_votes: tuple[float, ...]  # this and the next are by type of outlier
    type_frames: tuple[int, ...]
    box: XYWH | None  # around all of it, in source pixels
    score: float  # higher is larger, clearer and longer

    @property
    def types(self) -> tuple[str, ...]:
        return tuple(compress(TYPES, self.type_frames))

    @property
    def span(self) -> Span:
        return Span(self.start_s, self.start_s + self.duration_s)


class Faint(NamedTuple):
    """What more a higher sensitivity would show."""

    tracks: int
    sensitivity: int  # at which they become events


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Outline:
    """A scan without its rows of frames, so that an archive's are small enough to hold at once."""

    source: Source
    settings: Settings
    coverage: Coverage
    area: Area  # --region less --ignore
    all_tracks: Tracks | None = None  # of the whole picture, doubtful ones too
    segments: tuple[Segment, ...] = ()
    warnings: tuple[str, ...] = ()
    faint: Faint | None = None

    @property
    def events(self) -> tuple[Segment, ...]:
        """The segments of kind `activity`."""
        return tuple(segment for segment in self.segments if segment.kind == "activity")

    @property
    def lacks_tracks(self) -> bool:
        """Whether its method follows things, and yet they were not kept."""
        return self.all_tracks is None and self.settings.method == "tiled"

    @property
    def is_judged(self) -> bool:
        """Whether it says what is unusual. That takes tiles' paths, and enough history."""
        verdicts = None if self.all_tracks is None else self.all_tracks.columns.get(VERDICTS)
        return verdicts is not None and not (verdicts[:, 0] == NOT_JUDGED).any()

    @property
    def is_busy(self) -> bool:
        """Whether events say little of it, since something is nearly always in view."""
        listed = 0 if self.all_tracks is None else np.count_nonzero(self.all_tracks["number"])
        active_s = sum(event.duration_s for event in self.events)
        return bool(listed >= _BUSY_TRACKS) and active_s >= _BUSY_SHARE * self.coverage.recorded_s

    def event_at(self, frames: NDArray[np.int32]) -> NDArray[np.int64]:
        """The number of the event that each frame lies in, or 0."""
        events = [(event.number, event.start_frame, event.end_frame) for event in self.events]
        numbers, starts, ends = np.transpose([(0, -1, -1), *events])
        latest = starts.searchsorted(frames, "right") - 1
        return numbers[latest] * (frames <= ends[latest])

    def fields_of(self, kind: type["Outline"]) -> dict[str, Any]:
        """Its values for the fields of this base class."""
        return {each.name: getattr(self, each.name) for each in fields(kind)}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scan(Outline):
    """Votes and boxes, frame by frame, are views of the tracks in their `passes`."""

    timeline: Timeline
    passes: NDArray[np.void] = field(default_factory=lambda: np.empty(0, PASS))  # by track
    paths: NDArray[np.void] = field(default_factory=lambda: np.empty(0, PATH))  # by row
    models: tuple[str, ...] = ()  # that have labelled it; a track's `label_model` counts from 1

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.source.name!r}: {len(self.segments)} segments>"

    @property
    def frames(self) -> NDArray[np.int32]:
        return self.timeline.frames

    @property
    def times_s(self) -> NDArray[np.float64]:
        return self.timeline.times_s

    @property
    def directions(self) -> NDArray[np.float64]:
        return self.timeline.directions

    @cached_property
    def activity(self) -> Activity:
        """A frame has the votes of its strongest track, and the strength of them all."""
        if self.timeline.activity:
            return self.timeline.activity
        points, rows = self._counted.points, len(self.timeline)
        boxes = np.empty(len(points), FRAME_BOX)
        boxes["row"] = self.frames.searchsorted(points.frames)
        boxes["box"], boxes["counts"] = points.boxes, points.counts
        boxes["track"] = self._counted["index"][self._counted.owners]
        order = np.lexsort((-points.strength, boxes["row"]))
        boxes = boxes[order]
        strongest = boxes[np.diff(boxes["row"], prepend=-1) > 0]
        counts = np.zeros((rows, len(TYPES)), np.uint16)
        counts[strongest["row"]] = strongest["counts"]
        strength = np.bincount(boxes["row"], points.strength[order], rows)
        return Activity(counts, strength.astype(np.float32), boxes)

    @cached_property
    def votes(self) -> NDArray[np.float64]:
        """(rows, TYPES): the share of the directions that voted."""
        return self.activity.counts / len(self.directions)

    @cached_property
    def flags(self) -> NDArray[np.bool_]:
        """(rows, TYPES): which votes reach their thresholds."""
        return self.activity.counts >= self._quorum

    @cached_property
    def flagged(self) -> NDArray[np.bool_]:
        return self._is_flagged(self.activity.counts)

    @cached_property
    def counted_paths(self) -> NDArray[np.void]:
        """Those of the tracks that count, while they are in the area."""
        frames = self.frames[self.paths["row"]]
        return self.paths[in_passes(self.paths["track"], frames, self.passes)]

    @cached_property
    def unusual(self) -> NDArray[np.float64]:
        """(rows,): above 1, something moves unusually. NaN unless the scan `is_judged`."""
        if not self.is_judged:
            return np.full(len(self.timeline), np.nan)
        return scores_over_time(self.counted_paths, self.times_s)

    @cached_property
    def unusual_moments(self) -> tuple[UnusualMoment, ...]:
        """The most unusual first."""
        moments = unusual_moments(self.counted_paths, self.times_s)
        return tuple(sorted(moments, key=lambda moment: -moment.score))

    def unusual_paths(self, time_s: float) -> NDArray[np.void]:
        """Those that pass the fences at about this time, the nearest in time first."""
        paths, ends_s = self._outlying_paths
        paths = paths[slice(*ends_s.searchsorted((time_s - PATH_S, time_s + PATH_S)))]
        return paths[np.lexsort((-paths["score"], abs(self.times_s[paths["row"]] - time_s)))]

    def flagged_boxes(self, start_row: int, stop_row: int) -> NDArray[np.void]:
        boxes = self.activity.boxes_in(start_row, stop_row)
        return boxes[self._is_flagged(boxes["counts"])]

    def boxes(self, frame: int) -> NDArray[np.int64]:
        """(boxes, 4): x, y, width and height in source pixels, for a flagged frame."""
        row = self.timeline.row_of(frame)
        rows = (0, 0) if row is None else (row, row + 1)
        return to_xywh(self.flagged_boxes(*rows)["box"]).astype(np.int64)

    @cached_property
    def tracks(self) -> tuple[Track, ...]:
        """Each thing that was followed in an event. An error if the scan `lacks_tracks`."""
        if self.lacks_tracks:
            raise VideoscanError(f"{self.source.name} {LACKS_TRACKS}")
        if self.all_tracks is None or not self.events:
            return ()
        points = self._counted.points
        is_shown = (self.event_at(points.frames) > 0) & self._is_flagged(points.counts)
        shown = self._counted.where(is_shown)
        firsts = shown.points[shown.first]
        shown = shown.take(np.lexsort((-firsts.strength, firsts.frames)))
        shown = shown.with_ends(shown.first, shown.last)
        shown = shown.with_columns(
            number=np.arange(1, len(shown) + 1),
            segment=self.event_at(shown["start_frame"]),
            confidence=_rounded(shown["confidence"]),
            duration_s=_rounded(shown["end_s"] - shown["start_s"] + 1 / self.source.fps),
        )
        return tuple(Track(shown, place) for place in range(len(shown)))

    def numbered(self) -> Self:
        """With the `number` and `segment` of each of `tracks` in `all_tracks`; 0 for the others."""
        if self.all_tracks is None:
            return self
        numbers = np.zeros((2, len(self.all_tracks)), np.int32)
        for track in self.tracks:
            numbers[:, track.index] = track.number, track.segment
        all_tracks = self.all_tracks.with_columns(number=numbers[0], segment=numbers[1])
        return replace(self, all_tracks=all_tracks)

    @cached_property
    def _counted(self) -> Tracks:
        assert self.all_tracks is not None
        passing = self.all_tracks.take(np.unique(self.passes["track"]))
        return during(passing.in_every_frame(self.timeline), self.passes)

    @cached_property
    def _outlying_paths(self) -> tuple[NDArray[np.void], NDArray[np.float64]]:
        paths = self.counted_paths[self.counted_paths["score"] > FENCE]
        return paths, self.times_s[paths["row"]]

    @cached_property
    def _quorum(self) -> NDArray[np.uint16]:
        return self.timeline.quorum(self.settings.thresholds)

    def _is_flagged(self, counts: NDArray[np.uint16]) -> NDArray[np.bool_]:
        return np.asarray((counts >= self._quorum).any(axis=1))


def _rounded(values: NDArray[np.floating]) -> NDArray[np.float64]:
    """As Python does it, and so as for a segment; NumPy breaks some ties the other way."""
    return np.array([round(value, 3) for value in values.tolist()])
