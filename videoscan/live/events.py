"""Events from one verdict at a time: those that `find_segments` would give afterwards."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.detection import Upset
from videoscan.live.moment import Moment
from videoscan.segments import KINDS, is_break
from videoscan.settings import Settings

Box = tuple[int, int, int, int]  # x, y, width, height
Counts = tuple[int, int, int]


@dataclass(frozen=True, slots=True)
class Judged:
    moment: Moment
    upset: Upset
    regions: Sequence[tuple[Box, Counts]]  # the one that speaks for the frame comes first
    strength: float


@dataclass(eq=False)
class Event:
    """It grows until it has ended."""

    kind: str
    first: Moment
    last: Moment
    peak: Moment
    flags_before: NDArray[np.int64]
    type_frames: Counts = (0, 0, 0)
    peak_votes: tuple[float, ...] = (0.0, 0.0, 0.0)
    peak_strength: float = -1.0
    box: Box | None = None
    duration_s: float = 0.0
    number: int = 0  # from 1, given once it is long enough to tell of
    ended_by: str | None = None


class Events:
    """`add` and `end_all` yield an event when it starts, and again when it has ended."""

    def __init__(self, settings: Settings, fps: float) -> None:
        self.under_way: dict[str, Event] = {}  # by kind; some are as yet too short to tell of
        self._settings, self._frame_s = settings, 1 / fps
        self._flags = np.zeros(3, np.int64)  # frames of each type so far
        self._numbers = count(1)

    def add(self, judged: Judged) -> Iterator[Event]:
        moment = judged.moment
        counts = judged.regions[0][1] if judged.regions else (0, 0, 0)
        flags = self._reaches(counts)
        marks = any(flags), Upset.LIGHTING in judged.upset, Upset.CAMERA in judged.upset
        for kind, marked in zip(KINDS, marks, strict=True):
            if (event := self.under_way.get(kind)) and self._is_over(event, moment, marked):
                yield from self._end(event, "quiet")
            if marked:
                fresh = Event(kind, moment, moment, moment, self._flags)
                event = self.under_way.setdefault(kind, fresh)
                event.type_frames = tuple((self._flags + flags - event.flags_before).tolist())
                self._extend(event, judged, counts)
                if not event.number and (
                    kind != "activity" or event.duration_s >= self._settings.min_length
                ):
                    event.number = next(self._numbers)
                    yield event
        self._flags = self._flags + flags

    def end_all(self, reason: str) -> Iterator[Event]:
        for event in list(self.under_way.values()):
            yield from self._end(event, reason)

    def _end(self, event: Event, reason: str) -> Iterator[Event]:
        del self.under_way[event.kind]
        event.ended_by = reason
        if event.number:
            yield event

    def _is_over(self, event: Event, moment: Moment, marked: bool) -> bool:
        step_s = moment.time_s - event.last.time_s
        neighbours = marked and moment.index == event.last.index + 1
        return bool(is_break(step_s, neighbours, self._settings.merge_gap, 1 / self._frame_s))

    def _extend(self, event: Event, judged: Judged, counts: Counts) -> None:
        event.last = judged.moment
        event.duration_s = round(event.last.time_s - event.first.time_s + self._frame_s, 3)
        if event.kind != "activity":
            return
        if judged.strength > event.peak_strength:
            event.peak, event.peak_strength = judged.moment, judged.strength
            event.peak_votes = tuple(n / self._settings.projections for n in counts)
        for box, own_counts in judged.regions:
            if any(self._reaches(own_counts)):
                event.box = _around(event.box or box, box)

    def _reaches(self, counts: Counts) -> list[bool]:
        pairs = zip(counts, self._settings.thresholds, strict=True)
        return [n / self._settings.projections >= threshold for n, threshold in pairs]


def _around(a: Box, b: Box) -> Box:
    x, y = min(a[0], b[0]), min(a[1], b[1])
    return x, y, max(a[0] + a[2], b[0] + b[2]) - x, max(a[1] + a[3], b[1] + b[3]) - y
