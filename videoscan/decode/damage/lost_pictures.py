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
    def __init__(self, row: int) -> None:
        self.row = row


class Ledger:
    """Holds each picture back until all that it may depend on have come out whole, and the next
    in the file too: damage that ruins a packet often starts, unnoticed, in the one before.

    Pictures come out in the order of showing, so each takes the lowest row not yet taken as its
    slot. That needs no timestamps.
    """

    def __init__(self, index: Index, codec: str, may_fade_in: bool) -> None:
        """H.264 can refresh a picture strip by strip, and FFmpeg gives none until that is done."""
        self._index, self._may_fade_in = index, may_fade_in and codec == "h264"
        self._may_stop_early = codec == "hevc"
        self._awaited: dict[int, None] = {}  # rows, in order
        self._skippable: list[tuple[int, int]] = []  # a heap of (slot, row)
        self._held: deque[tuple[int, av.VideoFrame | None]] = deque()
        self._free_slots: list[int] = []
        self._interlaced: bool | None = None  # known from the first picture on
        self._last_excused = -2
        self._next_row = 0

    def expect(self, row: int, skippable_slot: int | None = None) -> None:
        self._awaited[row] = None
        self._next_row = row + 1
        if skippable_slot is not None:
            heapq.heappush(self._skippable, (skippable_slot, row))

    def receive(self, frame: Any) -> Iterator[tuple[int, av.VideoFrame | None]]:
        row = frame.pts
        if row not in self._awaited:
            return
        if frame.is_corrupt:
            raise Damage(row)
        if self._interlaced is None:
            if self._may_fade_in:
                self._awaited = {later: None for later in self._awaited if later >= row}
            elif not stands_alone(frame) or (self._may_stop_early and is_unfinished(frame)):
                raise Damage(row)
            self._interlaced = frame.interlaced_frame
        if self._skippable and self._index.shifts is not None:
            self._pass_skipped(row + int(self._index.shifts[row]))
        self._hold(row, frame)
        yield from self._release(overdue_before=row - MAX_REORDER)

    def settle(self) -> Iterator[tuple[int, av.VideoFrame | None]]:
        end = len(self._index.sizes)
        self._next_row = end + 1
        self._pass_skipped(end)
        yield from self._release(overdue_before=end)

    def _hold(self, row: int, frame: av.VideoFrame | None) -> None:
        del self._awaited[row]
        self._held.append((row, frame))
        heapq.heappush(self._free_slots, row)

    def _pass_skipped(self, before_slot: int) -> None:
        while self._skippable and self._skippable[0][0] < before_slot:
            if (row := heapq.heappop(self._skippable)[1]) in self._awaited:
                self._hold(row, None)

    def _release(self, overdue_before: int) -> Iterator[tuple[int, av.VideoFrame | None]]:
        while True:
            oldest = next(iter(self._awaited), self._next_row)
            while self._held and self._held[0][0] + 1 < oldest:
                yield heapq.heappop(self._free_slots), self._held.popleft()[1]
            if oldest >= overdue_before:
                return
            self._excuse(oldest)

    def _excuse(self, row: int) -> None:
        """A packet gave no picture. That is damage, unless it was empty or a second field."""
        second_field = self._interlaced and row - 1 != self._last_excused
        if not second_field and self._index.sizes[row] > EMPTY_PACKET_BYTES:
            raise Damage(row)
        self._last_excused = row
        del self._awaited[row]
