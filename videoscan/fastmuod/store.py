"""Every frame of a clip, in memory up to a budget and in a temporary file beyond it."""

import shutil
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import IO

import numpy as np
from numpy.typing import NDArray

from videoscan.errors import VideoscanError

TILE = 64  # points
FRAMES_AT_ONCE = 4  # a slab's depth is a multiple of this, for kernels that take several
MEMORY_BUDGET_BYTES = 900_000_000
_SLAB_BYTES = 24_000_000
_SPARE_DISK_BYTES = 200_000_000  # left for the results, and for everyone else


class FrameStore:
    """Holds frames in slabs of shape (tiles, depth, 3 * TILE), padded with black.

    A slab is `depth` whole frames, and a run of its tiles is contiguous, so both a few frames
    at every point and every frame at a few points can be read back in large pieces.
    """

    def __init__(self, points: int, expected_frames: int = 0) -> None:
        self.points, self.frames = points, 0
        self.tiles = -(-points // TILE)
        fitting = _SLAB_BYTES // (3 * points * FRAMES_AT_ONCE)
        self.depth = FRAMES_AT_ONCE * min(max(fitting, 1), 64)
        self._expected_frames = expected_frames
        self._slabs: list[NDArray[np.uint8]] = []  # the earliest, and last the one being filled
        self._padded = np.zeros((self.tiles, 3 * TILE), np.uint8)
        self._file: IO[bytes] | None = None
        self._filed = 0  # slabs that lie between the earliest and the last
        self._reading = threading.Lock()
        # Fresh memory takes as long to touch as to fill, so another thread does that first.
        self._allocator = ThreadPoolExecutor(1)
        self._spare = self._allocator.submit(self._new_slab)

    @property
    def slabs(self) -> int:
        return len(self._slabs) + self._filed

    def add(self, samples: NDArray[np.uint8]) -> None:
        """Keep a copy of one flat RGB frame."""
        row = self.frames % self.depth
        if row == 0:
            self._start_slab()
        if samples.size < self._padded.size:
            self._padded.reshape(-1)[: samples.size] = samples
            samples = self._padded
        self._slabs[-1][:, row] = samples.reshape(self._padded.shape)
        self.frames += 1

    def read(self, slab: int, tiles: slice, room: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Some tiles of a slab: in place if they are in memory, else read into `room`."""
        in_file = slab - (len(self._slabs) - 1)
        if self._file is None or not 0 <= in_file < self._filed:
            return self._slabs[min(slab, len(self._slabs) - 1)][tiles]
        with self._reading, self._explaining():
            self._file.seek((in_file * self.tiles + tiles.start) * room[0].nbytes)
            if self._file.readinto(room.data) != room.nbytes:  # type: ignore[attr-defined]
                raise OSError("it was cut short")
        return room

    def close(self) -> None:
        self._allocator.shutdown()
        self._slabs.clear()
        if self._file is not None:
            with suppress(OSError):  # a full disk fails again on what is left to flush
                self._file.close()

    def _start_slab(self) -> None:
        if not self._slabs or (len(self._slabs) + 1) * self._slabs[0].nbytes <= MEMORY_BUDGET_BYTES:
            self._slabs.append(self._spare.result())
            self._spare = self._allocator.submit(self._new_slab)
            return
        with self._explaining():
            # Not checked sooner, since a header can promise far more frames than there are.
            to_come = self._expected_frames - self.frames if self._file is None else 0
            self._require_disk(max(to_come, self.depth) * self._padded.nbytes)
            self._file = self._file or tempfile.TemporaryFile(prefix="videoscan-")  # noqa: SIM115
            self._file.write(self._slabs[-1].data)
            self._file.flush()
        self._filed += 1

    def _new_slab(self) -> NDArray[np.uint8]:
        return np.full((self.tiles, self.depth, 3 * TILE), 0, np.uint8)

    def _require_disk(self, size_bytes: int) -> None:
        needed, free = size_bytes + _SPARE_DISK_BYTES, shutil.disk_usage(tempfile.gettempdir()).free
        if free < needed:
            raise OSError(
                f"it needs {needed / 1e9:.1f} GB more in {tempfile.gettempdir()}, "
                f"where {free / 1e9:.1f} GB is free"
            )

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise VideoscanError(
                "the whole-frame method cannot keep this many frames in its temporary file: "
                f"{error.strerror or error}. Set TMPDIR to a roomier folder, lower --points, "
                "scan a part with --start and --end, or use the default method."
            ) from error
