"""Matches the pictures that come out of a decoder with the packets that went in."""

import heapq
from collections import deque
from collections.abc import Iterator
from typing import Any

import av

from videoscan.decode.damage.bitstream import EMPTY_PACKET_BYTES
from videoscan.decode.file.codec_setup import is_unfinished, stands_alone
from videoscan.decode.file.frame_index import Index
from videoscan.decode.file.frame_times import MAX_REORDER


class Damage(Exception):
    def __init__(self, dec_idx: int) -> None:
        self.dec_idx = dec_idx


class ReorderBuffer:
    """Holds each picture back until all that it may depend on have come out whole, and the next
    in the file too: damage that ruins a packet often starts, unnoticed, in the one before.

    Pictures come out in presentation order, so each takes the lowest dec_idx not yet taken as its
    pres_idx. That needs no timestamps.
    """

    def __init__(self, index: Index, codec: str, intra_refresh: bool) -> None:
        """With H.264's intra refresh, FFmpeg gives no picture until all of it is refreshed."""
        self._index, self._intra_refresh = index, intra_refresh and codec == "h264"
        self._may_stop_early = codec == "hevc"
        self._awaited: dict[int, None] = {}  # dec_idxs, in order
        self._skippable: list[tuple[int, int]] = []  # a heap of (pres_idx, dec_idx)
        self._held: deque[tuple[int, av.VideoFrame | None]] = deque()
        self._free_pres_idxs: list[int] = []
        self._interlaced: bool | None = None  # known from the first picture on
        self._last_dropped = -2
        self._next_dec_idx = 0

    def expect(self, dec_idx: int, skippable_at: int | None = None) -> None:
        self._awaited[dec_idx] = None
        self._next_dec_idx = dec_idx + 1
        if skippable_at is not None:
            heapq.heappush(self._skippable, (skippable_at, dec_idx))

    def receive(self, frame: Any) -> Iterator[tuple[int, av.VideoFrame | None]]:
        dec_idx = frame.pts
        if dec_idx not in self._awaited:
            return
        if frame.is_corrupt:
            raise Damage(dec_idx)
        if self._interlaced is None:
            if self._intra_refresh:
                self._awaited = {later: None for later in self._awaited if later >= dec_idx}
            elif not stands_alone(frame) or (self._may_stop_early and is_unfinished(frame)):
                raise Damage(dec_idx)
            self._interlaced = frame.interlaced_frame
        if self._skippable and self._index.shifts is not None:
            self._pass_skipped(dec_idx + int(self._index.shifts[dec_idx]))
        self._hold(dec_idx, frame)
        yield from self._release(overdue_before=dec_idx - MAX_REORDER)

    def settle(self) -> Iterator[tuple[int, av.VideoFrame | None]]:
        end = len(self._index.sizes)
        self._next_dec_idx = end + 1
        self._pass_skipped(end)
        yield from self._release(overdue_before=end)

    def _hold(self, dec_idx: int, frame: av.VideoFrame | None) -> None:
        del self._awaited[dec_idx]
        self._held.append((dec_idx, frame))
        heapq.heappush(self._free_pres_idxs, dec_idx)

    def _pass_skipped(self, pres_stop: int) -> None:
        while self._skippable and self._skippable[0][0] < pres_stop:
            if (dec_idx := heapq.heappop(self._skippable)[1]) in self._awaited:
                self._hold(dec_idx, None)

    def _release(self, overdue_before: int) -> Iterator[tuple[int, av.VideoFrame | None]]:
        while True:
            oldest = next(iter(self._awaited), self._next_dec_idx)
            while self._held and self._held[0][0] + 1 < oldest:
                yield heapq.heappop(self._free_pres_idxs), self._held.popleft()[1]
            if oldest >= overdue_before:
                return
            self._drop_unanswered(oldest)

    def _drop_unanswered(self, dec_idx: int) -> None:
        """A packet gave no picture. That is damage, unless it was empty or a second field."""
        second_field = self._interlaced and dec_idx - 1 != self._last_dropped
        if not second_field and self._index.sizes[dec_idx] > EMPTY_PACKET_BYTES:
            raise Damage(dec_idx)
        self._last_dropped = dec_idx
        del self._awaited[dec_idx]
