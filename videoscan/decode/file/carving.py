"""Finds H.264 or HEVC pictures in an MP4's media data, with no index to say where they are.

A picture is a run of NAL units, each after its length in four bytes. Between pictures lies sound,
which has no marks of its own, and in which some bytes will look like a unit by chance. So every
likely picture is a candidate, and weighted interval scheduling picks those that fit together best.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO

from videoscan.decode.file.bitstream import SYNTAX, first_slice_type

_BLOCK_BYTES = 2**22
_HEAD_BYTES = 260  # of a unit, with its length: enough to tell it from sound
_LONGEST_UNIT = 2**24
_LONGEST_PREFIX_UNIT = 2**16
_MOST_UNITS = 512  # in one picture
# A chance candidate that covers several pictures must lose to them, even with the sound between.
_PICTURE_WEIGHT_BYTES = 2**16
# Emulation prevention puts these into pictures, where they read as a length.
_ESCAPES = tuple(b"\0\0\3%c" % byte for byte in range(4))
_DOUBT_DISCOUNT = 16
_OPENING_BYTES = 7
_CONTEXT_BYTES = 48  # a whole number of samples
_LANES = (
    (2, 0),
    (2, 1),
    (3, 0),
    (3, 1),
    (3, 2),
)  # the bytes in a sample, and which is the high one
_MAGNITUDES = bytes(min(byte, 255 - byte) for byte in range(256))
_LOUDEST_HIGH_BYTE = 64  # half of the bytes of coded data are greater
_LOUDEST_IN_FEW_BYTES = 20

# A picture's first unit, from the second byte of its length: a first slice, or a short prefix.
_FIRST_UNITS = {
    "h264": rb"(?!\0\0\0)(?:...[\x01!Aa%Ee][\x80-\xff]|\0..[\x06\x09'Gg(Hh])",
    "hevc": rb"(?!\0\0\0)(?:...[\0\x02\x04\x06\x08\n\x0c\x0e\x10\x12 \"$&(*][\x01-\x07][\x80-\xff]"
    rb"|\0..[@BDFN][\x01-\x07])",
}
# The second branch only hurries through the zeros of space that was never written.
_SEARCHES = {
    codec: re.compile(rb"\0(?:(?=%b)()|\0*(?=\0\0\0))" % unit, re.DOTALL)
    for codec, unit in _FIRST_UNITS.items()
}


@dataclass(frozen=True, slots=True)
class Picture:
    start: int
    end: int
    is_refresh: bool  # decoding can certainly begin here
    is_intra: bool
    is_doubtful: bool  # it gives way to any other
    is_like_sound: bool = False

    @property
    def weight(self) -> int:
        """Of two that are alike, the earlier wins: most chance candidates begin inside pictures."""
        length = self.end - self.start
        weight = max(_PICTURE_WEIGHT_BYTES, length) // (_DOUBT_DISCOUNT if self.is_doubtful else 1)
        return (weight << 128) - (self.start << 64) + length


def carve(file: IO[bytes], start: int, stop: int, codec: str) -> list[Picture]:
    """The pictures that lie whole between these bytes, in order."""
    found = [p for at in _starts(file, start, stop, codec) for p in _from(file, at, stop, codec)]
    starts, ends = {picture.start for picture in found}, {picture.end for picture in found}
    return _best_fit(
        [p for p in found if not p.is_like_sound or (p.start in ends and p.end in starts)]
    )


def _starts(file: IO[bytes], start: int, stop: int, codec: str) -> Iterator[int]:
    for offset in range(start, stop, _BLOCK_BYTES):
        file.seek(offset)
        block = file.read(min(_BLOCK_BYTES + _HEAD_BYTES, stop - offset))
        for match in _SEARCHES[codec].finditer(block):
            if match.lastindex and match.start() < _BLOCK_BYTES:
                yield offset + match.start()


def _from(file: IO[bytes], start: int, stop: int, codec: str) -> Iterator[Picture]:
    """The picture that may begin here, once for each unit with which it may end."""
    syntax, picture, end = SYNTAX[codec], None, start
    header_bytes, first_header = syntax.header_bytes, b""
    for _ in range(_MOST_UNITS):
        file.seek(max(0, end - _CONTEXT_BYTES))
        before, head = file.read(min(end, _CONTEXT_BYTES)), file.read(_HEAD_BYTES)
        length = int.from_bytes(head[:4])
        unit, end = head[4 : 4 + length], end + 4 + length
        if not (len(unit) > header_bytes and length < _LONGEST_UNIT and end <= stop):
            return
        kind, header = syntax.kind_of(unit[0]), unit[:header_bytes]
        if not picture and kind not in syntax.slices:
            if kind < 0 or length > _LONGEST_PREFIX_UNIT:
                return
            continue
        if b"\0\0\0" in unit.rstrip(b"\0"):
            return
        if not picture:
            if not (slice_type := first_slice_type(codec, unit)):
                return
            is_refresh, is_intra = kind in syntax.refreshes, slice_type == "I"
            is_doubtful = head.startswith(_ESCAPES) or _carries_on(before, head)
            picture = Picture(start, end, is_refresh, is_intra, is_doubtful)
            first_header = header
        elif kind not in syntax.suffixes and (header != first_header or unit[header_bytes] >= 0x80):
            return  # it is no further slice of this picture
        is_like_sound = picture.is_like_sound or _is_like_pcm(before, head, 4 + length)
        yield (picture := replace(picture, end=end, is_like_sound=is_like_sound))


def _is_like_pcm(before: bytes, head: bytes, length: int) -> bool:
    """Uncompressed sound is rich in zeros, and every second or third byte of it is small.

    A few bytes may be small by chance, so they must also be as small as those beside them.
    """
    own, after = head[:length], head[length : length + _CONTEXT_BYTES]
    is_filler = length > 12 and not own[6:-1].strip(b"\xff")
    if is_filler or own.count(b"\0\0\3", 4) > len(own) / 8:  # or a picture that changes nothing
        return False
    before, own, after = (some.translate(_MAGNITUDES) for some in (before, own, after))
    for width, lane in _LANES:
        loudest = max(own[lane::width])
        if loudest < _LOUDEST_HIGH_BYTE and len(own) > 2 * _CONTEXT_BYTES:
            return True
        for side in before[lane::width], after[(lane - length) % width :: width]:
            if loudest <= 2 * max(side, default=255) + 1 <= _LOUDEST_IN_FEW_BYTES:
                return True
    return False


def _carries_on(before: bytes, head: bytes) -> bool:
    """Whether a unit's length and header could be the next samples of the sound before it."""
    run = (before + head[:_OPENING_BYTES]).translate(_MAGNITUDES)
    return any(max(run[lane::width]) < _LOUDEST_HIGH_BYTE for width, lane in _LANES)


def _best_fit(candidates: list[Picture]) -> list[Picture]:
    """Those that do not overlap and have the most weight."""
    candidates.sort(key=lambda picture: picture.end)
    ends, best = [picture.end for picture in candidates], [0]
    for picture in candidates:
        best.append(max(best[-1], best[bisect_right(ends, picture.start)] + picture.weight))
    chosen, count = [], len(candidates)
    while count:
        if best[count] > best[count - 1]:
            chosen.append(candidates[count - 1])
            count = bisect_right(ends, chosen[-1].start)
        else:
            count -= 1
    return chosen[::-1]
