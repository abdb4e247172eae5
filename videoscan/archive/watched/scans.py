"""A stretch of a watch as a scan. Its tracks are those that were told; nothing is detected."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from videoscan.archive.watched.journals import COPY
from videoscan.archive.watched.runs import Line, file_in
from videoscan.archive.watched.stretches import Stretch, TrackPart
from videoscan.core.boxes import from_xywh, interpolated
from videoscan.core.colours import COLOURS, WHOLE
from videoscan.core.ids import id_from
from videoscan.core.labels import PERSON, WORDS
from videoscan.core.scan import Scan
from videoscan.core.source import Coverage, Part, Source
from videoscan.core.spans import within
from videoscan.core.subjects import Subject, subjects_between
from videoscan.core.timeline import TYPES, GlobalChange, Timeline
from videoscan.core.tracks import Points, Tracks
from videoscan.decode.footage import Footage
from videoscan.decode.opening import open_footage
from videoscan.errors import VideoscanError
from videoscan.fastmuod import random_directions
from videoscan.pipeline import finished, with_ids
from videoscan.review.previews import VIEW, encoded, pictures_from
from videoscan.settings import Settings
from videoscan.settings.area import Area

_FPS = 10.0  # of a stretch that has no clip
_ANY_SIZE = (1920, 1080)
_POINTS_EVERY_S = 1.0  # at least, so that zones and lines can be asked about
_CHANGES = {"lighting": GlobalChange.LIGHTING, "camera": GlobalChange.CAMERA}
# All that was told is listed, whatever the watch's own settings were.
_AS_TOLD = Settings(sensitivity=10, min_length=0, thresholds=(0.01, 0.01, 0.01))


def scan_of(stretch: Stretch, folder: Path) -> tuple[Scan, Footage | None]:
    """With its clip, if that can be read."""
    footage, source, times_s = _footage_of(stretch, folder)
    source = replace(source, start_time=stretch.start_time, start_time_origin="watch")
    zero_s, changes = stretch.span.start_s, np.zeros(len(times_s), np.uint8)
    for part in stretch.parts:
        first, last = _rows(np.array([part.span.start_s, part.span.end_s]) - zero_s, times_s)
        changes[first : last + 1] |= np.uint8(_CHANGES.get(part.line.kind, 0))
    directions = random_directions(_AS_TOLD.projections, 3, _AS_TOLD.seed)
    timeline = Timeline(directions, np.arange(len(times_s), dtype=np.int32), times_s, changes)
    unreadable = within(stretch.unreadable, 0, source.duration_s, -zero_s)
    scan = Scan(
        source=source,
        settings=replace(_AS_TOLD, camera=stretch.camera),
        coverage=Coverage(0, source.duration_s, len(times_s), tuple(unreadable)),
        area=Area(source.size_wh),
        all_tracks=_tracks(stretch, source, timeline),
        timeline=timeline,
        models=("watch",) * any(part.line.label for part in stretch.parts),
    )
    ids = np.array([_id_of(part, stretch) for part in _things(stretch)], str)
    return with_ids(finished(scan), ids), footage


def snapshot_pictures(stretch: Stretch, scan: Scan, folder: Path) -> Iterator[tuple[str, bytes]]:
    """The cards' pictures, by their names, where there is no clip to make them from."""
    things = _things(stretch)
    others = [part for part in stretch.parts if part.line.kind in _CHANGES]
    for subject in subjects_between(scan, 0, math.inf):
        if subject.kind == "activity":
            line = things[int(subject.key.partition("-")[2])].line
        else:
            time_s = stretch.span.start_s + subject.start_s
            line = min(others, key=lambda part: abs(part.span.start_s - time_s)).line
        if (rgb := _snapshot(line, folder)) is not None:
            yield from pictures_from(_as_snapped(subject, line, rgb), rgb)
            yield VIEW, encoded(rgb)


def _footage_of(
    stretch: Stretch, folder: Path
) -> tuple[Footage | None, Source, NDArray[np.float64]]:
    """With the time of each frame."""
    path = file_in(folder, stretch.clip) if stretch.clip else folder / COPY
    if stretch.clip:
        with suppress(VideoscanError):
            footage = open_footage(path)
            each = [keyframe.packet_times_s for keyframe in footage.keyframes((16, 16))]
            if each:
                return footage, footage.source, np.unique(np.concatenate(each))
    snapshots = (_snapshot(part.line, folder) for part in stretch.parts)
    sizes = (rgb.shape[1::-1] for rgb in snapshots if rgb is not None)
    duration_s = max(stretch.span.duration_s, 1 / _FPS)
    file = Part(str(path.absolute()), 0, stretch.name, duration_s, is_unsaved=not stretch.clip)
    name = path.name if stretch.clip else f"{stretch.start_time:%Y-%m-%d_%H-%M-%S} (no clip)"
    source = Source(name, (file,), stretch.size_wh or next(sizes, _ANY_SIZE), _FPS, "")
    return None, source, np.arange(0, duration_s - 1e-6, 1 / _FPS)


