"""Footage with bystanders, or fixed areas, hidden.

Neither tracks nor a detector cover every head, so nobody is looked for. The whole picture is
blurred, and only a margin round the chosen tracks is let through. Whoever was missed stays hidden.
"""

import math
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any, Self

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import Boxes, areas_of, intersection, iou, sizes_of
from videoscan.core.source import Source
from videoscan.core.spans import Span
from videoscan.core.subjects import Subject, track_key
from videoscan.decode.footage import Footage, Frame, Keyframe, Size
from videoscan.decode.joined import gone_from
from videoscan.errors import UsageError
from videoscan.progress import Listener
from videoscan.search.filters import Filters
from videoscan.search.places import Places
from videoscan.search.select import least_confidence
from videoscan.settings import Settings, readers
from videoscan.store.recordings import Recording

_MARGIN = 0.1  # round a box, as a share of its mean side
_HELD_S = 0.2  # someone else is hidden for this long before and after their track
_LOST_S, _LOST_STEPS = 1.0, 2.5  # a longer wait for a track's next point means that it was lost
_SAME_PLACE_IOU = 0.5
# The blur keeps one colour for each cell. A body is about three heads wide.
_CELLS_ACROSS_A_BODY = 6
_FEWEST_ROWS, _MOST_ROWS = 10, 32  # of cells, along the picture's shorter side
_SMOOTHING_CELLS = 0.5
_CONFIDENT = least_confidence(Settings.sensitivity)
_MOSTLY = 0.6  # of a faint track's box, for it to be part of a subject
_GREY = 48

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Hiding:
    """What is asked for. Areas are written as regions are."""

    others: bool = False
    hide: tuple[str, ...] = ()
    show: tuple[str, ...] = ()
    config: str | None = None  # where zones are named, if not in the scan's own
    doubts: set[str] = field(default_factory=set, compare=False)  # of the areas placed so far

    @classmethod
    def of(
        cls, hide_others: Any = False, hide: Any = None, show: Any = None, config: str | None = None
    ) -> Self:
        """From the flags of these names."""
        if show and not hide_others:
            raise UsageError("--show lets an area through the blur; add --hide-others.")
        hidden = () if hide is None else readers.AREAS("hide", hide)
        shown = () if show is None else readers.AREAS("show", show)
        return cls(bool(hide_others), hidden, shown, config)

    def __bool__(self) -> bool:
        return self.others or bool(self.hide)

    def over(self, footage: Footage, recording: Recording, shown: Sequence[Subject]) -> Footage:
        return Hidden(footage, Mosaic(self, recording, shown)) if self else footage

    def warn_if_nobody(self, shown: Iterable[Sequence[Subject]], listener: Listener) -> None:
        if self.others and not any(len(one.path) for some in shown for one in some):
            listener.warn("no track is kept or chosen, so everyone is hidden; add --track.")

    def warn_of_doubts(self, listener: Listener) -> None:
        """An area in the wrong units hides nothing, and the page would still say that it does."""
        for doubt in sorted(self.doubts):
            listener.warn(doubt)

    def mask_of(self, areas: tuple[str, ...], recording: Recording) -> Mask:
        """A name is that of one of the camera's zones."""
        places = Places(Filters(region=areas, ignore=(), config=self.config))
        area = areas and places.area(recording)
        self.doubts.update(places.notes)
        return area.watched if area and area.watched is not None else np.zeros((1, 1), bool)


