"""FFmpeg's view of one local file, and of nothing else. Any of its header may be wrong."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import av
from av.container import InputContainer
from av.stream import Disposition, Stream

from videoscan.core.source import Recovery
from videoscan.decode.file.bitstream import paired
from videoscan.decode.file.camera_data import pictures_only, with_data_apart
from videoscan.decode.file.mp4_boxes import Reindexed
from videoscan.decode.parts import EndToEnd
from videoscan.settings.limits import FASTEST_FPS, SLOWEST_FPS

DEFAULT_FPS = 25.0
RAW_FORMATS = ("h264", "hevc", "m4v", "mpegvideo", "mjpeg", "jpeg_pipe", "h263", "obu", "vc1")
# FFmpeg makes up the timestamps of these, mostly at 25 frames a second.
UNTIMED_FORMATS = (*RAW_FORMATS, "mpjpeg", "ingenient", "nc", "lmlm4")
SOUND_FORMATS = ("wav", "mp3", "aac", "flac", "aiff", "amr", "ac3", "au", "caf", "w64")
# Each of these holds its own pictures. Playlists, concat scripts, session descriptions and image
# patterns name other files or addresses, so FFmpeg is not allowed to read them.
SELF_CONTAINED = (
    *("mov", "matroska", "avi", "mpegts", "mpeg", "asf", "flv", "live_flv", "ogg", "nut", "mxf"),
    *("dhav", "hxvs", "ifv", "luodat", "iv8", "nc", "lmlm4", "mxg", "ingenient", "sdr2", "mpjpeg"),
    *("dv", "ivf", "rm", "wtv", "gif", "apng", "yuv4mpegpipe"),
    *RAW_FORMATS,
    *SOUND_FORMATS,
)
# MOV follows its references only when asked to.
_OPTIONS = {"format_whitelist": ",".join(SELF_CONTAINED), "protocol_whitelist": "file"}
# PyAV 18 fails on tags that are not UTF-8 unless told otherwise; 19 has no such argument.
ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__[:3] == "18." else {}
_FAILED_READS_IN_A_ROW = 1000


@dataclass(frozen=True)
class Rebuilt:
    """An index in place of the one that an MP4 has lost."""

    recovery: Recovery
    file_bytes: int
    moov: bytes
    stand_ins: tuple[int, ...]  # the positions of samples that stand for lost pictures
    missing_frames: float | None  # from its end, by estimate; None if only the index was lost


@dataclass(frozen=True)
class Media:
    """A file, and the way to read it."""

    path: Path
    wrapped: str | None = None  # the raw format to read from inside a wrapper unknown to FFmpeg
    strict: bool = True  # whether decoders that would hide damage are told to fail on it
    stream: int | None = None  # which of its `cameras`; by default, the largest
    fragments: tuple[Path, ...] = ()  # the files that carry on from it
    rebuilt: Rebuilt | None = None

    def bytes(self) -> IO[bytes]:
        if self.rebuilt:
            size, moov = self.rebuilt.file_bytes, self.rebuilt.moov
            return io.BufferedReader(Reindexed(self.path, size, moov))
        if self.fragments:
            return io.BufferedReader(EndToEnd((self.path, *self.fragments)))
        return self.path.open("rb")

    def open(self) -> InputContainer:
        if self.fragments or self.rebuilt:
            return av.open(self.bytes(), "r", "mov", container_options=_OPTIONS, **ANY_TAGS)
        # "file:" keeps a colon in the name from being read as a protocol.
        container = av.open(
            f"file:{self.path}", "r", self.wrapped, container_options=_OPTIONS, **ANY_TAGS
        )
        if container.format.name != "avi":
            return container
        # AVI times a frame by counting, so only reading by its index keeps time past a hole.
        container.close()
        by_index = _OPTIONS | {"fflags": "+sortdts"}
        return av.open(f"file:{self.path}", "r", "avi", container_options=by_index, **ANY_TAGS)


def format_of(container: InputContainer) -> str:
    return container.format.name.partition(",")[0]


def cameras(container: InputContainer) -> list[av.VideoStream]:
    """The video streams that are not cover art or thumbnails."""
    stills = Disposition.attached_pic | Disposition.timed_thumbnails
    videos = [stream for stream in container.streams.video if not stream.disposition & stills]
    return [video for video in videos if video.frames != 1] or videos


def main_video(container: InputContainer, number: int | None = None) -> av.VideoStream | None:
    """The camera of this number, or else the one with the largest picture."""
    videos = cameras(container)
    return max(videos if number is None else videos[number:][:1], key=pixels_of, default=None)


def pixels_of(video: av.VideoStream) -> int:
    return video.codec_context.width * video.codec_context.height if video.codec_context else 0


def demux(container: InputContainer, video: av.VideoStream, *others: Stream) -> Iterator[Any]:
    """A packet for each frame, among the others', carrying on past what cannot be read."""
    return paired(pictures_only(_packets(container, video, *others), video), video)


def demux_all(container: InputContainer, video: av.VideoStream) -> Iterator[Any]:
    """The same for every stream, with `CameraData` among them, so that each byte is explained."""
    return paired(with_data_apart(_packets(container, *container.streams), video), video)


def _packets(container: InputContainer, *streams: Stream) -> Iterator[Any]:
    failures = 0
    while failures < _FAILED_READS_IN_A_ROW:
        try:
            for packet in container.demux(*streams):
                if packet.size:
                    failures = 0
                    yield packet
            return
        except (av.FFmpegError, IndexError):  # PyAV's IndexError: damage looked like a new stream
            failures += 1


@dataclass(frozen=True)
class Header:
    fps: float
    may_reorder: bool
    end_s: float  # on the clock of the timestamps
    start_s: float  # where a player's clock starts, which may be with the sound
    last_byte: int  # of the last picture, where there is an index to say so


def read_header(container: InputContainer, video: av.VideoStream) -> Header:
    """Best read after the packets, by when FFmpeg knows more."""
    kind, tick_s = format_of(container), float(video.time_base or 1)
    rates = [video.guessed_rate, video.average_rate]
    if kind in RAW_FORMATS:
        rates.insert(0, video.codec_context.framerate)
    fps = next(
        (float(rate) for rate in rates if rate and SLOWEST_FPS <= rate <= FASTEST_FPS), DEFAULT_FPS
    )
    last_byte = 0
    if kind == "avi":
        end_s = video.frames * tick_s
    elif kind == "mov":
        end_s = ((video.start_time or 0) + (video.duration or 0)) * tick_s
        if entries := len(video.index_entries):
            last = video.index_entries[entries - 1]
            last_byte = last.pos + last.size
    else:
        start = 0 if kind == "matroska" else container.start_time or 0
        end_s = (start + (container.duration or 0)) / av.time_base
    start_s = (container.start_time or 0) / av.time_base
    return Header(fps, bool(video.codec_context.has_b_frames), end_s, start_s, last_byte)
