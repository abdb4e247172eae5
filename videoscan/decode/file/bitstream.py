"""What MPEG packets tell without being decoded, and FFmpeg does not pass on.

H.264 may also code the two fields of a frame as two pictures. Here they become one packet again.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import av

_START_CODE = b"\0\0\1"
_BLANK = bytes(64)
_HEADER_BYTES = 7
EMPTY_PACKET_BYTES = 16  # room for no more than "show the last picture again"
_PROFILES_WITH_CHROMA_FORMAT = (100, 110, 122, 244, 44, 83, 86, 118, 128, 138, 139, 134, 135)


@dataclass(frozen=True)
class Syntax:
    """What the kinds of NAL unit mean, from table 7-1 of each standard."""

    shift: int  # of the kind, in a unit's first byte
    mask: int
    slices: Collection[int]
    refreshes: Collection[int]  # IDR and, in HEVC, the other random access pictures
    parameter_sets: tuple[int, ...]
    delimiter: int
    sei: Collection[int]
    data: Collection[int]  # SEI, and the kinds that the standard leaves to vendors
    suffixes: Collection[int]  # these follow a picture's slices
    filler: bytes  # the header of a unit that means nothing

    @property
    def header_bytes(self) -> int:
        return len(self.filler)

    def kind_of(self, first_byte: int) -> int:
        """-1 if that is no unit's first byte."""
        return first_byte >> self.shift & self.mask if first_byte < 0x80 else -1


SYNTAX = {
    "h264": Syntax(
        shift=0,
        mask=31,
        slices=range(1, 6),
        refreshes=(5,),
        parameter_sets=(7, 8),
        delimiter=9,
        sei=(6,),
        data=(0, 6, *range(24, 32)),
        suffixes=(12,),
        filler=b"\x0c",
    ),
    "hevc": Syntax(
        shift=1,
        mask=63,
        slices=range(22),
        refreshes=range(16, 22),
        parameter_sets=(32, 33, 34),
        delimiter=35,
        sei=(39, 40),
        data=(39, 40, *range(48, 62)),  # Dolby Vision has the last two
        suffixes=(38, 40),
        filler=b"\x4c\1",
    ),
}


def length_bytes_of(codec: str, extradata: bytes | None) -> int:
    """How many bytes give the length of each NAL unit; 0 where start codes part them."""
    setup, at = extradata or b"", 21 if codec == "hevc" else 4
    return (setup[at] & 3) + 1 if setup[:1] == b"\1" and len(setup) > max(at + 1, 6) else 0


def first_slice_type(codec: str, unit: bytes) -> str | None:
    """Of a picture's first slice: "I" or "other"; None if no slice begins so."""
    if codec == "hevc":
        is_intra = SYNTAX[codec].kind_of(unit[0]) in SYNTAX[codec].refreshes
        bits = _Bits(unit[2:_HEADER_BYTES])
        _flags, parameter_set = bits.take(1 + is_intra), bits.golomb()
        is_valid = 1 <= unit[1] <= 7 and not unit[0] & 1 and parameter_set < 64
    else:
        bits = _Bits(unit[1:_HEADER_BYTES])
        _first_block, slice_type, parameter_set = bits.golomb(), bits.golomb(), bits.golomb()
        is_intra = slice_type % 5 == 2
        is_valid = slice_type in (0, 1, 2, 5, 6, 7) and parameter_set < 256
        is_valid &= unit[0] & 31 == 1 or (unit[0] & 31 == 5 and is_intra)
    is_first = unit[SYNTAX[codec].header_bytes] >= 0x80
    return ("I" if is_intra else "other") if is_first and is_valid else None


def has_blank_run(packet: bytes) -> bool:
    """Coded pictures never hold three zero bytes in a row, though zeros may pad their ends."""
    start = packet.find(_BLANK)
    if start < 0:
        return False
    following = packet[start:].lstrip(b"\0")[:1]
    return following != b"\1" if following else start == 0


def is_packed(mpeg4_packet: bytes) -> bool:
    """DivX puts two pictures in one packet and none in a later one. Neither is a place to start."""
    return mpeg4_packet.count(_START_CODE + b"\xb6") > 1 or len(mpeg4_packet) <= EMPTY_PACKET_BYTES


class _Sps(NamedTuple):
    frame_num_bits: int = 0  # 0 if that is unknown
    may_have_fields: bool = False


