"""Several renames that happen all together or not at all, even if the process is killed.

They are written down before the first is made. While that journal exists, they count as not made.
"""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from videoscan.disk.atomic import cannot_replace, flush, flush_folder, remove, rename
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_json

JOURNAL = ".videoscan-journal.json"

Move = tuple[Path, Path]  # to a place that is free by then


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
                raise cannot_replace(
                    target if scratch in source.parents else source, error
                ) from error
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
