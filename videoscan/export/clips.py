"""A clip of each event, and a manifest that ties each clip to its source."""

import hashlib
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from videoscan.decode.footage import Footage
from videoscan.decode.joining.joined import Piece, pieces_of
from videoscan.decode.opening import open_footage
from videoscan.decode.spans import within
from videoscan.errors import VideoscanError
from videoscan.export.cuts import CannotCopy, Cut, find_cut
from videoscan.export.encoder import H264Writer
from videoscan.export.remux import streams_of, write_cuts
from videoscan.progress import Listener
from videoscan.result import ScanResult
from videoscan.segments import Segment
from videoscan.source import Span
from videoscan.timecode import clock_text, timecode

MANIFEST_VERSION = 1
_ON_REQUEST = "on request"
_NEARLY_LOSSLESS_CRF = 17
_HASHED_AT_ONCE = 2**22


@dataclass(frozen=True)
class _Clip:
    path: Path
    pieces: Sequence[Piece]
    start_s: float
    end_s: float
    start_frame: int
    end_frame: int
    sound: str
    why_reencoded: str | None = None


def write_clips(
    result: ScanResult,
    footage: Footage,
    folder: Path,
    *,
    pad_s: float,
    reencode: bool,
    listener: Listener,
) -> dict[int, list[str]]:
    """Write `folder`/clips. Returns each segment's clips, as paths relative to `folder`."""
    (folder / "clips").mkdir(parents=True, exist_ok=True)
    lost = result.coverage.unreadable
    digits = max(3, len(str(len(result.segments))))
    clips: dict[int, list[_Clip]] = {}
    for done, segment in enumerate(result.events):
        listener.progress("Cutting clips", done, len(result.events))
        pieces = pieces_of(footage, *_padded(segment, pad_s, lost))
        groups = [pieces] if reencode else list(_copyable_together(pieces))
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
        listener.progress("Cutting clips", done + 1, len(result.events))
    written = [clip for some in clips.values() for clip in some]
    for reason in sorted({clip.why_reencoded or _ON_REQUEST for clip in written} - {_ON_REQUEST}):
        listener.note(f"Some clips were re-encoded, because {reason}.")
    if any(clip.sound == "lost" for clip in written):
        listener.note("Some clips are silent, because their sound could not be copied or decoded.")
    _write_manifest(folder / "clips" / "manifest.json", result, clips, pad_s, listener)
    return {number: [f"clips/{clip.path.name}" for clip in some] for number, some in clips.items()}


def _padded(segment: Segment, pad_s: float, lost: Iterable[Span]) -> tuple[float, float]:
    """Padding stops short of damage, which would rule out a copy."""
    start_s, end_s = max(0, segment.start_s - pad_s), segment.start_s + segment.duration_s + pad_s
    for span in lost:
        if span.end_s <= segment.start_s + 1e-6:
            start_s = max(start_s, span.end_s)
        elif span.start_s > segment.end_s:
            end_s = min(end_s, span.start_s)
    return start_s, end_s


def _copyable_together(pieces: Sequence[Piece]) -> Iterator[list[Piece]]:
    """Files go into one clip if their streams are alike and the later is used from its start."""
    group: list[Piece] = []
    for piece in pieces:
        if group and (piece.start_s > 1e-6 or streams_of(piece) != streams_of(group[-1])):
            yield group
            group = []
        group.append(piece)
    yield group


def _write_clip(
    stem: Path, footage: Footage, pieces: Sequence[Piece], lost: Sequence[Span], reencode: bool
) -> _Clip | None:
    """None if the pieces hold no frame."""
    if not pieces:
        return None
    if reencode:
        return _reencode(stem, footage, pieces, _ON_REQUEST)
    try:
        return _copy(stem, pieces, lost)
    except CannotCopy as reason:
        return _reencode(stem, footage, pieces, str(reason))


