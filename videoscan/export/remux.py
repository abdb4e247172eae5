"""Puts coded pictures and their sound into a new file, decoding nothing that it need not."""

import errno
import heapq
import math
import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import chain, islice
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
from videoscan.export.sound import (
    G711_SILENCE,
    Timed,
    aac_sound,
    copied_sound,
    formats_of,
    sound_of,
)

_FORMATS = {".mp4": "mp4", ".mov": "mov", ".mkv": "matroska"}
_TICK = Fraction(1, 120_000)  # a frame is a whole number of these at every common rate
_DISK_TROUBLE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EROFS, errno.EACCES)
_PACKETS_TO_FIRST_PICTURE = 40
_REPEATABLE = {"fflags": "+bitexact"}  # no random identifiers, so the same clip has the same hash
_PARAMETER_SET = re.compile(rb"\x00\x00\x01([\x40\x42\x44]\x01.*?)(?=\x00{2,}\x01)", re.DOTALL)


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


def find_cut(portion: Portion, damage_s: float = math.inf) -> Cut | None:
    """The shortest cut that covers the portion, or None if it has no frame.

    It ends early if its last pictures need one from `damage_s` on, a time of the scan.
    """
    file = portion.footage
    if not isinstance(file, VideoFile):
        raise CannotCopy("the source is a folder of images")
    index, offset_s = file.index, portion.part.offset_s
    wanted = index.presented_between(portion.start_s, portion.end_s)
    if not wanted:
        return None
    key = index.key_for(wanted.start)
    first = index.key_pres_idx(key)
    if first < index.shown.start:
        raise CannotCopy("the keyframe before lies outside what the source shows")
    intact_stop = index.presented_between(0, damage_s - offset_s).stop
    dec_idxs, furthest, whole = list[int](), 0, 0
    with closing(_as_presented(file, key, min(wanted.stop + MAX_REORDER, intact_stop))) as order:
        for pres_idx, dec_idx in order:
            if pres_idx != first + len(dec_idxs) or dec_idx in index.broken:
                break
            dec_idxs.append(dec_idx)
            furthest = max(furthest, dec_idx)
            if furthest <= pres_idx:  # none so far needs a later picture
                whole = len(dec_idxs)
                if pres_idx >= wanted[-1]:
                    break
    last = first + whole - 1
    may_end_early = wanted.stop + MAX_REORDER > intact_stop and math.isfinite(damage_s)
    if last < (wanted.start if may_end_early else wanted[-1]):
        raise CannotCopy("the source has no whole run of pictures here")
    times_s = {dec_idxs[n]: index.time_s(first + n) + offset_s for n in range(whole)}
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


def streams_of(portion: Portion) -> tuple[Any, ...]:
    """What two files must share to be copied into one clip."""
    if not isinstance(file := portion.footage, VideoFile):
        return ()
    with PacketReader(file.media, file.index) as reader:
        video = reader.video.codec_context
        return video.name, video.pix_fmt, video.extradata, file.source.size_wh, formats_of(portion)


