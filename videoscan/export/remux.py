"""Puts coded pictures and their sound into a new file, decoding nothing that it need not."""

import errno
import heapq
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice, product
from operator import itemgetter
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import OutputContainer

from videoscan.decode.file.container import Media, demux
from videoscan.decode.file.decoding import stands_alone
from videoscan.decode.file.frame_index import PacketReader
from videoscan.decode.file.frame_times import MAX_REORDER
from videoscan.decode.file.video_file import VideoFile
from videoscan.decode.joined import Portion
from videoscan.disk.atomic import remove

_INTERLEAVE_S = 2.0  # how far from its picture sound may be stored

_FORMATS = {".mp4": "mp4", ".mov": "mov", ".mkv": "matroska"}
_TICK = Fraction(1, 120_000)  # a frame is a whole number of these at every common rate
_DISK_TROUBLE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EROFS, errno.EACCES)
_PACKETS_TO_FIRST_PICTURE = 40
_AAC_RATE = 48_000

Timed = tuple[float, Any]


class CannotCopy(Exception):
    """Says why."""


@dataclass(frozen=True)
class Cut:
    """A run of whole pictures from a keyframe. Times and frames are those of the scan."""

    portion: Portion
    file: VideoFile
    key: int
    times_s: dict[int, float]  # by index in decode order
    start_s: float
    end_s: float
    start_frame: int
    end_frame: int

    def packets(self) -> Iterator[tuple[float, Any]]:
        last_dec_idx = max(self.times_s)
        with PacketReader(self.file.media, self.file.index) as reader:
            for dec_idx, packet in reader.from_key(self.key):
                if dec_idx in self.times_s:
                    yield self.times_s[dec_idx], packet
                if dec_idx == last_dec_idx:
                    return
        raise CannotCopy("the source could not be read to the end of the clip")


def find_cut(portion: Portion) -> Cut | None:
    """The shortest cut that covers the portion, or None if it has no frame."""
    file = portion.footage
    if not isinstance(file, VideoFile):
        raise CannotCopy("the source is a folder of images")
    index, offset_s = file.index, portion.part.offset_s
    wanted = index.presented_between(portion.start_s, portion.end_s)
    if not wanted:
        return None
    key = index.key_for(wanted.start)
    first = last = index.key_pres_idx(key)
    if first < index.shown.start:
        raise CannotCopy("the keyframe before lies outside what the source shows")
    times_s, furthest = {}, 0
    with closing(_as_presented(file, key, wanted.stop + MAX_REORDER)) as order:
        for last, dec_idx in order:
            times_s[dec_idx] = index.time_s(last) + offset_s
            furthest = max(furthest, dec_idx)
            if last >= wanted[-1] and furthest <= last:  # none needs a later picture
                break
    whole = len(times_s) == last + 1 - first and wanted[-1] <= last < index.shown.stop
    if not whole or not index.broken.isdisjoint(times_s):
        raise CannotCopy("the source has no whole run of pictures here")
    end_s = min(index.time_s(last + 1), index.time_s(last) + 1.5 / index.fps)
    start_frame, end_frame = (index.number(n) + portion.part.first_frame for n in (first, last))
    start_s = index.time_s(first) + offset_s
    return Cut(portion, file, key, times_s, start_s, end_s + offset_s, start_frame, end_frame)


def _as_presented(file: VideoFile, key: int, stop: int) -> Generator[tuple[int, int], None, None]:
    """(presentation, decode) indices from a keyframe on. Without timestamps, it must decode."""
    index = file.index
    first, stop = index.key_pres_idx(key), min(stop, len(index.sizes))
    yield first, int(index.key_dec_idxs[key])
    if index.shifts is None:
        with file.decoding() as decoding:
            for pres_idx, frame in decoding.pictures(range(first + 1, stop)):
                yield pres_idx, frame.pts or 0
    else:
        dec_idxs = np.arange(first + 1, stop)
        pres_idxs = dec_idxs + index.shifts[dec_idxs]
        yield from sorted(zip(pres_idxs.tolist(), dec_idxs.tolist(), strict=True))