def _copy(stem: Path, pieces: Sequence[Piece], lost: Sequence[Span]) -> _Clip | None:
    cuts: list[Cut] = list(filter(None, map(find_cut, pieces)))
    if not cuts:
        return None
    first, last = cuts[0], cuts[-1]
    if within(lost, first.start_s, last.end_s):
        raise CannotCopy("the source is damaged there")
    pieces = [cut.piece for cut in cuts]
    path, sound = write_cuts(stem, cuts, pieces)
    return _Clip(path, pieces, first.start_s, last.end_s, first.start_frame, last.end_frame, sound)


def _reencode(stem: Path, footage: Footage, pieces: Sequence[Piece], why: str) -> _Clip | None:
    """Encodes the picture alone, and then copies that as it would a source, to add the sound."""
    source, silent = footage.source, stem.with_name("silent.mp4")
    start_s = pieces[0].part.offset_s + pieces[0].start_s
    end_s = pieces[-1].part.offset_s + pieces[-1].end_s
    try:
        shown: list[tuple[int, float]] = []
        with (
            closing(footage.frames(source.size_wh, start_s, end_s)) as frames,
            H264Writer(silent, source.size_wh, source.fps, _NEARLY_LOSSLESS_CRF) as writer,
        ):
            for frame in frames:
                writer.write(frame.rgb, frame.time_s)
                shown.append((frame.index, frame.time_s))
        if not shown:
            return None
        (start_frame, start_s), (end_frame, last_s) = shown[0], shown[-1]
        end_s = last_s + 1 / source.fps
        (encoded,) = pieces_of(open_footage(silent), 0, math.inf)
        cut = find_cut(encoded)
        assert cut
        times_s = {row: time_s for row, (_, time_s) in enumerate(shown)}
        cut = replace(cut, times_s=times_s, start_s=start_s, end_s=end_s)
        path, sound = write_cuts(stem, [cut], pieces)
    finally:
        silent.unlink(missing_ok=True)
    return _Clip(path, pieces, start_s, end_s, start_frame, end_frame, sound, why)


def _write_manifest(
    path: Path, result: ScanResult, clips: dict[int, list[_Clip]], pad_s: float, listener: Listener
) -> None:
    used = {p.part: p.footage for some in clips.values() for clip in some for p in clip.pieces}
    total, done, hashes = sum(part.size_bytes for part in used), 0, {}
    for part, single in used.items():
        digest = hashlib.sha256()
        for block in _blocks(single.paths):
            digest.update(block)
            listener.progress("Hashing", done := done + len(block), total)
        hashes[part.path] = digest.hexdigest()
    rows = [
        {"segment": number, **_describe(clip, result, hashes)}
        for number, some in clips.items()
        for clip in some
    ]
    manifest = {"schema_version": MANIFEST_VERSION, "pad_s": pad_s, "clips": rows}
    path.write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")


def _describe(clip: _Clip, result: ScanResult, hashes: dict[str, str]) -> dict[str, Any]:
    with clip.path.open("rb") as file:
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    parts = [piece.part for piece in clip.pieces]
    return {
        "file": clip.path.name,
        "sha256": sha256,
        "start_s": round(clip.start_s, 6),
        "end_s": round(clip.end_s, 6),
        "start_frame": clip.start_frame,
        "end_frame": clip.end_frame,
        "start_timecode": timecode(clip.start_s),
        "end_timecode": timecode(clip.end_s),
        "start_time": clock_text(result.source.time_of_day(clip.start_s)) or None,
        "end_time": clock_text(result.source.time_of_day(clip.end_s)) or None,
        "video": "re-encoded" if clip.why_reencoded else "copied",
        "why_reencoded": clip.why_reencoded,
        "sound": clip.sound,
        "sources": [
            {
                "path": part.path,
                "sha256": hashes[part.path],
                "start_s": round(max(0.0, clip.start_s - part.offset_s), 6),
                "end_s": round(min(part.duration_s, clip.end_s - part.offset_s), 6),
            }
            for part in parts
        ],
    }


def _blocks(paths: Iterable[Path]) -> Iterator[bytes]:
    for path in paths:
        with path.open("rb") as file:
            while block := file.read(_HASHED_AT_ONCE):
                yield block
