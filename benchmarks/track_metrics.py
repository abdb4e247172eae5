"""Measures of tracks, not of frames: identity, and what a track is a track of."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from videoscan.core.boxes import Boxes, areas_of, from_xywh, intersection, iou, middles_of
from videoscan.core.scan import Scan

_SAME_BOX = 0.5  # IoU, for IDF1
_LEAST_TRAVEL = 0.5  # of its size; a true track that moves less is left out
_ON_IT = 0.3  # IoU with a labelled box
_WITHIN = 0.7  # of a whole thing's box, inside a track's that also holds its neighbour
_BOX = "x", "y", "width", "height"


@dataclass(frozen=True)
class Paths:
    """A row for each track in each frame."""

    frames: np.ndarray
    tracks: np.ndarray
    boxes: Boxes

    def __getitem__(self, rows: np.ndarray) -> "Paths":
        return Paths(self.frames[rows], self.tracks[rows], self.boxes[rows])


@dataclass(frozen=True)
class Thing:
    """A labelled box: a `person`, `vehicle` or `animal`, a `part` of one, or `nothing`."""

    clip: str
    frame: int
    box: Boxes
    label: str
    colour: str

    @property
    def is_whole(self) -> bool:
        return self.label not in ("part", "nothing")


def paths_of(scan: Scan) -> Paths:
    """Tracks are numbered by their places in `scan.tracks`."""
    if not scan.tracks:
        return Paths(np.empty(0, int), np.empty(0, int), np.empty((0, 4)))
    table = scan.tracks[0].table
    return Paths(table.points.frames, table.owners, table.points.boxes.astype(float))


def read_paths(path: Path) -> Paths:
    with path.open() as file:
        rows = [[row[name] for name in ("frame", "track", *_BOX)] for row in csv.DictReader(file)]
    table = np.array(rows, float)
    return Paths(table[:, 0].astype(int), table[:, 1].astype(int), from_xywh(table[:, 2:]))


def read_things(path: Path) -> list[Thing]:
    with path.open() as file:
        rows = list(csv.DictReader(file))
    boxes = from_xywh(np.array([[row[side] for side in _BOX] for row in rows], float))
    return [
        Thing(row["clip"], int(row["frame"]), box, row["label"], row["colour"])
        for row, box in zip(rows, boxes, strict=True)
    ]


def idf1(found: Paths, truth: Paths) -> float:
    """The F1 score of boxes under the best one-to-one match of identities (Ristani et al.).

    Things that never move are left out, with any box on them.
    """
    moving = [track for track in np.unique(truth.tracks) if moves(truth[truth.tracks == track])]
    is_moving = np.isin(truth.tracks, moving)
    shared = np.zeros((found.tracks.max(initial=0) + 1, truth.tracks.max() + 1))
    boxes = is_moving.sum()
    for frame in np.unique(found.frames):
        ours, is_now = found[found.frames == frame], truth.frames == frame
        fits = iou(ours.boxes[:, None], truth.boxes[is_now]) >= _SAME_BOX
        hits = fits & is_moving[is_now]
        boxes += (hits.any(axis=1) | ~fits.any(axis=1)).sum()
        shared[np.ix_(ours.tracks, truth.tracks[is_now])] += hits
    return float(2 * shared[linear_sum_assignment(shared, maximize=True)].sum() / boxes)


def track_on(thing: Thing, found: Paths) -> int | None:
    """The track that fits the box best. A whole thing may share its track with a neighbour, but
    a part or a shadow that lies in its owner's box has no track of its own."""
    now = found[found.frames == thing.frame]
    fits = iou(now.boxes, thing.box)
    is_on = fits >= _ON_IT
    if thing.is_whole:
        is_on |= areas_of(intersection(now.boxes, thing.box)) >= _WITHIN * areas_of(thing.box)
    return int(now.tracks[(fits * is_on).argmax()]) if is_on.any() else None


def moves(path: Paths) -> bool:
    travel = np.hypot(*np.ptp(middles_of(path.boxes), axis=0))
    return bool(travel >= _LEAST_TRAVEL * np.sqrt(np.median(areas_of(path.boxes))))
