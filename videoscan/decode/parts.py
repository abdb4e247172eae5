"""The files that make up a recording, in order, and their fingerprint.

A recording is one file, numbered images, or an init.mp4 and its .m4s fragments, which are one MP4
when laid end to end. A fingerprint tells a moved one from a changed one without reading all of it.
"""

import hashlib
import io
import os
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from pathlib import Path
from typing import Any

from videoscan.core.source import Part
from videoscan.decode.file.signatures import boxes_of, is_fragment

IMAGE_SUFFIXES = {".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".webp", ".ppm", ".pgm"}
_DIGITS = re.compile(r"([0-9]+)")

_LARGEST_INIT_BYTES = 2**16
_MOST_PADDING_BYTES = 2**26

_GREW = "The recording grew during the scan, and what was added was not scanned; scan it again."
_CHANGED = (
    "The recording changed during the scan, so some of it may have been missed; scan it again."
)
_SAMPLES = 8
_SAMPLE_BYTES = 16_384

# Recorders go back and fill in these containers' headers. The frames follow the first marker.
_CLUSTER = b"\x1f\x43\xb6\x75"
_BODY_MARKERS = {
    rb"\x1a\x45\xdf\xa3": (_CLUSTER,),  # Matroska
    rb"RIFF....AVI ": (b"movi",),
    rb"....ftyp": (b"moof", b"mdat"),  # closing may wrap the fragments in an mdat
}
_LONGEST_HEADER_BYTES = 2**20
_LATE_SIZES = re.compile(_CLUSTER + rb".{8}|RIFF....AVIXLIST....|....mdat", re.DOTALL)


def natural_order(path: Path) -> tuple[list[str | int], str]:
    """A sort key that puts 2 before 10."""
    tokens = _DIGITS.split(path.as_posix().casefold())
    return [int(token) if n % 2 else token for n, token in enumerate(tokens)], str(path)


def numbered_images(folder: Path) -> list[Path]:
    """The largest family of images whose names differ only in their numbers, in order."""
    families = defaultdict(list)
    suffixes, names = tuple(IMAGE_SUFFIXES), os.listdir(folder)  # noqa: PTH208 (a tenth of the time)
    for path in (folder / name for name in names if name.lower().endswith(suffixes)):
        if _DIGITS.search(path.stem) and not path.name.startswith(".") and path.is_file():
            families[_DIGITS.sub("0", path.stem.casefold())].append(path)
    largest = max(sorted(families), key=lambda name: len(families[name]), default="")
    return sorted(families[largest], key=natural_order)


def is_init(path: Path) -> bool:
    """Whether it describes a picture or sound, and leaves the data to other files."""
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_INIT_BYTES:
            return False
        kinds = {kind for kind, _, _ in boxes_of(path)}
        return b"moov" in kinds and b"mdat" not in kinds and b"mvex" in path.read_bytes()
    except OSError:
        return False


def fragments_in(folder: Path) -> dict[Path, list[Path]]:
    """By init file. Of several, a fragment goes with the one whose name is most like its own."""
    files = sorted(folder.iterdir(), key=natural_order)
    families: dict[Path, list[Path]] = {path: [] for path in files if is_init(path)}
    for path in filter(is_fragment, files if families else ()):
        families[max(families, key=lambda init: _likeness(init, path))].append(path)
    return {init: fragments for init, fragments in families.items() if fragments}


def fragments_of(path: Path) -> tuple[Path, ...]:
    return tuple(fragments_in(path.parent).get(path, ())) if is_init(path) else ()


def _likeness(init: Path, fragment: Path) -> int:
    """The last number in a fragment's name counts the fragments."""
    counted = re.sub(r"\d+(?=\D*$)", "", fragment.stem)
    one, other = (set(re.findall(r"\d+|[^\W\d_]+", name)) for name in (init.stem, counted))
    return len(one & other)


class EndToEnd(io.RawIOBase):
    """The files as one. One that is cut off is filled with zeros, so that the rest are found."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths, self._position = paths, 0
        self._starts = [0, *accumulate(map(_intended_size, paths))]

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._starts[-1])[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        number = bisect_right(self._starts, self._position) - 1
        if number == len(self._paths):
            return 0
        size = min(len(buffer), self._starts[number + 1] - self._position)
        with self._paths[number].open("rb") as file:
            file.seek(self._position - self._starts[number])
            buffer[:size] = file.read(size).ljust(size, b"\0")
        self._position += size
        return size


def _intended_size(path: Path) -> int:
    size = path.stat().st_size
    end = max((end for _, _, end in boxes_of(path)), default=size)
    return end if end < size + _MOST_PADDING_BYTES else size


def measure(path: Path) -> tuple[int, str]:
    """The `size_bytes` and `fingerprint` of a Part; blank for what cannot be read."""
    try:
        if (paths := _files_of(path)) or path.is_dir():
            return measure_files(paths)
        return (size := path.stat().st_size, fingerprint(path, size)) if path.is_file() else (0, "")
    except OSError:
        return 0, ""


def body_of(path: Path, size: int) -> tuple[int, str] | None:
    """The `body` of a Part of this size; None for a format whose header is never rewritten."""
    with suppress(OSError), path.open("rb") as file:
        head = file.read(12)
        for signature, markers in _BODY_MARKERS.items():
            if re.match(signature, head, re.DOTALL):
                for _ in range(_LONGEST_HEADER_BYTES // _SAMPLE_BYTES):
                    head = (head + file.read(_SAMPLE_BYTES))[:size]
                    if any(marker in head for marker in markers):
                        break
                start = next((head.index(m) for m in markers if m in head), size)
                # So short a body may hold only what an encoder writes into every file.
                is_telling = size - start >= _SAMPLE_BYTES // 4
                return (start, _body_fingerprint(path, start, size)) if is_telling else None
    return None


def begins_with(path: Path, part: Part) -> bool:
    """Whether it is the part, or that with more recorded since, or closed by its recorder since."""
    measured, then = measure(path), (part.size_bytes, part.fingerprint)
    try:
        if measured == then or measured[0] < part.size_bytes:
            return measured == then
        if not (paths := _files_of(path)):
            is_grown = fingerprint(path, part.size_bytes) == part.fingerprint
            return is_grown or _was_closed(path, measured[0], part)
        totals = list(accumulate(file.stat().st_size for file in paths))
        return measure_files(paths[: bisect_right(totals, part.size_bytes)]) == then
    except OSError:
        return False


def _was_closed(path: Path, size: int, part: Part) -> bool:
    """Another header alone, under another name, makes it a recording of its own."""
    if not part.body or (size == part.size_bytes and path.name != part.pure_path.name):
        return False
    start, then = part.body
    return _body_fingerprint(path, start, part.size_bytes) == then


def changes_to(path: Path, part: Part, modified_ns: int | None = None) -> tuple[str, ...]:
    """A sentence, if it is no longer as it was when it was opened."""
    with suppress(OSError):  # if it has gone, the reads that failed say so
        is_touched = path.stat().st_mtime_ns != modified_ns and modified_ns is not None
        if measure(path) == (part.size_bytes, part.fingerprint):
            return (_CHANGED,) * is_touched
        return (_GREW if begins_with(path, part) else _CHANGED,)
    return ()


def _files_of(path: Path) -> list[Path]:
    """Empty for a recording that is one file."""
    if path.is_dir():
        return numbered_images(path)
    return [path, *fragments] if (fragments := fragments_of(path)) else []


def fingerprint(path: Path, size: int) -> str:
    """A hash of samples spread evenly over the first `size` bytes."""
    return hashlib.sha256(str(size).encode() + b"".join(_samples(path, 0, size))).hexdigest()[:32]


def _body_fingerprint(path: Path, start: int, stop: int) -> str:
    """Without the sizes that a recorder fills in among the frames."""
    samples = (_LATE_SIZES.sub(b"", sample) for sample in _samples(path, start, stop))
    return hashlib.sha256(b"".join(samples)).hexdigest()[:32]


def _samples(path: Path, start: int, stop: int) -> Iterator[bytes]:
    length = min(stop - start, _SAMPLE_BYTES)
    with path.open("rb", buffering=0) as file:
        for sample in range(_SAMPLES):
            file.seek(start + (stop - start - length) * sample // (_SAMPLES - 1))
            yield file.read(length)


def measure_files(paths: Sequence[Path]) -> tuple[int, str]:
    """Their total size, and a hash of all their sizes and of samples from a few."""
    sizes = [path.stat().st_size for path in paths]
    digest = hashlib.sha256(repr(sizes).encode())
    for sample in range(_SAMPLES if paths else 0):
        number = (len(paths) - 1) * sample // (_SAMPLES - 1)
        digest.update(fingerprint(paths[number], sizes[number]).encode())
    return sum(sizes), digest.hexdigest()[:32]
