"""Folds a track into another, where the detector saw that the two are parts of one object."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import areas_of, interpolated, intersection, sizes_of
from videoscan.core.tracks import Points, Tracks
from videoscan.enrich.classify.crops import boxes_at

_TOGETHER = 0.8  # of a part's points, at which it is beside its owner
_GAP = 0.5  # of the owner's width or height, between the two


def folded(tracks: Tracks, pairs: Iterable[tuple[int, int]]) -> tuple[Tracks, NDArray[np.intp]]:
    """The owner's boxes grow to hold the part's, so that nothing that was seen is lost.

    The part keeps its row, and so its id and its marks, but with no confidence it is not listed.
    It also gives each track's owner, which is mostly the track itself.
    """
    points = [tracks.points_of(track) for track in range(len(tracks))]
    confidence, scores = tracks["confidence"].copy(), tracks["label_scores"].copy()
    # What was left or taken stays a track of its own, or `--change` would lose it. So does
    # what a user has named, or `--label` would.
    stays = (tracks["change"] != "") | (tracks.columns.get("label_given", "") != "")
    owners: dict[int, int] = {}
    for pair in pairs:
        part, owner = sorted(pair, key=lambda track: (areas_of(points[track].boxes).sum(), track))
        is_free = part not in owners and confidence[[part, owner]].all()  # not folded before
        if is_free and not stays[part] and _keeps_beside(tracks, part, owner):
            owners[part] = owner
    wholes = np.arange(len(tracks))
    for part, owner in owners.items():
        while owner in owners:
            owner = owners[owner]
        wholes[part] = owner
        points[owner] = _joined(points[owner], tracks.points_of(part))
        confidence[owner], confidence[part] = confidence[[owner, part]].max(), 0
        scores[owner] = max(scores[owner], scores[part], key=np.sum)
    if not owners:
        return tracks, wholes
    lengths = np.array(list(map(len, points)))
    tracks = replace(tracks, points=Points.concatenated(*points), lengths=lengths)
    return tracks.with_columns(confidence=confidence, label_scores=scores), wholes


def _keeps_beside(tracks: Tracks, part: int, owner: int) -> bool:
    """Two that only pass each other may have shared a detection, but then they go their ways."""
    own = tracks.points_of(part)
    others = boxes_at(tracks, owner, own.times_s)
    gaps = -sizes_of(intersection(own.boxes, others))
    is_beside = (gaps <= _GAP * sizes_of(others)).all(axis=1) & (areas_of(others) > 0)
    return bool(is_beside.mean() >= _TOGETHER)


def _joined(owner: Points, part: Points) -> Points:
    """A point wherever either has one, with the votes of the stronger and the box around both."""
    both = Points.concatenated(owner, part)
    both = both[np.lexsort((-both.strength, both.frames))]
    both = both[np.diff(both.frames, prepend=-1) > 0]
    boxes = both.boxes.copy()
    for one in (owner, part):
        is_there = (one.frames[0] <= both.frames) & (both.frames <= one.frames[-1])
        own = interpolated(both.frames[is_there], one.frames, one.boxes)
        near, far = np.split(own.round().astype(np.int32), 2, axis=1)
        boxes[is_there, :2] = np.minimum(boxes[is_there, :2], near)
        boxes[is_there, 2:] = np.maximum(boxes[is_there, 2:], far)
    return replace(both, boxes=boxes)