class HeaderParser:
    """Shown each packet in turn, it sets `leads`, `follows_loss` and `field` for that packet."""

    def __init__(self, codec: str, extradata: bytes | None) -> None:
        self.leads = False  # a kind of picture that, just after a keyframe, is shown before it
        self.follows_loss = False  # a picture that this one may depend on is missing
        self.field: tuple[int, bool] | None = (
            None  # for half a frame: its frame_num, and which half
        )
        self._hevc = codec == "hevc"
        self._length_bytes = length_bytes_of(codec, extradata)
        self._sps = _Sps()
        self._frame_num: int | None = None
        self._after_idr = False
        setup = extradata or b""
        if not self._length_bytes:
            self.parse(setup)
        elif not self._hevc and setup[5] & 31:  # avc3 may leave its parameters to the stream
            self._sps = _parse_sps(setup[9:])

    @property
    def may_have_fields(self) -> bool:
        return self._sps.may_have_fields

    def parse(self, packet: bytes) -> None:
        self.leads, self.follows_loss, self.field = False, False, None
        for start in self._nal_starts(packet):
            header = packet[start]
            if self._hevc:
                if header < 64:
                    self.leads = 6 <= header >> 1 <= 9
                    return
            elif header & 31 == 7:
                self._sps = _parse_sps(packet[start + 1 : start + 512])
            elif header & 31 in (1, 5):
                self._parse_h264_slice(header, packet[start + 1 : start + _HEADER_BYTES])
                return

    def _parse_h264_slice(self, header: int, payload: bytes) -> None:
        """frame_num counts reference pictures, so a gap in it means that one was lost."""
        slice_type, frame_num, is_bottom = _slice_header(payload, self._sps)
        self.field = None if is_bottom is None else (frame_num, is_bottom)
        is_idr, is_intra = header & 31 == 5, slice_type % 5 == 2
        if self._frame_num is not None and not is_intra:
            self.follows_loss = (frame_num - self._frame_num) % (1 << self._sps.frame_num_bits) > 1
        if header & 0x60 or self.follows_loss:
            self._frame_num = frame_num
        self.leads = slice_type % 5 == 1 and not self._after_idr
        self._after_idr = is_idr or (self._after_idr and not is_intra)

    def _nal_starts(self, packet: bytes) -> Iterator[int]:
        position, last = 0, len(packet) - 1
        if self._length_bytes:
            while (start := position + self._length_bytes) <= last:
                yield start
                position = start + (int.from_bytes(packet[position:start]) or last)
        else:
            while (found := packet.find(_START_CODE, position, last)) >= 0:
                yield (position := found + 3)


class _Bits:
    """Reads zeros past the end, so that garbage gives a wrong answer and never an error."""

    def __init__(self, payload: bytes) -> None:
        payload = payload.replace(b"\0\0\3", b"\0\0")
        self._value, self._left = int.from_bytes(payload), 8 * len(payload)

    def take(self, count: int) -> int:
        self._left = max(0, self._left - count)
        taken, self._value = divmod(self._value, 1 << self._left)
        return taken

    def golomb(self) -> int:
        zeros = self._left - self._value.bit_length()
        return max(0, self.take(2 * zeros + 1) - 1)


@lru_cache(maxsize=4096)
def _slice_header(payload: bytes, sps: _Sps) -> tuple[int, int, bool | None]:
    bits = _Bits(payload)
    _first_block, slice_type, _parameter_set = bits.golomb(), bits.golomb(), bits.golomb()
    frame_num = bits.take(sps.frame_num_bits)
    is_field = sps.may_have_fields and bits.take(1)
    return slice_type, frame_num, bool(bits.take(1)) if is_field else None


@lru_cache(maxsize=16)
def _parse_sps(parameters: bytes) -> _Sps:
    """From a sequence parameter set (H.264, section 7.3.2.1.1)."""
    bits = _Bits(parameters)
    profile, _constraints_and_level, _identifier = bits.take(8), bits.take(16), bits.golomb()
    if profile in _PROFILES_WITH_CHROMA_FORMAT:
        full_chroma = bits.golomb() == 3
        if full_chroma and bits.take(1):  # separate colour planes, which change the slice header
            return _Sps()
        _luma_depth, _chroma_depth, _bypass = bits.golomb(), bits.golomb(), bits.take(1)
        if bits.take(1):
            for matrix in range(12 if full_chroma else 8):
                if bits.take(1):
                    _skip_scaling_list(bits, 16 if matrix < 6 else 64)
    frame_num_bits, order_type = bits.golomb() + 4, bits.golomb()
    if order_type == 0:
        _order_bits = bits.golomb()
    elif order_type == 1:
        _always_zero, _offsets = bits.take(1), (bits.golomb(), bits.golomb())
        _cycle = [bits.golomb() for _ in range(min(bits.golomb(), 255))]
    _references, _gaps, _size = bits.golomb(), bits.take(1), (bits.golomb(), bits.golomb())
    return _Sps(frame_num_bits, not bits.take(1)) if frame_num_bits <= 16 else _Sps()


def _skip_scaling_list(bits: _Bits, length: int) -> None:
    scale = 8
    for _ in range(length):
        code = bits.golomb()
        scale = (scale + ((code + 1) // 2 if code % 2 else -code // 2)) % 256
        if not scale:
            return


def paired(packets: Iterator[Any], video: av.VideoStream) -> Iterator[Any]:
    """The same packets, with each pair of this stream's fields as one."""
    context = video.codec_context
    parser = context and context.name == "h264" and HeaderParser("h264", context.extradata)
    if not parser or not parser.may_have_fields:
        yield from packets
        return
    first, awaited = None, None
    for packet in packets:
        if packet.stream_index != video.index:
            yield packet
            continue
        parser.parse(bytes(packet))
        field = parser.field
        if first and field == awaited:
            yield joined(first, packet, like=first)
            first = None
            continue
        if first:
            yield first
        first, awaited = (packet, (field[0], not field[1])) if field else (None, None)
        if not first:
            yield packet
    if first:
        yield first


def position_of(packet: Any) -> int | None:
    """PyAV lets nobody set `pos`, so a joined packet carries it in `opaque`."""
    return packet.opaque if packet.pos is None else packet.pos


def joined(first: Any, second: Any, like: Any) -> Any:
    """The bytes of both, at the place and time of the one that it is `like`."""
    frame = av.Packet(first.size + second.size)
    frame.update(bytes(first) + bytes(second))
    frame.stream, frame.time_base, frame.opaque = like.stream, like.time_base, position_of(like)
    frame.pts, frame.dts, frame.is_keyframe = like.pts, like.dts, like.is_keyframe
    frame.is_corrupt = first.is_corrupt or second.is_corrupt
    return frame
