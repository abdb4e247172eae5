"""From a decoded picture of any form to upright RGB of the size asked for."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import cv2
import numpy as np
from av import VideoFrame
from av.video.reformatter import ColorRange, Interpolation, VideoReformatter
from numpy.typing import NDArray

from videoscan.core.source import Source
from videoscan.decode.hdr import HDR_TRANSFERS, tone_mapped
from videoscan.settings.limits import require_readable_size

_MOST_INTERPOLATED = 1.6  # at a greater ratio, interpolation all but skips some pixels
_AREA = Interpolation.AREA | Interpolation.FULL_CHR_H_INT
_PLANAR_8_BIT = {f"yuv{j}{chroma}p" for j in ("", "j") for chroma in (411, 420, 422, 440, 444)}
# The weights of red and blue in luma, by FFmpeg's number for the colour space.
_BT601 = (0.299, 0.114)
_LUMA_WEIGHTS = {1: (0.2126, 0.0722), 4: (0.30, 0.11), 7: (0.212, 0.087), 9: (0.2627, 0.0593)}
# The scaler refuses the rarer colour spaces. BT.2020's relatives are read as it, others as BT.601.
_BT601_SPACE = 6
_NEAREST_SPACE = {space: space for space in _LUMA_WEIGHTS} | {10: 9, 14: 9}

# Squeezed pictures with no tag to say so.
# Recorders halve the width of a large picture, or keep one field of an analogue one.
_SQUEEZED = {
    "16:9": ((944, 1080), (960, 1080), (960, 1088), (640, 720), (1280, 1440), (1344, 1520),
             (1440, 1620), (1920, 2160)),
    "4:3": ((704, 288), (704, 240), (720, 288), (720, 240), (640, 240), (352, 576), (352, 480),
            (1024, 1536), (1280, 1944), (1296, 1944)),
}  # fmt: skip


@dataclass(frozen=True)
class Orientation:
    """What turns a stored picture upright: a transpose, and then flips."""

    transpose: bool = False
    flip_x: bool = False
    flip_y: bool = False

    @classmethod
    def of(cls, frame: VideoFrame) -> Self:
        """From the frame's rotation tag, to the nearest quarter turn."""
        tag: Any = frame.side_data.get("DISPLAYMATRIX")
        if tag is None:
            return cls()
        xx, xy, _, yx, yy, *_ = np.frombuffer(tag, np.int32).tolist()
        return cls(True, yx < 0, xy < 0) if abs(xy) > abs(xx) else cls(False, xx < 0, yy < 0)

    def turn_size(self, size_wh: tuple[int, int]) -> tuple[int, int]:
        return size_wh[::-1] if self.transpose else size_wh

    def turn(self, rgb: NDArray[Any]) -> NDArray[Any]:
        if self.transpose:
            rgb = cv2.transpose(rgb)
        if self.flip_x:
            rgb = cv2.flip(rgb, 1)
        return cv2.flip(rgb, 0) if self.flip_y else rgb


def displayed_size(frame: VideoFrame, pixel_aspect: Any = None) -> tuple[int, int]:
    """Upright and with square pixels. Like a player, this keeps the stored height."""
    aspect = float(pixel_aspect or 1)
    width = max(1, round(frame.width * aspect)) if 0.2 <= aspect <= 5 else frame.width
    return Orientation.of(frame).turn_size((width, frame.height))


