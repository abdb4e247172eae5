"""A clip's sound, on the clock of its pictures.

Players play samples back to back, whatever their timestamps say. So jitter in the stamps is
ignored, and a real dropout must either be stored as one or be filled with silence.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import av
import numpy as np
from av.container import OutputContainer

from videoscan.decode.file.frame_index import PacketReader
from videoscan.decode.file.video_file import VideoFile
from videoscan.decode.joined import Portion

_INTERLEAVE_S = 2.0  # how far from its picture sound may be stored
_LONGEST_PACKET_S = 0.128  # of those that cameras send: AAC at 8 kHz
_AAC_RATE = 48_000
_SHORTEST_SILENCE = _AAC_RATE // 50  # samples; a resampler holds back fewer
G711_SILENCE = {"pcm_alaw": b"\xd5", "pcm_mulaw": b"\xff"}

Timed = tuple[float, Any]  # a packet, and its time in the clip


@dataclass(frozen=True)
class SoundPacket:
    track: int
    time_s: float
    duration_s: float
    dropout_s: float  # just before it
    packet: Any
    frames: list[av.AudioFrame]  # none if it is damaged


def formats_of(portion: Portion) -> tuple[Any, ...]:
    """What two files must share for their sound to be copied into one clip."""
    if not isinstance(file := portion.footage, VideoFile):
        return ()
    with PacketReader(file.media, file.index, with_sound=True) as reader:
        codecs = (stream.codec_context for stream in reader.sounds)
        return tuple((c.name, c.sample_rate, c.channels, c.extradata) for c in codecs)


def sound_of(portions: Sequence[Portion], start_s: float, end_s: float) -> Iterator[SoundPacket]:
    """Between two times of the scan, and timed from the first. Each file yields to the next."""
    reached_s: dict[int, float] = {}
    joins_s = [portion.part.offset_s + portion.start_s for portion in portions[1:]]
    for portion, *ends_s in zip(portions, [start_s, *joins_s], [*joins_s, end_s], strict=False):
        for stamp_s, track, packet in _stamped(portion, *ends_s):
            frames = []
            with suppress(av.FFmpegError):
                frames = packet.decode()
            duration_s = sum(frame.samples / frame.sample_rate for frame in frames)
            duration_s = duration_s or float((packet.duration or 0) * packet.time_base)
            # Recorders stamp on arrival, so a stamp may be off by a packet and a picture.
            jitter_s = min(duration_s, _LONGEST_PACKET_S) + 1 / portion.footage.source.fps
            due_s = reached_s.get(track, stamp_s)
            if stamp_s < due_s - jitter_s:  # two files hold this moment, or the sound runs fast
                continue
            time_s = stamp_s if stamp_s > due_s + jitter_s else due_s
            reached_s[track] = time_s + duration_s
            yield SoundPacket(track, time_s - start_s, duration_s, time_s - due_s, packet, frames)


def _stamped(portion: Portion, start_s: float, end_s: float) -> Iterator[tuple[float, int, Any]]:
    """(time, track, packet) for one file's sound between two times of the scan."""
    if not isinstance(file := portion.footage, VideoFile):
        return
    index, offset_s = file.index, portion.part.offset_s
    start_s, end_s = start_s - offset_s, end_s - offset_s
    with PacketReader(file.media, index, with_sound=True) as reader:
        # Sound shares the picture's clock, so it needs the same repairs.
        clock_s = index.key_pts * float(reader.video.time_base or 0)
        repairs_s = index.times_s[index.key_pres_idxs] - clock_s
        first_key = index.key_for(index.nearest_presented(start_s - _INTERLEAVE_S))
        tracks = {stream.index: track for track, stream in enumerate(reader.sounds)}
        for dec_idx, packet in reader.from_key(first_key) if tracks else ():
            if (now_s := index.time_s(max(0, dec_idx - 1))) > end_s + _INTERLEAVE_S:
                return
            if packet.stream_index not in tracks or packet.pts is None:
                continue
            key, tick_s = index.key_for(dec_idx), float(packet.time_base)
            times_s = packet.pts * tick_s + repairs_s[max(0, key - 1) : key + 2]
            time_s = float(times_s[np.nan_to_num(abs(times_s - now_s), nan=np.inf).argmin()])
            if start_s - (packet.duration or 0) * tick_s + 1e-6 < time_s < end_s - 1e-6:
                yield time_s + offset_s, tracks[packet.stream_index], packet


def copied_sound(
    output: OutputContainer, like: Portion, sound: Iterable[SoundPacket]
) -> Iterator[Timed]:
    """Dropouts in G.711, which only MOV holds, are filled with silence."""
    file = like.footage
    assert isinstance(file, VideoFile)
    with PacketReader(file.media, file.index, with_sound=True) as reader:
        streams = [output.add_stream_from_template(stream) for stream in reader.sounds]
        silences = [G711_SILENCE.get(s.codec_context.name, b"") * s.channels for s in reader.sounds]

    def placed(packet: Any, track: int, start: int, samples: int) -> Timed:
        packet.stream, packet.time_base = streams[track], Fraction(1, streams[track].sample_rate)
        packet.pts, packet.dts, packet.duration = start, start, samples
        return float(start * packet.time_base), packet

    for one in sound:
        rate, silence = streams[one.track].sample_rate, silences[one.track]
        start = round(one.time_s * rate)
        for quiet in range(start - round(one.dropout_s * rate), start, rate) if silence else ():
            samples = min(rate, start - quiet)
            yield placed(av.Packet(silence * samples), one.track, quiet, samples)
        yield placed(one.packet, one.track, start, round(one.duration_s * rate))


def aac_sound(
    output: OutputContainer, tracks: Iterable[int], sound: Iterable[SoundPacket]
) -> Iterator[Timed]:
    """Unbroken from the start of the clip, with silence for whatever is missing."""
    streams = {track: output.add_stream("aac", _AAC_RATE, layout="stereo") for track in tracks}
    written = defaultdict[int, int](int)
    resampler_for = cache(lambda *_: av.AudioResampler("fltp", "stereo", _AAC_RATE))

    def encoded(track: int, samples: Any) -> Iterator[Timed]:
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples), "fltp", "stereo")
        frame.sample_rate, frame.time_base = _AAC_RATE, Fraction(1, _AAC_RATE)
        frame.pts = written[track]
        written[track] += frame.samples
        return ((written[track] / _AAC_RATE, packet) for packet in streams[track].encode(frame))

    for one in sound:
        due = round(one.time_s * _AAC_RATE)
        while (lacking := due - written[one.track]) > _SHORTEST_SILENCE:
            yield from encoded(one.track, np.zeros((2, min(lacking, _AAC_RATE)), np.float32))
        early = max(0, -due)  # samples from before the first picture
        for frame in one.frames:
            frame.pts = None
            form = frame.format.name, frame.layout.name, frame.sample_rate
            for resampled in resampler_for(one.track, *form).resample(frame):
                if resampled.samples > early:
                    yield from encoded(one.track, resampled.to_ndarray()[:, early:])
                early = max(0, early - resampled.samples)
    for track, stream in streams.items():
        yield from ((written[track] / _AAC_RATE, packet) for packet in stream.encode(None))
