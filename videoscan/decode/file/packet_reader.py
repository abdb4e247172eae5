"""Reads packets from any place in an indexed file."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any, Self

import av
import numpy as np

from videoscan.decode.file.container import RAW_FORMATS, Media, demux, main_video
from videoscan.decode.file.fields import position_of
from videoscan.decode.file.frame_index import UNKNOWN_SIZE, Index
from videoscan.errors import VideoscanError

_SEEK_BY_BYTE = ("mpegts", "mpeg", *RAW_FORMATS)  # their timestamps may be absent or restart
_PACKETS_WORTH_A_SEEK = 32
_KEYS_BACK = (0, 1, 4, 16)
_PACKETS_TO_LAND = 256


class PacketReader:
    """Seeks are only trusted once a packet's position and size have been found in the index."""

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
