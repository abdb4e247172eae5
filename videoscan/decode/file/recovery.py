"""Reads an MP4 that has lost its index, as the last file before a power cut has.

The index held where each picture lies, the codec's settings and the timestamps. The first is found
by carving, the second is borrowed and proved by decoding, and the third is estimated from a frame
rate. The new index exists only in memory.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path
from statistics import median_low, mode
from typing import IO, Any

import av

from videoscan.core.source import Recovery
from videoscan.decode.file.bitstream import SYNTAX
from videoscan.decode.file.carving import Picture, carve
from videoscan.decode.file.container import DEFAULT_FPS, Media, Rebuilt, demux, main_video
from videoscan.decode.file.decoding import is_unfinished
from videoscan.decode.file.mp4_boxes import configuration_in, configuration_of, index_of
from videoscan.decode.file.signatures import boxes_of, could_be_video, has_lost_index, is_our_render
from videoscan.decode.file_names import series_of
from videoscan.decode.parts import natural_order
from videoscan.errors import UsageError

_OWN = "its own stream"
_TRIAL_BYTES = 2**25  # from the start: where settings are tried, so that a refusal is quick
_REMAINS_BYTES = 2**20  # at each end of the pictures: where part of the index may be left
_MOST_NEIGHBOURS = 24
_KEYS_TO_TRY = 3
_PICTURES_TO_TRY = 12
_PACKETS_TO_FIRST_PICTURE = 40
_PICTURES_PER_SOUND = 128  # a recorder writes sound at least twice in this many
_OUTSIZE_FACTOR = 2
_SOUND_SLACK_BYTES = 1024
_LONGEST_STAND_IN = 2**24


def recovered(path: Path, reference: str | None, known: Recovery | None = None) -> Media | None:
    """A way to read it, if there is one. `known` is how an earlier scan read it."""
    size = path.stat().st_size
    start, intended_stop = _media_data(path, size)
    stop = min(intended_stop or size, size)
    with path.open("rb") as file:
        if not (recovery := known or _proven(path, file, start, stop, reference)):
            return None
        if not (pictures := carve(file, start, stop, recovery.codec)):
            return None
        keys = _keys_of(pictures)
        extents = _with_stand_ins(file, start, pictures, keys)
        unused = stop - pictures[-1].end
        missing = unused * could_be_video(file, pictures[-1].end, stop)
    is_cut = not intended_stop or intended_stop > size
    if is_cut:  # the decoder must not take the last pictures for all that there were
        extents.append((stop - 1, stop))
        missing += max(0, intended_stop - size)
    starts, sizes = [start for start, _ in extents], [end - start for start, end in extents]
    key_starts = {pictures[key].start for key in keys}
    key_rows = [row for row, start in enumerate(starts) if start in key_starts]
    real = {picture.start for picture in pictures}
    rebuilt = Rebuilt(
        recovery,
        size,
        index_of(starts, sizes, key_rows, recovery),
        stand_ins=tuple(start for start in starts if start not in real),
        missing_frames=missing * len(pictures) / (pictures[-1].end - start) if is_cut else None,
    )
    return Media(path, rebuilt=rebuilt)


def _media_data(path: Path, size: int) -> tuple[int, int]:
    """Where it starts, and where it should end, which is 0 if the recorder never filled that in."""
    boxes, start = list(boxes_of(path)), 0
    index_end = max((end for kind, _, end in boxes if kind == b"moov"), default=0)
    for kind, first, end in boxes:
        if kind == b"mdat":
            is_placeholder = end - first <= 16 or (end - first + 16) % 2**32 < 16 or end > 2**48
            is_stale = max(end, index_end) + 8 <= size
            return first + 8, 0 if is_placeholder or is_stale else end
        if end < size and kind.isalpha():
            start = end
    return start + 8, 0


def _keys_of(pictures: list[Picture]) -> list[int]:
    """Some encoders refresh only once, and then make do with intra pictures."""
    refreshes = [n for n, picture in enumerate(pictures) if picture.is_refresh]
    intras = [n for n, picture in enumerate(pictures) if picture.is_intra]
    return refreshes if len(refreshes) > 1 else intras


def _with_stand_ins(
    file: IO[bytes], start: int, pictures: list[Picture], keys: list[int]
) -> list[tuple[int, int]]:
    """Each picture's bytes, and those of each gap that held pictures, which will count as damage.

    Such a gap is far longer than the sound is, and leaves its group of pictures short.
    """
    ends = [start, *(picture.end for picture in pictures)]
    gaps = [picture.start - end for picture, end in zip(pictures, ends, strict=False)]
    longest = sorted([*gaps[1:], 0, 0], reverse=True)
    sound = longest[max(1, len(gaps) // _PICTURES_PER_SOUND)]
    allowed = sound and _OUTSIZE_FACTOR * sound + _SOUND_SLACK_BYTES
    groups = list(pairwise(keys))
    usual_length = mode([stop - first for first, stop in groups] or [0])
    usual_bytes = median_low([ends[stop] - ends[first] for first, stop in groups] or [0])
    odd = {n for a, b in groups if b - a != usual_length for n in range(a + 1, b + 1)}

    coded = sum(picture.end - picture.start for picture in pictures)
    share = coded / (coded + sum(gap for gap in gaps if gap <= allowed))  # the rest is sound

    extents = []
    for n, (picture, gap) in enumerate(zip(pictures, gaps, strict=True)):
        held_pictures = gap > allowed and (n in odd or gap > usual_bytes / 2)
        if held_pictures and (n > 0 or could_be_video(file, start, picture.start)):
            extents.append((ends[n], ends[n] + min(math.ceil(share * gap), _LONGEST_STAND_IN)))
        extents.append((picture.start, picture.end))
    return extents


def _proven(
    path: Path, file: IO[bytes], start: int, stop: int, reference: str | None
) -> Recovery | None:
    """The first settings with which the pictures decode."""
    trials = {c: carve(file, start, min(stop, start + _TRIAL_BYTES), c) for c in SYNTAX}
    for codec, pictures in sorted(trials.items(), key=lambda trial: -len(trial[1])):
        keys = [n for n, picture in enumerate(pictures) if picture.is_intra][:_KEYS_TO_TRY]
        runs = [[_read(file, p.start, p.end) for p in _run(pictures, key)] for key in keys]
        if not runs:
            continue
        own = _own_configuration(file, codec, runs, start, stop)
        tried = set()
        for recovery in _candidates(path, codec, own, reference):
            if recovery.configuration not in tried:
                tried.add(recovery.configuration)
                if fps := next(filter(None, (_stated_fps(recovery, run) for run in runs)), None):
                    return replace(recovery, fps=recovery.fps or fps)
    return None


def _run(pictures: list[Picture], key: int) -> list[Picture]:
    return pictures[key : key + _PICTURES_TO_TRY]


def _candidates(
    path: Path, codec: str, own: bytes | None, reference: str | None
) -> Iterator[Recovery]:
    """A whole file also knows the true frame rate and which way is up, so it is preferred."""
    if reference:
        if not (given := _settings_of(Path(reference))):
            raise UsageError(
                f"--reference {reference} is not a whole H.264 or HEVC video; "
                "give a file from the same camera that plays."
            )
        yield from [given] * (given.codec == codec)
    sequence_set = own and _sets_in(codec, own)[-2][0]
    indexed = _neighbours(path) if has_lost_index(path) else [path, *_neighbours(path)]
    for whole in filter(None, map(_settings_of, indexed)):
        is_alike = not sequence_set or sequence_set in bytes.fromhex(whole.configuration)
        if whole.codec == codec and is_alike:
            yield replace(whole, configuration=own.hex()) if own else whole
    if own:
        yield Recovery(codec, own.hex(), 0.0, _OWN)


def _neighbours(path: Path) -> list[Path]:
    """Those named like it come first, and of those the nearest by name."""
    with suppress(OSError, ValueError):
        names = (name for name in os.listdir(path.parent) if name.endswith(path.suffix))  # noqa: PTH208
        files = sorted(map(Path, names), key=natural_order)
        place = files.index(Path(path.name))
        order = sorted(range(len(files)), key=lambda n: abs(n - place))[1:]
        near = [path.parent / files[n] for n in order[: 8 * _MOST_NEIGHBOURS]]
        return sorted(near, key=lambda p: series_of(p) != series_of(path))[:_MOST_NEIGHBOURS]
    return []


def _settings_of(whole: Path) -> Recovery | None:
    if not whole.is_file() or is_our_render(whole):
        return None
    with suppress(av.FFmpegError, OSError), Media(whole).open() as container:
        video = main_video(container)
        if not (video and video.codec_context and (codec := video.codec_context.name) in SYNTAX):
            return None
        configuration = video.codec_context.extradata or b""
        if not configuration.startswith(b"\1"):
            units = re.split(rb"\0{2,}\x01", configuration)[1:]
            configuration = _configuration_from(codec, units) or b""
        for packet in (*islice(demux(container, video), _PACKETS_TO_FIRST_PICTURE), None):
            for frame in video.decode(packet):
                matrix: Any = frame.side_data.get("DISPLAYMATRIX") or b""
                aspect, rate = video.sample_aspect_ratio or 1, float(video.average_rate or 0)
                return Recovery(
                    codec,
                    configuration.hex(),
                    rate if _is_rate(rate) else 0.0,
                    whole.name,
                    tuple(memoryview(bytes(matrix)).cast("i")),
                    aspect.as_integer_ratio(),
                )
    return None


def _own_configuration(
    file: IO[bytes], codec: str, runs: list[list[bytes]], start: int, stop: int
) -> bytes | None:
    """From the parameter sets before a keyframe, or else from what is left of the index."""
    for keyframe, *_ in runs:
        if configuration := _configuration_from(codec, list(_units(keyframe, 4))):
            return configuration
    remains = _read(file, 0, min(start, _REMAINS_BYTES))
    remains += _read(file, max(start, stop - _REMAINS_BYTES), stop + _REMAINS_BYTES)
    configuration = configuration_in(remains, codec)
    return configuration if configuration and all(_sets_in(codec, configuration)) else None


def _configuration_from(codec: str, units: list[bytes]) -> bytes | None:
    sets = _by_kind(codec, units)
    return configuration_of(codec, sets) if all(0 < len(kind) < 32 for kind in sets) else None


def _sets_in(codec: str, configuration: bytes) -> list[list[bytes]]:
    """The parameter sets of a configuration record, by kind."""
    units, is_hevc = list[bytes](), codec == "hevc"
    rest = configuration[23 if is_hevc else 5 :]
    for _ in SYNTAX[codec].parameter_sets:
        count, rest = (rest[1:3], rest[3:]) if is_hevc else (rest[:1], rest[1:])
        own = list(islice(_units(rest, 2), int.from_bytes(count) & 31))
        units, rest = units + own, rest[sum(2 + len(unit) for unit in own) :]
    return _by_kind(codec, units)


def _by_kind(codec: str, units: list[bytes]) -> list[list[bytes]]:
    syntax = SYNTAX[codec]
    return [
        [unit for unit in units if unit and syntax.kind_of(unit[0]) == kind]
        for kind in syntax.parameter_sets
    ]


def _units(payload: bytes, length_bytes: int) -> Iterator[bytes]:
    end = 0
    while (start := end + length_bytes) < len(payload):
        end = start + int.from_bytes(payload[end:start])
        yield payload[start:end]


def _stated_fps(recovery: Recovery, run: list[bytes]) -> float | None:
    """The stream's own frame rate, or the usual one; None unless these pictures decode whole."""
    decoder: Any = av.CodecContext.create(recovery.codec, "r")
    decoder.extradata, decoder.thread_count = bytes.fromhex(recovery.configuration), 1
    decoder.options = {"err_detect": "explode"}
    try:
        frames = [f for packet in (*map(av.Packet, run), None) for f in decoder.decode(packet)]
    except av.FFmpegError:
        return None
    if not frames or is_unfinished(frames[0]) or any(frame.is_corrupt for frame in frames):
        return None
    rate = float(decoder.framerate or 0)
    return rate if _is_rate(rate) else DEFAULT_FPS


def _is_rate(fps: float) -> bool:
    return 0.01 <= fps <= 1000


def _read(file: IO[bytes], start: int, stop: int) -> bytes:
    file.seek(start)
    return file.read(stop - start)
