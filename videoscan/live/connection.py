"""One connection to a network stream, or standard input, read as packets."""

import time
from collections.abc import Iterator
from itertools import islice
from typing import Any

import av
from av.container import InputContainer

from videoscan.decode.file.container import (
    format_of,
    main_video,
)
from videoscan.live.faults import StreamError, explained, silence
from videoscan.live.piped import Pipe

_STATE_THEIR_LENGTH = ("mov", "matroska", "avi", "rtsp", "hls")
ENDLESS_BYTES = (2**31 - 1, 2**32 - 1, 2**63 - 1)  # lengths that servers give for "no end"
_FAULTS_IN_A_ROW = 100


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
        return _excusing_splices(self._demux()) if self.format == "mpegts" else self._demux()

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
