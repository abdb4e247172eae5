"""One pass over a file's packets, decoding none."""

import math
from array import array
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntFlag
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer
from numpy.typing import NDArray

from videoscan.decode.damage.bitstream import HeaderParser, has_blank_run, is_packed
from videoscan.decode.file.container import format_of
from videoscan.decode.file.fields import position_of
from videoscan.decode.file.header import Header, read_header
from videoscan.progress import Listener

_PACKETS_PER_REPORT = 16_384
_PACKING_BYTES = 4096
_WITHOUT_ZERO_RUNS = ("h264", "hevc", "mpeg4", "mpeg2video", "mpeg1video")


class PacketFlag(IntFlag):
    KEY = 1
    CORRUPT = 2  # so the demuxer says
    HIDDEN = 4  # outside the part that an MP4's edit list shows
    LEADS = 8  # see HeaderParser
    FOLLOWS_LOSS = 16
    BLANK = 32


@dataclass(frozen=True)
class Survey:
    """A row for each video packet, in decode order."""

    path: Path
    format: str
    header: Header
    ticks_per_s: float
    pts: NDArray[np.float64]  # in ticks; NaN where there is none
    dts: NDArray[np.float64]
    positions: NDArray[np.int64]  # in the file; -1 where unknown
    sizes: NDArray[np.int32]
    other_bytes: NDArray[np.float32]  # of the other streams' packets since the one before
    flags: NDArray[np.uint8]
    last_byte: int  # where the furthest packet of any stream ends, roughly
    file_bytes: int
    extents: NDArray[np.int64]  # the starts and ends of runs of packets, if all were read
    unknown_stream_bytes: tuple[int, ...]  # of each that is neither picture, sound nor text
    own_times_ms: NDArray[np.float64] | None = None  # the recorder's, where FFmpeg's are worse

    def flagged(self, flag: PacketFlag) -> NDArray[np.bool_]:
        return self.flags & int(flag) > 0


def take_survey(
    path: Path,
    container: InputContainer,
    video: av.VideoStream,
    packets: Iterable[Any],
    listener: Listener,
) -> Survey:
    pts, dts, positions = array("d"), array("d"), array("q")
    sizes, other_bytes, flags = array("i"), array("f"), array("B")
    codec, video_index, file_bytes = video.codec_context.name, video.index, container.size or 0
    parser = HeaderParser(codec, video.codec_context.extradata)
    is_parsed, may_be_blank = codec in ("h264", "hevc"), codec in _WITHOUT_ZERO_RUNS
    # Plain numbers, since arithmetic on flags would double the cost of this loop.
    key, corrupt, hidden, leads, follows_loss, blank = map(int, PacketFlag)
    others = last_byte = 0
    extents, stream_bytes = array("q"), Counter[int]()
    for packet in packets:
        position, size = position_of(packet), packet.size
        last_byte = last_byte + size if position is None else max(last_byte, position + size)
        if position is not None:
            if extents and 0 <= position - extents[-1] <= _PACKING_BYTES:
                extents[-1] = position + size
            else:
                extents.extend((position, position + size))
        if packet.stream_index != video_index:
            stream_bytes[packet.stream_index] += size
            others += size
            continue
        flag = key * packet.is_keyframe + corrupt * packet.is_corrupt + hidden * packet.is_discard
        if may_be_blank:
            flag += blank * has_blank_run(payload := bytes(packet))
            if flag & key and codec == "mpeg4" and is_packed(payload):
                flag -= key
            elif is_parsed:
                parser.parse(payload)
                flag += leads * parser.leads + follows_loss * parser.follows_loss
        pts.append(math.nan if packet.pts is None else packet.pts)
        dts.append(math.nan if packet.dts is None else packet.dts)
        positions.append(-1 if position is None else position)
        sizes.append(size)
        other_bytes.append(others)
        flags.append(flag)
        others = 0
        if len(flags) % _PACKETS_PER_REPORT == 0:
            listener.progress("Indexing", last_byte, file_bytes)
    return Survey(
        path,
        format_of(container),
        read_header(container, video),
        float(1 / video.time_base) if video.time_base else 1.0,
        np.asarray(pts),
        np.asarray(dts),
        np.asarray(positions),
        np.asarray(sizes),
        np.asarray(other_bytes),
        np.asarray(flags),
        last_byte,
        file_bytes,
        np.asarray(extents).reshape(-1, 2),
        tuple(
            stream_bytes[s.index] for s in container.streams if s.type in ("data", "unknown", None)
        ),
    )
