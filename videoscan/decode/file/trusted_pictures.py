"""Decodes an indexed file, giving out only pictures that can be trusted."""

from collections.abc import Callable, Container, Generator, Iterator

import av
from av.video.frame import PictureType

from videoscan.decode.damage.lost_pictures import Damage, ReorderBuffer
from videoscan.decode.file.codec_setup import (
    is_unfinished_keyframe,
    new_decoder,
    thread_count,
    unhidden,
)
from videoscan.decode.file.container import Media
from videoscan.decode.file.frame_index import Index
from videoscan.decode.file.packet_reader import PacketReader

Picture = tuple[int, av.VideoFrame]  # its pres_idx, and the frame, whose `pts` is its dec_idx


class Decoding:
    """Frame threading reports errors late, and not reproducibly. So at the first, those
    pictures are decoded again on one thread, which alone decides what is lost.
    """

    def __init__(
        self, media: Media, index: Index, reader: PacketReader, on_loss: Callable[[int, int], None]
    ) -> None:
        self.media, self.index, self.reader, self._on_loss = media, index, reader, on_loss
        self._last_fed = 0

    def pictures(self, pres_idxs: range) -> Iterator[Picture]:
        run = self.some_pictures(pres_idxs, None)
        return ((pres_idx, frame) for pres_idx, frame in run if frame)

    def some_pictures(
        self, pres_idxs: range, only: Container[int] | None
    ) -> Generator[tuple[int, av.VideoFrame | None]]:
        """A picture outside `only` is None, and is not decoded, if nothing depends on it."""
        index, pres_idx = self.index, pres_idxs.start
        threads = thread_count(self.reader.video, skips=only is not None)
        clean_key = 0  # no earlier keyframe is of use, as damage lies between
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
            rest = range(pres_idx, pres_idxs.stop)
            pres_idx, clean_key = yield from self._recover(rest, until, clean_key)

    def _recover(
        self, pres_idxs: range, until: int, clean_key: int
    ) -> Generator[Picture, None, tuple[int, int]]:
        """To the first true keyframe from `until` on. Returns the next picture and clean key."""
        index, pres_idx, keys_back = self.index, pres_idxs.start, 1
        while pres_idx < min(until, pres_idxs.stop):
            # A picture marked as a keyframe may still need the ones before it.
            key = max(index.key_for(pres_idx) - keys_back, clean_key)
            started = False
            try:
                for found, frame in self._run(key, 1, None, intra_refresh=True):
                    assert frame is not None
                    if not started and found > pres_idx:
                        if key > clean_key:
                            break
                        self._on_loss(pres_idx, found)
                    started = True
                    is_recovered = found >= until and self._can_start(found, frame)
                    if is_recovered or found >= pres_idxs.stop:
                        return found, clean_key
                    if found >= pres_idx:
                        yield found, frame
                        if (pres_idx := found + 1) == pres_idxs.stop:
                            break
                else:
                    return pres_idxs.stop, clean_key
            except Damage as damage:
                if started or key == clean_key:
                    clean_key = max(key + 1, index.key_after(damage.dec_idx))
                    if (resume := index.key_pres_idx(clean_key)) > pres_idx:
                        self._on_loss(pres_idx, resume)
                        pres_idx = resume
            keys_back = 1 if started else 2 * keys_back
        return pres_idx, clean_key

    def _can_start(self, pres_idx: int, frame: av.VideoFrame) -> bool:
        is_key = pres_idx == self.index.key_pres_idx(self.index.key_for(pres_idx))
        return is_key and frame.pict_type == PictureType.I

    def _run(
        self, key: int, threads: int, only: Container[int] | None, intra_refresh: bool = False
    ) -> Iterator[tuple[int, av.VideoFrame | None]]:
        """Pictures from a keyframe to the end of the file, or to the first damage."""
        index = self.index
        decoder = new_decoder(self.reader.video, self.media.strict, threads)
        buffer = ReorderBuffer(index, decoder.name, intra_refresh)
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
                    buffer.expect(packet.pts, None if pres_idx in only else pres_idx)
                else:
                    buffer.expect(packet.pts)
                frames = decoder.decode(packet)
                if dec_idx > key_dec and is_unfinished_keyframe(self.reader.video, packet):
                    raise Damage(dec_idx)
                for frame in frames:
                    yield from buffer.receive(frame)
            if dec_idx + 1 < len(index.sizes):
                raise Damage(dec_idx + 1)
            for frame in decoder.decode(None):
                yield from buffer.receive(frame)
        except av.FFmpegError:
            raise Damage(dec_idx) from None
        yield from buffer.settle()
