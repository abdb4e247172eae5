"""What is drawn on the picture itself: boxes, tracks, heat, and what was not watched."""

from collections.abc import Iterator
from functools import cached_property

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import iou, middles_of
from videoscan.core.motion import PATH_S
from videoscan.core.scan import Scan
from videoscan.core.tracks import Track
from videoscan.render.paint import Canvas, Ink, Pixels, blank, rgb
from videoscan.render.theme import KIND_COLOURS, LIGHT, UNUSUAL_COLOUR

_HEAT_REACH_S = 0.4  # tiles are sampled only a few times a second
_HEAT_OPACITY = 0.5
_TRAIL_S = 3.0
_RING = 0.09  # its radius, in picture heights
_TAG = Ink(10, LIGHT.page, KIND_COLOURS["activity"], bold=True)

REACH_S = 0.25  # on both sides, so that a box does not trail behind what it follows
_SAME_OBJECT_IOU = 0.3


class Drawing:
    """Draws on pictures of one size, in place."""

    def __init__(self, scan: Scan, size_wh: tuple[int, int]) -> None:
        self._scan = scan
        self._size_wh = size_wh
        self._line_px = max(2, round(min(size_wh) / 200))
        self._veil = None if scan.area.watched is None else _veil(scan.area.watched, size_wh)

    def shade_unwatched(self, picture: Pixels) -> None:
        if self._veil is not None:
            gain, lift = self._veil
            cv2.add(cv2.multiply(picture, gain, scale=1 / 255), lift, dst=picture)

    def draw_boxes(self, picture: Pixels, boxes: NDArray[np.floating]) -> None:
        """`boxes` holds left, top, right and bottom, in source pixels."""
        scale = np.tile(np.divide(self._size_wh, self._scan.source.size_wh), 2)
        if len(boxes):
            outline(picture, boxes * scale, self._line_px)

    def draw_trails(self, picture: Pixels, frame: int) -> None:
        """Where each track that is in view has just been. No trail covers its own thing."""
        fps, colour = self._scan.source.fps, rgb(KIND_COLOURS["activity"])
        for _, boxes in self._in_view(frame, _TRAIL_S, 0):
            middles = middles_of(boxes)
            smooth = cv2.blur(middles, (1, int(fps / 4) * 2 + 1), borderType=cv2.BORDER_REPLICATE)
            left, top, right, bottom = np.rint(boxes[-1]).astype(int)
            thing = picture[top:bottom, left:right].copy()
            line = [np.rint(smooth * 16).astype(np.int32)]
            cv2.polylines(picture, line, False, colour, self._line_px - 1, cv2.LINE_AA, 4)
            picture[top:bottom, left:right] = thing

    def draw_numbers(self, picture: Pixels, frame: int) -> None:
        """Each track's number, as in tracks.csv, and any label stand on its box."""
        canvas = Canvas(picture, self._line_px / 2)
        for track, boxes in self._in_view(frame, REACH_S, REACH_S):
            left, top = (boxes[:, :2].mean(axis=0) - 1) / canvas.scale
            words = f"{track.number} · {track.label}" if track.label else track.number
            canvas.text(f" {words} ", left, top - _TAG.size * 0.6, _TAG)

    def draw_unusual(self, picture: Pixels, paths: NDArray[np.void], time_s: float) -> None:
        """A ring where each path is by now, unless it would touch that of an earlier one."""
        height = self._size_wh[1]
        ahead = (time_s - self._scan.times_s[paths["row"]]) / PATH_S
        ways = paths["steps"].sum(axis=1, dtype=float) * ahead[:, None] * height
        radius, drawn = round(_RING * height), list[NDArray[np.float64]]()
        for middle in paths["place"].astype(float) * self._size_wh + ways:
            if all(np.hypot(*(middle - other)) > 2 * radius for other in drawn):
                drawn.append(middle)
                centre = middle.round().astype(int).tolist()
                for colour, width in ((LIGHT.page, 2), (UNUSUAL_COLOUR, 0)):
                    width += self._line_px
                    cv2.circle(picture, centre, radius, rgb(colour), width, cv2.LINE_AA)

    def _in_view(
        self, frame: int, before_s: float, after_s: float
    ) -> Iterator[tuple[Track, NDArray[np.float64]]]:
        """Each track with a box in this frame, and the corners of its boxes around then."""
        tracks, firsts, lasts = self._tracks
        fps, scale = self._scan.source.fps, np.divide(self._size_wh, self._scan.source.size_wh)
        for number in np.flatnonzero((firsts <= frame) & (frame <= lasts)):
            track = tracks[number]
            ends = frame - before_s * fps, frame, frame + int(after_s * fps) + 1
            start, now, stop = track.frames.searchsorted(ends)
            if track.frames[now] == frame:  # it may be between two regions
                yield track, track.points.boxes[start:stop] * np.tile(scale, 2)

    @cached_property
    def _tracks(self) -> tuple[tuple[Track, ...], NDArray[np.int64], NDArray[np.int64]]:
        tracks = () if self._scan.lacks_tracks else self._scan.tracks
        firsts, lasts = np.reshape([(t.start_frame, t.end_frame) for t in tracks], (-1, 2)).T
        return tracks, firsts, lasts

    def draw_heat(self, picture: Pixels, time_s: float) -> None:
        heat = self._heat_at(time_s)
        if heat is None:
            return
        opacity = cv2.resize(cv2.convertScaleAbs(heat, alpha=255 * _HEAT_OPACITY), self._size_wh)
        left, top, width, height = cv2.boundingRect(opacity)
        area = np.s_[top : top + height, left : left + width]
        if width:
            tint(picture[area], KIND_COLOURS["activity"], opacity[area] / np.float32(255))

    def _heat_at(self, time_s: float) -> NDArray[np.float32] | None:
        times_s = self._scan.times_s
        first, stop = times_s.searchsorted((time_s - _HEAT_REACH_S, time_s + _HEAT_REACH_S))
        rows, tiles = self._scan.timeline.tiles.within(first, stop)
        if not tiles.size:
            return None
        weights = 1 - np.abs(times_s[rows] - time_s) / _HEAT_REACH_S
        heat = (tiles * weights[:, None, None]).sum(axis=0) / max(weights.sum(), 1)
        return (heat * self._boxed(first, stop)).astype(np.float32)

    def _boxed(self, start_row: int, stop_row: int) -> NDArray[np.bool_]:
        """The tiles under a box. The others belong to tracks that the settings leave out."""
        boxed = np.zeros(self._scan.timeline.tiles.grid_hw, bool)
        scale = np.divide(boxed.shape[::-1], self._scan.source.size_wh)
        for box in self._scan.activity.boxes_in(start_row, stop_row)["box"]:
            left, top = (box[:2] * scale).astype(int)
            right, bottom = np.ceil(box[2:] * scale).astype(int)
            boxed[top:bottom, left:right] = True
        return boxed


