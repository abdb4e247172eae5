"""Which files go into a scan's folder, and in what order."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from videoscan.archive.reporting import stage_report
from videoscan.core.scan import Scan
from videoscan.core.source import Part, Source
from videoscan.core.tracks import Tracks
from videoscan.decode.footage import Footage
from videoscan.decode.joined import gone_from
from videoscan.decode.opening import reopen
from videoscan.decode.parts import begins_with
from videoscan.detect.chunks.scheduling import ChunkSchedule
from videoscan.disk.atomic import remove
from videoscan.errors import FootageGone, UsageError, VideoscanError
from videoscan.pipeline import scan_footage, with_ids
from videoscan.progress import Listener
from videoscan.search.listing import revised
from videoscan.settings import DEFAULT_PAD_S, Settings
from videoscan.settings.changes import replaced_settings, settings_over
from videoscan.settings.config import settings_from
from videoscan.store.carrying import carried
from videoscan.store.folder import OutputFolder
from videoscan.store.labels import corrected, with_labels_of
from videoscan.store.layout import (
    ANNOTATED,
    ARCHIVE_RECORD,
    ARCHIVE_STAMP,
    CHECKPOINTS,
    FRAME_TABLES,
    JOINED_RECORD,
    MANIFEST,
    MARKS,
    PAGE_FILES,
    REPORT_NAMES,
    STORED_NAMES,
)
from videoscan.store.lock import locked
from videoscan.store.marks import read_marks, write_marks
from videoscan.store.reading import read_description, read_scan, require_scan
from videoscan.store.shelter import (
    make_room,
    outlives_footage,
    scan_in,
    set_aside_whole,
    sheltered_scans,
)
from videoscan.store.writing import store
from videoscan.text.words import counted, say_gone
from videoscan.workers.runner import Runner

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outputs:
    """What to write beside the scan itself."""

    report: bool = True  # the pictures of what was found and, with `tables`, a page and a plot
    render: bool = False
    heat: bool = False
    clips: bool = False
    reencode: bool = False
    pad_s: float = DEFAULT_PAD_S
    tables: bool = True  # those with a row for each frame

    @property
    def need_footage(self) -> bool:
        return self.report or self.render or self.clips

    @property
    def names(self) -> tuple[str, ...]:
        return (
            *(name for name in STORED_NAMES if self.tables or name not in FRAME_TABLES),
            *(REPORT_NAMES if self.report and self.tables else ()),
            *([ANNOTATED] if self.render else ()),
            *([MANIFEST] if self.clips else ()),
        )


def outputs_among(names: Collection[str]) -> Outputs:
    """The report and the tables that a folder of these files has."""
    has_pictures = any(name.startswith(PAGE_FILES) for name in names)
    return Outputs(report=has_pictures or "report.html" in names, tables="timeline.csv" in names)


def scan_into(
    footage: Footage,
    settings: Settings,
    folder: OutputFolder,
    outputs: Outputs,
    listener: Listener,
    runner: Runner,
    salt: str = "",
) -> Scan:
    """Replace whatever scan the folder held."""
    with claimed(folder, [part.path for part in footage.source.parts], outputs):
        say_if_settings_change(folder, settings, listener)
        scan = scan_footage(
            footage, settings, listener, ChunkSchedule(runner, folder.path / CHECKPOINTS), salt
        )
        scan = _with_earlier_ids(scan, scan_in(folder.path))
        save_new(scan, footage, folder, outputs, listener)
    return scan


def _with_earlier_ids(scan: Scan, old: Scan | None) -> Scan:
    """In a file that has grown, a track that begins as it did keeps its id."""
    if (
        not (old and old.all_tracks and scan.all_tracks)
        or old.settings.stream != scan.settings.stream
    ):
        return scan
    if not begins_with(Path(scan.source.path), old.source.parts[0]):
        return scan

    def beginnings(tracks: Tracks) -> Iterator[tuple[int, ...]]:
        firsts = tracks.points[tracks.first]
        return map(tuple, np.column_stack([firsts.frames, firsts.boxes]).tolist())

    ids = defaultdict(list)  # two may begin as one
    for beginning, track_id in zip(beginnings(old.all_tracks), old.all_tracks["id"], strict=True):
        ids[beginning].append(track_id)
    earlier = [ids[each].pop(0) if ids[each] else "" for each in beginnings(scan.all_tracks)]
    return with_ids(scan, np.array(earlier))


def save_new(
    scan: Scan,
    footage: Footage,
    folder: OutputFolder,
    outputs: Outputs,
    listener: Listener,
    extra: Mapping[str, str] | None = None,
) -> None:
    """`save`, for a scan that has just been made from its checkpoints."""
    try:
        save(scan, footage, folder, outputs, listener, extra=extra)
    except BaseException:
        if "scan.json" not in folder.ours():  # trouble with the pictures must not cost the scan
            with suppress(VideoscanError):
                save(scan, None, folder, Outputs(report=False, tables=outputs.tables), listener)
        raise
    with suppress(OSError):
        remove(folder.path / CHECKPOINTS)


def say_if_settings_change(
    folder: OutputFolder, settings: Settings, listener: Listener, old: Scan | None = None
) -> None:
    """An archive says it once, for all of its scans. Give the `old` scan if it is already read."""
    if ARCHIVE_STAMP in folder.ours():
        return
    old = old or scan_in(folder.path)
    if old and (said := replaced_settings(old.settings, settings)):
        listener.note(said)


def holds_scan_of(folder: Path, source: Source) -> bool:
    """Of all of these very files, where they are now."""
    if not (saved := scan_in(folder)):
        return False
    then, now = (
        [(Path(part.path).resolve(), part.fingerprint) for part in one.parts]
        for one in (saved.source, source)
    )
    return then == now and saved.settings.range_s(0) == Settings().range_s(0)


def recovered_in(folder: Path, path: Path, settings: Settings) -> Part | None:
    """The file as the folder's scan recovered it, since what lent the settings may have gone."""
    if not (settings.reference and Path(settings.reference).is_file()):
        with suppress(VideoscanError):
            part: Part = read_description(folder)["source"].parts[0]
            return part if part.recovery and begins_with(path, part) else None
    return None


