"""A stretch of footage as a file of its own: the camera's pictures copied, or else re-encoded."""

import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from videoscan.core.source import Part
from videoscan.core.spans import Span, within
from videoscan.decode.footage import Footage
from videoscan.decode.joined import Portion, portions_of
from videoscan.decode.opening import open_footage
from videoscan.disk.atomic import remove
from videoscan.export.cuts import CannotCopy, Cut, find_cut
from videoscan.export.encoder import H264Writer
from videoscan.export.remux import streams_of, write_cuts
from videoscan.progress import Listener

_NEARLY_LOSSLESS_CRF = 17
_HASHED_AT_ONCE = 2**22


@dataclass(frozen=True)
class Excerpt:
    path: Path
    pieces: Sequence[Portion]
    start_s: float
    end_s: float
    start_frame: int
    end_frame: int
    sound: str
    why_reencoded: str | None = None


def padded(event: Span, pad_s: float, lost: Iterable[Span]) -> tuple[float, float]:
    """Padding stops short of damage, which would rule out a copy."""
    start_s, end_s = max(0, event.start_s - pad_s), event.end_s + pad_s
    for span in lost:
        if span.end_s <= event.start_s + 1e-6:
            start_s = max(start_s, span.end_s)
        elif span.start_s > event.end_s - 1e-3:
            end_s = min(end_s, span.start_s)
    return start_s, end_s


def copyable_together(pieces: Sequence[Portion]) -> Iterator[list[Portion]]:
    """Files go into one clip if their streams are alike and the later is used from its start."""
    group: list[Portion] = []
    for piece in pieces:
        if group and (piece.start_s > 1e-6 or streams_of(piece) != streams_of(group[-1])):
            yield group
            group = []
        group.append(piece)
    yield group


def copied(stem: Path, pieces: Sequence[Portion], lost: Sequence[Span]) -> Excerpt | None:
    cuts: list[Cut] = list(filter(None, map(find_cut, pieces)))
    if not cuts:
        return None
    first, last = cuts[0], cuts[-1]
    if within(lost, first.start_s, last.end_s):
        raise CannotCopy("the source is damaged there")
    pieces = [cut.piece for cut in cuts]
    path, sound = write_cuts(stem, cuts, pieces)
    return Excerpt(
        path, pieces, first.start_s, last.end_s, first.start_frame, last.end_frame, sound
    )


def reencoded(
    stem: Path, footage: Footage, pieces: Sequence[Portion], why: str, portable: bool = False
) -> Excerpt | None:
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
        (encoded,) = portions_of(open_footage(silent), 0, math.inf)
        cut = find_cut(encoded)
        assert cut
        times_s = {row: time_s for row, (_, time_s) in enumerate(shown)}
        cut = replace(cut, times_s=times_s, start_s=start_s, end_s=end_s)
        path, sound = write_cuts(stem, [cut], pieces, portable)
    finally:
        remove(silent)
    return Excerpt(path, pieces, start_s, end_s, start_frame, end_frame, sound, why)


def source_hashes(excerpts: Iterable[Excerpt], listener: Listener) -> dict[Part, str]:
    """The SHA-256 of all of each file that they were taken from."""
    used = {piece.part: piece.footage for excerpt in excerpts for piece in excerpt.pieces}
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
