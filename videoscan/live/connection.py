"""One connection to a network stream, or standard input, read as packets."""

import errno
import math
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import IO, Any

import av
from av.container import InputContainer

from videoscan.decode.file.container import ANY_TAGS, SELF_CONTAINED, format_of, main_video

_OPTIONS = {
    "format_whitelist": ",".join((*SELF_CONTAINED, "rtsp", "hls")),
    # Without "file", no redirect, playlist or session description can reach the disk.
    "protocol_whitelist": "http,https,httpproxy,tcp,tls,crypto",
    "rtsp_transport": "tcp",
    "allowed_media_types": "video",
    "tls_verify": "0",  # cameras sign their own certificates
    "analyzeduration": "500000",  # microseconds; the first picture tells the rest
    "fpsprobesize": "0",
}
_STATE_THEIR_LENGTH = ("mov", "matroska", "avi", "rtsp", "hls")
_ENDLESS_BYTES = (2**31 - 1, 2**32 - 1, 2**63 - 1)  # lengths that servers give for "no end"
_HEAD_BYTES = 4096
_FAULTS_IN_A_ROW = 100

_CHECK_ADDRESS = "check the address and port, and that the camera is on"
_CHECK_LOGIN = "check the user name and password"
_NOT_VIDEO = "it does not send video", "give the address of the stream itself, not of a web page"
_EXPLANATIONS = {
    av.error.HTTPUnauthorizedError: ("the login was refused", _CHECK_LOGIN),
    av.error.HTTPForbiddenError: ("access is forbidden", _CHECK_LOGIN),
    av.error.HTTPNotFoundError: ("there is no stream at that path", "see the camera's manual"),
    av.error.ConnectionRefusedError: ("nothing is listening there", _CHECK_ADDRESS),
    av.error.ConnectionResetError: ("the other end hung up", _CHECK_ADDRESS),
    av.error.InvalidDataError: _NOT_VIDEO,
    av.error.ArgumentError: _NOT_VIDEO,  # what a whitelist refuses
    av.error.EOFError: ("it ended without sending video", _CHECK_ADDRESS),
}


class StreamError(Exception):
    """Its words never hold the address, as FFmpeg's do."""

    def __init__(self, cause: str, cure: str = _CHECK_ADDRESS) -> None:
        self.cause, self.cure = cause, cure


def silence(timeout_s: float) -> StreamError:
    return StreamError(f"no video came for {timeout_s:g} s", "check the source, or raise --timeout")


class Connection:
    def __init__(self, container: InputContainer, timeout_s: float, source: object) -> None:
        video = main_video(container)
        if video is None or video.codec_context is None:
            raise StreamError("it holds no video that can be decoded", "choose H.264 or H.265")
        self.video, self.format = video, format_of(container)
        self._container, self._timeout_s, self._source = container, timeout_s, source
        self.duration_s = 0.0  # as stated; 0 for a camera
        if self.format in _STATE_THEIR_LENGTH:
            own_s = float((video.duration or 0) * (video.time_base or 0))
            self.duration_s = own_s or (container.duration or 0) / av.time_base
        size = None if self.format in ("rtsp", "hls") else container.size
        has_size = bool(size) and size not in _ENDLESS_BYTES
        self.is_recording = has_size or (self.duration_s > 0 and self.format in ("rtsp", "hls"))

    @property
    def ran_dry(self) -> bool:
        """Whether the latest read may have waited for the source, rather than for a busy CPU."""
        return not isinstance(self._source, _Pipe) or self._source.ran_dry

    def packets(self) -> Iterator[Any]:
        return _excusing_splices(self._demux()) if self.format == "mpegts" else self._demux()

    def _demux(self) -> Iterator[Any]:
        faults, last_video = 0, time.monotonic()
        with _explained(self._timeout_s):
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
def connect(url: str, timeout_s: float) -> Iterator[Connection]:
    """`url` is "-" for standard input, which cannot be interrupted and so never times out here."""
    with ExitStack() as stack:

        def opened(source: Any, form: str | None = None) -> InputContainer:
            options = _OPTIONS | ({"format_whitelist": form} if form else {})
            timeout = timeout_s if source is url else None
            deadline = time.monotonic() + (timeout or math.inf)
            with _explained(timeout_s, deadline=deadline), warnings.catch_warnings():
                # Each protocol takes only its own options, which PyAV 19 points out.
                warnings.filterwarnings("ignore", ".*did not use these options")
                container = av.open(
                    source, "r", form, container_options=options, timeout=timeout, **ANY_TAGS
                )
            return stack.enter_context(container)

        source: object = url
        if url == "-":
            try:
                container = opened(source := _standard_input(stack))
            except StreamError as error:
                raise StreamError(error.cause, "pipe in MPEG-TS, Matroska or MP4") from None
        elif _is_out_of_reach(container := opened(url)):
            container.close()  # a plain server may take one request at a time
            with _explained(timeout_s):
                copy = _spooled(map(bytes, opened(url, "data").demux()), stack)
            container = opened(copy)
        yield Connection(container, timeout_s, source)


def _is_out_of_reach(container: InputContainer) -> bool:
    """Whether it is an MP4 whose index comes last, on a server that cannot go back from there."""
    if format_of(container) != "mov" or not container.size or container.size in _ENDLESS_BYTES:
        return False
    try:
        if not next(container.demux()).size:
            return True
        container.seek(0)
    except av.FFmpegError:
        return True
    return False


def _spooled(pieces: Iterable[bytes], stack: ExitStack) -> IO[bytes]:
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    copy.writelines(pieces)
    copy.seek(0)
    return copy


@contextmanager
def _explained(timeout_s: float, deadline: float = math.inf) -> Iterator[None]:
    try:
        yield
    except av.FFmpegError as error:
        overdue = time.monotonic() >= deadline  # RTSP calls an answer that never came invalid
        if overdue or isinstance(error, av.error.ExitError) or error.errno == errno.ETIMEDOUT:
            raise silence(timeout_s) from None
        # An unknown host, a failed handshake and a closed connection all come as EIO.
        detail = "" if error.errno == errno.EIO else f" ({error.strerror})"
        other = (f"the connection failed{detail}", _CHECK_ADDRESS)
        raise StreamError(*_EXPLANATIONS.get(type(error), other)) from None


class _Pipe:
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


def _standard_input(stack: ExitStack) -> IO[bytes] | _Pipe:
    file = stack.enter_context(os.fdopen(sys.stdin.fileno(), "rb", buffering=0, closefd=False))
    if file.seekable():
        return file
    pipe = _Pipe(file.fileno())
    if _index_comes_last(pipe.head):
        return _spooled(iter(lambda: pipe.read(2**16), b""), stack)
    return pipe


def _index_comes_last(head: bytes) -> bool:
    """Such an MP4 can be read only once all of it is there."""
    return head[4:8] == b"ftyp" and b"mdat" in head.partition(b"moov")[0]
