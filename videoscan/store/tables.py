"""The CSV tables of a scan."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from videoscan.core.boxes import middles_of, sizes_of, to_xywh
from videoscan.core.scan import Scan, Segment
from videoscan.core.source import Source
from videoscan.core.timeline import TYPES
from videoscan.core.tracks import Track
from videoscan.enrich import ATTRIBUTES
from videoscan.text.words import clock_text, timecode

SEGMENT_COLUMNS = (
    *("segment", "kind", "start_frame", "end_frame", "start_s", "end_s"),
    *("start_timecode", "end_timecode", "peak_frame"),
    *(f"{name}_frames" for name in TYPES),
    *("box_x", "box_y", "box_width", "box_height"),
    *("score", "duration_s", "start_time", "end_time"),
)
_OWN_TRACK_COLUMNS = (
    *("track", "segment", "start_frame", "end_frame", "start_s", "end_s", "confidence"),
    *("duration_s", "start_x", "start_y", "end_x", "end_y", "width", "height"),
    *("start_time", "end_time", "id"),
)
_ATTRIBUTE_COLUMNS = [n for each in ATTRIBUTES for n in each.names if n not in _OWN_TRACK_COLUMNS]
_ROWS_AT_ONCE = 10_000

Table = tuple[Sequence[str], Iterable[Iterable[Any]]]  # columns and rows


def segment_row(segment: Segment, source: Source) -> dict[str, Any]:
    """A segment as segments.csv and scan.json give it; None where a value is unknown."""
    values = (
        *(segment.number, segment.kind, segment.start_frame, segment.end_frame),
        *(round(segment.start_s, 6), round(segment.end_s, 6)),
        *(timecode(segment.start_s), timecode(segment.end_s), segment.peak_frame),
        *segment.type_frames,
        *(segment.box or (None,) * 4),
        *(segment.score, segment.duration_s),
        *(clock_text(source.time_of_day(s)) or None for s in (segment.start_s, segment.end_s)),
    )
    return dict(zip(SEGMENT_COLUMNS, values, strict=True))


def _segments(scan: Scan) -> Table:
    return SEGMENT_COLUMNS, (segment_row(s, scan.source).values() for s in scan.segments)


def _timeline(scan: Scan) -> Table:
    source, voters, is_judged = scan.source, len(scan.directions), scan.is_judged
    vote_text = [str(round(count / voters, 6)) for count in range(voters + 1)]

    def rows() -> Iterator[list[Any]]:
        arrays = (scan.frames, scan.times_s, scan.activity.counts, scan.flagged, scan.unusual)
        for frame, time_s, counts, flagged, unusual in _zipped(*arrays):
            row = [frame, f"{time_s:.6f}", *(vote_text[n] for n in counts), int(flagged)]
            if source.start_time:
                row.append(clock_text(source.time_of_day(time_s)))
            yield [*row, (round(unusual, 3) or 0) if is_judged else None]

    clock = ["time_of_day"] if source.start_time else []
    return ["frame", "time_s", *TYPES, "flagged", *clock, "unusual"], rows()


def _boxes(scan: Scan) -> Table:
    boxes = scan.flagged_boxes(0, len(scan.timeline))
    frames, numbers = scan.frames[boxes["row"]], np.zeros(len(boxes), int)
    if scan.all_tracks:
        numbers = scan.all_tracks["number"][boxes["track"]] * (scan.event_at(frames) > 0)
    rows = (
        (frame, *xywh, number or None)
        for frame, xywh, number in _zipped(frames, to_xywh(boxes["box"]), numbers)
    )
    return ("frame", "x", "y", "width", "height", "track"), rows


def _tracks(scan: Scan) -> Table:
    rows = (_track_row(track, scan.source) for track in scan.tracks)
    return (*_OWN_TRACK_COLUMNS, *_ATTRIBUTE_COLUMNS), rows


def _track_row(track: Track, source: Source) -> tuple[Any, ...]:
    boxes = track.points.boxes
    return (
        *(track.number, track.segment, track.start_frame, track.end_frame),
        *(round(track.start_s, 6), round(track.end_s, 6), track.confidence, track.duration_s),
        *middles_of(boxes[[0, -1]]).astype(int).ravel().tolist(),
        *np.median(sizes_of(boxes), axis=0).round().astype(int).tolist(),
        *(clock_text(source.time_of_day(time_s)) for time_s in (track.start_s, track.end_s)),
        *(getattr(track, name) for name in ("id", *_ATTRIBUTE_COLUMNS)),
    )


def _zipped(*columns: Any) -> Iterator[tuple[Any, ...]]:
    """Rows of Python's own numbers, made a block at a time to spare memory."""
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        yield from zip(*(c[start : start + _ROWS_AT_ONCE].tolist() for c in columns), strict=True)


TABLES = {"timeline": _timeline, "segments": _segments, "boxes": _boxes, "tracks": _tracks}
