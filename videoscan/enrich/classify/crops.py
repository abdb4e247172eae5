"""Which moments of a track the detector is shown, and the crop of each."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import Boxes, areas_of, intersection, middles_of, sizes_of
from videoscan.core.tracks import Tracks
from videoscan.enrich.classify.model import Crop

_MOST_CANDIDATES = 60  # of a track's points
_AT_THE_EDGE = 0.005  # of the picture
_CUT_OFF = 0.4  # what a view is worth for each edge of the picture that it touches
_LARGE = 75  # a percentile of a track's sizes; its very largest boxes often hold two
_UPRIGHT = 1.15  # height over width
_PADDING = 114  # a grey level
_GREY_CHROMA = 3  # what a codec adds to a grey picture stays under this


@dataclass(frozen=True)
class Framing:
    room: float  # the crop's side, over the longer side of the track's box
    side_px: int
    is_mirrored: bool = False
    is_negative: bool = False


@dataclass(frozen=True)
class CropView:
    """A track at one moment, as the detector is shown it."""

    time_s: float
    box: Boxes  # this and the window are in source pixels
    window: Boxes
    framing: Framing
    crop: Crop

    @classmethod
    def of(cls, picture: NDArray[np.uint8], time_s: float, box: Boxes, framing: Framing) -> Self:
        window = _window_around(box, framing.room, picture.shape[1::-1])
        crop = _cropped(picture, window, framing.side_px)
        crop = 255 - crop if framing.is_negative else crop
        crop = crop[:, ::-1].copy() if framing.is_mirrored else crop
        return cls(time_s, box, window, framing, crop)

    def in_source_pixels(self, boxes: Boxes) -> Boxes:
        """From fractions of the crop."""
        if self.framing.is_mirrored:
            boxes = boxes[:, [2, 1, 0, 3]] * [-1, 1, -1, 1] + [1, 0, 1, 0]
        return boxes * sizes_of(self.window)[0] + np.tile(self.window[:2], 2)


def is_glowing_figure(picture: NDArray[np.uint8], box: Boxes) -> bool:
    """Upright, without colour and brighter than its ground, as a person is in thermal footage."""
    thing, around = (_part(picture, b) for b in (box, _window_around(box, 2, picture.shape[1::-1])))
    if not thing.size or thing.shape[0] < _UPRIGHT * thing.shape[1]:
        return False
    is_grey = np.ptp(around[::4, ::4], axis=2).mean() < _GREY_CHROMA
    return bool(is_grey and thing.mean() > around.mean())


def best_points(tracks: Tracks, track: int, count: int) -> NDArray[np.intp]:
    """The best view in each of `count` parts of its life: large, whole, and clear of others."""
    first, last = tracks.first[track], tracks.last[track]
    if last - first > count:  # its very ends may be frames that were not analysed
        first, last = first + 1, last - 1
    points = np.unique(np.linspace(first, last, _MOST_CANDIDATES).round().astype(np.intp))
    boxes, times_s = tracks.points.boxes[points], tracks.points.times_s[points]
    areas = areas_of(boxes).clip(1)
    size = areas / np.percentile(areas, _LARGE)
    shares = boxes / np.tile(tracks.size_wh, 2)
    edges = np.hstack([shares[:, :2] < _AT_THE_EDGE, shares[:, 2:] > 1 - _AT_THE_EDGE]).sum(axis=1)
    hidden = np.zeros(len(points))
    for other in concurrent_with(tracks, track):
        shared = areas_of(intersection(boxes, boxes_at(tracks, other, times_s)))
        hidden = np.maximum(hidden, shared / areas)
    worth = np.minimum(size, size**-0.5) * _CUT_OFF**edges * (1 - hidden / 2)
    # Of those that are worth showing at all, so that a poor third of a track is passed over.
    good = np.flatnonzero(worth >= min(worth.max() / 2, np.sort(worth)[-count:][0]))
    parts = np.array_split(good, min(count, len(good)))
    return points[[part[worth[part].argmax()] for part in parts]]


def concurrent_with(tracks: Tracks, track: int) -> list[int]:
    """The listed tracks that are in view with it at some time."""
    others = tracks.between(*tracks.points_of(track).times_s[[0, -1]])
    return others[(tracks["number"][others] > 0) & (others != track)].tolist()


def boxes_at(tracks: Tracks, track: int, times_s: NDArray[np.float64]) -> Boxes:
    """Interpolated; and empty when it is not in view."""
    own = tracks.points_of(track)
    return np.transpose([np.interp(times_s, own.times_s, side, 0, 0) for side in own.boxes.T])


def _window_around(box: Boxes, room: float, size_wh: tuple[int, ...]) -> Boxes:
    """A square, which goes beyond the picture only if that is too small for it."""
    side = int(np.clip(room * sizes_of(box).max(), 1, max(size_wh)))
    corner = np.minimum(middles_of(box) - side / 2, np.subtract(size_wh, side)).clip(0).astype(int)
    return np.concatenate([corner, corner + side])


def _cropped(picture: NDArray[np.uint8], window: Boxes, side_px: int) -> Crop:
    part, square = _part(picture, window), np.full((*sizes_of(window), 3), _PADDING, np.uint8)
    square[: part.shape[0], : part.shape[1]] = part
    how = cv2.INTER_AREA if len(square) > side_px else cv2.INTER_CUBIC
    return np.asarray(cv2.resize(square, (side_px, side_px), interpolation=how), np.uint8)


def _part(picture: NDArray[np.uint8], box: Boxes) -> NDArray[np.uint8]:
    left, top, right, bottom = box
    return picture[top:bottom, left:right]