def _id_of(part: TrackPart, stretch: Stretch) -> str:
    """A later part has none of its own."""
    if not part.is_first:
        return ""
    return part.line.id or id_from(stretch.mark, part.line.event)


def _things(stretch: Stretch) -> list[TrackPart]:
    things = (part for part in stretch.parts if part.line.kind not in _CHANGES)
    return sorted(things, key=lambda part: part.span.start_s)


def _tracks(stretch: Stretch, source: Source, timeline: Timeline) -> Tracks:
    parts = _things(stretch)
    paths = [_path(part, stretch, source, timeline) for part in parts]
    lines, lengths = [part.line for part in parts], [len(path) for path in paths]
    rows, boxes = np.split(np.concatenate([np.empty((0, 5), np.int32), *paths]), [1], axis=1)
    votes = np.reshape([[(line.votes or {}).get(n, 0) for n in TYPES] for line in lines], (-1, 3))
    counts = (votes * len(timeline.directions)).round().astype(np.uint16)
    counts[:, 0] |= ~counts.any(axis=1)
    points = Points(
        frames=rows[:, 0],
        times_s=timeline.times_s[rows[:, 0]],
        boxes=boxes,
        counts=counts.repeat(lengths, axis=0),
        strength=np.ones(len(rows), np.float32),
    )
    shares = np.reshape([_colour_shares(line) for line in lines], (-1, len(COLOURS) + 1))
    columns: dict[str, NDArray] = {
        "index": np.arange(len(lines)),
        "confidence": np.array([max(line.confidence, 0.05) for line in lines], np.float32),
        "colour_shares": shares.astype(np.uint8),
    }
    if any(line.label for line in lines):
        columns["label_scores"] = np.array([_label_scores(line) for line in lines], np.uint8)
        columns["label_model"] = np.array([bool(line.label) for line in lines], np.uint8)
    return Tracks(points, np.array(lengths, np.intp), columns, source.size_wh, source.fps)


def _path(
    part: TrackPart, stretch: Stretch, source: Source, timeline: Timeline
) -> NDArray[np.int32]:
    """Rows of a frame and a box. An event, or a track that never ended, has only one box."""
    line, span, told_wh = part.line, part.span, stretch.size_wh or source.size_wh
    is_path = isinstance(line.path, list) and line.path
    known = np.array(line.path if is_path else [(0, *(line.box or (0, 0, *told_wh)))], float)
    inside = known[(span.start_s < known[:, 0]) & (known[:, 0] < span.end_s), 0]
    times_s = np.r_[np.arange(span.start_s, span.end_s, _POINTS_EVERY_S), span.end_s, inside]
    rows = np.unique(_rows(times_s - stretch.span.start_s, timeline.times_s))
    at_s = timeline.times_s[rows] + stretch.span.start_s
    boxes = interpolated(at_s, known[:, 0], from_xywh(known[:, 1:]))
    boxes = (boxes * np.tile(np.divide(source.size_wh, told_wh), 2)).round()
    return np.column_stack([rows, boxes.clip(0, source.size_wh * 2)]).astype(np.int32)


def _rows(wanted_s: NDArray, times_s: NDArray[np.float64]) -> NDArray:
    return np.interp(wanted_s, times_s, np.arange(len(times_s))).round().astype(np.intp)


def _colour_shares(line: Line) -> list[int]:
    """Enough for each of its colours to be found, and its one name to win."""
    shares = (WHOLE * (name == line.colour) or 90 * (name in line.colours) for name in COLOURS)
    return [*shares, 0 if line.colour else WHOLE]


def _label_scores(line: Line) -> list[int]:
    """Such as give its label. A rider is a person who is also on something."""
    words = {line.label_detail or line.label, line.label if line.label == PERSON else None}
    return [round(WHOLE * (line.label_confidence or 1)) * (word in words) for word in WORDS]


def _snapshot(line: Line, folder: Path) -> NDArray[np.uint8] | None:
    with suppress(OSError, ValueError, Image.DecompressionBombError):
        if line.snapshot:
            with Image.open(file_in(folder, line.snapshot), formats=["JPEG"]) as picture:
                return np.array(picture.convert("RGB"))
    return None


def _as_snapped(subject: Subject, line: Line, rgb: NDArray[np.uint8]) -> Subject:
    """With the one box that fits its snapshot."""
    if not (line.box and len(subject.path)):
        return subject
    box = from_xywh(np.array(line.box)) / np.tile(rgb.shape[1::-1], 2)
    return replace(subject, path=np.array([[subject.start_s, *box]]))
