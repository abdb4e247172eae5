"""From a verdict on each frame to the stretches of time that people review."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.detection import TYPES, Detection, Upset
from videoscan.settings import Settings

KINDS = ("activity", "lighting", "camera")
_ROUNDING_S = 0.002  # many containers keep timestamps to the millisecond


@dataclass(frozen=True)
class Segment:
    """Ranges include both ends. Segments of different kinds may overlap."""

    number: int  # from 1, in order of time
    kind: str
    start_frame: int
    end_frame: int
    start_s: float
    end_s: float  # when the last frame appears
    duration_s: float  # includes the time for which the last frame shows
    peak_frame: int
    peak_s: float
    peak_votes: tuple[float, float, float]
    type_frames: tuple[int, int, int]  # how many frames are shape, amplitude, magnitude outliers
    box: tuple[int, int, int, int] | None  # x, y, width, height around all of it, in source pixels
    score: float  # higher is larger, clearer and longer

    @property
    def types(self) -> tuple[str, ...]:
        return tuple(name for name, frames in zip(TYPES, self.type_frames, strict=True) if frames)


def find_segments(detection: Detection, settings: Settings, fps: float) -> tuple[Segment, ...]:
    flags = detection.reaches(detection.counts, settings.thresholds)
    marked = {
        "activity": detection.flagged(detection.counts, settings.thresholds),
        "lighting": detection.upsets & np.uint8(Upset.LIGHTING) > 0,
        "camera": detection.upsets & np.uint8(Upset.CAMERA) > 0,
    }
    described = (
        _describe(kind, rows, detection, flags, settings, fps)
        for kind in KINDS
        for rows in _runs(marked[kind], detection, settings.merge_gap, fps)
    )
    # The picture can change from one frame to the next, so only activity has a least length.
    kept = (s for s in described if s.kind != "activity" or s.duration_s >= settings.min_length)
    in_order = sorted(kept, key=lambda segment: segment.start_frame)
    return tuple(replace(segment, number=n) for n, segment in enumerate(in_order, start=1))


def _runs(
    marked: NDArray[np.bool_], detection: Detection, merge_gap_s: float, fps: float
) -> Iterator[NDArray[np.intp]]:
    """The marked rows, in groups separated by more than `merge_gap_s` without a mark."""
    rows = np.flatnonzero(marked)
    if not len(rows):
        return
    neighbours = np.diff(detection.frame[rows]) == 1
    breaks = is_break(np.diff(detection.time_s[rows]), neighbours, merge_gap_s, fps)
    yield from np.split(rows, np.flatnonzero(breaks) + 1)


def is_break(step_s: Any, neighbours: Any, merge_gap_s: float, fps: float) -> Any:
    """Whether marked frames this far apart are in different segments. Takes numbers or arrays."""
    pause_s = step_s - 1 / fps
    # Neighbouring frames belong together even where an uneven rate puts them far apart.
    adjoining = np.logical_and(neighbours, pause_s < max(2.0, 2 / fps))
    return (pause_s > merge_gap_s + _ROUNDING_S) & ~adjoining


def _describe(
    kind: str,
    rows: NDArray[np.intp],
    detection: Detection,
    flags: NDArray[np.bool_],
    settings: Settings,
    fps: float,
) -> Segment:
    first, last = int(rows[0]), int(rows[-1])
    strength = detection.strength[rows]
    is_activity = kind == "activity"
    peak = int(rows[strength.argmax()] if is_activity else rows[len(rows) // 2])
    start_s, end_s = float(detection.time_s[first]), float(detection.time_s[last])
    duration_s = round(end_s - start_s + 1 / fps, 3)
    clarity = float(np.log2(1 + strength.max())) if is_activity else 1.0
    return Segment(
        number=0,
        kind=kind,
        start_frame=int(detection.frame[first]),
        end_frame=int(detection.frame[last]),
        start_s=start_s,
        end_s=end_s,
        duration_s=duration_s,
        peak_frame=int(detection.frame[peak]),
        peak_s=float(detection.time_s[peak]),
        peak_votes=tuple(detection.votes(peak).tolist()),
        type_frames=tuple(flags[first : last + 1].sum(axis=0).tolist()),
        box=_box_of(detection, first, last, settings) if is_activity else None,
        score=round(clarity * float(np.log2(2 + duration_s)), 1),
    )


def _box_of(
    detection: Detection, first_row: int, last_row: int, settings: Settings
) -> tuple[int, int, int, int] | None:
    regions = detection.regions_in(first_row, last_row)
    boxes = regions["xywh"][detection.flagged(regions["counts"], settings.thresholds)]
    return box_around(boxes) if len(boxes) else None


def box_around(boxes: NDArray[Any]) -> tuple[int, int, int, int]:
    left, top = boxes[:, :2].min(axis=0).tolist()
    right, bottom = (boxes[:, :2] + boxes[:, 2:]).max(axis=0).tolist()
    return left, top, right - left, bottom - top
