"""The whole-frame detector: exact FastMUOD by projection, on RGB frames that come one at a time.

A frame's mean and variance along any direction follow from its channel sums and products, which
are whole numbers. Once all frames are in, one more pass finds the pointwise medians and the
covariances with them. docs/development.md has the details.
"""

from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import Self

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.core.source import Source
from videoscan.core.timeline import Activity, Timeline
from videoscan.decode.footage import Frame
from videoscan.detect.analysis import Analysis
from videoscan.detect.grid import Mask, Size
from videoscan.detect.whole_frame.frame_store import FrameStore
from videoscan.errors import UsageError, VideoscanError
from videoscan.fastmuod import random_directions
from videoscan.fastmuod.fences import beyond_fences
from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.projection import Floats, Moments
from videoscan.progress import Listener
from videoscan.settings import Settings
from videoscan.settings.area import fit_points

MOST_FRAMES = 2**23  # the medians count in float32, which holds every half up to this

Progress = Callable[[float], None]  # is told the share done

_LUMA = np.array([[0.299, 0.587, 0.114]])  # ITU-R BT.601

_BUSY_SHARE = 0.25  # beyond this, the upper quartile of an index is itself an event
_MOST_THUMBNAILS = 128
_THUMBNAIL_CELLS = 48 * 36
_OBJECT_CELLS = 4
_OBJECT_LEVELS = 20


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


class WholeFrameDetector:
    def __init__(
        self, source: Source, settings: Settings, watched: Mask | None, listener: Listener
    ) -> None:
        self.size_wh = fit_points(source.size_wh, settings.points)
        self._settings, self._listener, self._watched = settings, listener, watched
        self._pixels = _watched_pixels(watched, self.size_wh)
        if watched is not None and len(self._pixels) < 2:
            raise UsageError(
                "the watched area is too small to analyse; widen --region or raise --points."
            )
        duration_s = min(source.duration_s, settings.stop_s) - settings.start
        self._expected_frames = round(max(duration_s, 0) * source.fps)

    def detect(self, frames: Iterable[Frame]) -> Analysis:
        settings = self._settings
        if settings.grey:  # luma is one particular projection
            directions = _LUMA / np.linalg.norm(_LUMA)
        else:
            directions = random_directions(settings.projections, 3, settings.seed)

        numbers, times_s = array("i"), array("d")
        gauge = _BusyGauge(self.size_wh, self._watched)

        def report(share: float) -> None:
            self._listener.progress("Analysing", round(share * len(numbers)), len(numbers))

        with Engine(len(self._pixels), self._expected_frames) as engine:
            for frame in frames:
                pixels = frame.rgb.reshape(-1, 3)
                engine.add(pixels if self._watched is None else pixels.take(self._pixels, axis=0))
                gauge.add(frame.rgb)
                numbers.append(frame.index)
                times_s.append(frame.time_s)
            counts, strength = engine.vote(directions, absolute=settings.grey, progress=report)
        timeline = Timeline(
            directions,
            frames=np.array(numbers, np.int32),
            times_s=np.array(times_s),
            changes=np.zeros(len(numbers), np.uint8),
            activity=Activity(counts, strength),
        )
        return Analysis(timeline, notes=gauge.notes())


class _BusyGauge:
    """Estimates how much of the clip shows an object, from thumbnails spread evenly over it.

    The indices cannot tell, since they have no scale but their own quartiles.
    """

    def __init__(self, size_wh: Size, watched: Mask | None) -> None:
        self._size_wh = fit_points(size_wh, _THUMBNAIL_CELLS)
        self._cells = _watched_pixels(watched, self._size_wh)
        self._thumbnails: list[NDArray] = []
        self._seen, self._every = 0, 1

    def add(self, rgb: NDArray[np.uint8]) -> None:
        if self._seen % self._every == 0:
            thumbnail = cv2.resize(rgb, self._size_wh, interpolation=cv2.INTER_AREA)
            self._thumbnails.append(thumbnail.reshape(-1, 3)[self._cells])
            if len(self._thumbnails) == _MOST_THUMBNAILS:
                del self._thumbnails[1::2]
                self._every *= 2
        self._seen += 1

    def notes(self) -> tuple[str, ...]:
        share = self._busy_share()
        if share <= _BUSY_SHARE:
            return ()
        return (
            f"This clip looks too busy for the whole-frame method: about {share:.0%} of it differs "
            "from the usual picture, and the method misses events once they fill over a quarter; "
            "leave out --method to use the default one.",
        )

    def _busy_share(self) -> float:
        if not self._thumbnails or len(self._cells) < _OBJECT_CELLS:
            return 0.0
        pictures = np.array(self._thumbnails, np.float32)
        usual = np.median(pictures, axis=0)
        usual -= usual.mean(axis=0)
        pictures -= pictures.mean(axis=1, keepdims=True)
        # Compensate illumination by a least-squares gain for each picture.
        gain = (pictures * usual).sum(axis=1) / np.maximum(np.square(usual).sum(axis=0), 1)
        change = np.sort(np.abs(pictures - gain[:, None] * usual).max(axis=2), axis=1)
        # An object stands out in a few cells, while clouds and trees change a wide area.
        widespread = change[:, len(self._cells) * 9 // 10]
        return float((change[:, -_OBJECT_CELLS] > _OBJECT_LEVELS + 3 * widespread).mean())


def _watched_pixels(watched: Mask | None, size_wh: Size) -> NDArray[np.intp]:
    """Their places in a flattened picture of this size."""
    if watched is None:
        return np.arange(size_wh[0] * size_wh[1])
    mask = cv2.resize(watched.astype(np.uint8), size_wh, interpolation=cv2.INTER_NEAREST_EXACT)
    return np.flatnonzero(mask)
