"""Keeps the detector's output on disk, so that a change to the tracker is measured in seconds."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest.mock import patch

from joblib import Memory

import videoscan
from benchmarks.running import WORK
from videoscan.detect.chunks.checkpoint import Checkpoint
from videoscan.detect.chunks.scheduling import checkpoints

MEMORY = Memory(WORK / "cache", verbose=0, compress=1)
DETECTOR = "decode", "detect", "fastmuod"  # the packages that detections depend on


@cache
def version_of(*names: str) -> str:
    """A hash of these packages and modules of ours. It changes whenever their code does."""
    paths = [Path(videoscan.__file__).parent / name for name in names]
    files = [file for path in paths for file in sorted(path.rglob("*.py")) or [path]]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def stamp_of(path: Path) -> tuple[str, int, int]:
    """Changes if the file is written again."""
    return str(path.resolve()), path.stat().st_size, path.stat().st_mtime_ns


@contextmanager
def cached_detections() -> Iterator[None]:
    """Within it, a scan runs the detector only on footage that this code has not yet seen."""

    def remembered(detector, schedule, listener) -> Iterator[Checkpoint]:
        stamp = stamp_of(Path(detector.footage.source.path))
        key = version_of(*DETECTOR), stamp, repr(detector.settings)
        yield from _detected(key, (detector, schedule, listener))

    with patch("videoscan.pipeline.checkpoints", remembered):
        yield


@MEMORY.cache(ignore=["job"])
def _detected(key: tuple, job: tuple) -> list[Checkpoint]:
    return list(checkpoints(*job))
