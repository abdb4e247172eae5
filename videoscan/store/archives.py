"""An archive's results on disk: its record, its catalogue and its tables."""

import base64
import os
import shutil
import sqlite3
from collections.abc import Container, Iterator, Sequence
from contextlib import closing, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from videoscan.core.subjects import subjects_between, track_key
from videoscan.disk.atomic import atomic_path
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_json
from videoscan.errors import VideoscanError
from videoscan.progress import SILENT, Listener
from videoscan.store import indexing
from videoscan.store.cameras import VIEW_WH, View, assign_cameras
from videoscan.store.catalogue import Catalogue, connect, damaged, in_memory
from videoscan.store.former_archives import entries_of_folders
from videoscan.store.layout import ARCHIVE_RECORD, ARCHIVE_STAMP, CATALOGUE, MARKS
from videoscan.store.lock import locked, mend
from videoscan.store.marks import DISMISS, KEEP, Marks
from videoscan.store.reading import read_scan
from videoscan.store.record import RECORD_FORMAT, Entries, edition_of, entries_in, read_record
from videoscan.store.recordings import Recording
from videoscan.store.summaries import Summary
from videoscan.store.tables import SEGMENT_COLUMNS
from videoscan.text.tables import as_text, write_csv

_FILE_COLUMNS = (
    *("source", "folder", "status", "duration_s", "events", "problem"),
    *("camera", "start_time", "footage"),
    *("tracks", "confidence", "labels", "verdict"),
)


def open_results(folder: Path) -> Catalogue:
    """Of a scan or an archive. A catalogue that is missing or out of date is built again."""
    if not is_archive(folder):
        return Catalogue.of([Recording.of(read_scan(folder), folder)])
    edition = edition_of(folder / ARCHIVE_RECORD)
    if _about(folder) == (indexing.VERSION, edition):
        return Catalogue(folder)
    entries = read_entries(folder)[0]
    try:
        with locked(folder):
            write_catalogue(folder, entries, edition)
        return Catalogue(folder)
    except VideoscanError:  # the disk is read-only, or a scan is writing to it
        db = in_memory()
        if _about(folder)[0] == indexing.VERSION:
            with closing(connect(folder / CATALOGUE)) as stored:
                stored.backup(db)
        indexing.index(db, folder, entries)
        return Catalogue(folder, db)


def is_archive(folder: Path) -> bool:
    mend(folder)
    return os.path.isfile(folder / ARCHIVE_RECORD)  # noqa: PTH113 (never raises)


def holds_results(folder: Path) -> bool:
    return is_archive(folder) or os.path.isfile(folder / "scan.json")  # noqa: PTH113


def archive_around(folder: Path) -> Path | None:
    """The results that a scan's folder is part of."""
    if not os.path.lexists(folder / ARCHIVE_STAMP):
        return None
    return next(filter(is_archive, folder.resolve().parents), None)


def read_entries(results: Path) -> tuple[Entries, Sequence[str]]:
    """With the patterns that its latest scan passed over. A damaged record loses no scan."""
    record: dict[str, Any] = {}
    with suppress(*SIGNS_OF_DAMAGE):
        record = read_record(results)
        if record["schema_version"] == RECORD_FORMAT:
            return entries_in(record), list(map(str, record["exclude"]))
    entries = entries_of_folders(results, record)
    give_cameras(entries, results)
    return entries, ()


def give_cameras(entries: Entries, results: Path) -> None:
    places = {entry.number: place for place, entry in entries.items()}

    @lru_cache(256)
    def view(number: int) -> View | None:
        with suppress(*SIGNS_OF_DAMAGE, VideoscanError):
            stamp = read_json(results / places[number] / ARCHIVE_STAMP)
            return np.frombuffer(base64.b64decode(stamp["view"]), np.uint8).reshape(VIEW_WH[::-1])
        return None

    assign_cameras(list(entries.values()), lambda entry: view(entry.number))