def sound_packets(
    portion: Portion, start_s: float, end_s: float
) -> Iterator[tuple[float, int, Any]]:
    """(time, track, packet) for the sound between two times of the scan."""
    file = portion.footage
    assert isinstance(file, VideoFile)
    index, offset_s = file.index, portion.part.offset_s
    start_s, end_s = start_s - offset_s, end_s - offset_s
    with PacketReader(file.media, index, with_sound=True) as reader:
        # Sound shares the picture's clock, so it needs the same repairs.
        clock_s = index.key_pts * float(reader.video.time_base or 0)
        repairs_s = index.times_s[index.key_pres_idxs] - clock_s
        first_key = index.key_for(index.nearest_presented(start_s - _INTERLEAVE_S))
        tracks = {stream.index: track for track, stream in enumerate(reader.sounds)}
        for dec_idx, packet in reader.from_key(first_key):
            if (now_s := index.time_s(max(0, dec_idx - 1))) > end_s + _INTERLEAVE_S:
                return
            if packet.stream_index not in tracks or packet.pts is None:
                continue
            key, tick_s = index.key_for(dec_idx), float(packet.time_base)
            times_s = packet.pts * tick_s + repairs_s[max(0, key - 1) : key + 2]
            time_s = float(times_s[np.nan_to_num(abs(times_s - now_s), nan=np.inf).argmin()])
            if start_s - (packet.duration or 0) * tick_s + 1e-6 < time_s < end_s - 1e-6:
                yield time_s + offset_s, tracks[packet.stream_index], packet


def streams_of(portion: Portion) -> tuple[Any, tuple[Any, ...]]:
    """What two files must share for their pictures, and their sound, to go into one clip."""
    if not isinstance(file := portion.footage, VideoFile):
        return None, ()
    with PacketReader(file.media, file.index, with_sound=True) as reader:
        video = reader.video.codec_context
        sounds = (stream.codec_context for stream in reader.sounds)
        return (
            (video.name, video.pix_fmt, video.extradata, file.source.size_wh),
            tuple((s.name, s.sample_rate, s.channels, s.extradata) for s in sounds),
        )


def write_cuts(
    stem: Path, cuts: Sequence[Cut], portions: Sequence[Portion], portable: bool = False
) -> tuple[Path, str]:
    """The cuts' pictures with the portions' sound, in the first format that can hold them.

    With `portable`, that is MP4 with AAC, which every player knows.
    Returns the file, and what became of the sound: "copied", "re-encoded", "lost" or "none".
    """
    with_sound = [(portion, sounds) for portion in portions if (sounds := streams_of(portion)[1])]
    heard = [portion for portion, sounds in with_sound if sounds == with_sound[0][1]]
    fates = ("copied", "re-encoded", "lost")[portable:] if heard else ("none",)
    for sound, suffix in product(fates, [".mp4"] if portable else _FORMATS):
        path = stem.with_name(stem.name + suffix)
        try:
            _write(path, cuts, [] if sound == "lost" else heard, sound == "re-encoded")
            if _plays(path):
                return path, sound
        except (av.FFmpegError, ValueError, CannotCopy) as error:
            if isinstance(error, OSError) and error.errno in _DISK_TROUBLE:
                raise
        remove(path)
    raise CannotCopy("a copy of the source's stream would not play as MP4, MOV or MKV")


def _write(path: Path, cuts: Sequence[Cut], heard: Sequence[Portion], to_aac: bool) -> None:
    options = {"fflags": "+bitexact"}  # no random identifiers, so the same clip has the same hash
    start_s, end_s = cuts[0].start_s, cuts[-1].end_s
    with av.open(f"file:{path}", "w", _FORMATS[path.suffix], options=options) as output:
        runs = [_pictures(output, cuts)]
        if heard:
            runs.append(_sound(output, heard, start_s, end_s, to_aac))
        # The merge starts every run, and so adds every stream, before it gives a packet.
        for _, packet in heapq.merge(*runs, key=itemgetter(0)):
            output.mux(packet)