class Converter:
    """Call it on each frame of a stream, from one thread. Frames may change size or format."""

    def __init__(self, size_wh: tuple[int, int], orientation: Orientation) -> None:
        self._orientation = orientation
        self._stored_wh = orientation.turn_size(size_wh)
        self._scaler = VideoReformatter()
        self._last: dict[int, tuple[NDArray[Any], NDArray[Any]]] = {}  # each plane, large and small

    def __call__(self, frame: VideoFrame) -> NDArray[np.uint8]:
        width, height = self._stored_wh
        form = frame.format.name
        if not frame.format.is_rgb:
            frame.colorspace = _NEAREST_SPACE.get(frame.colorspace, _BT601_SPACE)
        if frame.color_trc in HDR_TRANSFERS:
            # Planar, since the scaler garbles subsampled colour on its way to packed 16-bit RGB.
            deep = self._scaler.reformat(
                frame, width, height, "gbrp16le", interpolation=_AREA, threads=1
            )
            return self._orientation.turn(tone_mapped(deep.to_ndarray(), frame))
        if frame.width > width and frame.height > height and form in _PLANAR_8_BIT:
            return self._orientation.turn(self._shrink_then_convert(frame, form))
        same_size = (frame.width, frame.height) == self._stored_wh
        converted = self._scaler.reformat(
            frame,
            width,
            height,
            "rgb24",
            interpolation=Interpolation.BILINEAR if same_size else _AREA,
            threads=1,
        )
        # A frame that was RGB already still belongs to the decoder.
        copy = True if converted is frame else None
        return self._orientation.turn(np.array(converted.to_ndarray(), order="C", copy=copy))

    def _shrink_then_convert(self, frame: VideoFrame, form: str) -> NDArray[Any]:
        planes = [self._small(number, _view(plane)) for number, plane in enumerate(frame.planes)]
        full_range = "j" in form or frame.color_range == ColorRange.JPEG
        return cv2.transform(cv2.merge(planes), _yuv_to_rgb(frame.colorspace, full_range))

    def _small(self, number: int, plane: NDArray[Any]) -> NDArray[Any]:
        """A plane is often the same as last time: in a still scene, or for colour in infrared."""
        if number not in self._last or not _are_equal(plane, self._last[number][0]):
            self._last[number] = plane, _shrink(plane, self._stored_wh)
        return self._last[number][1]


def _are_equal(first: NDArray[Any], second: NDArray[Any]) -> bool:
    """A few rows tell most planes apart, at a fraction of the cost."""
    return first.shape == second.shape and not any(
        cv2.norm(first[::step], second[::step], cv2.NORM_INF) for step in (32, 1)
    )


def _view(plane: Any) -> NDArray[np.uint8]:
    return np.ndarray((plane.height, plane.width), np.uint8, plane, 0, (plane.line_size, 1))


def _shrink(plane: NDArray[Any], size_wh: tuple[int, int]) -> NDArray[Any]:
    """Close to an area average, which OpenCV does quickly only at a ratio of exactly two.

    So halve while that is possible, and interpolate the little that is left.
    """
    width, height = size_wh
    while plane.shape != (height, width):
        rows, columns = plane.shape
        least, most = sorted((rows / height, columns / width))
        if least >= 2 and rows % 2 == columns % 2 == 0:
            plane = cv2.resize(plane, (columns // 2, rows // 2), interpolation=cv2.INTER_AREA)
        elif most <= _MOST_INTERPOLATED:
            plane = cv2.resize(plane, size_wh, interpolation=cv2.INTER_LINEAR)
        elif most <= 2 * _MOST_INTERPOLATED:
            plane = cv2.resize(plane, (2 * width, 2 * height), interpolation=cv2.INTER_LINEAR)
        else:
            no_larger = min(width, columns), min(height, rows)
            plane = cv2.resize(plane, no_larger, interpolation=cv2.INTER_AREA)
    return plane


@cache
def _yuv_to_rgb(colour_space: int, full_range: bool) -> NDArray[np.float32]:
    """The 3 x 4 affine map from (Y, U, V, 1) to (R, G, B)."""
    red, blue = _LUMA_WEIGHTS.get(colour_space, _BT601)
    luma = np.array([red, 1 - red - blue, blue])
    u = (np.array([0, 0, 1]) - luma) / (2 - 2 * blue)
    v = (np.array([1, 0, 0]) - luma) / (2 - 2 * red)
    black, spans = (0, [255, 255, 255]) if full_range else (16, [219, 224, 224])
    linear = np.linalg.inv([luma, u, v]) * 255 / spans
    return np.column_stack([linear, -linear @ [black, 128, 128]]).astype(np.float32)


def shaped(
    source: Source, stored_wh: tuple[int, int], aspect: float | None
) -> tuple[Source, tuple[str, ...]]:
    """The source stretched to `aspect`, never losing a pixel; or else advice to ask for that."""
    width, height = size_wh = source.size_wh
    if aspect:
        width, height = stored_wh
        size_wh = max(width, round(height * aspect)), max(height, round(width / aspect))
        require_readable_size(size_wh, f"at that --aspect, {source.name}")
    advice = tuple(
        f"Recorders squeeze a {shape} picture into {width} x {height}; "
        f"if people look too thin or too wide, add --aspect {shape}."
        for shape, sizes in _SQUEEZED.items()
        if not aspect and size_wh == stored_wh and size_wh in sizes
    )
    stored = None if stored_wh == size_wh else stored_wh
    return replace(source, size_wh=size_wh, stored_wh=stored), advice
