"""Changes to an archive that need no footage: its index, and new settings."""

import os
from collections.abc import Container, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from videoscan.archive.jobs import read_stamp, recipe_for, write_stamp
from videoscan.archive.outputs import Outputs, revise_scan
from videoscan.disk.atomic import remove
from videoscan.errors import VideoscanError
from videoscan.progress import SILENT, Listener
from videoscan.search.filters import Filters
from videoscan.search.finding import Search
from videoscan.settings import Settings
from videoscan.store.archives import (
    open_results,
    read_entries,
    write_catalogue,
    write_tables,
)
from videoscan.store.catalogue import Catalogue
from videoscan.store.folder import LEDGER, OutputFolder
from videoscan.store.former_archives import take_in
from videoscan.store.layout import ARCHIVE_RECORD, MARKS, SUFFIX, is_made_with_scan
from videoscan.store.lock import LOCK, locked
from videoscan.store.reading import read_description
from videoscan.store.record import Entries, Entry, edition_of, record_text

INDEX = "index.html"


def commit(
    results: Path,
    entries: Entries,
    exclude: Sequence[str],
    listener: Listener = SILENT,
    *,
    report: bool | None = None,
    suspects: Container[str] | None = None,
    tables: bool = True,
) -> Catalogue:
    """Write the record, the catalogue and the tables; and the page if asked, or if it has one."""
    folder = OutputFolder(results)
    with folder.changing() as change:
        (record := change.staging / ARCHIVE_RECORD).write_text(record_text(entries, exclude))
        # Until the record follows it, the new catalogue counts as out of date.
        write_catalogue(results, entries, edition_of(record), suspects, listener)
        catalogue = Catalogue(results)
        if tables:
            write_tables(catalogue, change.staging)
        if tables and (report or INDEX in folder.ours()):
            from videoscan.review.report import write_index

            title = results.resolve().name.removesuffix(SUFFIX) or "Recordings"
            write_index(title, catalogue, change.staging / INDEX)
    return catalogue


def reindex(results: Path, listener: Listener = SILENT) -> Catalogue:
    """After some of an archive's scans were changed where they lie."""
    with locked(results):
        entries, exclude = read_entries(results)
        return commit(results, entries, exclude, listener)


def note_scan(entry: Entry, folder: Path, results: Path) -> None:
    """Bring an entry into line with the scan in its folder."""
    described, stamp = read_description(folder), read_stamp(folder)
    take_in(entry, described, results)
    entry.recipe, entry.outputs = stamp.get("recipe", ""), tuple(stamp.get("outputs", ()))
    entry.is_partial = described["settings"].range_s() != Settings().range_s()


def revise(
    results: Path,
    entries: Entries,
    places: Iterable[str],
    changes: Mapping[str, Any],
    outputs: Outputs,
    listener: Listener,
) -> list[str]:
    """Give these scans other settings. Returns why any could not take them."""
    problems, places = [], list(places)
    for done, place in enumerate(places):
        listener.progress("Revising", done, len(places))
        stamp, folder = read_stamp(results / place), results / place
        try:
            scan = revise_scan(OutputFolder(folder), changes, None, outputs, SILENT)
            recipe = stamp.get("recipe") and recipe_for(scan.settings)
            write_stamp(folder, stamp | {"recipe": recipe or ""}, outputs)
            note_scan(entries[place], folder, results)
        except VideoscanError as error:
            problems.append(f"{entries[place].label}: {error}")
    return problems


def revise_archive(
    results: Path,
    changes: Mapping[str, Any],
    outputs: Outputs,
    listener: Listener = SILENT,
    cameras: Sequence[str] | None = None,
) -> tuple[Catalogue, list[str]]:
    """Every scan, or those of some cameras, with why any was left as it was."""
    Settings.of(changes)  # a mistyped value is refused before anything changes
    with locked(results):
        search = Search(open_results(results), Filters.of({"camera": cameras}), needs_tracks=False)
        entries, exclude = read_entries(results)
        places = [summary.details.place for summary, _ in search.recordings()]
        try:
            problems = revise(results, entries, places, changes, outputs, listener)
        finally:
            catalogue = commit(results, entries, exclude, listener, report=outputs.report)
    if places and len(problems) == len(places):
        raise VideoscanError(problems[0])
    return catalogue, problems


def remove_scan(results: Path, place: str, with_assets: bool = False) -> None:
    """Other people's files stay. Clips and renders go only `with_assets`."""
    if not os.path.isdir(results / place):  # noqa: PTH112 (never raises)
        return
    with (folder := OutputFolder(results / place)).changing() as change:
        change.removed = {name for name in folder.ours() if with_assets or is_made_with_scan(name)}
    for name in (MARKS, LOCK, *[LEDGER] * (not folder.ours())):
        remove(folder.path / name)
    with suppress(OSError):  # it still holds something
        for empty in (Path(place), *Path(place).parents[:-1]):
            (results / empty).rmdir()