def write_catalogue(
    results: Path,
    entries: Entries,
    edition: str,
    suspects: Container[str] | None = None,
    listener: Listener = SILENT,
) -> None:
    """For the record of this edition. Only what has changed since the last one is read."""
    with atomic_path(results / CATALOGUE) as unfinished:
        if is_usable := _about(results)[0] == indexing.VERSION:
            shutil.copyfile(results / CATALOGUE, unfinished)
        try:
            with closing(connect(unfinished, "nolock=1")) as db, db:
                # It is a copy until it is whole, and a deleted row must leave no trace.
                db.executescript("PRAGMA journal_mode = OFF; PRAGMA secure_delete = ON;")
                db.executescript("DELETE FROM about" if is_usable else indexing.SCHEMA)
                indexing.index(db, results, entries, suspects, listener)
                db.execute("INSERT INTO about VALUES (?, ?)", (indexing.VERSION, edition))
        except sqlite3.OperationalError as error:  # such as a full disk
            raise OSError(str(error)) from error
        except sqlite3.DatabaseError:
            raise damaged(results) from None


def write_tables(catalogue: Catalogue, folder: Path) -> None:
    """segments.csv and files.csv, in order of time."""
    write_csv(folder / "segments.csv", (*SEGMENT_COLUMNS, "source"), _segment_rows(catalogue))
    listed = (summary for summary in catalogue.summaries() if summary.state != "skipped")
    write_csv(folder / "files.csv", _FILE_COLUMNS, (_file_row(s, catalogue) for s in listed))


def _segment_rows(catalogue: Catalogue) -> Iterator[list[Any]]:
    assert catalogue.results
    for summary in catalogue.summaries():
        if summary.events or summary.details.spans.keys() & {"lighting", "camera"}:
            described = read_json(catalogue.results / summary.details.place / "scan.json")
            for row in described["segments"]:
                cells = (*map(row.get, SEGMENT_COLUMNS), summary.label)
                yield [as_text(cell) if isinstance(cell, str) else cell for cell in cells]


def _file_row(summary: Summary, catalogue: Catalogue) -> tuple[Any, ...]:
    details, is_scanned = summary.details, summary.state == "scanned"
    scanned_s = summary.duration_s - sum(span.duration_s for span in summary.spans("unscanned"))
    return (
        as_text(details.label),
        as_text(details.place) * is_scanned,
        "failed" if not is_scanned else "partial" if details.problem else "complete",
        round(scanned_s, 3) if is_scanned else None,
        summary.events if is_scanned else None,
        as_text(details.problem),
        as_text(summary.camera),
        summary.start_time and summary.start_time.isoformat(" ", "milliseconds"),
        _footage_of(summary, catalogue) if is_scanned else "",
        summary.listed if summary.tracks is not None else None,
        details.confidence,
        "; ".join(details.labels),
        _verdict_on(summary, catalogue),
    )


def _verdict_on(summary: Summary, catalogue: Catalogue) -> str:
    """It is dismissed only if all that it lists is."""
    if not os.path.lexists(f"{catalogue.results}/{summary.details.place}/{MARKS}"):
        return ""
    if not isinstance(recording := catalogue.recording(summary.number), Recording):
        return ""
    try:
        verdicts = {key: opinion.verdict for key, opinion in Marks(recording).opinions().items()}
    except VideoscanError:
        return "damaged marks"
    if KEEP in verdicts.values():
        return "kept"
    if DISMISS not in verdicts.values():
        return ""
    if (tracks := recording.all_tracks) is None:
        listed = [s.key for s in subjects_between(recording, 0, np.inf) if s.kind == "activity"]
    else:
        listed = list(map(track_key, tracks["index"][tracks["number"] > 0].tolist()))
    return (
        "dismissed" if all(verdicts.get(key) == DISMISS for key in listed) else "partly dismissed"
    )


def _footage_of(summary: Summary, catalogue: Catalogue) -> str:
    missing = len(catalogue.missing_parts(summary))
    return "" if not missing else "gone" if missing == len(summary.part_spans) else "partly gone"


def _about(results: Path) -> tuple[str, str]:
    """The version and edition of its catalogue, if it has one that opens."""
    with suppress(sqlite3.Error, LookupError), closing(connect(results / CATALOGUE)) as db:
        return db.execute("SELECT version, edition FROM about").fetchall()[0]
    return "", ""
