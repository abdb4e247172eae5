"""Brings a watch's folder up to date with its journal. Only what has changed is written."""

import json
import os
from contextlib import suppress
from pathlib import Path

from videoscan.archive.jobs import write_stamp
from videoscan.archive.outputs import Outputs, save
from videoscan.archive.upkeep import commit, remove_scan
from videoscan.archive.watched.journals import gather_lines, journals_in
from videoscan.archive.watched.runs import Run, runs_of
from videoscan.archive.watched.scans import scan_of, snapshot_pictures
from videoscan.archive.watched.stretches import Stretch, stretches_of
from videoscan.core.scan import Scan
from videoscan.core.subjects import track_key
from videoscan.disk.atomic import atomic_path
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_json
from videoscan.errors import VideoscanError
from videoscan.progress import SILENT, Listener
from videoscan.settings.limits import RECORD_BYTES
from videoscan.store.archives import is_archive, read_entries
from videoscan.store.folder import OutputFolder
from videoscan.store.former_archives import take_in
from videoscan.store.layout import EVENT_LOG, MARKS, PAGE_FILES, SUFFIX, WATCHED
from videoscan.store.lock import locked
from videoscan.store.marks import Marks, Opinion, read_marks, write_marks
from videoscan.store.record import Entries, Entry
from videoscan.store.recordings import Recording
from videoscan.store.shelter import scan_in
from videoscan.text.words import counted

_TAKEN_IN = f"{WATCHED}/read.json"  # so that what is forgotten does not come back
_OUTPUTS = Outputs(tables=False)


def take_in_journal(folder: Path, listener: Listener = SILENT) -> None:
    states = (journal.stat() for journal in journals_in(folder))
    edition = " ".join(f"{state.st_size} {state.st_mtime_ns}" for state in states)
    if _taken_in(folder)[0] == edition:
        return
    with locked(folder):
        lines, damaged = gather_lines(folder)
        if damaged:
            which = f"{counted(damaged, 'line')} of {folder / EVENT_LOG}"
            listener.warn(f"{which} could not be read, so events may be missing.")
        runs = runs_of(lines)
        entries, exclude = read_entries(folder) if is_archive(folder) else ({}, ())
        known, now = _taken_in(folder)[1], dict[str, Stretch]()
        for run in runs:
            now |= {f"{WATCHED}/{one.name}{SUFFIX}": one for one in stretches_of(run)}
        recipes = {place: stretch.recipe for place, stretch in now.items()}
        changed = [place for place, recipe in recipes.items() if recipe not in known]
        superseded = _superseded(entries, runs, now)
        if not (entries or changed):
            raise VideoscanError(
                f"{folder / EVENT_LOG} tells of no footage yet; let the watch run."
            )
        marks = _TravellingMarks(folder, [*changed, *superseded])
        for done, place in enumerate(changed):
            listener.progress("Reading the journal", done, len(changed))
            marks.put_on(_write(now[place], place, folder, entries), folder / place)
        for place in superseded:
            remove_scan(folder, place)
            del entries[place]
        commit(folder, entries, exclude, listener, suspects=set(changed))
        with atomic_path(folder / _TAKEN_IN) as unfinished:
            unfinished.write_text(json.dumps({"edition": edition, "recipes": [*recipes.values()]}))


def _taken_in(folder: Path) -> tuple[str, set[str]]:
    with suppress(*SIGNS_OF_DAMAGE, VideoscanError):
        if is_archive(folder):
            noted = read_json(folder / _TAKEN_IN, RECORD_BYTES)
            return str(noted["edition"]), set(noted["recipes"])
    return "", set()


def _superseded(entries: Entries, runs: list[Run], now: dict[str, Stretch]) -> list[str]:
    """Stretches that had no clip when they were read, and that a clip has since covered. Those
    from before a run's first line stay, in case the earlier lines are lost."""
    starts_ms = {f"{WATCHED}/{run.mark}": 1000 * run.span.start_s for run in runs}
    names = {place: place.removesuffix(SUFFIX).split("-") for place in entries.keys() - now.keys()}
    return [
        place
        for place, (run, *start) in names.items()
        if run in starts_ms and len(start) == 1 and float(start[0]) >= starts_ms[run]
    ]


def _write(stretch: Stretch, place: str, results: Path, entries: Entries) -> Scan:
    (scan, footage), folder = scan_of(stretch, results), OutputFolder(results / place)
    with locked(folder.path):
        save(scan, footage, folder, _OUTPUTS, SILENT, is_trimmed=True)
        if pictures := {} if footage else dict(snapshot_pictures(stretch, scan, results)):
            with folder.writing() as staging:
                (staging / PAGE_FILES).mkdir()
                for name, content in pictures.items():
                    (staging / PAGE_FILES / name).write_bytes(content)
        write_stamp(folder.path, {}, _OUTPUTS)
    if place not in entries:
        number = max((entry.number for entry in entries.values()), default=-1) + 1
        entries[place] = Entry(number, scan.source.name, [], camera=stretch.camera, is_watched=True)
    take_in(entries[place], {"source": scan.source}, results)
    return scan


class _TravellingMarks:
    """A track that is marked while it is under way moves to its clip, and its marks go with it."""

    def __init__(self, results: Path, places: list[str]) -> None:
        self._opinions, self._labels = dict[str, Opinion](), dict[str, str]()
        for folder in (results / place for place in places):
            if os.path.lexists(folder / MARKS) and (scan := scan_in(folder)):
                marks, ids = Marks(Recording.of(scan, folder)), _ids_by_key(scan)
                self._opinions |= {ids[k]: one for k, one in marks.opinions().items() if k in ids}
                self._labels |= {ids[k]: word for k, word in marks.labels().items() if k in ids}

    def put_on(self, scan: Scan, folder: Path) -> None:
        marks, ids = Marks(Recording.of(scan, folder)), _ids_by_key(scan)
        if os.path.lexists(folder / MARKS):  # less those whose tracks have moved on
            own = read_marks(folder / MARKS)
            stay = [m for m in own if m.kind != "activity" or set(marks.keys(m)) & ids.keys()]
            write_marks(folder / MARKS, stay)
        for key, track_id in ids.items():
            if track_id in self._opinions:
                marks.set(key, self._opinions[track_id])
            if track_id in self._labels:
                marks.set_label(key, self._labels[track_id])


def _ids_by_key(scan: Scan) -> dict[str, str]:
    ids = scan.all_tracks.values("id") if scan.all_tracks else []
    return {track_key(index): track_id for index, track_id in enumerate(ids)}
