"""One writer at a time. The system holds the lock, so it ends with its process."""

import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from videoscan.atomic import UNFINISHED_PREFIX, atomic_path, cannot_write, unfinished_beside
from videoscan.errors import VideoscanError
from videoscan.store.moves import JOURNAL, undo

LOCK = ".videoscan-lock"
_PATIENCE_S = 2.0

_held: set[tuple[int, Path]] = set()  # by which thread


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes the folder, and first puts right whatever a dead run left in it. It may be nested."""
    if (key := (threading.get_ident(), folder.resolve())) in _held:
        yield
        return
    made = [path for path in (folder, *folder.parents) if not _exists(path)]
    try:
        with _holding(folder / LOCK, _PATIENCE_S, folder):
            try:
                _held.add(key)
                _tidy(folder)
                yield
            finally:
                _held.discard(key)
    finally:
        with suppress(OSError):  # a run that wrote nothing leaves nothing
            if made and [path.name for path in folder.iterdir()] == [LOCK]:
                (folder / LOCK).unlink()
            for path in made:
                path.rmdir()


def mend(folder: Path) -> None:
    """For a reader: wait for a replacement that is under way, or undo one that was cut short."""
    if _exists(folder / JOURNAL):
        with suppress(VideoscanError), locked(folder):
            pass


@contextmanager
def lone_file(path: Path) -> Iterator[Path]:
    """`atomic_path` in a folder that is not ours. It clears what dead runs left beside it."""
    for leftover in path.parent.glob(f"{UNFINISHED_PREFIX}*"):
        _remove_if_abandoned(leftover)
    unfinished = unfinished_beside(path)
    with _claim(unfinished, path), atomic_path(path, unfinished):
        yield unfinished


@contextmanager
def _claim(unfinished: Path, name: Path | None = None) -> Iterator[None]:
    lock, is_mine = unfinished.with_suffix(".lock"), False
    try:
        with _holding(lock, 0, name or unfinished):
            is_mine = True
            yield
    finally:
        with suppress(OSError):
            if is_mine:
                lock.unlink()


@contextmanager
def _holding(path: Path, patience_s: float, name: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with suppress(NotImplementedError):  # some shares have no locks
            lock.acquire(patience_s)
    except Timeout:
        raise VideoscanError(
            f"another videoscan is writing to {name}; wait for it, or use another folder."
        ) from None
    except OSError as error:
        raise cannot_write(name, error) from error
    try:
        yield
    finally:
        with suppress(OSError):
            lock.release(force=True)


def _tidy(folder: Path) -> None:
    try:
        undo(folder)
    except OSError as error:
        raise cannot_write(Path(error.filename or folder), error) from error
    for leftover in folder.glob(f"{UNFINISHED_PREFIX}*"):
        with suppress(OSError):
            if leftover.is_dir():
                shutil.rmtree(leftover)
            else:
                _remove_if_abandoned(leftover)


def _remove_if_abandoned(leftover: Path) -> None:
    if leftover.suffix != ".lock":
        with suppress(VideoscanError, OSError), _claim(leftover):
            leftover.unlink()


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False
