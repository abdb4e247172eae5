"""H.264 in MP4, as browsers and QuickTime play it, and still pictures."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from io import BytesIO
from pathlib import Path
from typing import Self

import av
import cv2
import numpy as np
from av.video.reformatter import ColorRange
from numpy.typing import NDArray
from PIL import Image

from videoscan.decode.file.signatures import OUR_MARK
from videoscan.errors import VideoscanError

# A frame lasts a whole number of these at 24, 25, 30, 50 and 60 fps, and at their NTSC rates.
_TICKS_PER_S = 120_000
_TICK = Fraction(1, _TICKS_PER_S)
# MP4 keeps a frame's duration in 32 bits, so a longer pause than this is cut short.
LONGEST_PAUSE_S = 4 * 3600
# x264's output depends on its thread count, so that must not follow the machine's.
_THREADS = 4
_KEYFRAME_EVERY_S = 4
# OpenCV converts with the BT.601 matrix, which players must be told; the rest is sRGB's.
_COLOUR_TAGS = "colormatrix=smpte170m:colorprim=bt709:transfer=iec61966-2-1"


class H264Writer:
    """Keeps each frame's own time, counted from the first. `fps` is only the usual rate.

    Use it in a `with` block, or call `close`. An odd width or height gains a repeated edge.
    With `piece_s` it is a piece of a stream for a browser: that long, and written in haste.
    """

    def __init__(
        self,
        target: Path | BytesIO,
        size_wh: tuple[int, int],
        fps: float,
        crf: int = 23,
        piece_s: float | None = None,
    ) -> None:
        self._frame_ticks = max(1, round(_TICKS_PER_S / fps))
        self._origin_s: float | None = None
        self._pts, self._piece_ticks = -1, round((piece_s or 0) * _TICKS_PER_S)
        layout = "frag_keyframe+empty_moov+default_base_moof" if piece_s else "+faststart"
        # Absolute, so that FFmpeg cannot take the part of a name before a colon for a protocol.
        file = str(target.absolute()) if isinstance(target, Path) else target
        with _explained():
            self._file = av.open(file, "w", "mp4", {"movflags": layout})
        self._stream = self._file.add_stream("libx264", rate=1 / (self._frame_ticks * _TICK))
        self._stream.time_base = _TICK
        self._stream.metadata["handler_name"] = OUR_MARK
        codec = self._stream.codec_context
        codec.width, codec.height = (side + side % 2 for side in size_wh)
        codec.pix_fmt, codec.color_range, codec.time_base = "yuv420p", ColorRange.MPEG, _TICK
        codec.thread_type, codec.thread_count = "FRAME", _THREADS
        codec.gop_size = max(1, round(_KEYFRAME_EVERY_S * fps))
        codec.options = {
            "preset": "ultrafast" if piece_s else "superfast",
            "crf": str(crf),
            # Without B-frames packets stay in order, which keeps uneven timing exact.
            "x264-params": f"bframes=0:scenecut=0:{_COLOUR_TAGS}",
        }

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure is None:
            self.close()
            return
        # The encoder is not drained: FFmpeg crashes on a packet after a header that failed.
        with suppress(av.FFmpegError):
            self._file.close()

    def write(self, rgb: NDArray[np.uint8], time_s: float) -> None:
        """`rgb` may be reused as soon as this returns."""
        height, width = rgb.shape[:2]
        if height % 2 or width % 2:
            rgb = np.pad(rgb, ((0, height % 2), (0, width % 2), (0, 0)), mode="edge")
        planes = np.asarray(cv2.cvtColor(rgb, cv2.COLOR_RGB2YUV_I420), np.uint8)
        frame = av.VideoFrame.from_numpy_buffer(planes, format="yuv420p")
        frame.pts, frame.time_base = self._advance(time_s), _TICK
        with _explained():
            self._mux(self._stream.encode(frame))

    def close(self) -> None:
        with _explained(), self._file:
            if self._origin_s is not None:
                self._origin_s = None
                self._mux(self._stream.encode(None))

    def _advance(self, time_s: float) -> int:
        if self._origin_s is None:
            self._origin_s = time_s
        self._origin_s = max(self._origin_s, time_s - self._pts / _TICKS_PER_S - LONGEST_PAUSE_S)
        self._pts = max(self._pts + 1, round((time_s - self._origin_s) * _TICKS_PER_S))
        return self._pts

    def _mux(self, packets: Iterable[av.Packet]) -> None:
        for packet in packets:
            rest = self._piece_ticks - (packet.pts or 0)
            packet.duration = rest if rest > 0 else self._frame_ticks  # counts for the last only
            self._file.mux(packet)


def write_picture(path: Path, rgb: NDArray[np.uint8], **options: int) -> None:
    """Encoded in memory, since Pillow overlooks a short write and leaves a JPEG cut off."""
    path.write_bytes(encoded_picture(rgb, path.suffix, **options))


def encoded_picture(rgb: NDArray[np.uint8], suffix: str, **options: int) -> bytes:
    encoded = BytesIO()
    Image.fromarray(rgb).save(encoded, Image.registered_extensions()[suffix.lower()], **options)
    return encoded.getvalue()


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except OSError:
        raise  # whoever chose the path says so, by the name that the user knows
    except av.FFmpegError as error:
        raise VideoscanError(
            f"cannot encode the video ({error.strerror}); try a smaller size."
        ) from error
