"""A folder of numbered images as footage."""

import copy
import math
import os
from bisect import bisect_left
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from videoscan.core.source import Part, Source
from videoscan.core.spans import Span, merged
from videoscan.decode.file.container import DEFAULT_FPS
from videoscan.decode.file.frame_index import TOLERANCE_S, assumed_rate
from videoscan.decode.file.signatures import looks_like_video, might_be_video
from videoscan.decode.footage import Frame, Keyframe, Size, frames_to_queue, paced, read_ahead
from videoscan.decode.parts import IMAGE_SUFFIXES, changes_to, measure_files, numbered_images
from videoscan.decode.photos import (
    UNREADABLE,
    exif_date,
    gaps_between,
    have_own_times,
    open_image,
    rate_of,
    taken_at,
    timed,
)
from videoscan.decode.picture import shaped
from videoscan.decode.time_of_day import advice_on, dated, start_of
from videoscan.errors import VideoscanError
from videoscan.settings import Settings
from videoscan.settings.limits import PICTURE_PIXELS, require_readable_size

_OWN_TIMES = "The photos have times of their own, so --fps was not used."
_UNTIMED = "{} photo(s) have no time of their own, and were put after the one before by name."


def is_image_sequence(folder: Path) -> bool:
    """Snapshots beside or above videos are not one, nor are images above a folder of photos."""
    try:
        return len(numbered_images(folder)) > 1 and not any(
            _has_video(Path(above), names) or (Path(above) != folder and _has_photos(Path(above)))
            for above, _, names in os.walk(folder)
        )
    except OSError:
        return False


def _has_video(folder: Path, names: Iterable[str]) -> bool:
    others = (
        path for name in names if (path := folder / name).suffix.lower() not in IMAGE_SUFFIXES
    )
    return any(looks_like_video(path) or might_be_video(path) for path in others)


def _has_photos(folder: Path) -> bool:
    images = numbered_images(folder)
    return bool(images and exif_date(images[0])) or (len(images) > 1 and have_own_times(images))


