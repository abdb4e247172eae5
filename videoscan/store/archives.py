"""An archive's results on disk: which scans it holds, and its tables."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from msgspec import convert

from videoscan.core.scan import Outline
from videoscan.decode.file.frame_index import (
    NO_KEYFRAME,
    STARTS_BETWEEN_KEYFRAMES,
    is_recorders_habit,
)
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_json
from videoscan.errors import VideoscanError
from videoscan.store.layout import ARCHIVE_RECORD
from videoscan.store.lock import mend
from videoscan.store.reading import read_scan
from videoscan.store.recordings import Listed, Recording, Unscanned
from videoscan.store.tables import SEGMENT_COLUMNS, segment_row
from videoscan.text.tables import as_text, write_csv

SUFFIX = ".videoscan"
_FORMAT_VERSION = 1
_UNSCANNED = "it has not been scanned; scan the archive again."


class Entry(NamedTuple):
    """A row of the list in archive.json."""

    label: str
    folder: str = ""  # of its scan, relative to the archive's results
    failure: str | None = None
    start_time: datetime | None = None


def open_results(folder: Path) -> list[Listed]:
    """A scan's recording, or those of an archive's latest run."""
    if not is_archive(folder):
        return [Recording.of(read_scan(folder), folder)]
    try:
        entries = convert(_record(folder).get("listed"), list[Entry] | None) or _every_place(folder)
        if not all(entry.failure or _is_place(entry.folder) for entry in entries):
            raise ValueError
    except SIGNS_OF_DAMAGE:
        raise VideoscanError(
            f"{folder / ARCHIVE_RECORD} is damaged; scan the archive again."
        ) from None
    return open_entries(entries, folder)


def open_entries(entries: Iterable[Entry], results: Path) -> list[Listed]:
    return _with_habits_excused([_opened(entry, results) for entry in entries])


def is_archive(folder: Path) -> bool:
    mend(folder)
    return (folder / ARCHIVE_RECORD).is_file()


def holds_results(folder: Path) -> bool:
    return os.path.isdir(folder) and (is_archive(folder) or (folder / "scan.json").is_file())  # noqa: PTH112


def recorded_places(results: Path) -> dict[str, str]:
    """The folder of each file's scan, by the file's path."""
    try:
        return {path: name for path, name in _record(results)["folders"].items() if _is_place(name)}
    except SIGNS_OF_DAMAGE:
        return {}


def write_record(folder: Path, places: Mapping[str, str], entries: Sequence[Entry] = ()) -> None:
    listed = [
        (e.label, e.folder, e.failure, e.start_time and e.start_time.isoformat()) for e in entries
    ]
    record = {"schema_version": _FORMAT_VERSION, "folders": places, "listed": listed}
    (folder / ARCHIVE_RECORD).write_text(json.dumps(record, indent=2) + "\n")


def write_tables(listed: Sequence[Listed], folder: Path) -> None:
    segments = (
        [*segment_row(segment, one.source).values(), as_text(one.label)]
        for one in listed
        if isinstance(one, Recording)
        for segment in one.segments
    )
    write_csv(folder / "segments.csv", (*SEGMENT_COLUMNS, "source"), segments)
    columns = ("source", "folder", "status", "duration_s", "events", "problem")
    write_csv(folder / "files.csv", columns, map(_file_row, listed))


def _file_row(one: Listed) -> tuple[Any, ...]:
    label, problem = as_text(one.label), as_text(one.problem or "")
    if isinstance(one, Unscanned):
        return label, "", "failed", None, None, problem
    assert one.folder
    place, status = (
        one.folder.relative_to(one.home or "").as_posix(),
        "partial" if problem else "complete",
    )
    return (
        label,
        as_text(place),
        status,
        round(one.coverage.duration_s, 3),
        len(one.events),
        problem,
    )


def _opened(entry: Entry, results: Path) -> Listed:
    if entry.failure:
        return Unscanned(label=entry.label, problem=entry.failure, start_time=entry.start_time)
    try:
        outline = read_scan(results / entry.folder).fields_of(Outline)
    except VideoscanError as error:
        return _opened(entry._replace(failure=str(error)), results)
    return Recording(**outline, label=entry.label, folder=results / entry.folder, home=results)


def _with_habits_excused(listed: list[Listed]) -> list[Listed]:
    """Where most files in a folder start without a keyframe, that is a warning and no problem."""

    def is_headless(one: Listed) -> bool:
        lost = one.coverage.unreadable if isinstance(one, Recording) else ()
        return any(span.reason == NO_KEYFRAME for span in lost)

    def excused(one: Listed) -> Listed:
        folder = one.label.rpartition("/")[0]
        is_habit = is_headless(one) and is_recorders_habit(headless[folder], files[folder])
        if isinstance(one, Unscanned) or not is_habit:
            return one
        rest = tuple(span for span in one.coverage.unreadable if span.reason != NO_KEYFRAME)
        warnings = (*one.warnings, STARTS_BETWEEN_KEYFRAMES)
        return replace(one, coverage=replace(one.coverage, unreadable=rest), warnings=warnings)

    files = Counter(one.label.rpartition("/")[0] for one in listed)
    headless = Counter(one.label.rpartition("/")[0] for one in listed if is_headless(one))
    return list(map(excused, listed))


def _record(results: Path) -> dict[str, Any]:
    record = dict(read_json(results / ARCHIVE_RECORD))
    if record["schema_version"] > _FORMAT_VERSION:
        raise VideoscanError(f"{results} was written by a newer videoscan; upgrade to use it.")
    return record


def _every_place(results: Path) -> list[Entry]:
    """For a run that was cut short: every folder that it was to fill."""
    return [
        Entry(name.removesuffix(SUFFIX), name)
        if (results / name / "scan.json").is_file()
        else Entry(name.removesuffix(SUFFIX), failure=_UNSCANNED)
        for name in recorded_places(results).values()
    ]


def _is_place(name: object) -> bool:
    """A record travels with its folder, so it must not be able to point out of it."""
    if not (isinstance(name, str) and name.endswith(SUFFIX)):
        return False
    return not Path(name).anchor and ".." not in PureWindowsPath(name).parts
