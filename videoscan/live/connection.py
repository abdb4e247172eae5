"""One connection to a network stream, or standard input, opened and read as packets."""

import io
import logging
import math
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from stat import S_ISREG
from typing import IO, Any

import av
from av.container import InputContainer

from videoscan.decode.file.camera_data import pictures_only
from videoscan.decode.file.container import (
    ANY_TAGS,
    SELF_CONTAINED,
    format_of,
    main_video,
    pixels_of,
)
from videoscan.live.faults import (
    NOT_VIDEO,
    ConnectionFailed,
    StreamError,
    diagnosis,
    explained,
    silence,
)
from videoscan.live.trust import SYSTEM, Trust
from videoscan.settings.limits import DOWNLOAD_BYTES, MB

_HEAD_BYTES = 4096

_STATE_THEIR_LENGTH = ("mov", "matroska", "avi", "rtsp", "hls")
ENDLESS_BYTES = (2**31 - 1, 2**32 - 1, 2**63 - 1)  # lengths that servers give for "no end"
_FAULTS_IN_A_ROW = 100

_FORMATS = ",".join((*SELF_CONTAINED, "rtsp"))
_WITHOUT_TLS = {"protocol_whitelist": "http,httpproxy,tcp,crypto"}
_SEGMENT_OPTIONS = ("key", "iv", "offset", "end_offset")
_HEAD_PACKETS = 4
_OPTIONS = {
    # Without "file", no redirect, playlist or session description can reach the disk.
    "protocol_whitelist": "http,https,httpproxy,rtsp,rtsps,tcp,tls,crypto",
    "rtsp_transport": "tcp",
    "allowed_media_types": "video",
    "analyzeduration": "500000",  # microseconds; the first picture tells the rest
    "fpsprobesize": "0",
}

_log = logging.getLogger(__name__)


