"""Decodes an indexed file, giving out only pictures that can be trusted."""

from collections.abc import Callable, Container, Generator, Iterator
from itertools import dropwhile, islice
from typing import Any

import av
from av.video.frame import PictureType

from videoscan.decode.damage.lost_pictures import Damage, Ledger
from videoscan.decode.file.codec_setup import (
    decode_alone,
    is_unfinished,
    new_decoder,
    thread_count,
    unhidden,
)
from videoscan.decode.file.container import Media
from videoscan.decode.file.frame_index import Index
from videoscan.decode.file.packet_reader import PacketReader

Picture = tuple[int, av.VideoFrame]  # its slot, and the frame, whose `pts` is its row


class Decoding:
    """Threads report damage late and vaguely. So at the first sign of it, that stretch is decoded
    again on one thread, which alone decides what is lost.
    """

    def __init__(
        self, media: Media, index: Index, reader: PacketReader, on_loss: Callable[[int, int], None]
    ) -> None:
        self.media, self.index, self.reader, self._on_loss = media, index, reader, on_loss
        self._last_fed = 0

    def pictures(self, slots: range) -> Iterator[Picture]:
        return ((slot, frame) for slot, frame in self.some_pictures(slots, None) if frame)

    def some_pictures(
        self, slots: range, only: Container[int] | None
    ) -> Generator[tuple[int, av.VideoFrame | None], None, None]:
        """A picture outside `only` is None, and is not decoded, if nothing depends on it."""
        index, slot = self.index, slots.start
        threads = thread_count(self.reader.video, skips=only is not None)
        sound_key = 0  # no earlier keyframe is of use, as damage lies between
        while slot < slots.stop:
            try:
                for found, frame in self._run(index.key_for(slot), threads, only):
                    if slot <= found < slots.stop:
                        yield found, frame
                    if (slot := max(slot, found + 1)) >= slots.stop:
                        break
                return
            except Damage:
                until = max(slot + 1, index.slot_of_key(index.key_after(self._last_fed)))
            slot, sound_key = yield from self._carefully(range(slot, slots.stop), until, sound_key)

    def flawless_pictures(
        self, slots: range, only: Container[int] | None, threads: int, is_relieved: bool
    ) -> Iterator[tuple[int, av.VideoFrame | None]]:
        """As `some_pictures`, but it raises Damage at the first slot that is in any doubt.

        If it `is_relieved`, the keyframe after these slots is another decoder's to check.
        """
        index = self.index
        # Where pictures after a keyframe in the file are shown before it, it is needed here too.
        stops = is_relieved and index.key_rows[index.key_for(slots.stop)] == slots.stop
        key, stop_row = index.key_for(slots.start), slots.stop if stops else None
        run = self._run(key, threads, only, stop_row=stop_row)
        pictures = dropwhile(lambda picture: picture[0] < slots.start, run)
        for slot in slots:
            if (picture := next(pictures, None)) is None or picture[0] != slot:
                raise Damage(self._last_fed)
            yield picture

    def _carefully(
        self, slots: range, until: int, sound_key: int
    ) -> Generator[Picture, None, tuple[int, int]]:
        """Goes on to `until` and then to a true keyframe. Returns the next slot and sound key."""
        index, slot, keys_back = self.index, slots.start, 1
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
            except Damage as damage:
                if started or key == sound_key:
                    sound_key = max(key + 1, index.key_after(damage.row))
                    if (resume := index.slot_of_key(sound_key)) > slot:
                        self._on_loss(slot, resume)
                        slot = resume
            keys_back = 1 if started else 2 * keys_back
        return slot, sound_key

    def _can_start(self, slot: int, frame: av.VideoFrame) -> bool:
        return frame.pict_type == PictureType.I and slot == self.index.slot_of_key(
            self.index.key_for(slot)
        )

    def _run(
        self,
        key: int,
        threads: int,
        only: Container[int] | None,
        may_fade_in: bool = False,
        stop_row: int | None = None,
    ) -> Iterator[tuple[int, av.VideoFrame | None]]:
        """Pictures from a keyframe to that row or the end of the file, or to the first damage."""
        index, stop_row = self.index, stop_row or len(self.index.sizes)
        decoder = new_decoder(self.reader.video, self.media.strict, threads)
        ledger = Ledger(index, decoder.name, may_fade_in)
        key_row, key_slot = int(index.key_rows[key]), int(index.key_slots[key])
        row = self._last_fed = key_row
        try:
            for row, packet in islice(self.reader.from_key(key), stop_row - key_row):
                self._last_fed = row
                if row in index.broken:
                    raise Damage(row)
                if key_row < row <= key_slot:  # needs pictures from before the keyframe
                    continue
                packet = unhidden(packet)
                packet.pts, packet.dts = max(row, key_slot), None
                if only is not None and index.shifts is not None:
                    slot = row + int(index.shifts[row])
                    decoder.skip_frame = "DEFAULT" if slot in only else "NONREF"
                    ledger.expect(packet.pts, None if slot in only else slot)
                else:
                    ledger.expect(packet.pts)
                frames = decoder.decode(packet)
                if row > key_row and self._is_unfinished_keyframe(packet):
                    raise Damage(row)
                for frame in frames:
                    yield from ledger.receive(frame)
            if row + 1 < stop_row:
                raise Damage(row + 1)
            for frame in decoder.decode(None):
                yield from ledger.receive(frame)
        except av.FFmpegError:
            raise Damage(row) from None
        yield from ledger.settle()

    def _is_unfinished_keyframe(self, packet: Any) -> bool:
        """Only a new decoder shows it. Keyframes hold most of the bytes, so they are worth one."""
        if not packet.is_keyframe or self.reader.video.codec_context.name != "hevc":
            return False
        decoder = new_decoder(self.reader.video, strict=False)
        decoder.options = {"skip_loop_filter": "all"}
        frame = decode_alone(decoder, packet)
        return frame is not None and is_unfinished(frame)
