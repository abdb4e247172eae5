"""Tracks as MegaDetector's batch output, which Timelapse and other camera-trap tools read.

The format is version 1.6 of https://lila.science/megadetector-output-format.
"""

import json
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath, PurePosixPath
from typing import Any

import numpy as np

from videoscan import __version__
from videoscan.core.boxes import to_xywh
from videoscan.core.labels import ANIMAL, PERSON, VEHICLE, WORDS
from videoscan.core.scan import LACKS_TRACKS, Scan
from videoscan.core.source import Part
from videoscan.core.spans import Span, within
from videoscan.decode.parts import begins_with, numbered_images
from videoscan.disk.paths import Paths
from videoscan.errors import FootageGone
from videoscan.search.answer import Answer
from videoscan.search.matches import Match
from videoscan.search.select import least_confidence
from videoscan.store.recordings import Recording

OUR_HEAD = '{"info": {"detector": "videoscan '
# What has no label must not pass for an animal.
_CATEGORIES = {ANIMAL: "1", PERSON: "2", VEHICLE: "3", "": "4"}
_UNLABELLED = "movement"
_EVERY_S = 1.0  # a video's boxes are given this often
_NO_RATE = -1.0  # of a video that failed, as MegaDetector writes it
_STILL_CODECS = ("jpeg", "mpo", "png", "bmp", "tiff", "webp", "ppm")
_STREAM = re.compile(r" \(stream \d+\)$")
_TOLERANCE_S = 1e-5

Json = dict[str, Any]


def batch_json(answer: Answer) -> str:
    """An entry for each photo and video that the filters cover."""
    entries: dict[str, Json] = {}  # by absolute path
    for path, entry in (*_scanned(answer), *_unscanned(answer)):
        entries[path] = _together(entries[path], entry) if path in entries else entry
    if len({entry["file"] for entry in entries.values()}) < len(entries):
        for path, entry in entries.items():  # two cards were scanned, and have the same names
            entry["file"] = Path(path).as_posix()
    sensitivity = answer.filters.sensitivity or min(
        (recording.settings.sensitivity for recording in answer.asked), default=5
    )
    threshold = round(least_confidence(sensitivity), 3)
    head = {
        "info": {
            "detector": f"videoscan {__version__}",
            "format_version": "1.6",
            "detector_metadata": {
                "typical_detection_threshold": threshold,
                "conservative_detection_threshold": threshold,
            },
        },
        "detection_categories": {n: name or _UNLABELLED for name, n in _CATEGORIES.items()},
        "classification_categories": {str(n): word for n, word in enumerate(WORDS)},
    }
    images = ",\n".join(map(json.dumps, entries.values()))
    return f'{json.dumps(head)[:-1]}, "images": [\n{images}\n]}}\n'


def _scanned(answer: Answer) -> Iterator[tuple[str, Json]]:
    catalogue = answer.search.catalogue
    for recording, spans in answer.asked.items():
        if catalogue.results and catalogue.summary(recording.number).details.is_overwritten:
            continue  # its name is now another recording's
        scan, matches = recording.scan(), answer.by_recording[recording]
        for part, name in zip(scan.source.parts, _names_of(recording), strict=True):
            if part.photos or scan.source.codec in _STILL_CODECS:
                yield from _photos(scan, part, name, matches, spans)
            elif within([*spans, *map(_span_of, matches)], part.span.start_s, part.span.end_s):
                yield part.path, _video(scan, part, name, matches)


def _unscanned(answer: Answer) -> Iterator[tuple[str, Json]]:
    catalogue, scanned = answer.search.catalogue, {one.number for one in answer.asked}
    for summary, _ in answer.search.asked_about() if catalogue.results else ():
        if summary.number in scanned or summary.details.is_overwritten:
            continue
        assert catalogue.results
        failure = _failure(summary.details.problem or LACKS_TRACKS)
        for path in map(Path, map(Paths(catalogue.results).absolute, summary.details.paths)):
            name = _name_of(path, summary.label)
            if (
                photos := numbered_images(path)
                if os.access(path, os.R_OK) and path.is_dir()
                else []
            ):
                yield from ((str(p), {"file": str(name / p.name), **failure}) for p in photos)
            else:
                video = {"frame_rate": _NO_RATE, "frames_processed": []}
                yield str(path), {"file": str(name), **video, **failure}


def _names_of(recording: Recording) -> list[PurePosixPath]:
    """Below the folder that was scanned, which is where other tools are pointed."""
    paths = [part.pure_path for part in recording.source.parts]
    if len(paths) > 1:
        root = next((up for up in paths[0].parents if all(up in p.parents for p in paths)), None)
        return [PurePosixPath((p.relative_to(root) if root else p).as_posix()) for p in paths]
    if recording.home == recording.folder and recording.source.codec in _STILL_CODECS:
        return [PurePosixPath()]
    return [_name_of(paths[0], recording.label)]


