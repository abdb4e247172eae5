"""A folder of numbered images as footage."""

import copy
import math
import os
import warnings
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageOps

from videoscan.core.source import Part, Source
from videoscan.core.spans import Span, merged
from videoscan.decode.file.container import DEFAULT_FPS
from videoscan.decode.file.frame_index import assumed_rate
from videoscan.decode.file.signatures import looks_like_video, might_be_video
from videoscan.decode.footage import Frame, Keyframe, Size, frames_to_queue, paced, read_ahead
from videoscan.decode.parts import IMAGE_SUFFIXES, changes_to, measure_files, numbered_images
from videoscan.decode.picture import shaped
from videoscan.decode.time_of_day import advice_on, dated, start_of
from videoscan.errors import VideoscanError
from videoscan.settings import Settings
from videoscan.settings.limits import PICTURE_PIXELS, require_readable_size

_FORMATS = ("JPEG", "PNG", "BMP", "TIFF", "WEBP", "PPM")
_UNREADABLE = (OSError, ValueError, SyntaxError, EOFError, Image.DecompressionBombError)


def is_image_sequence(folder: Path) -> bool:
    """Snapshots that a recorder leaves beside or above its videos are not one."""
    try:
        return len(numbered_images(folder)) > 1 and not any(
            looks_like_video(path) or might_be_video(path)
            for above, _, names in os.walk(folder)
            for name in names
            if (path := Path(above, name)).suffix.lower() not in IMAGE_SUFFIXES
        )
    except OSError:
        return False


class ImageSequence:
    """Implements `Footage`. Every image is a keyframe."""

    gaps: tuple[Span, ...] = ()

    def __init__(self, folder: Path, settings: Settings) -> None:
        self.paths = numbered_images(folder)
        if not self.paths:
            raise VideoscanError(
                f"{folder} holds no numbered images; give a video, or a folder of images "
                "named like 0001.jpg."
            )
        size_wh, codec, tags = self._describe(folder)
        self._fps = settings.fps or DEFAULT_FPS
        part = Part(str(folder), *measure_files(self.paths), len(self.paths) / self._fps)
        source = Source(folder.name, (part,), size_wh, self._fps, codec)
        source, advice = shaped(source, size_wh, settings.aspect)
        self.start = start_of(folder, settings) or start_of(self.paths[0], settings, tags)
        self.source = dated(source, [(0, self.start)]) if self.start else source
        self.notes = (*advice, *advice_on(self.paths[0], self.start, settings))
        self.notes += () if settings.fps else (assumed_rate(DEFAULT_FPS),)
        others = sum(path.suffix.lower() in IMAGE_SUFFIXES for path in folder.glob("[!.]*"))
        if others := others - len(self.paths):
            self.notes += (f"Left out {others} image(s) not named like {self.paths[0].name}.",)
        self._lost: set[int] = set()

    @property
    def unreadable(self) -> tuple[Span, ...]:
        fps = self._fps
        return merged(Span(n / fps, (n + 1) / fps, "unreadable image") for n in sorted(self._lost))

    @property
    def unread(self) -> tuple[str, ...]:
        return changes_to(Path(self.source.path), self.source.parts[0])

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
        start, stop = (
            math.ceil(min(max(0, time_s * self._fps - 1e-6), len(self.paths)))
            for time_s in (start_s, end_s)
        )
        batch = min(16, frames_to_queue(size_wh))
        with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
            batches = (range(n, min(n + batch, stop)) for n in range(start, stop, batch))
            frames = (f for some in batches for f in pool.map(partial(self._frame, size_wh), some))
            yield from paced(filter(None, frames), step_s, self._fps)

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
        nearest = round(min(max(time_s * self._fps, 0), count - 1))
        for distance in range(count):
            for number in sorted({nearest - distance, nearest + distance}):
                if 0 <= number < count and number not in self._lost:
                    yield number

    def _frame(self, size_wh: Size, number: int) -> Frame | None:
        try:
            return Frame(number, number / self._fps, _read(self.paths[number], size_wh))
        except _UNREADABLE:
            self._lost.add(number)
            return None

    def _describe(self, folder: Path) -> tuple[tuple[int, int], str, dict[str, str]]:
        """The size, format and tags of the first image that can be read."""
        for path in self.paths:
            try:
                with _open(path) as image:
                    require_readable_size(image.size, path)
                    taken = image.getexif().get_ifd(ExifTags.IFD.Exif)
                    date = str(taken.get(ExifTags.Base.DateTimeOriginal, "")).replace(":", "-", 2)
                    codec = str(image.format).lower()
                    return (ImageOps.exif_transpose(image) or image).size, codec, {"date": date}
            except Image.DecompressionBombError:
                raise VideoscanError(
                    f"{path} is beyond the limit of {PICTURE_PIXELS // 10**6} million pixels; "
                    "scale it down first."
                ) from None
            except _UNREADABLE:
                continue
        raise VideoscanError(f"none of the images in {folder} can be read; copy them again.")


def _open(path: Path) -> Image.Image:
    # Pillow would print a warning for sizes that are within our limit.
    warnings.filterwarnings("ignore", category=Image.DecompressionBombWarning)
    return Image.open(path, formats=_FORMATS)


def _read(path: Path, size_wh: Size) -> NDArray[np.uint8]:
    with _open(path) as image:
        image.draft(None, (2 * max(size_wh),) * 2)  # JPEG can shrink while it decodes
        ImageOps.exif_transpose(image, in_place=True)
        if image.mode.startswith("I"):  # 16-bit grey, which convert() would clip
            image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
        shrinks = size_wh[0] <= image.width and size_wh[1] <= image.height
        method = Image.Resampling.BOX if shrinks else Image.Resampling.BILINEAR
        return np.array(image.convert("RGB").resize(size_wh, method))
