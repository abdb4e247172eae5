"""Which of a folder's pictures still show the same thing in the scan that replaces its own."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np

from videoscan.core.scan import Scan
from videoscan.core.spans import Span
from videoscan.core.subjects import Subject, subject_named, track_key, trackless_segments
from videoscan.store.layout import PAGE_FILES

_RETIRED = "earlier"  # begins the name of a picture whose subject the scan no longer has


@dataclass(frozen=True)
class ReusablePicture:
    """A file in report_files/ that need not be made again, or cannot be."""

    old_name: str
    is_irreplaceable: bool


def reusable_pictures(
    ours: Iterable[str], old: Scan, new: Scan, gone: Sequence[Span]
) -> dict[str, ReusablePicture]:
    """By their names in the new scan, of which the footage is `gone` in these spans."""
    fingerprints = {part.fingerprint for part in new.source.parts}
    shares_footage = any(part.fingerprint in fingerprints for part in old.source.parts)
    counterparts, found = _Counterparts(old, new), {}
    for path in map(PurePosixPath, ours if shares_footage else ()):
        if path.parent.name != PAGE_FILES or len(path.parts) != 2:
            continue
        key, dot, suffix = path.name.partition(".")
        then = subject_named(old, key)
        if then and (now := counterparts.of(then)):
            is_gone = any(now.span.overlaps(span) for span in gone)
            if is_gone or _look_alike(then, now):
                found[f"{now.key}{dot}{suffix}"] = ReusablePicture(path.name, is_gone)
        elif gone:
            name = f"{_RETIRED}-{then.start_s:.0f}s-{path.name}" if then else path.name
            found[name] = ReusablePicture(path.name, is_irreplaceable=True)
    return found


class _Counterparts:
    """A track is known by its id, and a segment by its kind and the frame that it is seen in."""

    def __init__(self, old: Scan, new: Scan) -> None:
        self._old, self._new = old, new
        keys = {name: track_key(index) for index, name in enumerate(_ids(new))}
        self._tracks = {track_key(index): keys.get(name) for index, name in enumerate(_ids(old))}
        self._offsets_s = {part.fingerprint: part.offset_s for part in new.source.parts}

    def of(self, then: Subject) -> Subject | None:
        if then.peak_s is None or len(then.path):
            return subject_named(self._new, self._tracks[then.key] or "")
        part = self._old.source.part_at(then.peak_s)
        if part.fingerprint not in self._offsets_s:
            return None
        peak_s = then.peak_s - part.offset_s + self._offsets_s[part.fingerprint]
        for segment in trackless_segments(self._new):
            if segment.kind == then.kind and segment.start_s - 1e-3 <= peak_s < segment.span.end_s:
                return Subject.of_segment(segment, self._new.source.fps)
        return None


def _ids(scan: Scan) -> list[str]:
    return scan.all_tracks.values("id") if scan.all_tracks else []


def _look_alike(then: Subject, now: Subject) -> bool:
    is_as_long = np.isclose(then.span.duration_s, now.span.duration_s)
    return bool(is_as_long) and np.array_equal(then.path[:, 1:], now.path[:, 1:])