def settings_kept(folder: Path, inputs: Sequence[Path], given: Mapping[str, Any]) -> Settings:
    """Those that are given, over those of the folder's scan. A start time stays with its file."""
    if not (saved := scan_in(folder)):
        return settings_from(given)
    first, kept = saved.source.parts[0], saved.settings
    if len(saved.source.parts) == 1 and not any(begins_with(path, first) for path in inputs):
        kept = replace(kept, start_time=None)
    return settings_over(kept, given)


def save_into(
    scan: Scan,
    footage: Footage | None,
    folder: OutputFolder,
    outputs: Outputs,
    listener: Listener,
) -> None:
    with claimed(folder, [part.path for part in scan.source.parts], outputs):
        save(scan, footage, folder, outputs, listener)


def revise_scan(
    folder: OutputFolder,
    changes: Mapping[str, Any],
    moved_to: Path | None,
    outputs: Outputs,
    listener: Listener,
) -> Scan:
    """Rebuild a saved scan's files under new settings, without scanning again."""
    require_scan(folder.path)  # so that a mistyped folder is not made, or locked
    with locked(folder.path):
        saved = read_scan(folder.path)
        scan = revised(saved, **changes)
        folder.check(outputs.names)
        footage = None
        try:
            if moved_to or outputs.need_footage:
                footage = reopen(saved.source, saved.settings, moved_to, outputs.pad_s)
                parts = zip(saved.source.parts, footage.source.parts, strict=True)
                moved = tuple(replace(then, path=now.path) for then, now in parts)
                scan = replace(scan, source=replace(scan.source, parts=moved))
        except FootageGone as error:
            if moved_to or outputs.clips or outputs.render:
                raise
            listener.warn(f"{error} Its pictures are kept, but no new ones can be made.")
        if footage and (gone := gone_from(footage)):
            listener.warn(say_gone(scan.source, gone))
        save(scan, footage, folder, outputs, listener, is_same=scan.settings == saved.settings)
    return scan


