"""From each frame's votes to the stretches of time that people review, live or recorded."""

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import XYWH, Boxes, around, to_xywh
from videoscan.core.scan import KINDS, Scan, Segment
from videoscan.core.timeline import TYPES, Activity, GlobalChange, Moment, Timeline
from videoscan.settings import Settings

_ROUNDING_S = 0.002  # many containers keep timestamps to the millisecond

M = TypeVar("M", bound=Moment)


@dataclass(eq=False)
class Event(Generic[M]):
    """A segment that grows until it has ended."""

    kind: str
    first: M
    last: M
    peak: M
    flags_before: NDArray[np.int64]  # how many frames had each type before it began
    type_frames: tuple[int, ...] = (0, 0, 0)
    peak_votes: tuple[float, ...] = (0.0, 0.0, 0.0)
    peak_strength: float = -1.0
    extent: Boxes | None = None
    duration_s: float = 0.0
    number: int = 0  # from 1, given once it is long enough to tell of
    ended_by: str | None = None

    @property
    def box(self) -> XYWH | None:
        return None if self.extent is None else tuple(to_xywh(self.extent).tolist())


class EventBuilder(Generic[M]):
    """Takes frames a block at a time: one from a stream, or all of a recording.

    `add` and `end_all` yield an event when it starts, and again when it has ended.
    """

    def __init__(
        self, settings: Settings, fps: float, skims: Container[tuple[int, int]] = ()
    ) -> None:
        """What shows in both frames of one of the `skims` is taken to have lasted through it."""
        self.under_way: dict[str, Event[M]] = {}  # by kind; some are as yet too short to tell of
        self._settings, self._fps, self._skims = settings, fps, skims
        self._flags = np.zeros(len(TYPES), np.int64)
        self._numbers = count(1)

    def add(
        self, timeline: Timeline, activity: Activity, moment_at: Callable[[int], M]
    ) -> Iterator[Event[M]]:
        quorum = timeline.quorum(self._settings.thresholds)
        flags = activity.counts >= quorum
        totals = np.vstack([self._flags, flags]).cumsum(axis=0)  # before each row, and after all
        self._flags = totals[-1].copy()
        marks: dict[str, Any] = {
            "activity": flags.any(axis=1),
            "lighting": timeline.changes & np.uint8(GlobalChange.LIGHTING),
            "camera": timeline.changes & np.uint8(GlobalChange.CAMERA),
        }
        for kind, marked in marks.items():
            for rows in self._runs(np.flatnonzero(marked), timeline):
                first, last = moment_at(rows[0]), moment_at(rows[-1])
                yield from self._end_before(kind, first, is_marked=True)
                fresh = Event(kind, first, last, first, totals[rows[0]].copy())
                event = self.under_way.setdefault(kind, fresh)
                event.last = last
                event.duration_s = round(last.time_s - event.first.time_s + 1 / self._fps, 3)
                event.type_frames = tuple((totals[rows[-1] + 1] - event.flags_before).tolist())
                # Only activity has a strength; the others are shown by their middle.
                is_activity = kind == "activity"
                peak = rows[activity.strength[rows].argmax() if is_activity else len(rows) // 2]
                strength = float(activity.strength[peak]) if is_activity else 1.0
                if strength > event.peak_strength:
                    event.peak, event.peak_strength = moment_at(peak), strength
                    votes = activity.counts[peak] / len(timeline.directions)
                    event.peak_votes = tuple(votes.tolist())
                if is_activity:
                    _widen(event, activity.boxes_in(rows[0], rows[-1] + 1), quorum)
                # The picture can change between two frames, so only activity has a least length.
                is_long = event.duration_s >= self._settings.min_length or not is_activity
                if is_long and not event.number:
                    event.number = next(self._numbers)
                    yield event
            if not marked[-1]:
                yield from self._end_before(kind, moment_at(len(timeline) - 1), is_marked=False)

    def end_all(self, reason: str) -> Iterator[Event[M]]:
        for event in list(self.under_way.values()):
            yield from self._end(event, reason)

    def _runs(self, rows: NDArray[np.intp], timeline: Timeline) -> list[NDArray[np.intp]]:
        if not len(rows):
            return []
        steps_s, neighbours = np.diff(timeline.times_s[rows]), np.diff(timeline.frames[rows]) == 1
        breaks = is_break(steps_s, neighbours, self._settings.merge_gap, self._fps)
        return np.split(rows, np.flatnonzero(breaks) + 1)

    def _end_before(self, kind: str, moment: M, is_marked: bool) -> Iterator[Event[M]]:
        if event := self.under_way.get(kind):
            if is_marked and (event.last.index, moment.index) in self._skims:
                return
            step_s = moment.time_s - event.last.time_s
            neighbours = is_marked and moment.index == event.last.index + 1
            if is_break(step_s, neighbours, self._settings.merge_gap, self._fps):
                yield from self._end(event, "quiet")

    def _end(self, event: Event[M], reason: str) -> Iterator[Event[M]]:
        del self.under_way[event.kind]
        event.ended_by = reason
        if event.number:
            yield event


def is_break(step_s: Any, neighbours: Any, merge_gap_s: float, fps: float) -> Any:
    """Whether marked frames this far apart are in different segments. Takes numbers or arrays."""
    pause_s = step_s - 1 / fps
    # Neighbouring frames belong together even where an uneven rate puts them far apart.
    adjoining = np.logical_and(neighbours, pause_s < max(2.0, 2 / fps))
    return (pause_s > merge_gap_s + _ROUNDING_S) & ~adjoining


def segments_of(scan: Scan) -> tuple[Segment, ...]:
    builder = EventBuilder[Moment](scan.settings, scan.source.fps, _skims(scan))
    events = set(builder.add(scan.timeline, scan.activity, scan.timeline.moment))
    in_order = sorted(events, key=lambda event: (event.first.index, KINDS.index(event.kind)))
    return tuple(_segment(number, event) for number, event in enumerate(in_order, start=1))


def _skims(scan: Scan) -> set[tuple[int, int]]:
    """Each frame of a skimmed stretch, with the next one that was looked at."""
    frames, times_s = scan.timeline.frames, scan.timeline.times_s
    ends_s = [end_s for span in scan.coverage.skimmed for end_s in (span.start_s, span.end_s)]
    rows = np.flatnonzero(np.searchsorted(ends_s, (times_s[:-1] + times_s[1:]) / 2) % 2)
    return set(zip(frames[rows].tolist(), frames[rows + 1].tolist(), strict=True))


def _widen(event: Event[Any], boxes: NDArray[np.void], quorum: NDArray[np.uint16]) -> None:
    flagged = boxes["box"][(boxes["counts"] >= quorum).any(axis=1)]
    if len(flagged):
        earlier = flagged[0] if event.extent is None else event.extent
        event.extent = around(np.vstack([earlier, flagged]))


def _segment(number: int, event: Event[Moment]) -> Segment:
    clarity = float(np.log2(1 + np.float32(event.peak_strength)))
    return Segment(
        number=number,
        kind=event.kind,
        start_frame=event.first.index,
        end_frame=event.last.index,
        start_s=event.first.time_s,
        end_s=event.last.time_s,
        duration_s=event.duration_s,
        peak_frame=event.peak.index,
        peak_s=event.peak.time_s,
        peak_votes=event.peak_votes,
        type_frames=event.type_frames,
        box=event.box,
        score=round(clarity * float(np.log2(2 + event.duration_s)), 1),
    )
