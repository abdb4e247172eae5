"""One writer at a time, and several renames as one transaction.

The system holds the lock, so it ends with its process. Renames are written to a journal before the
first is made, and count as not made while it exists, so a killed process leaves none half done.
"""

import json
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from videoscan.disk.atomic import (
    UNFINISHED_PREFIX,
    UNSUPPORTED,
    atomic_path,
    cannot_replace,
    cannot_write,
    flush,
    flush_folder,
    remove,
    rename,
    unfinished_beside,
)
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_json
from videoscan.errors import VideoscanError

LOCK = ".videoscan-lock"
_EDITING_LOCK = ".videoscan-editing.lock"
_PATIENCE_S = 2.0
_EDITING_PATIENCE_S = 20.0  # edits are brief, so a wait means a queue of them

_held: set[tuple[int, Path]] = set()  # by which thread

JOURNAL = ".videoscan-journal.json"

Move = tuple[Path, Path]  # to a place that is free by then


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Makes the folder, and first puts right whatever a dead run left in it. It may be nested."""
    if (key := (threading.get_ident(), folder.resolve())) in _held:
        yield
        return
    made = [path for path in (folder, *folder.parents) if not os.path.exists(path)]  # noqa: PTH110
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
                remove(folder / LOCK)
            for path in made:
                path.rmdir()


def mend(folder: Path) -> None:
    """For a reader: wait for a replacement that is under way, or undo one that was cut short."""
    if os.path.lexists(folder / JOURNAL):
        with suppress(VideoscanError), locked(folder):
            pass


@contextmanager
def lone_file(path: Path) -> Iterator[Path]:
    """`atomic_path` in a folder that is not ours. It clears what dead runs left beside it."""
    for leftover in path.parent.glob(f"{UNFINISHED_PREFIX}*"):
        _remove_if_abandoned(leftover)
    with claimed_file(path) as unfinished:
        yield unfinished


@contextmanager
def claimed_file(path: Path) -> Iterator[Path]:
    """`atomic_path` without the folder's lock. Whoever tidies there meanwhile leaves it alone."""
    unfinished = unfinished_beside(path)
    with _claim(unfinished, path), atomic_path(path, unfinished):
        yield unfinished


@contextmanager
def editing(path: Path) -> Iterator[Path]:
    """`lone_file` for a read-modify-write: read `path` in the block, and no other edit is lost.

    A symbolic link stays one, and the file that it leads to is replaced.
    """
    target = path.resolve()
    lock = target.with_name(_EDITING_LOCK)
    with _holding_briefly(lock, _EDITING_PATIENCE_S, path), lone_file(target) as unfinished:
        yield unfinished


def _claim(unfinished: Path, name: Path | None = None) -> AbstractContextManager[None]:
    return _holding_briefly(unfinished.with_suffix(".lock"), 0, name or unfinished)


@contextmanager
def _holding_briefly(path: Path, patience_s: float, name: Path) -> Iterator[None]:
    """Leaves no lock file. Whoever was waiting on it sees that it is gone, and makes another."""
    with _holding(path, patience_s, name):
        try:
            yield
        finally:
            with suppress(OSError):  # Windows refuses, and there filelock deletes it on release
                path.unlink()


@contextmanager
def _holding(path: Path, patience_s: float, name: Path) -> Iterator[None]:
    from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

    lock: BaseFileLock = FileLock(path, fallback_to_soft=False)
    cure = "wait for it, or use another folder"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(patience_s)
        except OSError as error:
            if error.errno not in UNSUPPORTED:
                raise
            # On a share without locks, a file that names its process stands in for one.
            lock = SoftFileLock(path.with_suffix(".pid.lock"))
            cure = f"wait for it or, if none is running, delete {lock.lock_file}"
            lock.acquire(patience_s)
    except Timeout:
        raise VideoscanError(f"another videoscan is writing to {name}; {cure}.") from None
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
                remove(leftover)
            else:
                _remove_if_abandoned(leftover)


def _remove_if_abandoned(leftover: Path) -> None:
    if leftover.suffix != ".lock":
        with suppress(VideoscanError, OSError), _claim(leftover):
            remove(leftover)


def move_together(folder: Path, moves: Sequence[Move], scratch: Path) -> None:
    """All the paths lie in `folder`, which the caller has locked."""
    names = [[path.relative_to(folder).as_posix() for path in move] for move in moves]
    (scratch / JOURNAL).write_text(json.dumps(names), "utf-8")
    flush(scratch / JOURNAL)
    try:
        rename(scratch / JOURNAL, folder / JOURNAL)
        flush_folder(folder)
        for source, target in moves:
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                rename(source, target)
            except OSError as error:
                users_file = target if scratch in source.parents else source
                raise cannot_replace(users_file, error) from error
        _close_journal(folder, moves)
    except BaseException:
        with suppress(OSError):  # then the journal stays, for the next command
            undo(folder)
        raise


def undo(folder: Path) -> None:
    """Take back whichever of the journal's moves were made. It is safe to do twice."""
    if not (folder / JOURNAL).exists():
        return
    moves: list[Move] = []
    (folder / JOURNAL).read_bytes()  # a failure to read it is not to be taken for damage
    with suppress(*SIGNS_OF_DAMAGE):
        moves = [(folder / one, folder / other) for one, other in read_json(folder / JOURNAL)]
    for source, target in reversed(moves):
        is_ours = is_inside(folder, source) and is_inside(folder, target)
        if is_ours and os.path.lexists(target) and not os.path.lexists(source):
            source.parent.mkdir(parents=True, exist_ok=True)
            rename(target, source)
    _close_journal(folder, moves)


def _close_journal(folder: Path, moves: Sequence[Move]) -> None:
    """The renames must reach the disk before the journal leaves it."""
    for parent in {path.parent for move in moves for path in move if is_inside(folder, path)}:
        flush_folder(parent)
    remove(folder / JOURNAL)
    flush_folder(folder)


def is_inside(folder: Path, path: Path) -> bool:
    """Lists of names travel with their folder, so they must not be able to point out of it."""
    try:
        return path.name != ".." and path.parent.resolve().is_relative_to(folder.resolve())
    except (OSError, ValueError, RuntimeError):
        return False
