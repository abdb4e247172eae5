"""A subject's pictures: a strip of close views that the page plays, and one whole frame."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.core.subjects import Subject
from videoscan.decode.footage import Footage, Frame
from videoscan.decode.joined import gone_from
from videoscan.render.drawing import outline
from videoscan.render.paint import Pixels, fit_into
from videoscan.settings.area import fit_points
from videoscan.store.recordings import Recording

VIEW = "view.jpg"  # of the camera, with nothing going on
TILES = 10
_TILE_WH = (240, 180)
_LENGTH_S = 1.35
_READ_POINTS, _STILL_POINTS = 960 * 540, 640 * 360
_ROOM, _LEAST_CROP = 1.5, 0.3  # of the subject's size; of the picture's height


def names_of(key: str) -> tuple[str, str]:
    return f"{key}.strip.jpg", f"{key}.jpg"


def pictures_of(
    subjects: Sequence[Subject], footage: Footage, stills: Sequence[Subject] = ()
) -> Iterator[tuple[str, bytes]]:
    """Names and JPEGs, from one pass over the footage. The `stills` get no strip."""
    previews = [
        _Preview(one, footage.keyframe_times_s(one.start_s, one.span.end_s), n >= len(subjects))
        for n, one in enumerate((*subjects, *stills))
    ]
    wanted = sorted(
        (time_s, number, tile)
        for number, preview in enumerate(previews)
        for tile, time_s in enumerate(preview.times_s)
    )
    size_wh = fit_points(footage.source.size_wh, _READ_POINTS)
    with closing(footage.frames_at(size_wh, [time_s for time_s, *_ in wanted])) as frames:
        for (_, number, tile), frame in zip(wanted, frames, strict=False):
            yield from previews[number].take(tile, frame)


def pictures_from(subject: Subject, snapshot: Pixels) -> Iterator[tuple[str, bytes]]:
    """From a watch's one picture of it, which has its outline already."""
    preview = _Preview(subject, np.empty(0), is_still=False, outlines=False)
    for tile, time_s in enumerate(preview.times_s):
        yield from preview.take(tile, Frame(0, time_s, snapshot))


def view_of(recording: Recording, footage: Footage) -> bytes | None:
    """At the first moment outside every segment: early, since that decodes least."""
    calm_s = recording.coverage.start_s
    for segment in recording.segments:
        if segment.start_s <= calm_s + 1:
            calm_s = max(calm_s, segment.end_s + 1)
    for span in gone_from(footage):
        if span.start_s - 1 <= calm_s < span.end_s:
            calm_s = span.end_s
    size_wh = fit_points(footage.source.size_wh, _STILL_POINTS)
    return picture_at(footage, size_wh, min(calm_s, recording.coverage.end_s))


def picture_at(
    footage: Footage, size_wh: tuple[int, int], time_s: float, suffix: str = ".jpg"
) -> bytes | None:
    with closing(footage.frames_at(size_wh, [time_s])) as frames:
        return next((encoded(frame.rgb, suffix) for frame in frames), None)


def encoded(rgb: NDArray[Any], suffix: str = ".jpg") -> bytes:
    options = [cv2.IMWRITE_JPEG_QUALITY, 78] if suffix == ".jpg" else []
    return cv2.imencode(suffix, cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR), options)[1].tobytes()


class _Preview:
    def __init__(
        self,
        subject: Subject,
        keyframes_s: NDArray[np.float64],
        is_still: bool,
        outlines: bool = True,
    ) -> None:
        self._outlines = outlines
        self._subject, self._is_still, self._tiles = subject, is_still, dict[int, Pixels]()
        length_s = min(_LENGTH_S, subject.end_s - subject.start_s)
        # Of the good moments, the one that takes least decoding to reach.
        good_s = subject.good_times_s
        keys_s = np.r_[0, keyframes_s][keyframes_s.searchsorted(good_s, "right")]
        best_s, key_s = (times_s[(good_s - keys_s).argmin()] for times_s in (good_s, keys_s))
        start_s = min(max(best_s - length_s / 2, key_s, subject.start_s), subject.end_s - length_s)
        times_s = np.linspace(start_s, start_s + length_s, TILES)
        best = int(abs(times_s - best_s).argmin())
        times_s[best] = best_s
        self.times_s = np.roll(times_s, -best).tolist()  # it loops, and rests on the first
        self.times_s = self.times_s[: 1 if is_still else TILES]

    def take(self, tile: int, frame: Frame) -> Iterator[tuple[str, bytes]]:
        strip_name, still_name = names_of(self._subject.key)
        height, width = frame.rgb.shape[:2]
        if tile == 0:
            size_wh = fit_points((width, height), _STILL_POINTS)
            yield still_name, encoded(self._shown(frame, (0, 0, width, height), size_wh))
        if self._is_still:
            return
        if len(self._subject.path):
            self._tiles[tile] = self._shown(frame, self._crop(frame), _TILE_WH)
        else:
            self._tiles[tile] = np.zeros((*_TILE_WH[::-1], 3), np.uint8)
            fit_into(self._tiles[tile], frame.rgb)
        if len(self._tiles) == TILES:
            yield strip_name, encoded(np.hstack([self._tiles.pop(n) for n in range(TILES)]))

    def _crop(self, frame: Frame) -> tuple[int, ...]:
        """Left, top, width and height: of one size throughout, and gliding after the subject."""
        whole_wh, shape = np.array(frame.rgb.shape[1::-1]), np.divide(_TILE_WH, _TILE_WH[1])
        times_s = np.sort(self.times_s)
        near, far = np.split(self._subject.boxes_at(times_s) * np.tile(whole_wh, 2), 2, axis=1)
        needed = _ROOM * (np.median(far - near, axis=0) / shape).max()
        height = min(max(needed, _LEAST_CROP * whole_wh[1]), (whole_wh / shape).min())
        size_wh = np.maximum(shape * height, 1).astype(int)
        around_s = frame.time_s + np.array([-0.3, 0, 0, 0.3])
        middle = self._subject.boxes_at(around_s).reshape(-1, 2).mean(axis=0) * whole_wh
        corner = (middle - size_wh / 2).clip(0, whole_wh - size_wh).astype(int)
        return *corner.tolist(), *size_wh.tolist()

    def _shown(self, frame: Frame, crop: Sequence[int], size_wh: tuple[int, int]) -> Pixels:
        left, top, width, height = crop
        how = cv2.INTER_AREA if width > 1.5 * size_wh[0] else cv2.INTER_LINEAR
        part = frame.rgb[top : top + height, left : left + width]
        picture = np.asarray(cv2.resize(part, size_wh, interpolation=how), np.uint8)
        if self._outlines and len(self._subject.path):
            corners = self._subject.boxes_at(frame.time_s).reshape(2, 2) * frame.rgb.shape[1::-1]
            outline(picture, ((corners - (left, top)) * size_wh / (width, height)).reshape(1, 4), 1)
        return picture