def tint(picture: Pixels, colour: str, opacity: NDArray[np.floating]) -> None:
    wash = blank((picture.shape[1], len(picture)), 1, colour).pixels
    share = opacity.astype(np.float32, copy=False)
    picture[:] = cv2.blendLinear(wash, picture, share, 1 - share)


def outline(picture: Pixels, boxes: NDArray[np.floating], line_px: int) -> None:
    """`boxes` holds left, top, right and bottom, in the picture's pixels."""
    corners = np.rint(boxes).clip(0, np.tile(picture.shape[1::-1], 2)).astype(int).tolist()
    # A white edge keeps the line visible against a background of its own colour.
    for colour, grow in ((LIGHT.page, max(1, line_px // 3)), (KIND_COLOURS["activity"], 0)):
        for left, top, right, bottom in corners:
            outer = picture[max(top - grow, 0) : bottom + grow, max(left - grow, 0) : right + grow]
            width = line_px + grow
            outer[:width] = outer[-width:] = outer[:, :width] = outer[:, -width:] = rgb(colour)


def _veil(watched: NDArray[np.bool_], size_wh: tuple[int, int]) -> tuple[Pixels, Pixels]:
    """A gain and a lift that dim, hatch and outline what was not watched, yet leave it legible."""
    smooth = cv2.resize(watched.astype(np.uint8) * 255, size_wh, interpolation=cv2.INTER_LINEAR)
    ignored = smooth < 128
    line = max(1, round(min(size_wh) / 400))
    y, x = np.indices(ignored.shape)
    hatch = ignored & ((x + y) // line % 12 == 0)
    kernel = np.ones((2 * line + 1, 2 * line + 1), np.uint8)
    edge = ignored & (cv2.dilate((~ignored).view(np.uint8), kernel) > 0)
    gain = np.select([edge, ignored], [60, 140], 255).astype(np.uint8)
    lift = np.select([edge, hatch], [190, 40], 0).astype(np.uint8)
    return np.dstack([gain] * 3), np.dstack([lift] * 3)


def steady_boxes(scan: Scan, row: int) -> NDArray[np.float64]:
    """(boxes, 4): left, top, right and bottom in source pixels.

    The detector's boxes jump a tile at a time, so each is averaged with those that overlap it in
    nearby frames, and one that drops out for a moment is held.
    """
    now_s = scan.times_s[row]
    nearby = scan.flagged_boxes(*scan.times_s.searchsorted((now_s - REACH_S, now_s + REACH_S)))
    if not len(nearby):
        return np.empty((0, 4))
    boxes, rows = nearby["box"].astype(np.float64), nearby["row"]
    overlap = iou(boxes[:, None], boxes)
    np.fill_diagonal(overlap, 1)  # a box with no area still matches itself
    same = overlap >= _SAME_OBJECT_IOU
    shown = rows == row
    seen_again = (rows < row) & same[:, rows > row].any(axis=1)
    for dropped in np.flatnonzero(seen_again & ~overlap[:, shown].any(axis=1))[::-1]:
        shown[dropped] = not overlap[dropped, shown].any()
    nearness = 1.05 - np.abs(scan.times_s[rows] - now_s) / REACH_S
    weights = same[shown] * nearness
    return (weights[:, :, None] * boxes).sum(axis=1) / weights.sum(axis=1, keepdims=True)