def _pictures(output: OutputContainer, cuts: Sequence[Cut]) -> Iterator[Timed]:
    with PacketReader(cuts[0].file.media, cuts[0].file.index) as reader:
        stream = output.add_stream_from_template(reader.video, opaque=True)
        if aspect := cuts[0].file.pixel_aspect:
            stream.codec_context.sample_aspect_ratio = aspect
    stream.time_base = _TICK

    def ticks(time_s: float) -> int:
        return round((time_s - cuts[0].start_s) / _TICK)

    stored = [ticks(cut.times_s[n]) for cut in cuts for n in sorted(cut.times_s)]
    shown = sorted(stored)
    ends = dict(zip(shown, [*shown[1:], ticks(cuts[-1].end_s)], strict=True))
    # Each picture must be decoded no later than it is shown.
    lead = max(in_turn - own for in_turn, own in zip(shown, stored, strict=True))
    packets = chain.from_iterable(cut.packets() for cut in cuts)
    for in_turn, (time_s, packet) in zip(shown, packets, strict=True):
        packet.stream, packet.time_base = stream, _TICK
        packet.pts, packet.dts = ticks(time_s), in_turn - lead
        packet.duration = ends[packet.pts] - packet.pts
        yield float(packet.dts * _TICK), packet


def _sound(
    output: OutputContainer, portions: Sequence[Portion], start_s: float, end_s: float, to_aac: bool
) -> Iterator[Timed]:
    file = portions[0].footage
    assert isinstance(file, VideoFile)
    with PacketReader(file.media, file.index, with_sound=True) as reader:
        streams: list[Any] = [
            output.add_stream("aac", _AAC_RATE, layout="stereo")
            if to_aac
            else output.add_stream_from_template(sound)
            for sound in reader.sounds
        ]
    reached_s = [-float("inf")] * len(streams)
    # Each file is heard until the next begins.
    joins_s = [portion.part.offset_s + portion.start_s for portion in portions[1:]]
    in_turn = map(sound_packets, portions, [start_s, *joins_s], [*joins_s, end_s])
    for time_s, track, packet in chain.from_iterable(in_turn):
        length_s = float((packet.duration or 0) * packet.time_base)
        if time_s <= reached_s[track]:  # where two files both hold this moment
            continue
        reached_s[track] = time_s + length_s / 2
        packet.pts = packet.dts = round((time_s - start_s) / float(packet.time_base))
        if to_aac:
            yield from ((time_s - start_s, coded) for coded in _encoded(packet, streams[track]))
        else:
            packet.stream = streams[track]
            yield time_s - start_s, packet
    for stream in streams if to_aac else ():
        yield from ((end_s - start_s, coded) for coded in stream.encode(None))


def _encoded(packet: Any, stream: Any) -> Iterable[Any]:
    frames = []
    with suppress(av.FFmpegError):  # a damaged packet becomes silence
        frames = packet.decode()
    return [coded for frame in frames for coded in stream.encode(frame)]


def _plays(path: Path) -> bool:
    """Muxers accept more than they can give back, so read the start of the clip."""
    with Media(path).open() as clip:
        streams = (*clip.streams.video, *clip.streams.audio)
        if not clip.streams.video or not all(stream.codec_context for stream in streams):
            return False
        video = clip.streams.video[0]
        video.codec_context.thread_count = 1
        for packet in (*islice(demux(clip, video), _PACKETS_TO_FIRST_PICTURE), None):
            for frame in video.decode(packet):
                return stands_alone(frame) and abs(frame.time) < 0.5
    return False
