"""Decodes an indexed file, giving out only pictures that can be trusted."""

from collections.abc import Callable, Container, Generator, Iterator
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

Picture = tuple[int, av.VideoFrame]  # its pres_idx, and the frame, whose `pts` is its dec_idx


class Decoding:
    """Threads report damage late and vaguely. So at the first sign of it, that stretch is decoded
    again on one thread, which alone decides what is lost.
    """

    def __init__(
        self, media: Media, index: Index, reader: PacketReader, on_loss: Callable[[int, int], None]
    ) -> None:
        self.media, self.index, self.reader, self._on_loss = media, index, reader, on_loss
        self._last_fed = 0

    def pictures(self, pres_idxs: range) -> Iterator[Picture]:
        return (
            (pres_idx, frame) for pres_idx, frame in self.some_pictures(pres_idxs, None) if frame
        )

    def some_pictures(
        self, pres_idxs: range, only: Container[int] | None
    ) -> Generator[tuple[int, av.VideoFrame | None], None, None]:
        """A picture outside `only` is None, and is not decoded, if nothing depends on it."""
        index, pres_idx = self.index, pres_idxs.start
        threads = thread_count(self.reader.video, skips=only is not None)
        sound_key = 0  # no earlier keyframe is of use, as damage lies between
        while pres_idx < pres_idxs.stop:
            try:
                for found, frame in self._run(index.key_for(pres_idx), threads, only):
                    if pres_idx <= found < pres_idxs.stop:
                        yield found, frame
                    if (pres_idx := max(pres_idx, found + 1)) >= pres_idxs.stop:
                        break
                return
            except Damage:
                until = max(pres_idx + 1, index.key_pres_idx(index.key_after(self._last_fed)))
            pres_idx, sound_key = yield from self._carefully(
                range(pres_idx, pres_idxs.stop), until, sound_key
            )

    def _carefully(
        self, pres_idxs: range, until: int, sound_key: int
    ) -> Generator[Picture, None, tuple[int, int]]:
        """Goes on to `until` and then to a true keyframe. Returns the next picture and sound key."""
        index, pres_idx, keys_back = self.index, pres_idxs.start, 1
        while pres_idx < min(until, pres_idxs.stop):
            # A picture marked as a keyframe may still need the ones before it.
            key = max(index.key_for(pres_idx) - keys_back, sound_key)
            started = False
            try:
                for found, frame in self._run(key, 1, None, may_fade_in=True):
                    assert frame is not None
                    if not started and found > pres_idx:
                        if key > sound_key:
                            break
                        self._on_loss(pres_idx, found)
                    started = True
                    if found >= pres_idxs.stop or (
                        found >= until and self._can_start(found, frame)
                    ):
                        return found, sound_key
                    if found >= pres_idx:
                        yield found, frame
                        if (pres_idx := found + 1) == pres_idxs.stop:
                            break
                else:
                    return pres_idxs.stop, sound_key
            except Damage as damage:
                if started or key == sound_key:
                    sound_key = max(key + 1, index.key_after(damage.dec_idx))
                    if (resume := index.key_pres_idx(sound_key)) > pres_idx:
                        self._on_loss(pres_idx, resume)
                        pres_idx = resume
            keys_back = 1 if started else 2 * keys_back
        return pres_idx, sound_key

    def _can_start(self, pres_idx: int, frame: av.VideoFrame) -> bool:
        return frame.pict_type == PictureType.I and pres_idx == self.index.key_pres_idx(
            self.index.key_for(pres_idx)
        )

    def _run(
        self, key: int, threads: int, only: Container[int] | None, may_fade_in: bool = False
    ) -> Iterator[tuple[int, av.VideoFrame | None]]:
        """Pictures from a keyframe to the end of the file, or to the first damage."""
        index = self.index
        decoder = new_decoder(self.reader.video, self.media.strict, threads)
        ledger = Ledger(index, decoder.name, may_fade_in)
        key_dec, key_pres = int(index.key_dec_idxs[key]), int(index.key_pres_idxs[key])
        dec_idx = self._last_fed = key_dec
        try:
            for dec_idx, packet in self.reader.from_key(key):
                self._last_fed = dec_idx
                if dec_idx in index.broken:
                    raise Damage(dec_idx)
                if key_dec < dec_idx <= key_pres:  # needs pictures from before the keyframe
                    continue
                packet = unhidden(packet)
                packet.pts, packet.dts = max(dec_idx, key_pres), None
                if only is not None and index.shifts is not None:
                    pres_idx = dec_idx + int(index.shifts[dec_idx])
                    decoder.skip_frame = "DEFAULT" if pres_idx in only else "NONREF"
                    ledger.expect(packet.pts, None if pres_idx in only else pres_idx)
                else:
                    ledger.expect(packet.pts)
                frames = decoder.decode(packet)
                if dec_idx > key_dec and self._is_unfinished_keyframe(packet):
                    raise Damage(dec_idx)
                for frame in frames:
                    yield from ledger.receive(frame)
            if dec_idx + 1 < len(index.sizes):
                raise Damage(dec_idx + 1)
            for frame in decoder.decode(None):
                yield from ledger.receive(frame)
        except av.FFmpegError:
            raise Damage(dec_idx) from None
        yield from ledger.settle()

    def _is_unfinished_keyframe(self, packet: Any) -> bool:
        """Only a new decoder shows it. Keyframes hold most of the bytes, so they are worth one."""
        if not packet.is_keyframe or self.reader.video.codec_context.name != "hevc":
            return False
        decoder = new_decoder(self.reader.video, strict=False)
        decoder.options = {"skip_loop_filter": "all"}
        frame = decode_alone(decoder, packet)
        return frame is not None and is_unfinished(frame)
