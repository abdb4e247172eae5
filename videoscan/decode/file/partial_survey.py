"""Surveys a file for one range of its footage, taking the rest from the file's own index."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import dropwhile, islice
from typing import Any, Self

import av
import numpy as np
from av.container import InputContainer
from av.stream import Stream

from videoscan.decode.file.container import Media, demux
from videoscan.decode.file.frame_table import Table, frame_table, is_steady
from videoscan.decode.file.packet_survey import PacketFlag, Survey

RangeS = tuple[float, float]
EVERYTHING: RangeS = 0.0, np.inf

_MARGIN_S = 10.0  # the table counts from the first packet, and a range from the first picture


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
