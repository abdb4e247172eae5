"""An archive's results on disk: which scans it holds, and its tables."""

import json
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import Any, Self, TypeVar

from videoscan.decode.file.frame_index import (
    NO_KEYFRAME,
    STARTS_BETWEEN_KEYFRAMES,
    is_recorders_habit,
)
from videoscan.errors import VideoscanError
from videoscan.parsing import SIGNS_OF_DAMAGE, read_json, typed
from videoscan.result import Faint
from videoscan.search import Recording
from videoscan.source import Coverage, Source, Span
from videoscan.store.layout import ARCHIVE_RECORD
from videoscan.store.lock import mend
from videoscan.store.scans import read_description, segments_in, source_in
from videoscan.store.tables import SEGMENT_COLUMNS, as_text, write_csv

SUFFIX = ".videoscan"
_FORMAT_VERSION = 1
_UNSCANNED = "it has not been scanned; scan the archive again."
_NOTHING = Coverage(0, 0, 0)


@dataclass(frozen=True)
class Entry:
    """What scan.json says of one recording, which keeps a list of thousands quick."""

    label: str  # its path below the archive's root
    folder: str = ""  # its scan, relative to the archive's results
    failure: str | None = None
    start_time: datetime | None = None
    source: Source | None = None
    coverage: Coverage = _NOTHING
    segments: list[dict[str, Any]] = field(default_factory=list)
    warnings: tuple[str, ...] = ()
    faint: Faint | None = None

    @classmethod
    def read(cls, label: str, results: Path, folder: str) -> Self:
        try:
            scan = read_description(results / folder)
            source, faint = source_in(scan), scan.get("faint")
            return cls(
                label,
                folder,
                start_time=source.start_time and source.start_time.replace(tzinfo=None),
                source=source,
                coverage=typed(Coverage, scan["coverage"]),
                segments=segments_in(scan),
                warnings=typed(tuple[str, ...], scan["warnings"]),
                faint=faint and Faint(*(typed(int, faint[name]) for name in Faint._fields)),
            )
        except (*SIGNS_OF_DAMAGE, VideoscanError):
            return cls(label, failure=f"its scan is damaged; delete {folder} and run this again.")

    @property
    def events(self) -> list[dict[str, Any]]:
        return [segment for segment in self.segments if segment["kind"] == "activity"]

    @property
    def activity_s(self) -> float:
        return sum(event["duration_s"] for event in self.events)

    @property
    def scanned_s(self) -> float:
        return self.coverage.recorded_s * self.coverage.readable_fraction

    @property
    def problem(self) -> str | None:
        """Why some or all of it went unseen."""
        reasons = "; ".join(dict.fromkeys(span.reason for span in self.coverage.unreadable))
        said = [f"partly unreadable, as {reasons}."] if reasons else []
        return self.failure or " ".join([*said, *self.coverage.unread]) or None


_Scan = TypeVar("_Scan", Entry, Recording)


def with_habits_excused(scans: list[_Scan]) -> list[_Scan]:
    """Where most files in a folder start without a keyframe, that is a warning and no problem."""

    def heads(scan: _Scan) -> list[Span]:
        return [span for span in scan.coverage.unreadable if span.reason == NO_KEYFRAME]

    def excused(scan: _Scan) -> _Scan:
        folder = scan.label.rpartition("/")[0]
        if not (heads(scan) and is_recorders_habit(headless[folder], files[folder])):
            return scan
        rest = tuple(span for span in scan.coverage.unreadable if span not in heads(scan))
        warnings = (*scan.warnings, STARTS_BETWEEN_KEYFRAMES)
        return replace(scan, coverage=replace(scan.coverage, unreadable=rest), warnings=warnings)

    files: Counter[str] = Counter(scan.label.rpartition("/")[0] for scan in scans)
    headless: Counter[str] = Counter(scan.label.rpartition("/")[0] for scan in scans if heads(scan))
    return list(map(excused, scans))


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


def listed_entries(results: Path) -> list[Entry]:
    """The latest run's recordings, not yet read. If it was cut short, all it was to scan."""
    try:
        return [
            Entry(typed(str, label), folder)
            if _is_place(folder) and not failure
            else Entry(typed(str, label), "", typed(str, failure), start and typed(datetime, start))
            for label, folder, failure, start in _record(results).get("listed")
            or _every_place(results)
        ]
    except SIGNS_OF_DAMAGE:
        raise VideoscanError(
            f"{results / ARCHIVE_RECORD} is damaged; scan the archive again."
        ) from None


def write_record(folder: Path, places: Mapping[str, str], entries: Sequence[Entry] = ()) -> None:
    listed = [
        (e.label, e.folder, e.failure, e.start_time and e.start_time.isoformat()) for e in entries
    ]
    record = {"schema_version": _FORMAT_VERSION, "folders": places, "listed": listed}
    (folder / ARCHIVE_RECORD).write_text(json.dumps(record, indent=2) + "\n")


def write_tables(entries: Sequence[Entry], folder: Path) -> None:
    segments = (
        [*row.values(), as_text(entry.label)] for entry in entries for row in entry.segments
    )
    write_csv(folder / "segments.csv", (*SEGMENT_COLUMNS, "source"), segments)
    files = (
        (
            *map(as_text, (entry.label, entry.folder)),
            "failed" if entry.failure else "partial" if entry.problem else "complete",
            None if entry.failure else round(entry.coverage.duration_s, 3),
            None if entry.failure else len(entry.events),
            as_text(entry.problem or ""),
        )
        for entry in entries
    )
    columns = ("source", "folder", "status", "duration_s", "events", "problem")
    write_csv(folder / "files.csv", columns, files)


def _record(results: Path) -> dict[str, Any]:
    record = dict(read_json(results / ARCHIVE_RECORD))
    if record["schema_version"] > _FORMAT_VERSION:
        raise VideoscanError(f"{results} was written by a newer videoscan; upgrade to use it.")
    return record


def _every_place(results: Path) -> list[tuple[str, str, str | None, None]]:
    """For a record with no list: every folder that it names, with why any has no scan."""
    return [
        (
            name.removesuffix(SUFFIX),
            name,
            None if (results / name / "scan.json").is_file() else _UNSCANNED,
            None,
        )
        for name in recorded_places(results).values()
    ]


def _is_place(name: object) -> bool:
    """A record travels with its folder, so it must not be able to point out of it."""
    if not (isinstance(name, str) and name.endswith(SUFFIX)):
        return False
    return not Path(name).anchor and ".." not in PureWindowsPath(name).parts
