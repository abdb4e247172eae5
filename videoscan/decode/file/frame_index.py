"""Where each frame of a file is, when it shows, and what is known to be lost.

With this, a frame has the same number and time however it is reached. Throughout `decode`, a
`dec_idx` is a place in decode order, as in the file, and a `pres_idx` one in presentation order.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, Self

import av
import numpy as np
from numpy.typing import NDArray

from videoscan.core.source import Recovery
from videoscan.core.spans import Span
from videoscan.decode.file.bitstream import position_of
from videoscan.decode.file.container import RAW_FORMATS, Media, demux, main_video
from videoscan.errors import VideoscanError

DAMAGED = "damaged"
CUT_OFF = "the file is cut off"
TOLERANCE_S = 1e-6
UNKNOWN_SIZE = 0  # of a packet that was neither read nor listed

_SEEK_BY_BYTE = ("mpegts", "mpeg", *RAW_FORMATS)  # their timestamps may be absent or restart
_PACKETS_WORTH_A_SEEK = 32
_KEYS_BACK = (0, 1, 4, 16)
_PACKETS_TO_LAND = 256


def assumed_rate(fps: float) -> str:
    return (
        f"There are no timestamps, so {fps:.5g} frames per second was assumed; "
        "if that is wrong, set --fps."
    )


def recovery_note(recovery: Recovery, fps: float) -> str:
    return (
        "The file has lost its index, so its pictures were recovered, without sound, with the "
        f"codec settings of {recovery.origin}. Times are estimated at {fps:.5g} frames per second; "
        "if that is wrong, set --fps."
    )


@dataclass(frozen=True)
class Index:
    format: str
    fps: float
    has_timestamps: bool
    # In decode order:
    positions: NDArray[np.int64]
    sizes: NDArray[np.int32]
    broken: frozenset[int]
    shifts: NDArray[np.int8] | None  # pres_idx less dec_idx; None if only decoding can tell
    # By keyframe. Packet 0 always counts as one, since decoding has to start somewhere.
    key_dec_idxs: NDArray[np.intp]
    key_pres_idxs: NDArray[np.intp]
    key_pts: NDArray[np.float64]
    starts_with_key: bool
    # In presentation order:
    times_s: NDArray[np.float64]
    shown: range
    lost_before: NDArray[np.int32]  # how many frames have vanished from the file so far
    duration_s: float
    lead_s: float  # what a player's clock shows at the first frame
    losses: tuple[Span, ...]
    doubtful: tuple[range, ...]  # where frames may have vanished; only decoding can tell
    gaps: tuple[Span, ...]
    notes: tuple[str, ...]

    def number(self, pres_idx: int) -> int:
        return pres_idx - self.shown.start + int(self.lost_before[pres_idx])

    def time_s(self, pres_idx: int) -> float:
        """Past the last frame, the end of the recording."""
        return float(self.times_s[pres_idx]) if pres_idx < self.shown.stop else self.duration_s

    def presented_between(self, start_s: float, end_s: float) -> range:
        start, stop = np.searchsorted(self.times_s, np.subtract([start_s, end_s], TOLERANCE_S))
        return range(max(int(start), self.shown.start), min(int(stop), self.shown.stop))

    def nearest_presented(self, time_s: float, slack_s: float = 0.0) -> int:
        """Or that of a keyframe within `slack_s`."""
        after = int(np.searchsorted(self.times_s, time_s))
        either = np.clip([after - 1, after], self.shown.start, self.shown[-1]).tolist()
        keys = map(self.key_pres_idx, (key := self.key_for(after), key + 1))
        cheap = [s for s in keys if s in self.shown and abs(self.times_s[s] - time_s) < slack_s]
        return min(cheap or either, key=lambda pres_idx: abs(self.times_s[pres_idx] - time_s))

    def presented_sizes(self) -> NDArray[np.int32]:
        dec_idxs, sizes = np.arange(len(self.sizes)), self.sizes.copy()
        if self.shifts is None:
            sizes[self.key_dec_idxs] = self.sizes[self.key_pres_idxs]
            sizes[self.key_pres_idxs] = self.sizes[self.key_dec_idxs]
        else:
            sizes[dec_idxs + self.shifts] = self.sizes
        return sizes

    def key_for(self, pres_idx: int) -> int:
        """The keyframe from which to decode in order to see this picture."""
        return max(0, int(np.searchsorted(self.key_pres_idxs, pres_idx, "right")) - 1)

    def key_after(self, dec_idx: int) -> int:
        return int(np.searchsorted(self.key_dec_idxs, dec_idx, "right"))

    def key_pres_idx(self, key: int) -> int:
        """Past the last keyframe, the number of pictures."""
        return int(self.key_pres_idxs[key]) if key < len(self.key_pres_idxs) else len(self.times_s)


class PacketReader:
    """Reads packets from any place. A seek is trusted once a packet is found in the index."""

    _dec_idx: int  # of the next video packet
    _has_sought: bool

    def __init__(self, media: Media, index: Index, *, with_sound: bool = False) -> None:
        self._media, self._index, self._with_sound = media, index, with_sound
        self._open()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._container.close()

    def from_key(self, key: int) -> Iterator[tuple[int, Any]]:
        """Packets with their places in decode order. Sound takes the next video packet's."""
        start = int(self._index.key_dec_idxs[key])
        if not 0 <= start - self._dec_idx < _PACKETS_WORTH_A_SEEK:
            self._seek(key)
        sizes, video_index = self._index.sizes, self.video.index
        wanted = start
        while self._dec_idx < len(sizes) or self._with_sound:
            dec_idx, packet = self._dec_idx, next(self._packets, None)
            if packet is not None and packet.stream_index != video_index:
                if dec_idx >= wanted:
                    yield dec_idx, packet
            elif dec_idx == len(sizes):
                return
            elif packet is not None and sizes[dec_idx] in (packet.size, UNKNOWN_SIZE):
                self._dec_idx += 1
                if dec_idx >= wanted:
                    wanted = dec_idx + 1
                    yield dec_idx, packet
            elif self._has_sought:  # near damage, a demuxer's findings depend on where it began
                self._rewind()
            else:
                self._dec_idx = len(sizes)  # the file has changed, or its disk is failing
                return

    def _open(self) -> None:
        try:
            self._container = self._media.open()
        except (av.FFmpegError, OSError) as error:
            raise VideoscanError(
                f"{self._media.path} can no longer be read ({error.strerror}); "
                "put it back and try again."
            ) from error
        video = main_video(self._container, self._media.stream)
        if video is None:
            self._container.close()
            raise VideoscanError(f"{self._media.path} changed while it was read; try again.")
        self.video = video
        sounds = self._container.streams.audio if self._with_sound else ()
        self.sounds = [s for s in sounds if s.codec_context and s.codec_context.sample_rate]
        self._packets = demux(self._container, video, *self.sounds)
        self._dec_idx, self._has_sought = 0, False

    def _rewind(self) -> None:
        self._container.close()
        self._open()

    def _seek(self, key: int) -> None:
        for back in _KEYS_BACK:
            with suppress(av.FFmpegError, OverflowError):
                if back < key and self._land(key - back, int(self._index.key_dec_idxs[key])):
                    return
        self._rewind()

    def _land(self, key: int, latest: int) -> bool:
        index = self._index
        if index.format in _SEEK_BY_BYTE:
            dec_idx = int(index.key_dec_idxs[key])
            position = int(index.positions[max(0, dec_idx - _PACKETS_TO_LAND) : dec_idx + 1].max())
            self._container.seek(max(0, position), unsupported_byte_offset=True)
        elif math.isfinite(index.key_pts[key]):
            self._container.seek(int(index.key_pts[key]), stream=self.video)
        else:
            return False
        self._has_sought = True
        packets = demux(self._container, self.video, *self.sounds)
        first = int(index.key_dec_idxs[max(0, key - 2)])
        positions = index.positions[first : latest + 1]
        for packet in islice(packets, _PACKETS_TO_LAND):
            if packet.stream_index != self.video.index or (at := position_of(packet)) is None:
                continue
            dec_idxs = first + np.flatnonzero(positions == at)
            dec_idxs = dec_idxs[index.sizes[dec_idxs] == packet.size]
            if len(dec_idxs) == 1:
                self._dec_idx, self._packets = int(dec_idxs[0]), chain([packet], packets)
                return True
            if at > positions.max():
                break
        return False
