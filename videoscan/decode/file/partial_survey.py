"""Surveys an MP4 for one range of its footage, taking the rest from the file's own table."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import dropwhile, islice
from typing import Any, Self

import av
import numpy as np
from av.container import InputContainer

from videoscan.decode.file.container import demux, format_of
from videoscan.decode.file.packet_survey import Mark, Survey

RangeS = tuple[float, float]
EVERYTHING: RangeS = 0.0, np.inf

_MARGIN_S = 10.0  # the table counts from the first packet, and a range from the first picture
_ENTRY = np.dtype(
    [("dts", "f8"), ("position", "i8"), ("size", "i4"), ("key", "?"), ("hidden", "?")]
)


class Sample:
    """The packets worth reading: those around the range, and the first and last few."""

    def __init__(self, video: av.VideoStream, range_s: RangeS) -> None:
        self._video = video
        tables = (stream.index_entries for stream in video.container.streams)
        lasts = [table[len(table) - 1] for table in tables if len(table)]
        self._last_byte = max(last.pos + last.size for last in lasts)
        entries = (
            (entry.timestamp, entry.pos, entry.size, entry.is_keyframe, entry.is_discard)
            for entry in video.index_entries
        )
        self._table = table = np.fromiter(entries, _ENTRY, len(video.index_entries))
        ticks = table["dts"] - table["dts"][table["hidden"].argmin()]
        times_s = ticks * float(video.time_base or 0)
        groups = np.cumsum(table["key"])  # of pictures, each read whole or not at all
        first, last = np.searchsorted(times_s, np.add(range_s, (-_MARGIN_S, _MARGIN_S)))
        first, last = groups[[min(first, len(table) - 1), max(last - 1, 0)]]
        self._read = (groups <= 2) | (groups == groups[-1]) | ((first <= groups) & (groups <= last))

    @classmethod
    def of(cls, container: InputContainer, video: av.VideoStream, range_s: RangeS) -> Self | None:
        """None if it would save nothing. Only MP4 and MOV list every frame."""
        is_part = range_s[0] > _MARGIN_S or range_s[1] < np.inf
        if not (is_part and format_of(container) == "mov" and len(video.index_entries)):
            return None
        sample = cls(video, range_s)
        return None if sample._read.all() else sample

    def packets(self, container: InputContainer) -> Iterator[Any]:
        edges = np.flatnonzero(np.diff(self._read, prepend=False, append=False)).tolist()
        for start, stop in zip(edges[::2], edges[1::2], strict=True):
            packets, first = demux(container, self._video), self._table[start]
            if start:
                try:
                    container.seek(int(first["dts"]), stream=self._video)
                except av.FFmpegError:
                    return
                packets = _from(first["position"], packets)
            # A fragmented file's table may stop short.
            yield from islice(packets, stop - start if stop < len(self._read) else None)

    def completed(self, survey: Survey) -> Survey | None:
        """None if the packets were not the ones that the table lists."""
        table, read = self._table, self._read
        if not np.array_equal(survey.positions[: read.sum()], table["position"][read]):
            return None
        dts = table["dts"] + (survey.dts[0] - table["dts"][0])
        # The table has no times of showing. In order, they are those of decoding, a little later.
        rows, first_pts = np.flatnonzero(~read), survey.pts[: read.argmin()].min()
        delay = min(int(np.searchsorted(dts, first_pts)), len(dts) - 1)
        rest = table[rows]
        columns = {
            "pts": dts[np.minimum(rows + delay, len(dts) - 1)] + (first_pts - dts[delay]),
            "dts": dts[rows],
            "positions": rest["position"],
            "sizes": rest["size"],
            "other_bytes": 0,
            "marks": int(Mark.KEY) * rest["key"] + int(Mark.HIDDEN) * rest["hidden"],
        }
        places = rows - np.arange(len(rows))
        survey.marks[np.unique(places)] &= ~np.uint8(Mark.FOLLOWS_LOSS)
        whole: Any = {n: np.insert(getattr(survey, n), places, v) for n, v in columns.items()}
        return replace(survey, **whole, extents=survey.extents[:0], last_byte=self._last_byte)


def _from(position: int, packets: Iterator[Any]) -> Iterator[Any]:
    return dropwhile(lambda packet: packet.pos != position, packets)
