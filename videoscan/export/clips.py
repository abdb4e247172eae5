"""A clip of each event, and a manifest that ties each clip to its source."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from videoscan.core.scan import Scan
from videoscan.core.source import Part
from videoscan.core.spans import Span
from videoscan.decode.footage import Footage
from videoscan.decode.joined import Portion, portions_of
from videoscan.errors import VideoscanError
from videoscan.export.cuts import CannotCopy
from videoscan.export.excerpts import (
    Excerpt,
    copied,
    copyable_together,
    padded,
    reencoded,
    sha256_of,
    source_hashes,
)
from videoscan.progress import Listener
from videoscan.text.timecode import clock_text, timecode

MANIFEST_VERSION = 1
_ON_REQUEST = "on request"


def write_clips(
    scan: Scan,
    footage: Footage,
    folder: Path,
    *,
    pad_s: float,
    reencode: bool,
    listener: Listener,
) -> dict[int, list[str]]:
    """Write `folder`/clips. Returns each segment's clips, as paths relative to `folder`."""
    (folder / "clips").mkdir(parents=True, exist_ok=True)
    lost = scan.coverage.unreadable
    digits = max(3, len(str(len(scan.segments))))
    clips: dict[int, list[Excerpt]] = {}
    for done, segment in enumerate(scan.events):
        listener.progress("Cutting clips", done, len(scan.events))
        pieces = portions_of(footage, *padded(segment.span, pad_s, lost))
        groups = [pieces] if reencode else list(copyable_together(pieces))
        clips[segment.number] = []
        for number, group in enumerate(groups, start=1):
            name = f"segment-{segment.number:0{digits}}" + (f"-{number}" * (len(groups) > 1))
            stem = folder.absolute() / "clips" / name
            if clip := _write_clip(stem, footage, group, lost, reencode):
                clips[segment.number].append(clip)
        if not clips[segment.number]:
            raise VideoscanError(
                f"the footage of segment {segment.number} can no longer be read; scan it again."
            )
        listener.progress("Cutting clips", done + 1, len(scan.events))
    written = [clip for some in clips.values() for clip in some]
    for reason in sorted({clip.why_reencoded or _ON_REQUEST for clip in written} - {_ON_REQUEST}):
        listener.note(f"Some clips were re-encoded, because {reason}.")
    if any(clip.sound == "lost" for clip in written):
        listener.note("Some clips are silent, because their sound could not be copied or decoded.")
    _write_manifest(folder / "clips" / "manifest.json", scan, clips, pad_s, listener)
    return {number: [f"clips/{clip.path.name}" for clip in some] for number, some in clips.items()}


def _write_clip(
    stem: Path, footage: Footage, pieces: Sequence[Portion], lost: Sequence[Span], reencode: bool
) -> Excerpt | None:
    """None if the pieces hold no frame."""
    if not pieces:
        return None
    if reencode:
        return reencoded(stem, footage, pieces, _ON_REQUEST)
    try:
        return copied(stem, pieces, lost)
    except CannotCopy as reason:
        return reencoded(stem, footage, pieces, str(reason))


def _write_manifest(
    path: Path,
    scan: Scan,
    clips: dict[int, list[Excerpt]],
    pad_s: float,
    listener: Listener,
) -> None:
    hashes = source_hashes((clip for some in clips.values() for clip in some), listener)
    rows = [
        {"segment": number, **_describe(clip, scan, hashes)}
        for number, some in clips.items()
        for clip in some
    ]
    manifest = {"schema_version": MANIFEST_VERSION, "pad_s": pad_s, "clips": rows}
    path.write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")


def _describe(clip: Excerpt, scan: Scan, hashes: dict[Part, str]) -> dict[str, Any]:
    parts = [piece.part for piece in clip.pieces]
    return {
        "file": clip.path.name,
        "sha256": sha256_of(clip.path),
        "start_s": round(clip.start_s, 6),
        "end_s": round(clip.end_s, 6),
        "start_frame": clip.start_frame,
        "end_frame": clip.end_frame,
        "start_timecode": timecode(clip.start_s),
        "end_timecode": timecode(clip.end_s),
        "start_time": clock_text(scan.source.time_of_day(clip.start_s)) or None,
        "end_time": clock_text(scan.source.time_of_day(clip.end_s)) or None,
        "video": "re-encoded" if clip.why_reencoded else "copied",
        "why_reencoded": clip.why_reencoded,
        "sound": clip.sound,
        "sources": [
            {
                "path": part.path,
                "sha256": hashes[part],
                "start_s": round(max(0.0, clip.start_s - part.offset_s), 6),
                "end_s": round(min(part.duration_s, clip.end_s - part.offset_s), 6),
            }
            for part in parts
        ],
    }
