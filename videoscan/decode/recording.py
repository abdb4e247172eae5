"""Opens one file or one folder of images."""

import os
from datetime import datetime
from pathlib import Path
from stat import S_ISDIR, S_ISREG

from videoscan.decode.file.partial_survey import EVERYTHING, RangeS
from videoscan.decode.file.video_file import VideoFile
from videoscan.decode.fingerprint import fingerprint, measure_images
from videoscan.decode.images import ImageSequence, numbered_images
from videoscan.errors import VideoscanError
from videoscan.progress import SILENT, Listener

Single = VideoFile | ImageSequence


def absolute(path: str | os.PathLike[str]) -> Path:
    """Keeps the name of a link, which may hold the time of day."""
    path = Path(path).absolute()
    return path.resolve() if path.name == ".." else path


def open_single(
    path: Path,
    fps: float | None,
    start_time: datetime | None,
    listener: Listener = SILENT,
    range_s: RangeS = EVERYTHING,
) -> Single:
    try:
        status = path.stat()
        if S_ISDIR(status.st_mode):
            return ImageSequence(path, fps, start_time)
        if not S_ISREG(status.st_mode):
            raise VideoscanError(f"{path} is a pipe or a device; use `videoscan watch` for those.")
        if not status.st_size:
            raise VideoscanError(f"{path} is empty; copy or export it again.")
        return VideoFile(path, fps, start_time, listener, range_s)
    except FileNotFoundError:
        raise VideoscanError(f"{path} does not exist; check the name.") from None
    except OSError as error:
        raise VideoscanError(
            f"cannot read {path}: {error.strerror or error}. Check its name and permissions."
        ) from error


def measure(path: Path) -> tuple[int, str]:
    """The `size_bytes` and `fingerprint` of a Part; blank for what cannot be read."""
    try:
        if path.is_dir():
            return measure_images(numbered_images(path))
        return (path.stat().st_size, fingerprint(path)) if path.is_file() else (0, "")
    except OSError:
        return 0, ""
