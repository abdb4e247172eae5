"""The one way to write a file, so that it appears whole or not at all, even after a power cut.

It is written under another name, flushed and renamed, and then its folder is flushed.
"""

import errno
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from videoscan.errors import VideoscanError

UNFINISHED_PREFIX = ".videoscan-unfinished-"
# How a network share says that it cannot lock, or cannot flush.
UNSUPPORTED = {errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS, errno.ENOLCK, errno.EINVAL}
_RETRY_DELAYS_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.6)

_T = TypeVar("_T")


def cannot_write(path: Path, error: OSError) -> VideoscanError:
    return VideoscanError(
        f"cannot write {path}: {error.strerror or error}. "
        "Use a folder that you can write to, with enough room."
    )


def cannot_replace(path: Path, error: OSError) -> VideoscanError:
    return VideoscanError(
        f"cannot replace {path}: {error.strerror or error}. Nothing was changed; "
        "close any program that has it open, and run this again."
    )


def unfinished_beside(path: Path) -> Path:
    return path.with_name(f"{UNFINISHED_PREFIX}{secrets.token_hex(4)}{path.suffix}")


@contextmanager
def atomic_path(path: Path, unfinished: Path | None = None) -> Iterator[Path]:
    """Yield an empty file beside `path`, with its suffix, that replaces it if the block ends."""
    unfinished = unfinished or unfinished_beside(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.touch()
        yield unfinished
        flush(unfinished)
        _copy_permissions(path, unfinished)
        rename(unfinished, path)
        flush_folder(path.parent)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            remove(unfinished)


def flush(path: Path) -> None:
    """Put a file's bytes on the disk. A share may only now report that it is full."""
    with _retried(lambda: path.open("r+b")) as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in UNSUPPORTED:
                raise


def flush_folder(folder: Path) -> None:
    """Put a folder's names on the disk, where that can be done: Windows and some shares cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def rename(source: Path, target: Path) -> None:
    _retried(lambda: source.replace(target))


def remove(path: Path) -> None:
    """Delete a file or a whole folder, if it is there."""
    with suppress(FileNotFoundError):
        if path.is_dir() and not path.is_symlink():
            _retried(lambda: shutil.rmtree(path))
        else:
            _retried(path.unlink)


def _retried(operation: Callable[[], _T]) -> _T:
    """On Windows and its shares, a virus scanner or an indexer holds each new file for a moment."""
    for delay_s in _RETRY_DELAYS_S:
        try:
            return operation()
        except OSError as error:
            if not isinstance(error, PermissionError) and error.errno != errno.EBUSY:
                raise
        time.sleep(delay_s)
    return operation()


def _copy_permissions(old: Path, new: Path) -> None:
    """As far as this user and this file system allow."""
    with suppress(OSError):
        shutil.copymode(old, new)
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(new, -1, old.stat().st_gid)
            os.chown(new, old.stat().st_uid, -1)  # apart, since only root may
