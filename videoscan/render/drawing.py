"""What is drawn on the picture itself: boxes, trails, heat, and the areas that were not watched."""

from functools import cached_property

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.render.paint import Pixels, rgb
from videoscan.render.theme import KIND_COLOURS, LIGHT
from videoscan.result import ScanResult
from videoscan.tracks import Track

_HEAT_REACH_S = 0.4  # tiles are sampled only a few times a second
_HEAT_OPACITY = 0.5
_TRAIL_S = 3.0


class Drawing:
    """Draws on pictures of one size, in place."""

    def __init__(self, result: ScanResult, size_wh: tuple[int, int]) -> None:
        self._result = result
        self._size_wh = size_wh
        self._line_px = max(2, round(min(size_wh) / 200))
        self._veil = None if result.watched is None else _veil(result.watched, size_wh)

    def shade_unwatched(self, picture: Pixels) -> None:
        if self._veil is not None:
            gain, lift = self._veil
            cv2.add(cv2.multiply(picture, gain, scale=1 / 255), lift, dst=picture)

    def draw_boxes(self, picture: Pixels, boxes: NDArray[np.floating]) -> None:
        """`boxes` holds left, top, right and bottom, in source pixels."""
        scale = np.tile(np.divide(self._size_wh, self._result.source.size_wh), 2)
        if len(boxes):
            outline(picture, boxes * scale, self._line_px)

    def draw_trails(self, picture: Pixels, frame: int) -> None:
        """Where each track that is in view has just been."""
        tracks, firsts, lasts = self._tracks
        fps, scale = self._result.source.fps, np.divide(self._size_wh, self._result.source.size_wh)
        for number in np.flatnonzero((firsts <= frame) & (frame <= lasts)):
            track = tracks[number]
            start, stop = track.frames.searchsorted((frame - _TRAIL_S * fps, frame + 1))
            middles = (track.boxes[start:stop, :2] + track.boxes[start:stop, 2:] / 2) * scale
            if len(middles) > 1:
                smooth = cv2.blur(
                    middles, (1, int(fps / 4) * 2 + 1), borderType=cv2.BORDER_REPLICATE
                )
                line = [np.rint(smooth * 16).astype(np.int32)]
                for colour, grow in ((LIGHT.page, 2), (KIND_COLOURS["activity"], 0)):
                    cv2.polylines(
                        picture, line, False, rgb(colour), self._line_px + grow - 1, cv2.LINE_AA, 4
                    )

    @cached_property
    def _tracks(self) -> tuple[tuple[Track, ...], NDArray[np.int64], NDArray[np.int64]]:
        tracks = () if self._result.lacks_tracks else self._result.tracks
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
        detection, times_s = self._result.detection, self._result.times_s
        first, stop = times_s.searchsorted((time_s - _HEAT_REACH_S, time_s + _HEAT_REACH_S))
        tiles = detection.tiles_in(int(first), int(stop) - 1)
        if not tiles.size:
            return None
        rows = detection.tile_rows[detection.tile_rows.searchsorted(np.int32(first)) :][
            : len(tiles)
        ]
        weights = 1 - np.abs(times_s[rows] - time_s) / _HEAT_REACH_S
        heat = (tiles * weights[:, None, None]).sum(axis=0) / max(weights.sum(), 1)
        return (heat * self._boxed(int(first), int(stop) - 1)).astype(np.float32)

    def _boxed(self, first_row: int, last_row: int) -> NDArray[np.bool_]:
        """The tiles under a box. The others belong to tracks that the settings leave out."""
        detection = self._result.detection
        boxed = np.zeros(detection.tile_grid_hw, bool)
        scale = np.divide(boxed.shape[::-1], self._result.source.size_wh)
        for box in detection.regions_in(first_row, last_row)["xywh"].astype(float):
            left, top = (box[:2] * scale).astype(int)
            right, bottom = np.ceil((box[:2] + box[2:]) * scale).astype(int)
            boxed[top:bottom, left:right] = True
        return boxed


def tint(picture: Pixels, colour: str, opacity: NDArray[np.floating]) -> None:
    wash = np.empty_like(picture)
    wash[:1] = rgb(colour)
    wash[1:] = wash[:1]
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
    edge = ignored & (
        cv2.dilate((~ignored).view(np.uint8), np.ones((2 * line + 1,) * 2, np.uint8)) > 0
    )
    gain = np.select([edge, ignored], [60, 140], 255).astype(np.uint8)
    lift = np.select([edge, hatch], [190, 40], 0).astype(np.uint8)
    return np.dstack([gain] * 3), np.dstack([lift] * 3)
