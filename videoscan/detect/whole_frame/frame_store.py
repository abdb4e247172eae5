"""Every frame of a clip, delta-coded, in memory up to a budget and in a temporary file beyond it.

Codecs repeat still blocks exactly, so only changes are logged. For each frame, a band's log has
two bytes, whose bits say which of its runs of points changed, and then those runs.
"""

import shutil
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import IO

import numpy as np
from numpy.typing import NDArray

from videoscan.errors import VideoscanError
from videoscan.fastmuod.jit import kernel

MEMORY_BUDGET_BYTES = 900_000_000
_SLAB_BYTES = 12_000_000
_PRETOUCHED_ONE_IN = 4
_SPARE_DISK_BYTES = 200_000_000  # left for the results, and for everyone else


RUN = 16  # points, as wide as most codecs' blocks
RUNS = 16  # in a band
BAND = RUN * RUNS
LONGEST_ENTRY = 2 + 3 * BAND

Log = NDArray[np.uint8]
Places = NDArray[np.int64]  # (frames, RUNS): where each frame's RGB values start in a log


class FrameStore:
    """Keeps a log for each band of points. The last band is padded with black.

    Every few frames, the new part of each log is packed into one slab. So frames are written, and
    a band's whole history is read back, in large pieces.
    """

    def __init__(self, points: int, expected_frames: int = 0) -> None:
        self.points, self.count, self.bands = points, 0, -(-points // BAND)
        self._expected_frames = expected_frames
        self._depth = min(max(_SLAB_BYTES // (3 * points), 4), 256)  # frames in a slab
        self._padded, self._last = np.zeros((2, self.bands * 3 * BAND), np.uint8)
        self._fresh, self._spare = np.empty((2, self.bands, self._depth * LONGEST_ENTRY), np.uint8)
        self._lengths = np.zeros(self.bands, np.int64)  # of the fresh logs
        self._bounds: list[NDArray[np.int64]] = []  # of each slab's logs, among all that is kept
        self._slabs: list[Log] = []  # the earliest; the others are in the file
        self._file: IO[bytes] | None = None
        self._reading = threading.Lock()
        # Fresh memory can take longer to touch than a frame does to decode, so the first of it is
        # touched while Numba starts.
        expected_bytes = min(3 * points * expected_frames, MEMORY_BUDGET_BYTES)
        self._ready = np.empty(expected_bytes // _PRETOUCHED_ONE_IN, np.uint8)
        self._packer = ThreadPoolExecutor(1)
        self._packing: Future[None] = self._packer.submit(self._ready.fill, 0)

    def add(self, samples: NDArray[np.uint8]) -> None:
        """Keep one flat RGB frame."""
        if samples.size < self._padded.size:
            self._padded[: samples.size] = samples
            samples = self._padded
        _log_changes(samples, self._last, self.count == 0, self._fresh, self._lengths)
        self.count += 1
        if self.count % self._depth == 0:
            self._packing.result()
            self._packing = self._packer.submit(self._pack, self._fresh, self._lengths.copy())
            self._fresh, self._spare, self._lengths[:] = self._spare, self._fresh, 0

    def history(self, band: int) -> tuple[Log, Places]:
        self._packing.result()
        parts = [self._part(slab, band) for slab in range(len(self._bounds))]
        log = np.concatenate([*parts, self._fresh[band, : self._lengths[band]]])
        return log, _places_in(log, self.count)

    def close(self) -> None:
        self._packer.shutdown()
        self._slabs.clear()
        self._ready = np.empty(0, np.uint8)
        if self._file is not None:
            with suppress(OSError):  # a full disk fails again on what is left to flush
                self._file.close()

    def _pack(self, logs: NDArray[np.uint8], lengths: NDArray[np.int64]) -> None:
        parts = [log[:length] for log, length in zip(logs, lengths, strict=True)]
        room, self._ready = np.split(self._ready, [size := lengths.sum()])
        slab = np.concatenate(parts, out=room if len(room) == size else None)
        before = self._bounds[-1][-1] if self._bounds else 0
        self._bounds.append(before + np.append(0, np.cumsum(lengths)))
        if (kept := before + slab.size) <= MEMORY_BUDGET_BYTES:
            self._slabs.append(slab)
            return
        with self._explaining():
            # Not checked sooner, since a header can promise far more frames than there are.
            to_come = kept * (self._expected_frames / (len(self._bounds) * self._depth) - 1)
            self._require_disk(slab.size + (0 if self._file else max(to_come, 0)))
            self._file = self._file or tempfile.TemporaryFile(prefix="videoscan-")  # noqa: SIM115
            self._file.write(slab.data)
            self._file.flush()

    def _part(self, slab: int, band: int) -> Log:
        origin = self._bounds[min(slab, len(self._slabs))][0]  # of this slab, or of the file
        start, stop = self._bounds[slab][band : band + 2] - origin
        if self._file is None or slab < len(self._slabs):
            return self._slabs[slab][start:stop]
        with self._reading, self._explaining():
            self._file.seek(start)
            if len(part := self._file.read(stop - start)) < stop - start:
                raise OSError("it was cut short")
        return np.frombuffer(part, np.uint8)

    def _require_disk(self, size_bytes: float) -> None:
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


@kernel()
def _log_changes(frame: Log, last: Log, is_first: bool, logs: Log, lengths: NDArray) -> None:
    """Add a flat RGB frame to each band's log, and keep it as the `last`."""
    size = 3 * RUN // 8  # eight bytes at a time
    new, old = frame.view(np.uint64), last.view(np.uint64)
    entry = np.empty(RUNS * size, np.uint64)
    for band in range(len(logs)):
        changed = length = 0
        for run in range(RUNS):
            start, differs = np.uint64((band * RUNS + run) * size), np.uint64(is_first)
            for n in range(size):
                word = start + np.uint64(n)
                differs |= new[word] ^ old[word]
                entry[np.uint64(length + n)] = old[word] = new[word]
            changed |= (differs != 0) << run
            length += (differs != 0) * size
        log = logs[band, lengths[band] :]
        log[0], log[1] = changed & 255, changed >> 8
        runs, values = log[2:], entry.view(np.uint8)
        for n in range(8 * length):
            runs[n] = values[n]
        lengths[band] += 2 + 8 * length


@kernel()
def _places_in(log: Log, frames: int) -> Places:
    places, place = np.zeros((frames, RUNS), np.int64), 0
    for frame in range(frames):
        changed, place = log[place] | log[place + 1] << 8, place + 2
        for run in range(RUNS):
            is_new, earlier = changed >> run & 1, places[max(frame - 1, 0), run]
            places[frame, run] = earlier + (place - earlier) * is_new  # without a branch
            place += is_new * 3 * RUN
    return places
