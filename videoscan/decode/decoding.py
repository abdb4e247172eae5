"""Decodes an indexed file, giving out only pictures that can be trusted."""

import heapq
import os
from collections import deque
from collections.abc import Callable, Container, Generator, Iterator
from contextlib import suppress
from typing import Any

import av
from av.video.frame import PictureType

from videoscan.decode.container import Media
from videoscan.decode.index import Index
from videoscan.decode.packets import PacketReader
from videoscan.decode.timing import MAX_REORDER

# These decoders flag no picture as damaged, and admit to damage only when told to fail on it.
SECRETIVE = ("hevc", "mjpeg")
_EMPTY_PACKET_BYTES = 16  # "show the last picture again"
_THREADED_PIXELS = 2**26  # each thread keeps pictures of its own
_MAX_THREADS = 8

Picture = tuple[int, av.VideoFrame]  # its slot, and the frame, whose `pts` is its row


def new_decoder(video: av.VideoStream, strict: bool, threads: int = 1) -> Any:
    """A decoder that remembers nothing. Its threads work on whole frames, which keeps it exact."""
    model = video.codec_context
    decoder: Any = av.CodecContext.create(model.codec)
    for name in ("extradata", "width", "height", "pix_fmt", "codec_tag", "bits_per_coded_sample"):
        with suppress(ValueError):
            if value := getattr(model, name):
                setattr(decoder, name, value)
    decoder.color_range, decoder.colorspace = model.color_range, model.colorspace
    decoder.reorder_depth = model.reorder_depth
    decoder.thread_type, decoder.thread_count = "FRAME", threads
    if strict and model.name in SECRETIVE:
        decoder.options = {"err_detect": "explode"}
    return decoder


def decode_alone(decoder: Any, keyframe: Any) -> av.VideoFrame | None:
    """The picture in one packet, leaving the decoder ready for another."""
    try:
        frames = decoder.decode(keyframe) + decoder.decode(None)
    except av.FFmpegError:
        frames = []
    decoder.flush_buffers()
    return frames[0] if frames else None


def thread_count(video: av.VideoStream) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    affordable = _THREADED_PIXELS // max(1, video.width * video.height)
    return max(1, min((cores or 1) + 1, _MAX_THREADS, affordable)) if cores != 1 else 1


class _Damage(Exception):
    def __init__(self, row: int) -> None:
        self.row = row


class Decoding:
    """Threads report damage late and vaguely. So at the first sign of it, that stretch is decoded
    again on one thread, which alone decides what is lost.
    """

    def __init__(
        self, media: Media, index: Index, reader: PacketReader, on_loss: Callable[[int, int], None]
    ) -> None:
        self._media, self._index, self.reader, self._on_loss = media, index, reader, on_loss
        self._last_fed = 0

    def pictures(
        self, slots: range, only: Container[int] | None = None
    ) -> Generator[Picture, None, None]:
        """With `only`, other pictures may be left out if nothing depends on them."""
        index, slot = self._index, slots.start
        threads = thread_count(self.reader.video)
        sound_key = 0  # no earlier keyframe is of use, as damage lies between
        while slot < slots.stop:
            try:
                for found, frame in self._run(index.key_for(slot), threads, only):
                    if slot <= found < slots.stop and frame is not None:
                        yield found, frame
                    if (slot := max(slot, found + 1)) >= slots.stop:
                        break
                return
            except _Damage:
                until = max(slot + 1, index.slot_of_key(index.key_after(self._last_fed)))
            slot, sound_key = yield from self._carefully(range(slot, slots.stop), until, sound_key)

    def _carefully(
        self, slots: range, until: int, sound_key: int
    ) -> Generator[Picture, None, tuple[int, int]]:
        """Goes on to `until` and then to a true keyframe. Returns the next slot and sound key."""
        index, slot, keys_back = self._index, slots.start, 1
        while slot < min(until, slots.stop):
            # A picture marked as a keyframe may still need the ones before it.
            key = max(index.key_for(slot) - keys_back, sound_key)
            started = False
            try:
                for found, frame in self._run(key, 1, None, may_fade_in=True):
                    assert frame is not None
                    if not started and found > slot:
                        if key > sound_key:
                            break
                        self._on_loss(slot, found)
                    started = True
                    if found >= slots.stop or (found >= until and self._can_start(found, frame)):
                        return found, sound_key
                    if found >= slot:
                        yield found, frame
                        if (slot := found + 1) == slots.stop:
                            break
                else:
                    return slots.stop, sound_key
            except _Damage as damage:
                if started or key == sound_key:
                    sound_key = max(key + 1, index.key_after(damage.row))
                    if (resume := index.slot_of_key(sound_key)) > slot:
                        self._on_loss(slot, resume)
                        slot = resume
            keys_back = 1 if started else 2 * keys_back
        return slot, sound_key

    def _can_start(self, slot: int, frame: av.VideoFrame) -> bool:
        return frame.pict_type == PictureType.I and slot == self._index.slot_of_key(
            self._index.key_for(slot)
        )

    def _run(
        self, key: int, threads: int, only: Container[int] | None, may_fade_in: bool = False
    ) -> Iterator[tuple[int, av.VideoFrame | None]]:
        """Pictures from a keyframe to the end of the file, or to the first damage."""
        index = self._index
        decoder = new_decoder(self.reader.video, self._media.strict, threads)
        ledger = _Ledger(index, may_fade_in and decoder.name == "h264")
        key_row, key_slot = int(index.key_rows[key]), int(index.key_slots[key])
        row = self._last_fed = key_row
        try:
            for row, packet in self.reader.from_key(key):
                self._last_fed = row
                if row in index.broken:
                    raise _Damage(row)
                if key_row < row <= key_slot:  # needs pictures from before the keyframe
                    continue
                if packet.is_discard:
                    packet = av.Packet(bytes(packet))
                packet.pts, packet.dts = max(row, key_slot), None
                if only is not None and index.shifts is not None:
                    slot = row + int(index.shifts[row])
                    decoder.skip_frame = "DEFAULT" if slot in only else "NONREF"
                    ledger.expect(packet.pts, None if slot in only else slot)
                else:
                    ledger.expect(packet.pts)
                for frame in decoder.decode(packet):
                    yield from ledger.receive(frame)
            if row + 1 < len(index.sizes):
                raise _Damage(row + 1)
            for frame in decoder.decode(None):
                yield from ledger.receive(frame)
        except av.FFmpegError:
            raise _Damage(row) from None
        yield from ledger.settle()