def _name_of(path: PurePath, label: str) -> PurePosixPath:
    """The photos in the scanned folder itself have a label that is no part of their path."""
    name = PurePosixPath(_STREAM.sub("", label))
    if name.name == path.name:
        return name
    return PurePosixPath(path.name if path.suffix else "")


def _photos(
    scan: Scan, part: Part, folder: PurePosixPath, matches: Sequence[Match], spans: Sequence[Span]
) -> Iterator[tuple[str, Json]]:
    photos = part.photos or _numbered(part, scan.source.fps)
    found = defaultdict(list)
    for frame, detection in _detections(scan, part, matches):
        found[frame].append(detection)
    seen = set((scan.frames - part.first_frame).tolist())
    for frame, (name, time_s) in enumerate(photos):
        time_s += part.offset_s + _TOLERANCE_S
        if frame in found or within(spans, time_s, time_s + _TOLERANCE_S):
            is_covered = scan.coverage.start_s <= time_s < scan.coverage.end_s
            why = "it cannot be read" if is_covered else "it was not scanned"
            result = {"detections": found[frame]} if frame in seen else _failure(why)
            yield str(part.pure_path / name), {"file": str(folder / name), **result}


def _numbered(part: Part, fps: float) -> list[tuple[str, float]]:
    """A scan keeps the names only of photos that have their own times."""
    if not begins_with(Path(part.path), part):
        raise FootageGone(f"{part.path} has moved or changed; scan it again to export its names.")
    paths = numbered_images(Path(part.path))[: round(part.duration_s * fps)]
    return [(path.name, frame / fps) for frame, path in enumerate(paths)]


def _video(scan: Scan, part: Part, name: PurePosixPath, matches: Sequence[Match]) -> Json:
    rows = slice(*scan.times_s.searchsorted([part.span.start_s, part.span.end_s]))
    firsts = np.unique((scan.times_s[rows] + _TOLERANCE_S) // _EVERY_S, return_index=True)[1]
    sampled = scan.frames[rows][firsts]
    found = list(_detections(scan, part, matches, sampled))
    frames = {*(sampled - part.first_frame).tolist(), *(frame for frame, _ in found)}
    entry = {"file": str(name), "frame_rate": scan.source.fps, "frames_processed": sorted(frames)}

    coverage = scan.coverage
    unscanned = (Span(0, coverage.start_s), Span(coverage.end_s, scan.source.duration_s))
    unseen = within([*coverage.unreadable, *unscanned], part.span.start_s, part.span.end_s)
    reasons = [span.reason or "not scanned" for span in unseen if span.duration_s > _TOLERANCE_S]
    if not found and (reasons or coverage.unread):  # it must not pass for a blank
        why = "; ".join(dict.fromkeys([*reasons, *coverage.unread]))
        return entry | _failure(f"nothing was found, but not all of it was seen: {why}")
    return entry | {"detections": [d | {"frame_number": frame} for frame, d in found]}


def _detections(
    scan: Scan, part: Part, matches: Sequence[Match], only: Any = None
) -> Iterator[tuple[int, Json]]:
    """With its frame in the file. With `only` some frames, each track's strongest is added."""
    for match in matches:
        start_s = max(match.start_s, part.offset_s)
        end_s = min(match.end_s + _TOLERANCE_S, part.span.end_s)
        if start_s >= end_s:  # it is in another file
            continue
        assert scan.all_tracks
        points = scan.all_tracks.take(np.array([match.index])).in_every_frame(scan.timeline).points
        times_s = points.times_s + _TOLERANCE_S / 2
        points = points[(times_s >= start_s) & (times_s < end_s)]
        if only is not None and len(points):
            is_strongest = np.arange(len(points)) == points.strength.argmax()
            points = points[np.isin(points.frames, only) | is_strongest]
        detection: Json = {"category": _CATEGORIES[match.label], "conf": float(match.confidence)}
        if match.label_detail:
            score = round(float(match.label_confidence), 3)
            detection["classifications"] = [[str(WORDS.index(match.label_detail)), score]]
        boxes = to_xywh(points.boxes) / np.tile(scan.source.size_wh, 2)
        for frame, box in zip(points.frames.tolist(), boxes.round(4).tolist(), strict=True):
            yield frame - part.first_frame, detection | {"bbox": box}


def _span_of(match: Match) -> Span:
    return Span(match.start_s, match.end_s + _TOLERANCE_S)


def _failure(why: str) -> Json:
    return {"failure": why, "detections": None}


def _together(one: Json, other: Json) -> Json:
    """Of two cameras in one file. It is blank only if both are."""
    detections = [*(one["detections"] or ()), *(other["detections"] or ())]
    if not detections:
        return other if "failure" in other else one
    frames = sorted({*one.get("frames_processed", ()), *other.get("frames_processed", ())})
    found = one if one["detections"] else other
    return found | {"detections": detections} | ({"frames_processed": frames} if frames else {})
