"""Tells a moved recording from a changed one without reading all of it."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from videoscan.decode.file.fragments import fragments_of
from videoscan.decode.ordering import numbered_images

_SAMPLES = 8
_SAMPLE_BYTES = 16_384


def measure(path: Path) -> tuple[int, str]:
    """The `size_bytes` and `fingerprint` of a Part; blank for what cannot be read."""
    try:
        if path.is_dir():
            return measure_files(numbered_images(path))
        if fragments := fragments_of(path):
            return measure_files([path, *fragments])
        return (size := path.stat().st_size, fingerprint(path, size)) if path.is_file() else (0, "")
    except OSError:
        return 0, ""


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
