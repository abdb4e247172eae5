"""Tells a moved recording from a changed one without reading all of it."""

import hashlib
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

from videoscan.decode.file.fragments import fragments_of
from videoscan.decode.ordering import numbered_images
from videoscan.source import Part

_GREW = "The recording grew during the scan, and what was added was not scanned; scan it again."
_CHANGED = (
    "The recording changed during the scan, so some of it may have been missed; scan it again."
)
_SAMPLES = 8
_SAMPLE_BYTES = 16_384


def measure(path: Path) -> tuple[int, str]:
    """The `size_bytes` and `fingerprint` of a Part; blank for what cannot be read."""
    try:
        if (paths := _files_of(path)) or path.is_dir():
            return measure_files(paths)
        return (size := path.stat().st_size, fingerprint(path, size)) if path.is_file() else (0, "")
    except OSError:
        return 0, ""


def begins_with(path: Path, part: Part) -> bool:
    """Whether it is the part, or that with more recorded since."""
    measured, then = measure(path), (part.size_bytes, part.fingerprint)
    try:
        if measured == then or measured[0] <= part.size_bytes:
            return measured == then
        if not (paths := _files_of(path)):
            return fingerprint(path, part.size_bytes) == part.fingerprint
        totals = list(accumulate(file.stat().st_size for file in paths))
        return measure_files(paths[: bisect_right(totals, part.size_bytes)]) == then
    except OSError:
        return False


def changes_to(path: Path, part: Part, modified_ns: int | None = None) -> tuple[str, ...]:
    """A sentence, if it is no longer as it was when it was opened."""
    with suppress(OSError):  # if it has gone, the reads that failed say so
        is_touched = path.stat().st_mtime_ns != modified_ns and modified_ns is not None
        if measure(path) == (part.size_bytes, part.fingerprint):
            return (_CHANGED,) * is_touched
        return (_GREW if begins_with(path, part) else _CHANGED,)
    return ()


def _files_of(path: Path) -> list[Path]:
    """None for a recording that is one file."""
    if path.is_dir():
        return numbered_images(path)
    return [path, *fragments] if (fragments := fragments_of(path)) else []


def fingerprint(path: Path, size: int) -> str:
    """A hash of samples spread evenly over the first `size` bytes."""
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb", buffering=0) as file:
        for sample in range(_SAMPLES):
            file.seek(max(0, size - _SAMPLE_BYTES) * sample // (_SAMPLES - 1))
            digest.update(file.read(min(size, _SAMPLE_BYTES)))
    return digest.hexdigest()[:32]


def measure_files(paths: Sequence[Path]) -> tuple[int, str]:
    """Their total size, and a hash of all their sizes and of samples from a few."""
    sizes = [path.stat().st_size for path in paths]
    digest = hashlib.sha256(repr(sizes).encode())
    for sample in range(_SAMPLES if paths else 0):
        number = (len(paths) - 1) * sample // (_SAMPLES - 1)
        digest.update(fingerprint(paths[number], sizes[number]).encode())
    return sum(sizes), digest.hexdigest()[:32]
