"""Each thing that was followed through the picture, as people count them."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.detection import Detection
from videoscan.segments import Segment, box_around
from videoscan.settings import Settings

_JUST_S = 0.2


@dataclass(frozen=True)
class Track:
    """Ranges include both ends. With a region, it is the part of the track that lies there."""

    number: int  # from 1, in order of time
    segment: int  # the event that it begins in
    start_frame: int
    end_frame: int
    start_s: float
    end_s: float  # when the last frame appears
    confidence: float  # from 0 to 1; the default sensitivity asks for 0.5
    duration_s: float  # includes the time for which the last frame shows
    box: tuple[int, int, int, int]  # x, y, width, height around all of it, in source pixels
    frames: NDArray[np.int32] = field(compare=False, repr=False)
    boxes: NDArray[np.int64] = field(compare=False, repr=False)  # (frames, 4), as `box`


def find_tracks(
    detection: Detection, events: Sequence[Segment], settings: Settings, fps: float
) -> tuple[tuple[Track, ...], NDArray[np.int32]]:
    """The tracks in these events, and the track of each of the detection's regions, or 0."""
    regions, numbers = detection.regions, np.zeros(len(detection.regions), np.int32)
    if detection.candidates is None or not events:
        return (), numbers
    frames = detection.frame[regions["row"]]
    event = np.searchsorted([e.start_frame for e in events], frames, "right") - 1
    within = (event >= 0) & (frames <= np.array([e.end_frame for e in events])[event])
    shown = np.flatnonzero(within & detection.flagged(regions["counts"], settings.thresholds))
    shown = shown[np.argsort(detection.region_tracks[shown], kind="stable")]
    groups = np.split(shown, np.flatnonzero(np.diff(detection.region_tracks[shown])) + 1)
    tracks = []
    for number, own in enumerate(sorted(groups, key=lambda own: own[0]), start=1):
        numbers[own] = number
        start_s, end_s = detection.time_s[regions["row"][own[[0, -1]]]].tolist()
        confidence = detection.candidates.confidences[detection.region_tracks[own[0]]]
        boxes = regions["xywh"][own].astype(np.int64)
        tracks.append(
            Track(
                number=number,
                segment=events[event[own[0]]].number,
                start_frame=int(frames[own[0]]),
                end_frame=int(frames[own[-1]]),
                start_s=start_s,
                end_s=end_s,
                confidence=round(float(confidence), 3),
                duration_s=round(end_s - start_s + 1 / fps, 3),
                box=box_around(boxes),
                frames=frames[own],
                boxes=boxes,
            )
        )
    return tuple(tracks), numbers


def count_things(tracks: Sequence[Track]) -> int:
    """A track that begins where another has just ended is the same thing, seen better or worse."""
    ended = sorted(tracks, key=attrgetter("end_s"))

    def carries_on(track: Track) -> bool:
        first, stop = (
            bisect(ended, track.start_s + offset_s, key=attrgetter("end_s"))
            for offset_s in (-_JUST_S, _JUST_S)
        )
        earlier = (other for other in ended[first:stop] if other.start_s < track.start_s)
        return any(_touch(other.boxes[-1], track.boxes[0]) for other in earlier)

    return sum(not carries_on(track) for track in tracks)


def _touch(a: NDArray[np.int64], b: NDArray[np.int64]) -> bool:
    return bool((np.maximum(a[:2], b[:2]) <= np.minimum(a[:2] + a[2:], b[:2] + b[2:])).all())