def save(
    scan: Scan,
    footage: Footage | None,
    folder: OutputFolder,
    outputs: Outputs,
    listener: Listener,
    is_same: bool = False,
    extra: Mapping[str, str] | None = None,
    is_trimmed: bool = False,
) -> None:
    """All of it lands at once, or none, with any `extra` files of text.

    `is_same` says that the folder holds this scan already. One that it replaces is set aside
    whole if marks would be lost with it, or what a joined scan found in files that are gone;
    unless it `is_trimmed` on purpose.
    """
    _log.info("Writing the scan of %s into %s", scan.source.name, folder.path)
    with folder.changing() as change:
        old, staging = scan_in(folder.path), change.staging
        lost = _stage_marks(old, scan, folder, staging)
        marks_file = (staging if (staging / MARKS).exists() else folder.path) / MARKS
        scan = corrected(with_labels_of(old, scan), marks_file)
        store(scan, staging, folder.path, outputs.tables)
        for name, text in (extra or {}).items():
            (staging / name).write_text(text, encoding="utf-8")
        if footage:
            _stage_videos(scan, footage, folder, staging, outputs, listener)
        if old and not is_trimmed and (lost or outlives_footage(old, scan)):
            whose = f", with {counted(lost, 'kept or noted mark')} on other footage," * bool(lost)
            place = set_aside_whole(folder, change, old)
            said = f"Set the earlier scan aside{whose} in {place}; it still opens."
        else:
            said = make_room(folder, change, scan) or ""
        if is_same:
            change.removed &= {MANIFEST}
        elif old and old.source.parts == scan.source.parts and not extra:
            change.removed -= {JOINED_RECORD}
        stage_report(
            old,
            scan,
            footage,
            folder,
            change,
            listener,
            draws=outputs.report,
            with_page=outputs.tables,
        )
    if said:
        (listener.warn if lost else listener.note)(said)


def refresh_report(scan: Scan, footage: Footage, folder: OutputFolder, listener: Listener) -> None:
    with folder.changing() as change:
        stage_report(scan, scan, footage, folder, change, listener)


@contextmanager
def claimed(folder: OutputFolder, inputs: Iterable[str | Path], outputs: Outputs) -> Iterator[None]:
    """Locks the folder, and fails before any long work if the scan could not be written there."""
    replaced = {(folder.path / name).resolve() for name in (".", *folder.ours())}
    if any(Path(path).resolve() in replaced for path in inputs):
        raise UsageError(f"writing to {folder.path} would alter the input; choose another -o.")
    with locked(folder.path):
        if ARCHIVE_RECORD in folder.ours():
            raise UsageError(f"{folder.path} holds an archive's results; choose another -o.")
        folder.check(outputs.names)
        yield


def _stage_videos(
    scan: Scan,
    footage: Footage,
    folder: OutputFolder,
    staging: Path,
    outputs: Outputs,
    listener: Listener,
) -> None:
    if outputs.clips:
        from videoscan.export.clips import write_clips

        how: dict[str, Any] = {"pad_s": outputs.pad_s, "reencode": outputs.reencode}
        write_clips(scan, footage, staging, listener=listener, home=folder.path, **how)
    if outputs.render:
        from videoscan.render.video import write_annotated

        write_annotated(scan, footage, staging / ANNOTATED, heat=outputs.heat, listener=listener)


def _stage_marks(old: Scan | None, scan: Scan, folder: OutputFolder, staging: Path) -> int:
    """Says how many of the old scan's kept or noted marks are on footage that `scan` lacks."""
    try:
        marks = read_marks(folder.path / MARKS)
    except VideoscanError:  # the file is left as it is, and the report says so
        return 0
    if not marks:
        return 0
    moved = carried(marks, [*filter(None, [old]), *sheltered_scans(folder)], scan)
    if any(then != now for then, now in moved.items()):
        write_marks(staging / MARKS, (moved.get(mark, mark) for mark in marks))
    left = [mark for mark in marks if mark.matters and mark not in moved]
    return len(carried(left, [], old)) if old else 0
