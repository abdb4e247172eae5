"""The one reader of a scan's folder. Whatever it returns has been checked."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import convert
from numpy.typing import NDArray

from videoscan.core.colours import COLUMNS
from videoscan.core.ids import ID_LENGTH, ID_PATTERN
from videoscan.core.labels import NO_LABEL, WORDS
from videoscan.core.likeness import SIGNATURE_BYTES
from videoscan.core.motion import PATH, REASONS
from videoscan.core.scan import KINDS, Faint, Scan, Segment
from videoscan.core.source import Coverage, Source
from videoscan.core.stays import PASS, with_stays
from videoscan.core.timeline import FRAME_BOX, TYPES, Activity, OutlyingTiles, Timeline
from videoscan.core.tracks import CHANGES, Points, Tracks
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_arrays, read_json
from videoscan.enrich import ATTRIBUTES, enriched
from videoscan.errors import VideoscanError
from videoscan.settings import Settings, limits
from videoscan.settings.area import Area
from videoscan.settings.time_words import read_zone
from videoscan.store import migrations
from videoscan.store.layout import ARCHIVE_RECORD, ARCHIVE_STAMP, CHECKPOINTS, SCAN_FORMAT
from videoscan.store.lock import mend
from videoscan.store.paths import from_disk

_LATEST_S = 10 * limits.LONGEST_S
_LARGEST_SIDE = 2**16


@dataclass
class _SegmentRow:
    segment: int
    kind: str
    start_frame: int
    end_frame: int
    peak_frame: int
    shape_frames: int
    amplitude_frames: int
    magnitude_frames: int
    box_x: int | None
    box_y: int | None
    box_width: int | None
    box_height: int | None
    score: float
    duration_s: float


def read_scan(folder: Path) -> Scan:
    require_scan(folder)
    with _explained(folder):
        described = dict(read_json(folder / "scan.json"))
        if (version := convert(described["schema_version"], int)) > SCAN_FORMAT:
            raise VideoscanError(
                f"{folder} is in format {version}, newer than this videoscan reads "
                f"({SCAN_FORMAT}); upgrade videoscan to open it."
            )
        frames = convert(described["coverage"]["frames"], int)
        room = limits.DETECTION_BYTES + limits.DETECTION_BYTES_A_FRAME * frames
        arrays = read_arrays(folder / "detection.npz", room)
        if version < SCAN_FORMAT:
            return migrations.upgraded(described, arrays, _scan, (folder / ARCHIVE_STAMP).exists())
        arrays["frame"] = arrays["frame_steps"].cumsum()
        arrays["time_s"] = arrays["time_steps"].cumsum().view(np.float64)
        return _scan(from_disk(described, folder), arrays)


def read_description(folder: Path) -> dict[str, Any]:
    """The fields of an `Outline` that scan.json alone gives, for a scan that was read before."""
    with _explained(folder):
        return _description(from_disk(dict(read_json(folder / "scan.json")), folder))


def require_scan(folder: Path) -> None:
    mend(folder)
    if os.path.isfile(folder / "scan.json"):  # noqa: PTH113 (never raises)
        return
    if os.path.isdir(folder / CHECKPOINTS):  # noqa: PTH112
        raise VideoscanError(
            f"the scan in {folder} has not finished; if it stopped, the same `videoscan scan` "
            "resumes it."
        )
    if os.path.isfile(folder / ARCHIVE_RECORD):  # noqa: PTH113
        raise VideoscanError(
            f"{folder} is an archive; give one of its scans' folders, or in Python use Archive."
        )
    raise VideoscanError(
        f"{folder} has no scan.json; give the folder that `videoscan scan` wrote for a video."
    )


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except SIGNS_OF_DAMAGE as error:
        raise VideoscanError(
            f"the scan in {folder} is damaged or incomplete; scan the video again."
        ) from error


def _scan(described: dict[str, Any], arrays: Mapping[str, Any]) -> Scan:
    description = _description(described)
    source, coverage = description["source"], description["coverage"]
    directions = np.array(convert(described["directions"], list[tuple[float, float, float]]))
    timeline, area = _timeline(arrays, directions, coverage.frames), _area(arrays, source)
    tracks, passes = None, np.empty(0, PASS)
    if timeline.activity is None:
        stored = {
            each.name: arrays[f"attribute_{each.name}"]
            for each in ATTRIBUTES
            if each.version and described["attributes"].get(each.name) == each.version
        }
        tracks = enriched(with_stays(_tracks(arrays, timeline, source), area), stored)
        passes = _passes(arrays["passes"], tracks)
    segments = _segments(described["segments"], arrays["peak_counts"], timeline)
    _require(tracks is None or (tracks["segment"] <= len(segments)).all())
    return Scan(
        **description,
        area=area,
        all_tracks=tracks,
        segments=segments,
        timeline=timeline,
        passes=passes,
        models=convert((described.get("labels") or {"models": ()})["models"], tuple[str, ...]),
        paths=_paths(arrays.get("paths", np.empty(0, PATH)), tracks, timeline),
    )


def _description(described: dict[str, Any]) -> dict[str, Any]:
    faint = described.get("faint")
    return {
        "source": _source(described["source"]),
        "settings": Settings.of(described["settings"]),
        "coverage": _coverage(described["coverage"]),
        "warnings": convert(described["warnings"], tuple[str, ...]),
        "faint": None if faint is None else Faint(**convert(faint, dict[str, int])),
    }


def _source(described: Any) -> Source:
    source = convert(described, Source)
    _require(1e-5 <= source.fps <= 2000 and source.duration_s > 0)
    _checked((*source.size_wh, *(source.stored_wh or ())), "i", (None,), 1, _LARGEST_SIDE - 1)
    times_s = [(part.offset_s, part.duration_s, part.lead_s) for part in source.parts]
    _checked([*np.ravel(times_s), *np.ravel(source.clock_changes)], "f", (None,), -_LATEST_S)
    _require(not source.timezone or read_zone(source.timezone))
    _require(not source.start_time or source.start_time.year in limits.YEARS)
    _require(all("\0" not in part.path for part in source.parts))
    for photos in (part.photos for part in source.parts if part.photos):
        _require(
            not any(re.search(r"[/\0]|^\.", name) or Path(name).name != name for name, _ in photos)
        )
        steps_s = np.diff([-1, *(time_s for _, time_s in photos), _LATEST_S])
        _require((steps_s > 0).all())
    for recovery in filter(None, (part.recovery for part in source.parts)):
        _require(recovery.codec in ("h264", "hevc") and bytes.fromhex(recovery.configuration))
        _require(1e-5 <= recovery.fps <= 2000 and len(recovery.matrix) in (0, 9))
        _require(all(-(2**31) <= number < 2**31 for number in recovery.matrix))
        _require(all(0 < number < 2**31 for number in recovery.pixel_aspect))
    return source


def _coverage(described: Any) -> Coverage:
    coverage = convert(described, Coverage)
    spans = (*coverage.unreadable, *coverage.gaps, *coverage.skimmed)
    _require(0 <= coverage.start_s < coverage.end_s < _LATEST_S and coverage.frames > 0)
    _require(all(-_LATEST_S < span.start_s <= span.end_s < _LATEST_S for span in spans))
    return coverage


def _timeline(arrays: Mapping[str, Any], directions: NDArray[Any], rows: int) -> Timeline:
    frames = _checked(arrays["frame"], "i", (rows,), high=2**31 - 2).astype(np.int32, copy=False)
    times_s = _checked(arrays["time_s"], "f", (rows,), -_LATEST_S)
    _require(len(directions) and (np.diff(frames) > 0).all() and (np.diff(times_s) >= 0).all())
    height, width = _checked(arrays["tile_grid_hw"], "i", (2,), high=_LARGEST_SIDE).tolist()
    tile_rows = _checked(arrays["tile_rows"], "i", (None,), high=rows - 1)
    bits = arrays["tile_bits"]
    _require(bits.dtype == np.uint8 and bits.shape == (len(tile_rows), -(-height * width // 8)))
    activity = None
    if "counts" in arrays:
        boxes, voters = arrays["boxes"], len(directions)
        _require(boxes.dtype == FRAME_BOX and (boxes["track"] == -1).all())
        _require((np.diff(_checked(boxes["row"], "i", (None,), high=rows - 1)) >= 0).all())
        _boxes(boxes["box"])
        counts = _checked(arrays["counts"], "u", (rows, len(TYPES)), high=voters)
        activity = Activity(counts, _checked(arrays["strength"], "f", (rows,), high=np.inf), boxes)
    changes = _checked(arrays["changes"], "u", (rows,))
    tiles = OutlyingTiles((height, width), tile_rows, bits)
    return Timeline(directions, frames, times_s, changes, tiles, activity)


def _area(arrays: Mapping[str, Any], source: Source) -> Area:
    if "watched" not in arrays:
        return Area(source.size_wh)
    watched = _checked(arrays["watched"], "b", (None, None))
    _require(watched.size)
    return Area(source.size_wh, watched, _checked(arrays["ignored"], "b", watched.shape))


def _tracks(arrays: Mapping[str, Any], timeline: Timeline, source: Source) -> Tracks:
    rows = _checked(arrays["point_rows"], "i", (None,), high=len(timeline) - 1)
    lengths = _checked(arrays["track_lengths"], "i", (None,), 1, len(rows)).astype(np.intp)
    count, voters = len(lengths), len(timeline.directions)
    points = Points(
        frames=timeline.frames[rows],
        times_s=timeline.times_s[rows],
        boxes=_boxes(arrays["point_boxes"]),
        counts=_checked(arrays["point_counts"], "u", (len(rows), len(TYPES)), high=voters),
        strength=_checked(arrays["point_strength"], "f", rows.shape, high=np.inf),
    )
    ids = arrays["track_id"]
    _require(ids.shape == (count,) and ids.dtype == f"U{ID_LENGTH}")
    _require(all(map(re.compile(ID_PATTERN).fullmatch, ids.tolist())))
    columns = {
        "index": np.arange(count),
        "id": ids,
        "confidence": _checked(arrays["track_confidence"], "f", (count,), high=1),
        "number": _checked(arrays["track_number"], "i", (count,)),
        "segment": _checked(arrays["track_segment"], "i", (count,)),
    }
    if "track_colour_shares" in arrays:
        columns["colour_shares"] = _checked(arrays["track_colour_shares"], "u", (count, COLUMNS))
    if "track_signature" in arrays:
        signatures = _checked(arrays["track_signature"], "u", (count, SIGNATURE_BYTES), high=255)
        columns["signature"] = signatures.astype(np.uint8)
    columns |= _label_columns(arrays, count)
    if "track_best_s" in arrays:
        columns["best_s"] = _checked(arrays["track_best_s"], "f", (count,))
        shape = count, len(CHANGES)
        columns["change_times_s"] = _checked(arrays["track_change_times_s"], "f", shape, -1)
        besides = _checked(arrays["track_change_besides"], "i", shape, -1, count - 1)
        columns["change_besides"] = besides
    _require(lengths.sum() == len(rows) == len(points.boxes))
    tracks = Tracks(points, lengths, columns, source.size_wh, source.fps)
    _require((np.delete(np.diff(rows), tracks.last[:-1]) > 0).all())
    return tracks


def _label_columns(arrays: Mapping[str, Any], count: int) -> dict[str, NDArray[Any]]:
    columns = {}
    if "label_scores" in arrays:
        columns["label_scores"] = _checked(arrays["label_scores"], "u", (count, len(WORDS)), 0, 255)
        columns["label_model"] = _checked(arrays["label_model"], "u", (count,))
    if "label_given" in arrays:
        columns["label_given"] = given = arrays["label_given"]
        _require(given.shape == (count,) and set(given.tolist()) <= {"", NO_LABEL, *WORDS})
    return columns


def _passes(passes: NDArray[np.void], tracks: Tracks) -> NDArray[np.void]:
    _require(passes.dtype == PASS)
    owners = _checked(passes["track"], "i", (None,), high=len(tracks) - 1)
    starts, stops = passes["start_frame"], passes["stop_frame"]
    _require((starts >= tracks.points.frames[tracks.first[owners]]).all())
    _require((stops - 1 <= tracks.points.frames[tracks.last[owners]]).all())
    is_later = (np.diff(owners) > 0) | (np.diff(owners) == 0) & (starts[1:] >= stops[:-1])
    _require((starts < stops).all() and is_later.all())
    return passes


def _paths(paths: NDArray[np.void], tracks: Tracks | None, timeline: Timeline) -> NDArray[np.void]:
    _require(paths.dtype == PATH)
    _require((np.diff(_checked(paths["row"], "i", (None,), high=len(timeline) - 1)) >= 0).all())
    _checked(paths["track"], "i", (None,), high=len(tracks or ()) - 1)
    _checked(paths["reason"], "u", (None,), high=len(REASONS) - 1)
    _checked(paths["votes"], "u", (None, None), high=100)
    _require(abs(_checked(paths["steps"], "f", (None, None, None), -100, 100)).any((1, 2)).all())
    for name in ("place", "foot", "height", "score"):
        _checked(paths[name].ravel(), "f", (None,), high=100)
    return paths


def _segments(described: Any, peak_counts: Any, timeline: Timeline) -> tuple[Segment, ...]:
    rows, voters = convert(described, list[_SegmentRow]), len(timeline.directions)
    frames = np.array([(r.start_frame, r.peak_frame, r.end_frame) for r in rows], int).reshape(
        -1, 3
    )
    places = timeline.frames.searchsorted(frames)
    _require((timeline.frames[places] == frames).all() and (np.diff(frames) >= 0).all())
    _require((np.diff(frames[:, 0]) >= 0).all())
    _require([row.segment for row in rows] == list(range(1, len(rows) + 1)))
    _require(all(row.kind in KINDS and 0 <= row.duration_s < _LATEST_S for row in rows))
    votes = _checked(peak_counts, "u", (len(rows), len(TYPES)), high=voters) / voters
    segments = []
    for row, times_s, peak_votes in zip(
        rows, timeline.times_s[places].tolist(), votes.tolist(), strict=True
    ):
        box: Any = (row.box_x, row.box_y, row.box_width, row.box_height)
        segment = Segment(
            number=row.segment,
            kind=row.kind,
            start_frame=row.start_frame,
            end_frame=row.end_frame,
            start_s=times_s[0],
            end_s=times_s[2],
            duration_s=row.duration_s,
            peak_frame=row.peak_frame,
            peak_s=times_s[1],
            peak_votes=tuple(peak_votes),
            type_frames=(row.shape_frames, row.amplitude_frames, row.magnitude_frames),
            box=None if None in box else box,
            score=row.score,
        )
        segments.append(segment)
    return tuple(segments)


def _boxes(stored: NDArray[Any]) -> NDArray[np.int32]:
    boxes = _checked(stored, "iu", (None, 4), high=_LARGEST_SIDE).astype(np.int32, copy=False)
    _require((boxes[:, 2] >= boxes[:, 0]).all() and (boxes[:, 3] >= boxes[:, 1]).all())
    return boxes


def _checked(
    values: Any, kinds: str, shape: tuple[int | None, ...], low: float = 0, high: float = _LATEST_S
) -> NDArray[Any]:
    """An array of one of NumPy's kinds, finite and within bounds. None stands for any length."""
    array = np.asarray(values)
    _require(array.dtype.kind in kinds)
    _require(all(n in (None, length) for n, length in zip(shape, array.shape, strict=True)))
    if array.size:
        most = array.max()
        _require(low <= array.min() and most <= high and most < np.inf)
    return array


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("the scan's parts disagree")
