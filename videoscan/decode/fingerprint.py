"""Tells a moved recording from a changed one without reading all of it."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

_SAMPLES = 8
_SAMPLE_BYTES = 16_384


def fingerprint(path: Path) -> str:
    """A hash of samples spread evenly from the first byte to the last."""
    size = path.stat().st_size
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb", buffering=0) as file:
        for sample in range(_SAMPLES):
            file.seek(max(0, size - _SAMPLE_BYTES) * sample // (_SAMPLES - 1))
            digest.update(file.read(_SAMPLE_BYTES))
    return digest.hexdigest()[:32]


def measure_images(paths: Sequence[Path]) -> tuple[int, str]:
    """Their total size, and a hash of all their sizes and of samples from a few."""
    sizes = [path.stat().st_size for path in paths]
    digest = hashlib.sha256(repr(sizes).encode())
    for sample in range(_SAMPLES if paths else 0):
        digest.update(fingerprint(paths[(len(paths) - 1) * sample // (_SAMPLES - 1)]).encode())
    return sum(sizes), digest.hexdigest()[:32]
