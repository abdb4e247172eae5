"""Clips, copied or else re-encoded, and a manifest that ties each to its source."""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from videoscan.core.scan import Scan
from videoscan.core.source import Part
from videoscan.core.spans import Span, within
from videoscan.decode.footage import Footage
from videoscan.decode.joined import Portion, is_there, portions_of
from videoscan.decode.opening import open_footage
from videoscan.disk.atomic import remove
from videoscan.disk.paths import Paths
from videoscan.errors import VideoscanError
from videoscan.export.encoder import H264Writer
from videoscan.export.hiding import Hidden
from videoscan.export.remux import CannotCopy, find_cut, streams_of, write_cuts
from videoscan.progress import Listener
from videoscan.store.layout import MANIFEST
from videoscan.text.words import clock_text, counted, timecode

MANIFEST_VERSION = 1
_ON_REQUEST = "on request"

_NEARLY_LOSSLESS_CRF = 17
_HASHED_AT_ONCE = 2**22


@dataclass(frozen=True)
class Excerpt:
    path: Path
    portions: Sequence[Portion]
    start_s: float
    end_s: float
    start_frame: int
    end_frame: int
    sound: str
    why_reencoded: str | None = None


def write_clips(
    scan: Scan,
    footage: Footage,
    folder: Path,
    *,
    pad_s: float,
    reencode: bool,
    listener: Listener,
    home: Path | None = None,
) -> dict[int, list[str]]:
    """Write `folder`/clips, to be moved to `home`. Returns each segment's, relative to either."""
    (folder / "clips").mkdir(parents=True, exist_ok=True)
    lost = scan.coverage.unreadable
    digits = max(3, len(str(len(scan.segments))))
    clips: dict[int, list[Excerpt]] = {}
    events = [event for event in scan.events if is_there(footage, event.span)]
    if missing := len(scan.events) - len(events):
        listener.warn(f"No clip was cut of {counted(missing, 'event')} whose footage is gone.")
    for done, segment in enumerate(events):
        listener.progress("Cutting clips", done, len(events))
        portions = portions_of(footage, *padded(segment.span, pad_s, lost))
        groups = [portions] if reencode else list(copyable_together(portions))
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
        listener.progress("Cutting clips", done + 1, len(events))
    written = [clip for some in clips.values() for clip in some]
    for reason in sorted({clip.why_reencoded or _ON_REQUEST for clip in written} - {_ON_REQUEST}):
        listener.note(f"Some clips were re-encoded, because {reason}.")
    if any(clip.sound == "lost" for clip in written):
        listener.note("Some clips are silent, because their sound could not be copied or decoded.")
    hashes = source_hashes((portion for clip in written for portion in clip.portions), listener)
    paths = Paths((home or folder) / "clips")
    rows = [
        {"segment": n, **_describe(clip, scan, hashes, paths)} for n in clips for clip in clips[n]
    ]
    manifest = {"schema_version": MANIFEST_VERSION, "pad_s": pad_s, "clips": rows}
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
    return {number: [f"clips/{clip.path.name}" for clip in some] for number, some in clips.items()}


def _write_clip(
    stem: Path, footage: Footage, portions: Sequence[Portion], lost: Sequence[Span], reencode: bool
) -> Excerpt | None:
    """None if the portions hold no frame."""
    if not portions:
        return None
    first, last = portions[0], portions[-1]
    span = Span(first.part.offset_s + first.start_s, last.part.offset_s + last.end_s)
    if reencode:
        return reencoded(stem, footage, span, _ON_REQUEST)
    try:
        return copied(stem, portions, lost)
    except CannotCopy as reason:
        return reencoded(stem, footage, span, str(reason))


def _describe(clip: Excerpt, scan: Scan, hashes: dict[Part, str], paths: Paths) -> dict[str, Any]:
    parts = [portion.part for portion in clip.portions]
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
                "path": paths.stored(part.path),
                "sha256": hashes[part],
                "start_s": round(max(0.0, clip.start_s - part.offset_s), 6),
                "end_s": round(min(part.duration_s, clip.end_s - part.offset_s), 6),
            }
            for part in parts
        ],
    }