class ImageSequence:
    """Implements `Footage`. Every image is a keyframe."""

    def __init__(self, folder: Path, settings: Settings, scanned: Part | None = None) -> None:
        """`scanned` is what an earlier scan made of it, whose times stand."""
        self.paths = numbered_images(folder)
        if not self.paths:
            raise VideoscanError(
                f"{folder} holds no numbered images; give a video, or a folder of images "
                "named like 0001.jpg."
            )
        first, measured = self.paths[0], measure_files(self.paths)
        self.notes, self._unread = _left_out(folder, self.paths)
        photos, self.start = scanned.photos if scanned else (), None
        if not scanned and (found := timed(self.paths, settings)):
            photos, self.start, untimed = found
            self.notes += (_UNTIMED.format(untimed),) * bool(untimed)
            self.notes += (_OWN_TIMES,) * bool(settings.fps)
        if photos:
            self.paths = [folder / name for name, _ in photos]
            self._times_s = [time_s for _, time_s in photos]
            self._fps = rate_of(self._times_s)
            self.start = self.start or taken_at(self.paths[0], settings)
        else:
            self._fps = settings.fps or DEFAULT_FPS
            self._times_s = [number / self._fps for number in range(len(self.paths))]
            self.notes = (() if settings.fps else (assumed_rate(DEFAULT_FPS),)) + self.notes
        self.gaps = gaps_between(self._times_s, self._fps)

        size_wh, codec = self._describe(folder)
        duration_s = self._times_s[-1] + 1 / self._fps if photos else len(self.paths) / self._fps
        part = Part(str(folder), *measured, duration_s, photos=photos)
        source = Source(folder.name, (part,), size_wh, self._fps, codec)
        source, advice = shaped(source, size_wh, settings.aspect)
        if settings.start_time or not self.start:
            tags = {"date": exif_date(first)}
            self.start = start_of(folder, settings) or start_of(first, settings, tags)
        self.source = dated(source, [(0, self.start)]) if self.start else source
        self.notes = (*advice, *advice_on(first, self.start, settings), *self.notes)
        self._lost: set[int] = set()

    @property
    def unreadable(self) -> tuple[Span, ...]:
        return merged(map(self._span_of, sorted(self._lost)))

    @property
    def unread(self) -> tuple[str, ...]:
        return *self._unread, *changes_to(Path(self.source.path), self.source.parts[0])

    def afresh(self) -> Self:
        fresh = copy.copy(self)
        fresh._lost = set()
        return fresh

    def frames(
        self, size_wh: Size, start_s: float = 0.0, end_s: float = math.inf, step_s: float = 0.0
    ) -> Generator[Frame]:
        return read_ahead(self.frames_here(size_wh, start_s, end_s, step_s), size_wh)

    def frames_here(
        self, size_wh: Size, start_s: float, end_s: float, step_s: float = 0.0
    ) -> Generator[Frame]:
        """Like `frames`, but on the caller's thread."""
        start, stop = (bisect_left(self._times_s, s - TOLERANCE_S) for s in (start_s, end_s))
        batch = min(16, frames_to_queue(size_wh))
        with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
            batches = (range(n, min(n + batch, stop)) for n in range(start, stop, batch))
            frames = (f for some in batches for f in pool.map(partial(self._frame, size_wh), some))
            yield from paced(filter(None, frames), 0 if self.gaps else step_s, self._fps)

    def keyframes(
        self, size_wh: Size, start_s: float = 0.0, end_s: float = math.inf
    ) -> Generator[Keyframe]:
        for frame in self.frames(size_wh, start_s, end_s):
            yield Keyframe(frame, np.zeros(0), np.zeros(0, np.int64))

    def keyframe_times_s(self, start_s: float, end_s: float) -> NDArray[np.float64]:
        return np.empty(0)  # every picture is as near as any other

    def frames_at(
        self, size_wh: Size, times_s: Sequence[float], slack_s: float = 0.0
    ) -> Generator[Frame]:
        for time_s in times_s:
            frames = (self._frame(size_wh, number) for number in self._outwards_from(time_s))
            if frame := next(filter(None, frames), None):
                yield frame

    def _outwards_from(self, time_s: float) -> Iterable[int]:
        count = len(self.paths)
        after = min(bisect_left(self._times_s, time_s), count - 1)
        nearest = min(max(after - 1, 0), after, key=lambda n: abs(self._times_s[n] - time_s))
        for distance in range(count):
            for number in sorted({nearest - distance, nearest + distance}):
                if 0 <= number < count and number not in self._lost:
                    yield number

    def _frame(self, size_wh: Size, number: int) -> Frame | None:
        try:
            return Frame(number, self._times_s[number], _read(self.paths[number], size_wh))
        except UNREADABLE:
            self._lost.add(number)
            return None

    def _span_of(self, number: int) -> Span:
        start_s, *next_s = self._times_s[number : number + 2]
        is_before_gap = not next_s or gaps_between([start_s, *next_s], self._fps)
        return Span(
            start_s,
            start_s + 1 / self._fps if is_before_gap else next_s[0],
            "an image cannot be read",
        )

    def _describe(self, folder: Path) -> tuple[tuple[int, int], str]:
        """The size and format of the first image that can be read."""
        for path in self.paths:
            try:
                with open_image(path) as image:
                    require_readable_size(image.size, path)
                    return (ImageOps.exif_transpose(image) or image).size, str(image.format).lower()
            except Image.DecompressionBombError:
                raise VideoscanError(
                    f"{path} is beyond the limit of {PICTURE_PIXELS // 10**6} million pixels; "
                    "scale it down first."
                ) from None
            except UNREADABLE:
                continue
        raise VideoscanError(f"none of the images in {folder} can be read; copy them again.")


def _left_out(folder: Path, paths: Sequence[Path]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """A note or, if some are photos and not only masks, what is unread."""
    images = {path for path in folder.glob("[!.]*") if path.suffix.lower() in IMAGE_SUFFIXES}
    others = images.difference(paths)
    said = f"Left out {len(others)} image(s) not named like {paths[0].name}"
    if any(map(exif_date, others)):
        return (), (f"{said}; to scan them, put them in a folder of their own.",)
    return (f"{said}.",) * bool(others), ()


def _read(path: Path, size_wh: Size) -> NDArray[np.uint8]:
    with open_image(path) as image:
        image.draft(None, (2 * max(size_wh),) * 2)  # JPEG can shrink while it decodes
        ImageOps.exif_transpose(image, in_place=True)
        if image.mode.startswith("I"):  # 16-bit grey, which convert() would clip
            image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
        shrinks = size_wh[0] <= image.width and size_wh[1] <= image.height
        method = Image.Resampling.BOX if shrinks else Image.Resampling.BILINEAR
        return np.array(image.convert("RGB").resize(size_wh, method))
