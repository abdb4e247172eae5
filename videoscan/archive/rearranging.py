"""Keeps an archive's scans with their footage when files are renamed, joined or parted again."""

import os
from collections import defaultdict
from collections.abc import Container
from contextlib import suppress
from itertools import chain
from pathlib import Path

from videoscan.archive.finding import Found
from videoscan.archive.jobs import write_stamp
from videoscan.archive.joining import scan_joined
from videoscan.archive.recognising import Recogniser, other_places
from videoscan.archive.trimming import trim
from videoscan.archive.upkeep import note_scan, remove_scan
from videoscan.archive.wishes import Wishes
from videoscan.decode.parts import measure
from videoscan.disk.atomic import remove, rename
from videoscan.errors import UsageError, VideoscanError
from videoscan.progress import Listener
from videoscan.store.archives import is_archive
from videoscan.store.carrying import move_marks
from videoscan.store.folder import OutputFolder
from videoscan.store.former_archives import entry_of_scan, former_camera
from videoscan.store.layout import ARCHIVE_RECORD, MARKS, SUFFIX
from videoscan.store.marks import read_marks
from videoscan.store.reading import read_scan
from videoscan.store.record import Entries, record_text
from videoscan.store.repathing import repath
from videoscan.store.shelter import set_aside_whole


def lone_scan(results: Path, entries: Entries) -> str | None:
    """A scan that has the folder to itself gains an entry, as the archive's first."""
    if is_archive(results) or not os.path.lexists(results / "scan.json"):
        return None
    name = read_scan(results).source.name
    entries[place := name + SUFFIX] = entry_of_scan(0, name, results, results)
    entries[place].former_camera = former_camera(name)
    return place


def take_in_lone_scan(results: Path, place: str, entries: Entries) -> None:
    """It moves into a folder of its own as the record appears."""
    with (folder := OutputFolder(results)).changing() as change:
        set_aside_whole(folder, change, read_scan(results), place)
        (change.staging / ARCHIVE_RECORD).write_text(record_text(entries))
    remove(results / MARKS)


def follow_footage(results: Path, recogniser: Recogniser) -> None:
    for old, new in recogniser.displaced.items():
        with suppress(FileNotFoundError):
            rename(results / old, results / new)
    for place, path in recogniser.moved.items():
        try:
            repath(results / place, [path])
        except VideoscanError:
            recogniser.changed.add(place)


def bring_back(results: Path, place: str, entries: Entries) -> None:
    """Undo the moving aside of a scan by a run that was killed before it could record that."""
    entry = entries[place]
    aside = next(
        other for other in other_places(entry.label, entry.files[0]) if other not in entries
    )
    if not os.path.lexists(results / place) and os.path.lexists(results / aside):
        rename(results / aside, results / place)


def join(
    found: Found,
    outside: set[str],
    recogniser: Recogniser,
    results: Path,
    wishes: Wishes,
    listener: Listener,
) -> str:
    """The files as one recording of the archive, which may be there already. Returns its place."""
    for failure in found.failures.values():  # a joined timeline has no place to show these
        raise VideoscanError(failure)
    paths = [path for path in found.recordings if str(path) not in outside]
    files = [recogniser.file(str(path), found, measure(path)) for path in paths]
    contents, entries = {file.contents for file in files}, recogniser.entries
    cameras = sorted({e.camera for e in entries.values() if e.files[0].contents in contents} - {""})
    if len(cameras) > 1:
        raise UsageError(
            f"these are the files of {' and '.join(cameras[:2])}; join one camera's at a time."
        )
    joined = (p for p, e in entries.items() if len(e.files) > 1 or e.label == found.root.name)
    place = next((p for p in joined if contents & {f.contents for f in entries[p].files}), None)
    place = place or recogniser.new_entry(found.root.name or "joined", files, wishes.settings)[0]
    entry, folder = entries[place], results / place
    settings = wishes.of_camera(wishes.camera_of(str(paths[0])))[0]
    entry.camera = settings.camera or entry.camera or next(iter(cameras), "")
    how = wishes.outputs, listener, wishes.runner
    scan_joined(paths, found.doubtful, settings, OutputFolder(folder), *how)
    write_stamp(folder, {}, wishes.outputs)
    note_scan(entry, folder, results)
    entry.judged_in = ""
    return place


def retire_superseded(results: Path, entries: Entries, current: Container[str]) -> None:
    """A joined scan and the scans of its files hold the same footage; the latest run's stand.

    The others hand over their marks, and keep only the files that the latest run lacks.
    """
    if all(len(entry.files) == 1 for entry in entries.values()):
        return
    holders = defaultdict(list)
    for place, entry in entries.items():
        for file in entry.files if place in current and entry.state == "scanned" else ():
            holders[file.contents].append(place)
    for place, entry in list(entries.items()):
        held = [holders.get(file.contents, []) for file in entry.files]
        heirs = [
            heir for heir in dict.fromkeys(chain(*held)) if len(entries[heir].files) + len(held) > 2
        ]
        if place in current or not heirs:
            continue
        with suppress(VideoscanError):  # then both stay, and what they share counts once
            for heir in heirs if entry.state == "scanned" else ():
                move_marks(results / place, results / heir)
            covered = [n for n, own in enumerate(held) if own and not entries[own[0]].is_partial]
            if len(covered) < len(held):
                trim(results / place, covered)
                note_scan(entry, results / place, results)
                entry.judged_in = ""
            elif not read_marks(results / place / MARKS):
                remove_scan(results, place)
                del entries[place]
