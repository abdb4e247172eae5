"""Opens one file or one folder of images."""

import os
from pathlib import Path
from stat import S_ISDIR, S_ISREG

from videoscan.core.source import Part
from videoscan.decode.file.signatures import require_unpacked
from videoscan.decode.file.survey import EVERYTHING, RangeS
from videoscan.decode.file.video_file import VideoFile
from videoscan.decode.images import ImageSequence
from videoscan.errors import VideoscanError
from videoscan.progress import SILENT, Listener
from videoscan.settings import Settings

Single = VideoFile | ImageSequence


def absolute(path: str | os.PathLike[str]) -> Path:
    """Keeps the name of a link, which may hold the time of day."""
    path = Path(path).absolute()
    return path.resolve() if path.name == ".." else path


def open_single(
    path: Path,
    settings: Settings,
    listener: Listener = SILENT,
    range_s: RangeS = EVERYTHING,
    scanned: Part | None = None,
) -> Single:
    """`scanned` is what an earlier scan made of it."""
    try:
        status = path.stat()
        if S_ISDIR(status.st_mode):
            return ImageSequence(path, settings, scanned)
        if not S_ISREG(status.st_mode):
            raise VideoscanError(f"{path} is a pipe or a device; use `videoscan watch` for those.")
        if not status.st_size:
            raise VideoscanError(f"{path} is empty; copy or export it again.")
        require_unpacked(path)
        return VideoFile(path, settings, listener, range_s, scanned.recovery if scanned else None)
    except FileNotFoundError:
        raise VideoscanError(f"{path} does not exist; check the name.") from None
    except OSError as error:
        raise VideoscanError(
            f"cannot read {path}: {error.strerror or error}. Check its name and permissions."
        ) from error