class Mosaic:
    """Which parts of one recording's pictures may be seen, and when. Boxes are in fractions."""

    def __init__(self, hiding: Hiding, recording: Recording, shown: Sequence[Subject]) -> None:
        self._blurs, self._size_wh = hiding.others, recording.source.size_wh
        self._covered = hiding.mask_of(hiding.hide, recording)
        self._open = hiding.mask_of(hiding.show, recording)
        self._masks: dict[Size, tuple[Mask, Mask]] = {}
        shown = [subject for subject in shown if len(subject.path)]
        unbroken = [part for subject in shown for part in _unbroken(subject)]
        self._shown = _Presence(unbroken, self._size_wh, held_s=0.25 / recording.source.fps)
        others, confident = [], list(shown)
        for other, is_confident in _others_in(recording, shown) if hiding.others else ():
            if is_confident:
                confident.append(other)
            if is_confident or not self._is_part_of_what_is_shown(other):
                others.append(other)
        self._others = _Presence(others, self._size_wh, _HELD_S)
        self._cells_wh = _cells_for(confident, self._size_wh)

    def applied(self, rgb: NDArray[np.uint8], time_s: float) -> NDArray[np.uint8]:
        size_wh = rgb.shape[1], rgb.shape[0]
        covered, _ = self._fixed_masks(size_wh)
        # First, so that nothing of it bleeds into the blur.
        rgb = _where(covered, np.full_like(rgb, _GREY), rgb.copy())
        if not self._blurs:
            return rgb
        cells = cv2.resize(rgb, self._cells_wh, interpolation=cv2.INTER_AREA)
        cells = cv2.GaussianBlur(cells, (3, 3), _SMOOTHING_CELLS)
        blurred = cv2.resize(cells, size_wh, interpolation=cv2.INTER_CUBIC)
        return _where(self.sharp_at(time_s, size_wh) | covered, rgb, blurred)

    def sharp_at(self, time_s: float, size_wh: Size) -> Mask:
        sharp = self._fixed_masks(size_wh)[1].copy()
        for presence, is_sharp in ((self._shown, True), (self._others, False)):
            boxes = presence.margins_at(time_s) * np.tile(size_wh, 2)
            for left, top, right, bottom in boxes.round().clip(0).astype(int).tolist():
                sharp[top:bottom, left:right] = is_sharp
        return sharp

    def _fixed_masks(self, size_wh: Size) -> tuple[Mask, Mask]:
        """What is covered, and what is let through. A pixel in doubt is hidden."""
        if size_wh not in self._masks:
            covered, opened = (_resized(mask, size_wh) for mask in (self._covered, self._open))
            self._masks[size_wh] = covered > 0, opened == 255
        return self._masks[size_wh]

    def _is_part_of_what_is_shown(self, faint: Subject) -> bool:
        """As a foot, or the digits of a clock, whose track never leaves it."""
        for time_s, box in zip(faint.path[:, 0], faint.path[:, 1:], strict=True):
            shared = areas_of(intersection(self._shown.margins_at(time_s), box)).max(initial=0)
            if shared < _MOSTLY * areas_of(box) and not self._is_open_at(box):
                return False
        return True

    def _is_open_at(self, box: Boxes) -> bool:
        x, y = (box[:2] + box[2:]) / 2 * (np.array(self._open.shape[::-1]) - 1)
        return bool(self._open[int(y), int(x)])


class _Presence:
    """Where some subjects are at any time."""

    def __init__(self, subjects: Sequence[Subject], size_wh: Size, held_s: float) -> None:
        self._subjects, self._size_wh = subjects, size_wh
        self._starts_s = np.array([subject.start_s - held_s for subject in subjects])
        self._ends_s = np.array([subject.end_s + held_s for subject in subjects])

    def margins_at(self, time_s: float) -> Boxes:
        present = np.flatnonzero((self._starts_s <= time_s) & (time_s <= self._ends_s)).tolist()
        boxes = np.reshape([self._subjects[n].boxes_at(time_s) for n in present], (-1, 4))
        return with_margin(boxes, self._size_wh)


