"""Which of a file's packets make up a clip, and when each belongs on the scan's timeline."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from videoscan.decode.file.frame_index import PacketReader
from videoscan.decode.file.frame_times import MAX_REORDER
from videoscan.decode.file.video_file import VideoFile
from videoscan.decode.joined import Portion

_INTERLEAVE_S = 2.0  # how far from its picture sound may be stored


class CannotCopy(Exception):
    """Says why."""


@dataclass(frozen=True)
class Cut:
    """A run of whole pictures from a keyframe. Times and frames are those of the scan."""

    piece: Portion
    file: VideoFile
    key: int
    times_s: dict[int, float]  # by row
    start_s: float
    end_s: float
    start_frame: int
    end_frame: int

    def packets(self) -> Iterator[tuple[float, Any]]:
        last_row = max(self.times_s)
        with PacketReader(self.file.media, self.file.index) as reader:
            for row, packet in reader.from_key(self.key):
                if row in self.times_s:
                    yield self.times_s[row], packet
                if row == last_row:
                    return
        raise CannotCopy("the source could not be read to the end of the clip")


def find_cut(piece: Portion) -> Cut | None:
    """The shortest cut that covers the piece, or None if it has no frame."""
    file = piece.footage
    if not isinstance(file, VideoFile):
        raise CannotCopy("the source is a folder of images")
    index, offset_s = file.index, piece.part.offset_s
    wanted = index.presented_between(piece.start_s, piece.end_s)
    if not wanted:
        return None
    key = index.key_for(wanted.start)
    first = last = index.key_pres_idx(key)
    if first < index.shown.start:
        raise CannotCopy("the keyframe before lies outside what the source shows")
    times_s, furthest_row = {}, 0
    with closing(_rows_as_shown(file, key, wanted.stop + MAX_REORDER)) as rows:
        for last, row in rows:
            times_s[row] = index.time_s(last) + offset_s
            furthest_row = max(furthest_row, row)
            if last >= wanted[-1] and furthest_row <= last:  # none needs a later picture
                break
    whole = len(times_s) == last + 1 - first and wanted[-1] <= last < index.shown.stop
    if not whole or not index.broken.isdisjoint(times_s):
        raise CannotCopy("the source has no whole run of pictures here")
    end_s = min(index.time_s(last + 1), index.time_s(last) + 1.5 / index.fps)
    start_frame, end_frame = (index.number(slot) + piece.part.first_frame for slot in (first, last))
    start_s = index.time_s(first) + offset_s
    return Cut(piece, file, key, times_s, start_s, end_s + offset_s, start_frame, end_frame)


def _rows_as_shown(file: VideoFile, key: int, stop: int) -> Generator[tuple[int, int], None, None]:
    """(slot, row) pairs from a keyframe on. Without timestamps, that takes decoding."""
    index = file.index
    first, stop = index.key_pres_idx(key), min(stop, len(index.sizes))
    yield first, int(index.key_dec_idxs[key])
    if index.shifts is None:
        with file.decoding() as decoding:
            for slot, frame in decoding.pictures(range(first + 1, stop)):
                yield slot, frame.pts or 0
    else:
        rows = np.arange(first + 1, stop)
        yield from sorted(zip((rows + index.shifts[rows]).tolist(), rows.tolist(), strict=True))


def sound_packets(piece: Portion, start_s: float, end_s: float) -> Iterator[tuple[float, int, Any]]:
    """(time, track, packet) for the sound between two times of the scan."""
    file = piece.footage
    assert isinstance(file, VideoFile)
    index, offset_s = file.index, piece.part.offset_s
    start_s, end_s = start_s - offset_s, end_s - offset_s
    with PacketReader(file.media, index, with_sound=True) as reader:
        # Sound shares the picture's clock, so it needs the same repairs.
        clock_s = index.key_pts * float(reader.video.time_base or 0)
        repairs_s = index.times_s[index.key_pres_idxs] - clock_s
        first_key = index.key_for(index.nearest_presented(start_s - _INTERLEAVE_S))
        tracks = {stream.index: track for track, stream in enumerate(reader.sounds)}
        for row, packet in reader.from_key(first_key):
            if (now_s := index.time_s(max(0, row - 1))) > end_s + _INTERLEAVE_S:
                return
            if packet.stream_index not in tracks or packet.pts is None:
                continue
            key, tick_s = index.key_for(row), float(packet.time_base)
            times_s = packet.pts * tick_s + repairs_s[max(0, key - 1) : key + 2]
            time_s = float(times_s[np.nan_to_num(abs(times_s - now_s), nan=np.inf).argmin()])
            if start_s - (packet.duration or 0) * tick_s + 1e-6 < time_s < end_s - 1e-6:
                yield time_s + offset_s, tracks[packet.stream_index], packet