def write_cuts(
    stem: Path, cuts: Sequence[Cut], portions: Sequence[Portion], portable: bool = False
) -> tuple[Path, str]:
    """The cuts' pictures with the portions' sound, in the first format that can hold them.

    With `portable`, that is MP4 with AAC, which every player knows.
    Returns the file, and what became of the sound: "copied", "re-encoded", "lost" or "none".
    """
    sound = partial(sound_of, portions, cuts[0].start_s, cuts[-1].end_s)
    tracks, has_hole, is_decodable = set[int](), False, False
    for one in sound():
        tracks.add(one.track)
        has_hole |= one.dropout_s > 0 and one.packet.stream.name not in G711_SILENCE
        is_decodable |= bool(one.frames)
    heard = {formats: portion for portion in portions if (formats := formats_of(portion))}
    suffixes = [".mp4"] if portable else list(_FORMATS)
    ways: list[tuple[str, str]] = []
    if tracks and len(heard) == 1 and not portable:
        # Only Matroska gives each packet of sound a time of its own.
        ways += [("copied", suffix) for suffix in suffixes if suffix == ".mkv" or not has_hole]
    ways += [("re-encoded", suffix) for suffix in suffixes if is_decodable]
    ways += [("lost" if tracks else "none", suffix) for suffix in suffixes]
    for fate, suffix in ways:
        path = stem.with_name(stem.name + suffix)
        try:
            with av.open(f"file:{path}", "w", _FORMATS[suffix], options=_REPEATABLE) as output:
                runs = [_pictures(output, cuts)]
                if fate == "copied":
                    runs.append(copied_sound(output, next(iter(heard.values())), sound()))
                elif fate == "re-encoded":
                    runs.append(aac_sound(output, sorted(tracks), sound()))
                # The merge starts every run, and so adds every stream, before it gives a packet.
                for _, packet in heapq.merge(*runs, key=itemgetter(0)):
                    output.mux(packet)
            if _plays(path, with_sound=len(runs) > 1):
                return path, fate
        except (av.FFmpegError, ValueError, CannotCopy) as error:
            if isinstance(error, OSError) and error.errno in _DISK_TROUBLE:
                raise
        remove(path)
    raise CannotCopy("a copy of the source's stream would not play as MP4, MOV or MKV")


def _pictures(output: OutputContainer, cuts: Sequence[Cut]) -> Iterator[Timed]:
    with PacketReader(cuts[0].file.media, cuts[0].file.index) as reader:
        stream = output.add_stream_from_template(reader.video, opaque=True)
        if aspect := cuts[0].file.pixel_aspect:
            stream.codec_context.sample_aspect_ratio = aspect
        header = reader.video.codec_context.extradata or b""
        is_hevc = reader.video.codec_context.name == "hevc"
    stream.time_base = _TICK
    # Apple's players need this tag, under which only the header may hold parameter sets.
    if is_hvc1 := is_hevc and output.format.name != "matroska":
        stream.codec_context.codec_tag = "hvc1"

    def ticks(time_s: float) -> int:
        return round((time_s - cuts[0].start_s) / _TICK)

    stored = [ticks(cut.times_s[n]) for cut in cuts for n in sorted(cut.times_s)]
    shown = sorted(stored)
    ends = dict(zip(shown, [*shown[1:], ticks(cuts[-1].end_s)], strict=True))
    # Each picture must be decoded no later than it is shown.
    lead = max(in_turn - own for in_turn, own in zip(shown, stored, strict=True))
    packets = chain.from_iterable(cut.packets() for cut in cuts)
    for in_turn, (time_s, packet) in zip(shown, packets, strict=True):
        if is_hvc1 and _changes_parameters(packet, header):
            raise CannotCopy("the source changes its settings there")
        packet.stream, packet.time_base = stream, _TICK
        packet.pts, packet.dts = ticks(time_s), in_turn - lead
        packet.duration = ends[packet.pts] - packet.pts
        yield float(packet.dts * _TICK), packet


def _changes_parameters(packet: Any, header: bytes) -> bool:
    """Whether an HEVC packet in Annex B form has a parameter set that the header lacks."""
    if not header.startswith((b"\0\0\1", b"\0\0\0\1")):
        return False
    return any(found not in header for found in _PARAMETER_SET.findall(bytes(packet)))


def _plays(path: Path, with_sound: bool) -> bool:
    """Muxers accept more than they can give back, so read the start of the clip."""
    with Media(path).open() as clip:
        streams = (*clip.streams.video, *clip.streams.audio)
        if not clip.streams.video or not all(stream.codec_context for stream in streams):
            return False
        if with_sound and not clip.streams.audio:
            return False
        video = clip.streams.video[0]
        video.codec_context.thread_count = 1
        for packet in (*islice(demux(clip, video), _PACKETS_TO_FIRST_PICTURE), None):
            for frame in video.decode(packet):
                return stands_alone(frame) and abs(frame.time) < 0.5
    return False
