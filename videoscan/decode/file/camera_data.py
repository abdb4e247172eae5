"""Keeps what a camera writes between its pictures from passing for damage.

Cameras put GPS fixes, motion grids and signatures into the video stream, often against the
standard. A decoder fails on such data just as it does on a ruined picture, so data must be shown to
be data: by the lengths of its NAL units, or by having no time of its own.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import av

from videoscan.decode.file.bitstream import SYNTAX, Syntax, joined, length_bytes_of

_PICTURE_MARKS = {
    "mjpeg": re.compile(rb"\xff\xd8"),
    **dict.fromkeys(("mpeg1video", "mpeg2video"), re.compile(rb"\0\0\x01[\0\xb3]")),
    "mpeg4": re.compile(rb"\0\0\x01[\x20\xb6]"),
}
_START_CODE = re.compile(rb"\0\0\x01(?=.)", re.DOTALL)
_ZEROS = re.compile(rb"\0\0\0")
_LONGEST_DELIMITER = 8  # bytes; a longer one has run into a ruined picture


@dataclass(frozen=True)
class CameraData:
    """Stands for a packet that was taken out, as if it were of another stream."""

    pos: int | None
    size: int
    stream_index: int = -1
    opaque: None = None


@dataclass(slots=True)
class _Unit:
    start: int  # of its header
    end: int
    kind: int
    is_miscounted: bool = False  # its length includes the bytes that give the length


def pictures_only(packets: Iterator[Any], video: av.VideoStream) -> Iterator[Any]:
    """The same packets, without those of this stream that hold no picture."""
    return (p for p in with_data_apart(packets, video) if not isinstance(p, CameraData))


def with_data_apart(packets: Iterator[Any], video: av.VideoStream) -> Iterator[Any]:
    """Parameter sets that come alone are joined to the next picture. Other data is replaced."""
    context, video_index = video.codec_context, video.index
    if not context or context.name not in SYNTAX.keys() | _PICTURE_MARKS.keys():
        yield from packets
        return
    reader = _Reader(context.name, context.extradata)
    last_stamp = parameters = doubtful = None
    for packet in packets:
        if packet.stream_index != video_index:
            yield packet
            continue
        if doubtful:
            yield _taken_out(doubtful) if _share_a_time(doubtful.pts, packet.pts) else doubtful
            doubtful = None
        contents = reader.contents_of(packet)
        if contents == "picture":
            last_stamp = packet.pts  # before its receiver can change that
            yield joined(parameters, packet, like=packet) if parameters else packet
            parameters = None
        elif contents == "parameters":
            parameters = joined(parameters, packet, like=packet) if parameters else packet
        elif contents == "data" or _share_a_time(packet.pts, last_stamp):
            yield _taken_out(packet)
        else:
            doubtful = packet
    if doubtful:
        yield doubtful


def _share_a_time(stamp: int | None, other: int | None) -> bool:
    return stamp is not None and stamp == other


def _taken_out(packet: Any) -> CameraData:
    return CameraData(packet.pos, packet.size)


class _Reader:
    def __init__(self, codec: str, extradata: bytes | None) -> None:
        self._mark, self._syntax = _PICTURE_MARKS.get(codec), SYNTAX.get(codec)
        self._length_bytes = length_bytes_of(codec, extradata)

    def contents_of(self, packet: Any) -> str:
        """One of "picture", "parameters", "data" and "unknown". It also blanks malformed data."""
        view, syntax = memoryview(packet), self._syntax
        if packet.is_corrupt or not syntax:
            is_picture = packet.is_corrupt or (self._mark and self._mark.search(view))
            return "picture" if is_picture else "unknown"
        if self._is_only_a_slice(view, syntax):
            return "picture"
        if self._length_bytes:
            units = self._by_length(view, syntax, False) or self._by_length(view, syntax, True)
        else:
            units = _by_start_code(view, syntax)
        if not units:
            return "unknown"
        if malformed := [unit for unit in units if self._is_malformed(unit, view, syntax)]:
            packet.update(self._with_filler(view, malformed, syntax))
        kinds = {unit.kind for unit in units}
        if not kinds.isdisjoint(syntax.slices):
            return "picture"
        if any(u.kind == syntax.delimiter and u.end - u.start > _LONGEST_DELIMITER for u in units):
            return "unknown"
        return "data" if kinds.isdisjoint(syntax.parameter_sets) else "parameters"

    def _is_only_a_slice(self, view: memoryview, syntax: Syntax) -> bool:
        """As most packets are, which makes this shortcut worth having."""
        width = self._length_bytes
        if not 0 < width < len(view) or int.from_bytes(view[:width]) != len(view) - width:
            return False
        return syntax.kind_of(view[width]) in syntax.slices

    def _by_length(self, view: memoryview, syntax: Syntax, miscounted: bool) -> list[_Unit]:
        """Empty unless the lengths add up to the packet's."""
        units, end = [], 0
        while (start := end + self._length_bytes) < len(view):
            kind = syntax.kind_of(view[start])
            is_miscounted = miscounted and kind in syntax.data
            end = int.from_bytes(view[end:start]) + (end if is_miscounted else start)
            if end <= start:
                return []
            units.append(_Unit(start, end, kind, is_miscounted))
        return units if end == len(view) else []

    def _is_malformed(self, unit: _Unit, view: memoryview, syntax: Syntax) -> bool:
        if unit.kind not in syntax.data or unit.end - unit.start <= syntax.header_bytes:
            return False
        # Between start codes, zeros may be damage that has swallowed the start of a picture.
        if unit.is_miscounted or (self._length_bytes and _ZEROS.search(view, unit.start, unit.end)):
            return True
        return unit.kind in syntax.sei and _overruns(
            view[unit.start + syntax.header_bytes : unit.end]
        )

    def _with_filler(self, view: memoryview, units: list[_Unit], syntax: Syntax) -> bytes:
        """Filler, which every decoder skips, keeps the packet's size and so its place."""
        payload, width = bytearray(view), self._length_bytes
        for unit in units:
            length = unit.end - unit.start
            filler = syntax.filler.ljust(length - 1, b"\xff") + b"\x80"
            payload[unit.start : unit.end] = filler
            if width:
                payload[unit.start - width : unit.start] = length.to_bytes(width)
        return bytes(payload)


def _by_start_code(view: memoryview, syntax: Syntax) -> list[_Unit]:
    """As far as the first slice."""
    units: list[_Unit] = []
    found = _START_CODE.search(view)
    while found:
        start, kind = found.end(), syntax.kind_of(view[found.end()])
        found = None if kind in syntax.slices else _START_CODE.search(view, start)
        units.append(_Unit(start, found.start() if found else len(view), kind))
    return units


def _overruns(messages: memoryview) -> bool:
    """Whether the first SEI message claims more bytes than there are (H.264, section 7.3.2.3.1)."""
    position = size = 0
    for _type_and_then_size in range(2):
        size = 0
        while position < len(messages) and messages[position] == 255:
            position, size = position + 1, size + 255
        size += messages[position] if position < len(messages) else 0
        position += 1
    return position + size >= len(messages)
