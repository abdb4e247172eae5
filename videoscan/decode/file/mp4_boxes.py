"""Writes as much of an MP4's index as FFmpeg needs to read one video track (ISO/IEC 14496-12)."""

import io
import os
import re
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from videoscan.core.source import Recovery

_TICKS_PER_FRAME = 1000
_ENTRY_KINDS = {"h264": (b"avc1", b"avcC"), "hevc": (b"hev1", b"hvcC")}
_CONFIGURATION = re.compile(rb"\0\0(..)(avcC|hvcC)\x01", re.DOTALL)
_UPRIGHT = (1 << 16, 0, 0, 0, 1 << 16, 0, 0, 0, 1 << 30)
_VERSION_0 = bytes(4)
_VERSION_1 = b"\1\0\0\0"  # with durations in 64 bits
_SPS_PROFILE = slice(3, 15)  # of HEVC: its profile, tier and level


def index_of(
    starts: Sequence[int], sizes: Sequence[int], keys: Sequence[int], recovery: Recovery
) -> bytes:
    """A moov box. Its samples are evenly spaced, and `keys` counts them from 0."""
    count, rate = len(starts), max(1, round(recovery.fps * _TICKS_PER_FRAME))
    times = struct.pack(">16xIQ", rate, count * _TICKS_PER_FRAME)
    entry_kind, configuration_kind = _ENTRY_KINDS[recovery.codec]
    entry = _box(
        entry_kind,
        struct.pack(">6xH66xHh", 1, 24, -1),  # FFmpeg takes the size from the stream
        _box(configuration_kind, bytes.fromhex(recovery.configuration)),
        _box(b"pasp", struct.pack(">II", *recovery.pixel_aspect)),
    )
    samples = _box(
        b"stbl",
        _box(b"stsd", _VERSION_0, struct.pack(">I", 1), entry),
        _table(b"stts", [[count, _TICKS_PER_FRAME]]),
        _table(b"stss", np.add(keys, 1)),
        _table(b"stsc", [[1, 1, 1]]),
        _box(b"stsz", _VERSION_0, struct.pack(">4xI", count), np.array(sizes, ">u4").tobytes()),
        _table(b"co64", starts, ">u8"),
    )
    media = _box(
        b"mdia",
        _box(b"mdhd", _VERSION_1, times, bytes(4)),
        _box(b"hdlr", _VERSION_0, struct.pack(">4x4s13x", b"vide")),
        _box(b"minf", samples),
    )
    matrix = struct.pack(">9i", *(recovery.matrix or _UPRIGHT))
    track = _box(b"tkhd", struct.pack(">I8xI24x", 3, 1), matrix, bytes(8))  # enabled, number 1
    movie = _box(b"mvhd", _VERSION_1, times, struct.pack(">16x9i24xI", *_UPRIGHT, 2))
    return _box(b"moov", movie, _box(b"trak", track, media))


def _box(kind: bytes, *contents: bytes) -> bytes:
    return struct.pack(">I4s", 8 + sum(map(len, contents)), kind) + b"".join(contents)


def _table(kind: bytes, rows: Any, form: str = ">u4") -> bytes:
    return _box(kind, _VERSION_0, struct.pack(">I", len(rows)), np.array(rows, form).tobytes())


def configuration_in(remains: bytes, codec: str) -> bytes | None:
    """The decoder's configuration record, from what is left of an index."""
    for found in _CONFIGURATION.finditer(remains):
        if found[2] == _ENTRY_KINDS[codec][1]:
            return remains[found.end() - 1 : found.start() + int.from_bytes(found[1])]
    return None


def configuration_of(codec: str, sets: Sequence[Sequence[bytes]]) -> bytes:
    """From the parameter sets of each kind, in the standard's order (ISO/IEC 14496-15)."""
    listed = [b"".join(len(one).to_bytes(2) + one for one in kind) for kind in sets]
    if codec == "h264":
        counts = 0xE0 | len(sets[0]), len(sets[1])
        profile = sets[0][0][1:4]
        return b"\1%b\xff%c%b%c%b" % (profile, counts[0], listed[0], counts[1], listed[1])
    profile = sets[1][0].replace(b"\0\0\3", b"\0\0")[_SPS_PROFILE]
    arrays = (struct.pack(">BH", 32 + n, len(sets[n])) + listed[n] for n in range(3))
    return b"\1" + profile + b"\xf0\0\xfc\xfd\xf8\xf8\0\0\x0f\3" + b"".join(arrays)


class Reindexed(io.RawIOBase):
    """The file as if it were one mdat box and then this index. Its pictures keep their places."""

    def __init__(self, path: Path, size: int, index: bytes) -> None:
        self._file, self._size, self._index, self._position = path.open("rb"), size, index, 0
        is_long = size >= 2**32
        self._head = (
            struct.pack(">I4sQ", 1, b"mdat", size) if is_long else size.to_bytes(4) + b"mdat"
        )

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def close(self) -> None:
        self._file.close()
        super().close()

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        end = self._size + len(self._index)
        self._position = max(0, offset + (0, self._position, end)[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        start, stop = self._position, self._position + len(buffer)
        if start < len(self._head):
            read = self._head[start:stop]
        elif start < self._size:
            self._file.seek(start)
            read = self._file.read(min(stop, self._size) - start)
        else:
            read = self._index[start - self._size : stop - self._size]
        buffer[: len(read)] = read
        self._position += len(read)
        return len(read)
