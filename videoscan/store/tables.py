"""The CSV tables of a scan."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from videoscan.detect.detection import TYPES
from videoscan.result import ScanResult
from videoscan.segments import Segment
from videoscan.source import Source
from videoscan.timecode import clock_text, timecode
from videoscan.tracks import Track

SEGMENT_COLUMNS = (
    *("segment", "kind", "start_frame", "end_frame", "start_s", "end_s"),
    *("start_timecode", "end_timecode", "peak_frame"),
    *(f"{name}_frames" for name in TYPES),
    *("box_x", "box_y", "box_width", "box_height"),
    *("score", "duration_s", "start_time", "end_time"),
)
TRACK_COLUMNS = (
    *("track", "segment", "start_frame", "end_frame", "start_s", "end_s", "confidence"),
    *("duration_s", "start_x", "start_y", "end_x", "end_y", "width", "height"),
    *("start_time", "end_time"),
)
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


def as_text(cell: str) -> str:
    """Stop a spreadsheet from running someone's file name as a formula.

    It may split a row at any separator, whatever the quotes say.

    >>> as_text("=SUM(1);-2.mp4")
    "'=SUM(1);'-2.mp4"
    """
    cell = cell.replace("\r", "\\r")  # some versions of Python leave it unquoted
    return re.sub(
        r"""(?:^|(?<=[,;|\t\n\v\f\x1c-\x1e\x85\u2028\u2029]))(?=[\s"]*[=+@-])""", "'", cell
    )


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(rows)


def _segments(result: ScanResult) -> Table:
    return SEGMENT_COLUMNS, (segment_row(s, result.source).values() for s in result.segments)


def _timeline(result: ScanResult) -> Table:
    detection, source = result.detection, result.source
    ballots = len(detection.directions)
    vote_text = [str(round(count / ballots, 6)) for count in range(ballots + 1)]

    def rows() -> Iterable[list[Any]]:
        arrays = (detection.frame, detection.time_s, detection.counts, result.flagged)
        for start in range(0, len(detection), _ROWS_AT_ONCE):
            columns = (array[start : start + _ROWS_AT_ONCE].tolist() for array in arrays)
            for frame, time_s, counts, flagged in zip(*columns, strict=True):
                row = [frame, f"{time_s:.6f}", *(vote_text[n] for n in counts), int(flagged)]
                yield [*row, clock_text(source.time_of_day(time_s))] if source.start_time else row

    clock = ["time_of_day"] if source.start_time else []
    return ["frame", "time_s", *TYPES, "flagged", *clock], rows()


def _boxes(result: ScanResult) -> Table:
    detection = result.detection
    regions = detection.regions
    flagged = detection.flagged(regions["counts"], result.settings.thresholds)
    columns = regions["row"], regions["xywh"], result.box_tracks, flagged
    rows = (
        (detection.frame[row], *xywh.tolist(), track or None)
        for row, xywh, track, shown in zip(*columns, strict=True)
        if shown
    )
    return ("frame", "x", "y", "width", "height", "track"), rows


def _tracks(result: ScanResult) -> Table:
    return TRACK_COLUMNS, (_track_row(track, result.source) for track in result.tracks)


def _track_row(track: Track, source: Source) -> tuple[Any, ...]:
    ends = track.boxes[[0, -1]]
    return (
        *(track.number, track.segment, track.start_frame, track.end_frame),
        *(round(track.start_s, 6), round(track.end_s, 6), track.confidence, track.duration_s),
        *(ends[:, :2] + ends[:, 2:] // 2).ravel().tolist(),
        *np.median(track.boxes[:, 2:], axis=0).round().astype(int).tolist(),
        *(clock_text(source.time_of_day(time_s)) for time_s in (track.start_s, track.end_s)),
    )


TABLES = {"timeline": _timeline, "segments": _segments, "boxes": _boxes, "tracks": _tracks}