def padded(event: Span, pad_s: float, lost: Iterable[Span]) -> tuple[float, float]:
    """Padding stops short of damage, which would rule out a copy."""
    start_s, end_s = max(0, event.start_s - pad_s), event.end_s + pad_s
    for span in lost:
        if span.end_s <= event.start_s + 1e-6:
            start_s = max(start_s, span.end_s)
        elif span.start_s > event.end_s - 1e-3:
            end_s = min(end_s, span.start_s)
    return start_s, end_s


def copyable_together(portions: Sequence[Portion]) -> Iterator[list[Portion]]:
    """Files go into one clip if their streams are alike and the later is used from its start."""
    group: list[Portion] = []
    for portion in portions:
        if group and (portion.start_s > 1e-6 or streams_of(portion) != streams_of(group[-1])):
            yield group
            group = []
        group.append(portion)
    yield group


def copied(stem: Path, portions: Sequence[Portion], lost: Sequence[Span]) -> Excerpt | None:
    end_s = portions[-1].part.offset_s + portions[-1].end_s
    damage_s = min((span.start_s for span in lost if span.start_s > end_s - 1e-3), default=math.inf)
    cuts = [cut for portion in portions if (cut := find_cut(portion, damage_s))]
    if not cuts:
        return None
    first, last = cuts[0], cuts[-1]
    if within(lost, first.start_s, last.end_s):
        raise CannotCopy("the source is damaged there")
    portions = [cut.portion for cut in cuts]
    path, sound = write_cuts(stem, cuts, portions)
    frames = first.start_frame, last.end_frame
    return Excerpt(path, portions, first.start_s, last.end_s, *frames, sound)


def copyable_portions(footage: Footage, span: Span) -> list[Portion]:
    if isinstance(footage, Hidden):
        raise CannotCopy("some of the picture is hidden")
    return portions_of(footage, span.start_s, span.end_s)


def reencoded(
    stem: Path,
    footage: Footage,
    span: Span,
    why: str,
    portable: bool = False,
    on_frame: Callable[[float], None] = lambda time_s: None,
) -> Excerpt | None:
    """Encodes the picture alone, and then copies that as it would a source, to add the sound."""
    source, silent, portions = footage.source, stem.with_name("silent.mp4"), []
    with suppress(CannotCopy):
        portions = copyable_portions(footage, span)
    try:
        shown: list[tuple[int, float]] = []
        with (
            closing(footage.frames(source.size_wh, span.start_s, span.end_s)) as frames,
            H264Writer(silent, source.size_wh, source.fps, _NEARLY_LOSSLESS_CRF) as writer,
        ):
            for frame in frames:
                writer.write(frame.rgb, frame.time_s)
                shown.append((frame.index, frame.time_s))
                on_frame(frame.time_s)
        if not shown:
            return None
        (start_frame, start_s), (end_frame, last_s) = shown[0], shown[-1]
        end_s = last_s + 1 / source.fps
        (encoded,) = portions_of(open_footage(silent), 0, math.inf)
        cut = find_cut(encoded)
        assert cut
        times_s = {n: time_s for n, (_, time_s) in enumerate(shown)}
        cut = replace(cut, times_s=times_s, start_s=start_s, end_s=end_s)
        path, sound = write_cuts(stem, [cut], portions, portable)
    finally:
        remove(silent)
    return Excerpt(path, portions, start_s, end_s, start_frame, end_frame, sound, why)


def source_hashes(portions: Iterable[Portion], listener: Listener) -> dict[Part, str]:
    """The SHA-256 of all of each file that they were taken from."""
    used = {portion.part: portion.footage for portion in portions}
    total, done, hashes = sum(part.size_bytes for part in used), 0, {}
    for part, single in used.items():
        digest = hashlib.sha256()
        for path in single.paths:
            with path.open("rb") as file:
                while block := file.read(_HASHED_AT_ONCE):
                    digest.update(block)
                    listener.progress("Hashing", done := done + len(block), total)
        hashes[part] = digest.hexdigest()
    return hashes


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
