"""Puts coded pictures and their sound into a new file, decoding nothing that it need not."""

import errno
import heapq
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice, product
from operator import itemgetter
from pathlib import Path
from typing import Any

import av
from av.container import OutputContainer

from videoscan.decode.file.container import Media, demux
from videoscan.decode.file.decoding import stands_alone
from videoscan.decode.file.frame_index import PacketReader
from videoscan.decode.file.video_file import VideoFile
from videoscan.decode.joined import Portion
from videoscan.disk.atomic import remove
from videoscan.export.cuts import CannotCopy, Cut, sound_packets

_FORMATS = {".mp4": "mp4", ".mov": "mov", ".mkv": "matroska"}
_TICK = Fraction(1, 120_000)  # a frame is a whole number of these at every common rate
_DISK_TROUBLE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EROFS, errno.EACCES)
_PACKETS_TO_FIRST_PICTURE = 40
_AAC_RATE = 48_000

Timed = tuple[float, Any]


def streams_of(piece: Portion) -> tuple[Any, tuple[Any, ...]]:
    """What two files must share for their pictures, and their sound, to go into one clip."""
    if not isinstance(file := piece.footage, VideoFile):
        return None, ()
    with PacketReader(file.media, file.index, with_sound=True) as reader:
        video = reader.video.codec_context
        sounds = (stream.codec_context for stream in reader.sounds)
        return (
            (video.name, video.pix_fmt, video.extradata, file.source.size_wh),
            tuple((s.name, s.sample_rate, s.channels, s.extradata) for s in sounds),
        )


def write_cuts(
    stem: Path, cuts: Sequence[Cut], pieces: Sequence[Portion], portable: bool = False
) -> tuple[Path, str]:
    """The cuts' pictures with the pieces' sound, in the first format that can hold them.

    With `portable`, that is MP4 with AAC, which every player knows.
    Returns the file, and what became of the sound: "copied", "re-encoded", "lost" or "none".
    """
    with_sound = [(piece, sounds) for piece in pieces if (sounds := streams_of(piece)[1])]
    heard = [piece for piece, sounds in with_sound if sounds == with_sound[0][1]]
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

    stored = [ticks(cut.times_s[row]) for cut in cuts for row in sorted(cut.times_s)]
    shown = sorted(stored)
    ends = dict(zip(shown, [*shown[1:], ticks(cuts[-1].end_s)], strict=True))
    # Each picture must be decoded no later than it is shown.
    lead = max(in_turn - own for in_turn, own in zip(shown, stored, strict=True))
    for in_turn, (time_s, packet) in zip(
        shown, (timed for cut in cuts for timed in cut.packets()), strict=True
    ):
        packet.stream, packet.time_base = stream, _TICK
        packet.pts, packet.dts = ticks(time_s), in_turn - lead
        packet.duration = ends[packet.pts] - packet.pts
        yield float(packet.dts * _TICK), packet


def _sound(
    output: OutputContainer, pieces: Sequence[Portion], start_s: float, end_s: float, to_aac: bool
) -> Iterator[Timed]:
    file = pieces[0].footage
    assert isinstance(file, VideoFile)
    with PacketReader(file.media, file.index, with_sound=True) as reader:
        streams: list[Any] = [
            output.add_stream("aac", _AAC_RATE, layout="stereo")
            if to_aac
            else output.add_stream_from_template(sound)
            for sound in reader.sounds
        ]
    reached_s = [-float("inf")] * len(streams)
    for time_s, track, packet in _in_turn(pieces, start_s, end_s):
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


def _in_turn(
    pieces: Sequence[Portion], start_s: float, end_s: float
) -> Iterator[tuple[float, int, Any]]:
    """Each file is heard until the next begins."""
    joins_s = [piece.part.offset_s + piece.start_s for piece in pieces[1:]]
    for piece, from_s, to_s in zip(pieces, [start_s, *joins_s], [*joins_s, end_s], strict=True):
        yield from sound_packets(piece, from_s, to_s)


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
