"""Keeps each camera's history of motion, and judges its scans by it, from their stored paths."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from videoscan.archive.jobs import read_stamp
from videoscan.archive.reporting import stage_report
from videoscan.core.scan import Scan
from videoscan.decode.opening import reopen
from videoscan.disk.atomic import atomic_path, remove
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_arrays
from videoscan.enrich.unusual.history import (
    MOST_SAMPLES,
    SAMPLE,
    Samples,
    history_of,
    is_sound,
    samples_from,
    samples_of,
    tracks_in,
)
from videoscan.enrich.unusual.judging import judged, norm_of
from videoscan.errors import FootageGone, VideoscanError
from videoscan.progress import SILENT, Listener
from videoscan.settings.names import cleaned, shortened
from videoscan.store.folder import OutputFolder
from videoscan.store.layout import ANNOTATED, HISTORIES
from videoscan.store.reading import read_scan
from videoscan.store.record import Entries
from videoscan.store.writing import store

SETTLED_TRACKS = 200  # a verdict by a shorter history is provisional
_NAME_BYTES = 60


def judge_new_scans(
    results: Path, entries: Entries, listener: Listener, reduced: Iterable[str] = ()
) -> None:
    """Their entries say which are new, so a run that is stopped here is made good by the next.

    `reduced` are cameras that have lost recordings, which their histories then lose too.
    """
    cameras, changed = defaultdict[str, Entries](dict), set(reduced)
    for place, entry in entries.items():
        if entry.state == "scanned":
            cameras[entry.camera][place] = entry
            if entry.judged_in != entry.camera:
                changed |= {entry.camera, entry.judged_in or entry.camera}
    for camera in sorted(changed):
        _judge_camera(results, camera, cameras[camera], listener)


def _judge_camera(results: Path, camera: str, entries: Entries, listener: Listener) -> None:
    path = _history_path(results, camera)
    new = [place for place, entry in entries.items() if entry.judged_in != camera]
    if not len(stored := _read_history(path)):  # it begins again, so earlier verdicts stand
        for entry in entries.values():
            entry.is_provisional = False
    history, moving = samples_from(stored, entries.keys() - new), list[str]()
    for place, scan in _with_paths(results, new, "Reading motion", listener):
        history = history_of(history, samples_of(scan, place))
        moving.append(place)
    if moving or len(history) < len(stored):
        _write_history(path, history)
    if moving:
        due = dict.fromkeys([*(p for p, e in entries.items() if e.is_provisional), *moving])
        norm, is_provisional = norm_of(history), tracks_in(history) < SETTLED_TRACKS
        for place, scan in _with_paths(results, list(due), "Judging motion", listener):
            try:
                _replace(scan, judged(scan, norm, place), OutputFolder(results / place))
                entries[place].is_provisional = is_provisional
            except VideoscanError as error:
                listener.warn(f"{entries[place].label} was not judged by its camera: {error}")
                entries[place].is_provisional = True
    for place in new:
        entries[place].judged_in = camera


def _history_path(results: Path, camera: str) -> Path:
    """The hash keeps apart names that differ only in what a file's name cannot hold."""
    name = shortened(cleaned(camera, keep="-_", filler="-"), _NAME_BYTES)
    digest = hashlib.sha256(ascii(camera).encode()).hexdigest()[:8]
    return results / HISTORIES / f"{name}-{digest}.npz"


def _read_history(path: Path) -> Samples:
    """One that is missing or damaged begins again."""
    with suppress(*SIGNS_OF_DAMAGE, VideoscanError):
        if is_sound(history := read_arrays(path, 2 * MOST_SAMPLES * SAMPLE.itemsize)["history"]):
            return history
    return np.empty(0, SAMPLE)


def _write_history(path: Path, history: Samples) -> None:
    if not len(history):
        remove(path)
        return
    path.parent.mkdir(exist_ok=True)
    with atomic_path(path) as unfinished:
        np.savez_compressed(unfinished, history=history)


def _with_paths(
    results: Path, places: Sequence[str], stage: str, listener: Listener
) -> Iterator[tuple[str, Scan]]:
    """One at a time. A scan that cannot be read is left for the catalogue to report."""
    for done, place in enumerate(places):
        listener.progress(stage, done, len(places))
        try:
            scan = read_scan(results / place)
        except VideoscanError:
            continue
        if len(scan.paths):
            yield place, scan


def _replace(old: Scan, scan: Scan, folder: OutputFolder) -> None:
    """Write again whichever of the folder's files show a verdict."""
    if old.is_judged == scan.is_judged and old.paths.tobytes() == scan.paths.tobytes():
        return
    with folder.changing() as change:
        ours, footage = folder.ours(), None
        store(scan, change.staging, folder.path, tables="timeline.csv" in ours)
        has_other_video = ANNOTATED in ours and _shown(old) != _shown(scan)
        if has_other_video or "report.html" in ours:
            with suppress(FootageGone):
                footage = reopen(scan.source, scan.settings)
        if has_other_video and footage:
            from videoscan.render.video import write_annotated

            heat = "video with heat" in read_stamp(folder.path).get("outputs", ())
            write_annotated(scan, footage, change.staging / ANNOTATED, heat=heat, listener=SILENT)
        if "report.html" in ours:
            stage_report(old, scan, footage, folder, change, SILENT)


def _shown(scan: Scan) -> set[tuple[float, float, str]]:
    return {(moment.start_s, moment.end_s, moment.reason) for moment in scan.unusual_moments}
