"""Decodes an indexed file, giving out only pictures that can be trusted.

FFmpeg's decoders are set up to report damage, and each picture that comes out is matched with the
packet that went in.
"""

import heapq
from collections import deque
from collections.abc import Callable, Container, Generator, Iterator
from contextlib import suppress
from typing import Any

import av
import numpy as np
from av.video.frame import PictureType

from videoscan.decode.file.bitstream import EMPTY_PACKET_BYTES
from videoscan.decode.file.container import Media, pixels_of
from videoscan.decode.file.frame_index import Index, PacketReader
from videoscan.decode.file.frame_times import MAX_REORDER
from videoscan.workers.tuning import usable_cores

# These conceal errors without flagging the picture, unless they are told to fail on them.
CONCEALING = ("hevc", "mjpeg")
_THREADED_PIXELS = 2**26  # each thread keeps pictures of its own
_WORTH_THREADS_PIXELS = 2**17  # a smaller picture takes less to decode than to hand over
_MAX_THREADS = 8

Picture = tuple[int, av.VideoFrame]  # its pres_idx, and the frame, whose `pts` is its dec_idx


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
    # On threads, MPEG-4 loses its flags at random. It is quick enough without.
    decoder.thread_type, decoder.thread_count = "FRAME", 1 if model.name == "mpeg4" else threads
    # On threads, H.264 may give out a picture before it has flagged it.
    if strict and (model.name in CONCEALING or (model.name == "h264" and threads > 1)):
        decoder.options = {"err_detect": "explode"}
    return decoder


def unhidden(packet: Any) -> Any:
    """Decoders drop what an edit list hides, which would look like damage."""
    if not packet.is_discard:
        return packet
    copy = av.Packet(bytes(packet))
    copy.is_keyframe = packet.is_keyframe
    return copy


def decode_alone(decoder: Any, keyframe: Any) -> av.VideoFrame | None:
    """The picture in one packet, leaving the decoder ready for another."""
    try:
        frames = decoder.decode(keyframe) + decoder.decode(None)
    except av.FFmpegError:
        frames = []
    decoder.flush_buffers()
    return frames[0] if frames else None


def thread_count(video: av.VideoStream, skips: bool = False) -> int:
    """More than there are cores, since each waits for the frames that its own depends on.

    If the decoder `skips` pictures it needs yet more, since each of those takes a thread's turn.
    """
    cores, pixels = usable_cores(), pixels_of(video)
    if cores == 1 or pixels < _WORTH_THREADS_PIXELS:
        return 1
    most = min(_MAX_THREADS, _THREADED_PIXELS // pixels)
    return max(1, min(3 * cores if skips else cores + 1, most))


def is_unfinished(frame: av.VideoFrame) -> bool:
    """Garbage mostly makes HEVC stop early without a word. A new decoder's first picture then
    ends in zeros, which are no real colour."""
    if "yuv" not in frame.format.name:
        return False
    planes: Any = frame.planes
    sample = 1 + (frame.format.components[0].bits > 8)
    ends = (
        (plane, (plane.height - 1) * plane.line_size + plane.width * sample) for plane in planes
    )
    return not any(np.frombuffer(plane, np.uint8)[end - 2 : end].any() for plane, end in ends)


def is_unfinished_keyframe(video: av.VideoStream, packet: Any) -> bool:
    """Only a new decoder shows it. Keyframes hold most of the bytes, so they are worth one."""
    if not packet.is_keyframe or video.codec_context.name != "hevc":
        return False
    decoder = new_decoder(video, strict=False)
    decoder.options = {"skip_loop_filter": "all"}
    frame = decode_alone(decoder, packet)
    return frame is not None and is_unfinished(frame)


def stands_alone(frame: av.VideoFrame) -> bool:
    """Whether a fresh decoder's first picture is whole, and not changes painted onto grey."""
    return not frame.is_corrupt and (frame.key_frame or frame.pict_type <= PictureType.I)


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
