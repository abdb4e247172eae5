"""FastMUOD by projection for 8-bit RGB curves that arrive one at a time, exactly.

A frame's mean and variance along any direction follow from its channel sums and products, which
are whole numbers. Once all frames are in, one more pass finds the pointwise medians and the
covariances with them. docs/development.md has the details.
"""

from collections.abc import Callable, Iterator
from typing import Self

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.whole_frame.frame_store import FrameStore
from videoscan.errors import VideoscanError
from videoscan.fastmuod.fences import beyond_fences
from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.projection import Floats, Moments

MOST_FRAMES = 2**23  # the medians count in float32, which holds every half up to this

Progress = Callable[[float], None]  # is told the share done


class Engine:
    """`add` every frame, then `vote`. As a context manager, it frees what it has kept."""

    def __init__(self, points: int, expected_frames: int = 0) -> None:
        self._store = FrameStore(points, expected_frames)
        self._sums = bytearray()  # a (4, 3) int64 table for each frame

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._store.close()

    def add(self, frame: NDArray[np.uint8]) -> None:
        """Take (points, 3) or (height, width, 3) values."""
        if self._store.count == MOST_FRAMES:
            raise VideoscanError(
                f"the whole-frame method takes at most {MOST_FRAMES:,} frames; "
                "scan a part with --start and --end, or use the default method."
            )
        samples = np.require(frame, requirements=["C", "W"]).reshape(3 * self._store.points)
        sums = np.zeros((4, 3), np.int64)
        channel_sums(samples, sums)
        self._store.add(samples)
        self._sums += sums.tobytes()

    def vote(
        self, directions: Floats, *, absolute: bool = False, progress: Progress = lambda _: None
    ) -> tuple[NDArray[np.uint16], NDArray[np.float32]]:
        """For each frame: how many directions find it outlying by each index, and its strength.

        Strength is how far its furthest index lies beyond the fences, averaged over directions.
        """
        counts = np.zeros((self._store.count, 3), np.uint16)
        strength = np.zeros(self._store.count)
        for moments in self.moments(directions, progress):
            excess = beyond_fences(
                moments.indices(), absolute=absolute, rounding=moments.rounding()
            )
            counts += excess > 0
            strength += excess.max(axis=1)
        return counts, (strength / len(directions)).astype(np.float32)

    def moments(self, directions: Floats, progress: Progress = lambda _: None) -> Iterator[Moments]:
        """For each direction in turn, those of the projected frames and their pointwise median."""
        from videoscan.detect.whole_frame.medians import moments_of  # starts Numba, so not sooner

        if self._store.count:
            sums = np.frombuffer(self._sums, np.int64).reshape(-1, 4, 3)
            yield from moments_of(self._store, sums, directions, progress)


@kernel()
def channel_sums(samples: NDArray[np.uint8], sums: NDArray[np.int64]) -> None:
    """Add a flat RGB frame's channel sums to `sums[3]`, and their products to `sums[:3]`."""
    run = 3 * 2**15  # short enough for 32-bit sums, which vectorise twice as well
    for start in range(0, len(samples), run):
        part = samples[start : start + run]
        r = g = b = rr = gg = bb = rg = rb = gb = np.uint32(0)
        for point in range(len(part) // 3):
            red, green, blue = part[3 * point], part[3 * point + 1], part[3 * point + 2]
            r, g, b = np.uint32(r + red), np.uint32(g + green), np.uint32(b + blue)
            rr, rg = np.uint32(rr + red * red), np.uint32(rg + red * green)
            gg, gb = np.uint32(gg + green * green), np.uint32(gb + green * blue)
            bb, rb = np.uint32(bb + blue * blue), np.uint32(rb + red * blue)
        for place, total in enumerate((rr, rg, rb, rg, gg, gb, rb, gb, bb, r, g, b)):
            sums[place // 3, place % 3] += np.int64(total)
