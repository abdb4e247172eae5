"""Carries marks from one scan of some footage to the next, whose files and times may differ."""

import shutil
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from videoscan.core.scan import Scan
from videoscan.core.source import Part
from videoscan.store.folder import OutputFolder
from videoscan.store.layout import MARKS, PAGE_FILES
from videoscan.store.lock import locked
from videoscan.store.marks import Mark, Marks, read_marks, write_marks
from videoscan.store.reading import read_scan
from videoscan.store.recordings import Recording
from videoscan.text.words import clock_text

_FAR_FRAMES = 2**31


def move_marks(old_folder: Path, new_folder: Path) -> int:
    """Those marks of one scan whose footage another holds, with their pictures. Says how many.

    They are added to the one before they leave the other, so if it is killed, call it again.
    """
    if not (marks := read_marks(old_folder / MARKS)) or old_folder.samefile(new_folder):
        return 0
    with locked(old_folder), locked(new_folder):
        marks = read_marks(old_folder / MARKS)
        old, new = read_scan(old_folder), read_scan(new_folder)
        moving = {
            then: now
            for then, now in carried(marks, [old], new).items()
            if not _is_of_another_copy(then, old, new)
        }
        if not moving:
            return 0
        there = read_marks(new_folder / MARKS)
        decided = set(map(_settles, there))  # and so decided later
        with OutputFolder(new_folder).writing() as staging:
            added = (mark for mark in moving.values() if _settles(mark) not in decided)
            write_marks(staging / MARKS, [*there, *added])
            then = Marks(Recording.of(old, old_folder))
            now = Marks(Recording.of(new, staging))
            for before, after in moving.items():
                for old_key, new_key in zip(then.keys(before), now.keys(after), strict=False):
                    _copy_pictures(old_folder, old_key, new_folder, new_key, staging)
        write_marks(old_folder / MARKS, [mark for mark in marks if mark not in moving])
    return len(moving)


def carried(marks: Iterable[Mark], earlier: Sequence[Scan], scan: Scan) -> dict[Mark, Mark]:
    """The marks whose footage `scan` holds, each with what it would be if it were made there.

    A mark's times are those of the first `earlier` scan that holds its footage. Once it names the
    file as that is now, it no longer takes the footage to show that the two are one.
    """
    now, before = Marks(Recording.of(scan)), [(old, Marks(Recording.of(old))) for old in earlier]
    found = {}
    for mark in marks:
        old, old_part = next(
            ((old, part) for old, own in before if (part := own.part_of(mark))), (None, None)
        )
        known = mark.on(old_part) if old_part else mark
        if old and old.settings.fps != scan.settings.fps:  # near enough to find its track again
            known = _retimed(known, _steady(old.source.fps), _steady(scan.source.fps))
        if not (part := now.part_of(known)):
            continue
        moved = mark.on(part)
        if old and old_part and old.settings.fps != scan.settings.fps:
            moved = _retimed(moved, _frame_times(old, old_part), _frame_times(scan, part))
            when = scan.source.time_of_day(part.offset_s + moved.start_s)
            moved = replace(moved, time_of_day=clock_text(when))
        found[mark] = moved
    return found


def _settles(mark: Mark) -> tuple[str, bool]:
    """What it settles: a thing's verdict, or its label. One does not stand for the other."""
    return mark.place, bool(mark.label)


def _frame_times(scan: Scan, part: Part) -> NDArray[np.float64]:
    """Frame numbers and their times, in one file. Beyond what was scanned, its rate goes on."""
    rows = slice(*scan.times_s.searchsorted([part.span.start_s, part.span.end_s]))
    frames = np.append(0, scan.frames[rows] - part.first_frame)
    times_s = np.append(0, scan.times_s[rows] - part.offset_s)
    far = frames[-1] + _FAR_FRAMES, times_s[-1] + _FAR_FRAMES / scan.source.fps
    return np.column_stack([[frames, times_s], far])


def _steady(fps: float) -> NDArray[np.float64]:
    return np.array([[0, _FAR_FRAMES], [0, _FAR_FRAMES / fps]])


def _retimed(mark: Mark, old: NDArray[np.float64], new: NDArray[np.float64]) -> Mark:
    def moved(time_s: float) -> float:
        return round(float(np.interp(np.interp(time_s, old[1], old[0]), new[0], new[1])), 4)

    path = tuple((moved(point[0]), *point[1:]) for point in mark.path)
    return replace(mark, start_s=moved(mark.start_s), end_s=moved(mark.end_s), path=path)


def _is_of_another_copy(mark: Mark, old: Scan, new: Scan) -> bool:
    """Where one scan has the same bytes under several names, the name decides."""
    copies = [part for part in old.source.parts if part.fingerprint == mark.fingerprint]
    names = {part.pure_path.name for part in new.source.parts}
    return mark.file not in names and any(part.pure_path.name in names for part in copies)


def _copy_pictures(old: Path, old_key: str, new: Path, new_key: str, staging: Path) -> None:
    for picture in (old / PAGE_FILES).glob(f"{old_key}.*"):
        name = f"{PAGE_FILES}/{new_key}{picture.name.removeprefix(old_key)}"
        if not (new / name).exists() and not picture.is_symlink():
            (staging / PAGE_FILES).mkdir(exist_ok=True)
            shutil.copyfile(picture, staging / name)
