"""Shows the detector each track: twice, and up to twice more while it is unsure.

On so few pixels a detector is erratic, so each look has another moment and another framing.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import Self

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import Boxes, areas_of, intersection, iou
from videoscan.core.colours import WHOLE
from videoscan.core.labels import WORDS
from videoscan.core.tracks import Tracks
from videoscan.decode.footage import Footage
from videoscan.enrich.classify.crops import (
    CropView,
    Framing,
    best_points,
    boxes_at,
    concurrent_with,
    is_glowing_figure,
)
from videoscan.enrich.classify.model import Model, Objects
from videoscan.enrich.label import WORDS_BY_LABEL

_FRAMINGS = (
    Framing(2, 224),
    Framing(1.4, 224, is_mirrored=True),
    Framing(3, 320),
    Framing(1.8, 320, is_mirrored=True),
)
# The detector has seen no thermal pictures, but their negatives look like dark figures by day.
_THERMAL_FRAMINGS = (
    *_FRAMINGS[:2],
    Framing(2, 224, is_negative=True),
    Framing(1.6, 224, is_mirrored=True, is_negative=True),
)
_MOMENTS = (1, 2, 0, 3)  # of each look, in order of time: the middle of a track comes first
_FEWEST_LOOKS = 2
_SURE = 0.8  # a mean score, of a person or a vehicle; "animal" is the usual mistake
_TRACKS_AT_ONCE = 8
_FARTHEST_FRAME_S = 0.25  # from the one that was asked for, which may be unreadable

_SAME_BOX = 0.3  # IoU
_WITHIN = 0.6  # of the smaller of two boxes, inside the other
_FULL_FIT = 0.25  # IoU; with less, a detection counts for less
_CLEAR_OBJECT = 0.7  # a score


@dataclass(frozen=True)
class Finding:
    """What the detector made of one track."""

    track: int
    scores: list[int]  # for each of WORDS, the mean over its looks, out of WHOLE
    same_as: int | None = None  # a track that is on the same object


@dataclass
class Examination:
    """The views of one track, and what the detector has made of them so far."""

    track: int
    views: list[CropView]
    scores: list[NDArray[np.floating]] = field(default_factory=list)  # of each look so far
    sharers: list[list[int]] = field(default_factory=list)  # of each that found a clear object

    @classmethod
    def of_picture(cls, picture: NDArray[np.uint8], box: Boxes) -> Self:
        """Every framing of one moment."""
        return cls(
            0, [CropView.of(picture, 0, box, framing) for framing in _framings(picture, box)]
        )

    def add(self, view: CropView, found: Objects) -> Objects:
        """Returns what was found, in source pixels."""
        objects = Objects(view.in_source_pixels(found.boxes), found.scores)
        self.scores.append(_scores(objects, view.box))
        return objects

    @property
    def next_view(self) -> CropView | None:
        if len(self.scores) >= _FEWEST_LOOKS:
            person, vehicle, _ = np.mean(self.scores, axis=0) @ WORDS_BY_LABEL
            if max(person, vehicle) >= _SURE:
                return None
        return self.views[len(self.scores)] if len(self.scores) < len(self.views) else None

    def finding(self) -> Finding:
        """Another track is on the same object if it shared a detection twice, and mostly."""
        shared = Counter(other for sharers in self.sharers for other in sharers)
        same = (o for o, n in shared.most_common(1) if n >= max(2, len(self.sharers) * 0.6))
        scores = (WHOLE * np.mean(self.scores, axis=0).clip(0, 1)).round().astype(int)
        return Finding(self.track, scores.tolist(), next(same, None))


def findings(
    tracks: Tracks, wanted: Sequence[int], footage: Footage, model: Model
) -> Iterator[Finding]:
    """From one pass over the footage. A track none of whose frames can be read has none."""
    examinations = _examinations(tracks, wanted, footage)
    while batch := list(islice(examinations, _TRACKS_AT_ONCE)):
        while looks := [(one, view) for one in batch if (view := one.next_view)]:
            looks = [look for look in looks if look[1].crop.shape == looks[0][1].crop.shape]
            found = model([view.crop for _, view in looks])
            for (one, view), objects in zip(looks, found, strict=True):
                objects = one.add(view, objects)
                if (own := _object_at(objects, view.box)) is not None:
                    one.sharers.append(_sharers(tracks, one.track, view, objects, own))
        yield from (one.finding() for one in batch)


def _examinations(tracks: Tracks, wanted: Sequence[int], footage: Footage) -> Iterator[Examination]:
    """Each as soon as its last view is decoded, so that few are held at once."""
    planned = []
    for track in wanted:
        points = best_points(tracks, track, len(_MOMENTS))
        planned += [(points[m * len(points) // len(_MOMENTS)], n) for n, m in enumerate(_MOMENTS)]
    planned.sort(key=lambda pair: tracks.points.times_s[pair[0]])
    points = np.array([point for point, _ in planned], np.intp)
    owners, times_s = tracks.owners[points].tolist(), tracks.points.times_s[points].tolist()
    due, views = Counter(owners), defaultdict[int, dict[int, CropView]](dict)
    with closing(footage.frames_at(tracks.size_wh, times_s)) as frames:
        for (point, look), track, time_s, frame in zip(
            planned, owners, times_s, frames, strict=False
        ):
            if abs(frame.time_s - time_s) <= _FARTHEST_FRAME_S:
                box = tracks.points.boxes[point]
                framing = _framings(frame.rgb, box)[look]
                views[track][look] = CropView.of(frame.rgb, time_s, box, framing)
            due[track] -= 1
            if not due[track] and (own := views.pop(track, None)):
                yield Examination(track, [own[look] for look in sorted(own)])


def _framings(picture: NDArray[np.uint8], box: Boxes) -> tuple[Framing, ...]:
    return _THERMAL_FRAMINGS if is_glowing_figure(picture, box) else _FRAMINGS


def _scores(objects: Objects, box: Boxes) -> NDArray[np.floating]:
    """For each label, the scores of the detection that best accounts for the track's box."""
    weights = (_fits(objects.boxes, box) / _FULL_FIT).clip(max=1)
    scores = np.vstack([np.zeros(len(WORDS)), objects.scores * weights[:, None]])
    best = (scores @ WORDS_BY_LABEL).argmax(axis=0)
    return (scores[best].T * WORDS_BY_LABEL).sum(axis=1)


def _object_at(objects: Objects, box: Boxes) -> int | None:
    """The clear detection that fits a box best."""
    is_clear = (objects.scores @ WORDS_BY_LABEL).max(axis=1) >= _CLEAR_OBJECT
    fits = _fits(objects.boxes, box) * is_clear
    return int(fits.argmax()) if fits.any() else None


def _sharers(tracks: Tracks, track: int, view: CropView, objects: Objects, own: int) -> list[int]:
    """The other tracks that lie on the same detection, and have none of their own."""
    sharers, whole = [], objects.boxes[own]
    for other in concurrent_with(tracks, track):
        box = intersection(boxes_at(tracks, other, np.array([view.time_s]))[0], view.window)
        is_inside = areas_of(intersection(box, whole)) > _WITHIN * areas_of(box)
        if is_inside and _object_at(objects, box) == own:
            sharers.append(other)
    return sharers


def _fits(boxes: Boxes, box: Boxes) -> NDArray[np.float64]:
    """IoU, where the two are much the same or one lies in the other; and otherwise 0."""
    fits, smaller = iou(boxes, box), np.minimum(areas_of(boxes), areas_of(box))
    return fits * ((fits > _SAME_BOX) | (areas_of(intersection(boxes, box)) > _WITHIN * smaller))
