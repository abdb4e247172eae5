"""H.264 may code the two fields of a frame as two pictures. Here they become one packet again."""

from collections.abc import Iterator
from typing import Any

import av

from videoscan.decode.damage.bitstream import HeaderParser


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
            yield _joined(first, packet)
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
    """PyAV lets nobody set `pos`, so a pair of fields carries it in `opaque`."""
    return packet.opaque if packet.pos is None else packet.pos


def _joined(first: Any, second: Any) -> Any:
    frame = av.Packet(first.size + second.size)
    frame.update(bytes(first) + bytes(second))
    frame.stream, frame.time_base, frame.opaque = first.stream, first.time_base, first.pos
    frame.pts, frame.dts, frame.is_keyframe = first.pts, first.dts, first.is_keyframe
    frame.is_corrupt = first.is_corrupt or second.is_corrupt
    return frame