class Pipe:
    """Gives what has come so far, and takes no lock that would hold up the program's exit."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self.head = os.read(descriptor, _HEAD_BYTES)
        self.ran_dry = False

    def read(self, size: int) -> bytes:
        taken, self.head = self.head[:size], self.head[size:]
        taken = taken or os.read(self._descriptor, size)
        self.ran_dry = len(taken) < size
        return taken


def standard_input(stack: ExitStack) -> IO[bytes] | Pipe:
    file = stack.enter_context(os.fdopen(sys.stdin.fileno(), "rb", buffering=0, closefd=False))
    if S_ISREG(os.fstat(file.fileno()).st_mode):  # on Windows, a pipe says that it can seek
        return file
    pipe = Pipe(file.fileno())
    if _index_comes_last(pipe.head):
        return spooled(iter(lambda: pipe.read(2**16), b""), stack)
    return pipe


def _index_comes_last(head: bytes) -> bool:
    """Such an MP4 can be read only once all of it is there."""
    return head[4:8] == b"ftyp" and b"mdat" in head.partition(b"moov")[0]


def spooled(blocks: Iterable[bytes], stack: ExitStack) -> IO[bytes]:
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    copy.writelines(blocks)
    copy.seek(0)
    return copy


class Connection:
    def __init__(
        self, container: InputContainer, timeout_s: float, source: object, form: str | None = None
    ) -> None:
        video = main_video(container)
        if video is None or video.codec_context is None:
            raise StreamError("it holds no video that can be decoded", "choose H.264 or H.265")
        self.video, self.format = video, form or format_of(container)
        self._container, self._timeout_s, self._source = container, timeout_s, source
        self.duration_s = 0.0  # as stated; 0 for a camera
        if self.format in _STATE_THEIR_LENGTH:
            own_s = float((video.duration or 0) * (video.time_base or 0))
            self.duration_s = own_s or (container.duration or 0) / av.time_base
        size = None if self.format in ("rtsp", "hls") else container.size
        has_size = bool(size) and size not in ENDLESS_BYTES
        self.is_recording = has_size or (self.duration_s > 0 and self.format in ("rtsp", "hls"))

    @property
    def ran_dry(self) -> bool:
        """Whether the latest read may have waited for the source, rather than for a busy CPU."""
        return not isinstance(self._source, Pipe) or self._source.ran_dry

    def packets(self) -> Iterator[Any]:
        packets = _excusing_splices(self._demux()) if self.format == "mpegts" else self._demux()
        return pictures_only(packets, self.video)

    def _demux(self) -> Iterator[Any]:
        faults, last_video = 0, time.monotonic()
        with explained(self._timeout_s):
            while True:
                try:
                    for packet in self._container.demux():
                        if packet.size and packet.stream_index == self.video.index:
                            yield packet
                            faults, last_video = 0, time.monotonic()
                        elif self._is_overdue(last_video):  # sound alone keeps a read from failing
                            raise silence(self._timeout_s)
                    return
                except (av.error.InvalidDataError, IndexError):  # as in container.demux
                    if (faults := faults + 1) >= _FAULTS_IN_A_ROW:
                        raise StreamError("the rest of it cannot be read") from None

    def _is_overdue(self, last_video: float) -> bool:
        return isinstance(self._source, str) and time.monotonic() - last_video > self._timeout_s


def _excusing_splices(packets: Iterator[Any]) -> Iterator[Any]:
    """MPEG-TS also calls a packet corrupt when another sound stream starts two packets on."""
    for packet in packets:
        following = list(islice(packets, 2)) if packet.is_corrupt else []
        if len(following) == 2 and following[1].is_keyframe:
            packet.is_corrupt = False
        yield packet
        yield from following


@contextmanager
def connect(url: str, timeout_s: float, trust: Trust = SYSTEM) -> Iterator[Connection]:
    """`url` is "-" for standard input, which cannot be interrupted and so never times out here."""
    with ExitStack() as stack:
        yield _Opener(timeout_s, trust, stack).connection(url)


class _Opener:
    def __init__(self, timeout_s: float, trust: Trust, stack: ExitStack) -> None:
        self._timeout_s, self._trust, self._stack = timeout_s, trust, stack
        self._failure: StreamError | None = None

    def connection(self, url: str) -> Connection:
        if url == "-":
            try:
                container = self._open(source := standard_input(self._stack))
            except StreamError as error:
                raise StreamError(error.cause, "pipe in MPEG-TS, Matroska or MP4") from None
            return Connection(container, self._timeout_s, source)
        try:
            container = self._open(url)
            if format_of(container) == "mpjpeg" and not _has_picture(container):
                container.close()
                raise StreamError(*NOT_VIDEO)
        except StreamError as error:
            if (error.cause, error.cure) != NOT_VIDEO or not url.startswith("http"):
                raise
            return self._as_hls_or_mjpeg(url, error)
        if _needs_spooling(container):
            container.close()  # a plain server may take one request at a time
            with explained(self._timeout_s):
                copy = spooled(map(bytes, self._open(url, "data").demux()), self._stack)
            container = self._open(copy)
        return Connection(container, self._timeout_s, url)

    def _as_hls_or_mjpeg(self, url: str, first: StreamError) -> Connection:
        with explained(self._timeout_s), self._open(url, "data") as download:
            head = b"".join(map(bytes, islice(download.demux(), _HEAD_PACKETS)))
        if b"#EXTM3U" in head[:16]:
            # FFmpeg does not pass its TLS options on to the segments that a playlist names, so it
            # may fetch them itself only without TLS.
            formats = f"{_FORMATS},hls"
            if url.startswith("http:") and b"https:" not in head:
                with suppress(StreamError):
                    playlist = self._open(url, "hls", formats, _WITHOUT_TLS)
                    return Connection(playlist, self._timeout_s, url)
            with suppress(StreamError):
                playlist = self._open(url, "hls", formats, io_open=self._download)
                if not (self._trust.verify and isinstance(self._failure, ConnectionFailed)):
                    return Connection(playlist, self._timeout_s, url)
        # Whatever a camera writes between its JPEGs, they can be found.
        elif b"\xff\xd8\xff" in head and _has_picture(container := self._open(url, "mjpeg")):
            return Connection(container, self._timeout_s, url, "mpjpeg")
        raise self._failure or first

    def _download(self, url: str, _flags: int, options: dict[str, str]) -> IO[bytes]:
        """An HLS segment that cannot be had is empty, and so shows as a gap."""
        whole = io.BytesIO()
        wanted = {name: options[name] for name in _SEGMENT_OPTIONS if name in options}
        try:
            with ExitStack() as own, explained(self._timeout_s):
                opener = _Opener(self._timeout_s, self._trust, own)
                for packet in opener._open(url, "data", more=wanted).demux():
                    whole.write(bytes(packet))
                    if whole.tell() > DOWNLOAD_BYTES:
                        raise StreamError(
                            f"a piece of it is beyond the limit of {DOWNLOAD_BYTES // MB} MB",
                            "use shorter segments",
                        )
        except StreamError as error:
            _log.info("A piece of the playlist is missing: %s", error.cause)
            self._failure = error
        whole.seek(0)
        return whole

    def _open(
        self,
        source: Any,
        form: str | None = None,
        formats: str | None = None,
        more: dict[str, str] | None = None,
        io_open: Any = None,
    ) -> InputContainer:
        options = _OPTIONS | self._trust.options() | (more or {})
        options["format_whitelist"] = formats or form or _FORMATS
        if io_open:  # it keeps connections open only if it made them
            options |= {"http_persistent": "0", "http_multiple": "0"}
        timeout = self._timeout_s if isinstance(source, str) else None
        deadline = time.monotonic() + (timeout or math.inf)
        with (
            self._diagnosed(source),
            explained(self._timeout_s, deadline),
            warnings.catch_warnings(),
        ):
            # Each protocol takes only its own options, which PyAV 19 points out.
            warnings.filterwarnings("ignore", ".*did not use these options")
            container = av.open(
                source,
                "r",
                form,
                container_options=options,
                timeout=timeout,
                io_open=io_open,
                **ANY_TAGS,
            )
        return self._stack.enter_context(container)

    @contextmanager
    def _diagnosed(self, source: object) -> Iterator[None]:
        try:
            yield
        except ConnectionFailed:
            if self._trust.verify and isinstance(source, str):
                raise diagnosis(self._trust.objection(source.removeprefix("crypto+"))) from None
            raise


def _has_picture(container: InputContainer) -> bool:
    return any(map(pixels_of, container.streams.video))


def _needs_spooling(container: InputContainer) -> bool:
    """Whether it is an MP4 whose index comes last, on a server that cannot go back from there."""
    if format_of(container) != "mov" or not container.size or container.size in ENDLESS_BYTES:
        return False
    try:
        if not next(container.demux()).size:
            return True
        container.seek(0)
    except av.FFmpegError:
        return True
    return False