class Hidden:
    """Implements `Footage`, and is the only way out for its pixels.

    It gives no file or packet, so nothing can be copied from it, not even sound.
    """

    def __init__(self, footage: Footage, mosaic: Mosaic) -> None:
        self._footage, self._mosaic = footage, mosaic

    @property
    def source(self) -> Source:
        return self._footage.source

    @property
    def unreadable(self) -> tuple[Span, ...]:
        return self._footage.unreadable

    @property
    def gaps(self) -> tuple[Span, ...]:
        return self._footage.gaps

    @property
    def gone(self) -> tuple[Span, ...]:
        return gone_from(self._footage)

    @property
    def unread(self) -> tuple[str, ...]:
        return self._footage.unread

    @property
    def notes(self) -> tuple[str, ...]:
        return self._footage.notes

    def afresh(self) -> Self:
        return type(self)(self._footage.afresh(), self._mosaic)

    def frames(
        self, size_wh: Size, start_s: float = 0.0, end_s: float = math.inf, step_s: float = 0.0
    ) -> Generator[Frame]:
        with closing(self._footage.frames(size_wh, start_s, end_s, step_s)) as frames:
            yield from map(self._hidden, frames)

    def keyframes(
        self, size_wh: Size, start_s: float = 0.0, end_s: float = math.inf
    ) -> Generator[Keyframe]:
        with closing(self._footage.keyframes(size_wh, start_s, end_s)) as keys:
            yield from (replace(key, frame=self._hidden(key.frame)) for key in keys)

    def keyframe_times_s(self, start_s: float, end_s: float) -> NDArray[np.float64]:
        return self._footage.keyframe_times_s(start_s, end_s)

    def frames_at(
        self, size_wh: Size, times_s: Sequence[float], slack_s: float = 0.0
    ) -> Generator[Frame]:
        with closing(self._footage.frames_at(size_wh, times_s, slack_s)) as frames:
            yield from map(self._hidden, frames)

    def _hidden(self, frame: Frame) -> Frame:
        if not frame.rgb.size:
            return frame
        return replace(frame, rgb=self._mosaic.applied(frame.rgb, frame.time_s))


def _others_in(recording: Recording, shown: Sequence[Subject]) -> Iterator[tuple[Subject, bool]]:
    """Every other track, however faint, and whether it is a confident one."""
    keys = {subject.key for subject in shown}
    if tracks := recording.all_tracks:
        for place, confidence in enumerate(tracks.values("confidence")):
            if track_key(tracks["index"][place]) not in keys:
                yield Subject.of_track(tracks, place), confidence >= _CONFIDENT


def _unbroken(subject: Subject) -> Iterator[Subject]:
    """Cut where it was lost and found elsewhere: a box drawn between shows whoever hid it."""
    steps_s, boxes = np.diff(subject.path[:, 0]), subject.path[:, 1:]
    longest_s = max(_LOST_S, _LOST_STEPS * np.median(steps_s)) if len(steps_s) else 0
    cuts = (steps_s > longest_s) & (iou(boxes[:-1], boxes[1:]) < _SAME_PLACE_IOU)
    for path in np.split(subject.path, np.flatnonzero(cuts) + 1):
        yield replace(subject, start_s=path[0, 0], end_s=path[-1, 0], path=path)


def with_margin(boxes: Boxes, size_wh: Size) -> Boxes:
    """They are in fractions of a picture of this size."""
    sides = (sizes_of(boxes) * size_wh).mean(axis=1, keepdims=True)
    margins = _MARGIN * sides / size_wh
    return boxes + np.hstack([-margins, margins])


def _where(mask: Mask, inside: NDArray[Any], outside: NDArray[Any]) -> NDArray[np.uint8]:
    """Alters `outside`."""
    return np.asarray(cv2.copyTo(inside, mask.view(np.uint8), outside), np.uint8)


def _resized(mask: Mask, size_wh: Size) -> NDArray[Any]:
    """From 0 to 255: how much of each pixel lies in it."""
    how = cv2.INTER_AREA if size_wh[0] < mask.shape[1] else cv2.INTER_LINEAR
    return cv2.resize(mask.view(np.uint8) * np.uint8(255), size_wh, interpolation=how)


def _cells_for(subjects: Sequence[Subject], size_wh: Size) -> Size:
    """The nearer that anyone comes to this camera, the coarser the blur."""
    widths = ((sizes_of(one.path[:, 1:]) * size_wh).min(axis=1).max() for one in subjects)
    cell_px = max(widths, default=0) / _CELLS_ACROSS_A_BODY
    cell_px = np.clip(cell_px, min(size_wh) / _MOST_ROWS, min(size_wh) / _FEWEST_ROWS)
    return round(size_wh[0] / cell_px), round(size_wh[1] / cell_px)
