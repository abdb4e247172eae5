"""One pass over a file's packets, decoding none.

For one range of the footage, only the packets around it are read. The rest come from the file's
own table of frames.
"""

import math
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import IntFlag
from itertools import dropwhile, islice
from pathlib import Path
from typing import Any, Self

import av
import numpy as np
from av.container import InputContainer
from av.stream import Stream
from numpy.typing import NDArray

from videoscan.decode.file.bitstream import HeaderParser, has_blank_run, is_packed, position_of
from videoscan.decode.file.container import Header, Media, demux, format_of, main_video, read_header
from videoscan.decode.file.frame_index import UNKNOWN_SIZE
from videoscan.progress import Listener

_PACKETS_PER_REPORT = 16_384
_PACKING_BYTES = 4096
_WITHOUT_ZERO_RUNS = ("h264", "hevc", "mpeg4", "mpeg2video", "mpeg1video")

Table = NDArray[np.void]

_ENTRY = np.dtype(
    [("ticks", "f8"), ("position", "i8"), ("size", "i4"), ("key", "?"), ("hidden", "?")]
)
_AVI_CHUNK_HEAD = 8  # bytes
_SMALLEST_FRAME = 6  # bytes: an empty Matroska block

RangeS = tuple[float, float]
EVERYTHING: RangeS = 0.0, np.inf

_MARGIN_S = 10.0  # the table counts from the first packet, and a range from the first picture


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


def frame_table(media: Media, kind: str, video: av.VideoStream) -> Table:
    """Empty if the file has no index that says which frames it holds."""
    if kind == "matroska":
        return _between_cues(media)
    table = _entries(video) if kind in ("mov", "avi") else np.empty(0, _ENTRY)
    table["position"] += _AVI_CHUNK_HEAD * (kind == "avi")
    return table


def is_steady(ticks: NDArray[np.float64]) -> bool:
    """Whether they are evenly spaced, but for rounding."""
    steps = np.diff(ticks)
    return bool(len(steps) and np.ptp(steps) <= min(2, steps.min() / 4))


def _entries(video: av.VideoStream) -> Table:
    entries = (
        (entry.timestamp, entry.pos, entry.size, entry.is_keyframe, entry.is_discard)
        for entry in video.index_entries
    )
    return np.fromiter(entries, _ENTRY, len(video.index_entries))


def _between_cues(media: Media) -> Table:
    """Matroska lists only keyframes. If they are evenly spaced, the frames between are implied.

    An encoder counts frames from one to the next, so a pause or a dropped frame breaks the spacing.
    """
    nothing = np.empty(0, _ENTRY)
    try:
        with media.open() as container:
            if (video := main_video(container, media.stream)) is None:
                return nothing
            container.seek(0, stream=video)  # FFmpeg reads the cues at the first seek
            cues, file_bytes = _entries(video), container.size or 0
            frames_a_tick = float((video.guessed_rate or 0) * (video.time_base or 0))
    except av.FFmpegError:
        return nothing
    if not is_steady(cues["ticks"]):
        return nothing
    group = round(np.diff(cues["ticks"]).mean() * frames_a_tick)
    if not 0 < (count := group * (len(cues) - 1)) < file_bytes / _SMALLEST_FRAME:
        return nothing
    table = np.zeros(count + 1, _ENTRY)
    table["ticks"] = np.interp(np.arange(count + 1) / group, np.arange(len(cues)), cues["ticks"])
    table["position"], table["size"] = -1, UNKNOWN_SIZE
    table["key"][::group] = True
    return table