class _Ledger:
    """Holds each picture back until all that it may depend on have come out whole.

    Pictures come out in the order of showing, so each takes the lowest row not yet taken as its
    slot. That needs no timestamps.
    """

    def __init__(self, index: Index, may_fade_in: bool) -> None:
        """H.264 can refresh a picture strip by strip, and FFmpeg gives none until that is done."""
        self._index, self._may_fade_in = index, may_fade_in
        self._awaited: dict[int, None] = {}  # rows, in order
        self._skippable: list[tuple[int, int]] = []  # a heap of (slot, row)
        self._held: deque[tuple[int, av.VideoFrame | None]] = deque()
        self._free_slots: list[int] = []
        self._interlaced: bool | None = None  # known from the first picture on
        self._last_excused = -2

    def expect(self, row: int, skippable_slot: int | None = None) -> None:
        self._awaited[row] = None
        if skippable_slot is not None:
            heapq.heappush(self._skippable, (skippable_slot, row))

    def receive(self, frame: Any) -> Iterator[tuple[int, av.VideoFrame | None]]:
        row = frame.pts
        if row not in self._awaited:
            return
        if frame.is_corrupt:
            raise _Damage(row)
        if self._interlaced is None:
            if self._may_fade_in:
                self._awaited = {later: None for later in self._awaited if later >= row}
            elif not stands_alone(frame):
                raise _Damage(row)
            self._interlaced = frame.interlaced_frame
        if self._skippable and self._index.shifts is not None:
            self._pass_skipped(row + int(self._index.shifts[row]))
        self._hold(row, frame)
        yield from self._release(overdue_before=row - MAX_REORDER)

    def settle(self) -> Iterator[tuple[int, av.VideoFrame | None]]:
        end = len(self._index.sizes)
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
            oldest = next(iter(self._awaited), None)
            while self._held and (oldest is None or self._held[0][0] < oldest):
                yield heapq.heappop(self._free_slots), self._held.popleft()[1]
            if oldest is None or oldest >= overdue_before:
                return
            self._excuse(oldest)

    def _excuse(self, row: int) -> None:
        """A packet gave no picture. That is damage, unless it was empty or a second field."""
        second_field = self._interlaced and row - 1 != self._last_excused
        if not second_field and self._index.sizes[row] > _EMPTY_PACKET_BYTES:
            raise _Damage(row)
        self._last_excused = row
        del self._awaited[row]


def stands_alone(frame: av.VideoFrame) -> bool:
    """Whether a fresh decoder's first picture is whole, and not changes painted onto grey."""
    return not frame.is_corrupt and (frame.key_frame or frame.pict_type <= PictureType.I)
