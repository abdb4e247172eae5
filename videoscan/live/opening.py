"""From an address to a connection."""

import io
import logging
import math
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import IO, Any

import av
from av.container import InputContainer

from videoscan.decode.file.container import (
    ANY_TAGS,
    SELF_CONTAINED,
    format_of,
    pixels_of,
)
from videoscan.limits import DOWNLOAD_BYTES, MB
from videoscan.live.connection import ENDLESS_BYTES, Connection
from videoscan.live.faults import NOT_VIDEO, ConnectionFailed, StreamError, diagnosis, explained
from videoscan.live.piped import spooled, standard_input
from videoscan.live.trust import SYSTEM, Trust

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