class PartialRead:
    """The packets worth reading: those around the range, and the first and last few."""

    def __init__(self, video: av.VideoStream, table: Table, range_s: RangeS) -> None:
        self._video, self._table = video, table
        self._is_implied = table["position"][0] < 0
        indexes = (stream.index_entries for stream in video.container.streams)
        lasts = [index[len(index) - 1] for index in indexes if len(index)]
        self._last_byte = max((last.pos + last.size for last in lasts), default=0)
        ticks = table["ticks"] - table["ticks"][table["hidden"].argmin()]
        times_s = ticks * float(video.time_base or 0)
        groups = np.cumsum(table["key"])  # of pictures, each read whole or not at all
        first, last = np.searchsorted(times_s, np.add(range_s, (-_MARGIN_S, _MARGIN_S)))
        first, last = groups[[min(first, len(table) - 1), max(last - 1, 0)]]
        at_an_end = (groups <= 2) | (groups >= groups[-1] - 1)
        self._read = at_an_end | ((first <= groups) & (groups <= last))

    @classmethod
    def of(cls, media: Media, kind: str, video: av.VideoStream, range_s: RangeS) -> Self | None:
        """None if it would save nothing."""
        is_part = range_s[0] > _MARGIN_S or range_s[1] < np.inf
        if not (is_part and len(table := frame_table(media, kind, video))):
            return None
        partial = cls(video, table, range_s)
        return None if partial._read.all() else partial

    def packets(self, container: InputContainer, others: list[Stream]) -> Iterator[Any]:
        edges = np.flatnonzero(np.diff(self._read, prepend=False, append=False)).tolist()
        for start, stop in zip(edges[::2], edges[1::2], strict=True):
            # A table may stop short, and the sound may run on.
            is_last = stop == len(self._read)
            packets = demux(container, self._video, *(others if is_last else ()))
            if start:
                try:
                    container.seek(int(self._table["ticks"][start]), stream=self._video)
                except av.FFmpegError:
                    return
                packets = self._from(self._table[start], packets)
            yield from islice(packets, None if is_last else stop - start)

    def _from(self, entry: np.void, packets: Iterator[Any]) -> Iterator[Any]:
        name, wanted = ("pts", entry["ticks"]) if self._is_implied else ("pos", entry["position"])
        stream = self._video.index
        return dropwhile(lambda p: p.stream_index != stream or getattr(p, name) != wanted, packets)

    def completed(self, survey: Survey) -> Survey | None:
        """None if the packets were not the ones that the table lists."""
        table, read = self._table, self._read
        if not self._matches_table(survey):
            return None
        dts = table["ticks"] + np.nan_to_num(survey.dts[0] - table["ticks"][0])
        # The table has no PTS. Sorted, they equal the DTS plus the reordering delay.
        dec_idxs, first_pts = np.flatnonzero(~read), survey.pts[: read.argmin()].min()
        delay = min(int(np.searchsorted(dts, first_pts)), len(dts) - 1)
        rest = table[dec_idxs]
        columns = {
            "pts": dts[np.minimum(dec_idxs + delay, len(dts) - 1)] + (first_pts - dts[delay]),
            "dts": dts[dec_idxs],
            "positions": rest["position"],
            "sizes": rest["size"],
            "other_bytes": 0,
            "flags": int(PacketFlag.KEY) * rest["key"] + int(PacketFlag.HIDDEN) * rest["hidden"],
        }
        places = dec_idxs - np.arange(len(dec_idxs))
        survey.flags[np.unique(places)] &= ~np.uint8(PacketFlag.FOLLOWS_LOSS)
        whole: Any = {n: np.insert(getattr(survey, n), places, v) for n, v in columns.items()}
        last_byte = max(survey.last_byte, self._last_byte)
        return replace(survey, **whole, extents=survey.extents[:0], last_byte=last_byte)

    def _matches_table(self, survey: Survey) -> bool:
        listed = self._table[self._read]
        if not self._is_implied:
            return np.array_equal(survey.positions[: len(listed)], listed["position"])
        if not np.array_equal(survey.flagged(PacketFlag.KEY)[: len(listed)], listed["key"]):
            return False
        unread = self._table["ticks"][~self._read]
        return is_steady(np.sort(np.append(survey.pts, unread)))
