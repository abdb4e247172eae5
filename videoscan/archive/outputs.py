"""Which files go into a scan's folder, and in what order."""

import logging
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from videoscan.core.scan import Scan
from videoscan.core.source import Source
from videoscan.decode.footage import Footage
from videoscan.decode.opening import reopen
from videoscan.detect.chunks.scheduling import ChunkSchedule
from videoscan.disk.atomic import remove
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_json
from videoscan.errors import UsageError, VideoscanError
from videoscan.pipeline import scan_footage
from videoscan.progress import Listener
from videoscan.search.listing import revised
from videoscan.settings import DEFAULT_PAD_S, Settings
from videoscan.store.folder import Change, OutputFolder
from videoscan.store.layout import (
    ANNOTATED,
    ARCHIVE_RECORD,
    ARCHIVE_STAMP,
    MANIFEST,
    PAGE_FILES,
    REPORT_NAMES,
    STORED_NAMES,
    STRETCHES,
)
from videoscan.store.lock import locked
from videoscan.store.reading import read_scan, require_scan
from videoscan.store.shelter import make_room
from videoscan.store.writing import store
from videoscan.workers.runner import Runner

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outputs:
    """What to write beside the tables."""

    report: bool = True
    render: bool = False
    heat: bool = False
    clips: bool = False
    reencode: bool = False
    pad_s: float = DEFAULT_PAD_S

    @property
    def need_footage(self) -> bool:
        return self.report or self.render or self.clips

    @property
    def names(self) -> tuple[str, ...]:
        return (
            *STORED_NAMES,
            *(REPORT_NAMES if self.report else ()),
            *([ANNOTATED] if self.render else ()),
            *([MANIFEST] if self.clips else ()),
        )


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
    with _claimed(folder, footage.source, outputs):
        scan = scan_footage(
            footage, settings, listener, ChunkSchedule(runner, folder.path / STRETCHES), salt
        )
        try:
            save(scan, footage, folder, outputs, listener)
        except BaseException:
            if "scan.json" not in folder.ours():  # trouble with the pictures must not cost the scan
                with suppress(VideoscanError):
                    save(scan, None, folder, Outputs(report=False), listener)
            raise
        with suppress(OSError):
            remove(folder.path / STRETCHES)
    return scan


def holds_scan_of(folder: Path, source: Source) -> bool:
    """Of all of these very files, where they are now."""
    with suppress(VideoscanError):
        saved = read_scan(folder)
        files = [[(p.path, p.fingerprint) for p in one.parts] for one in (saved.source, source)]
        return files[0] == files[1] and saved.settings.range_s(0) == Settings().range_s(0)
    return False


def save_into(
    scan: Scan,
    footage: Footage | None,
    folder: OutputFolder,
    outputs: Outputs,
    listener: Listener,
) -> None:
    with _claimed(folder, scan.source, outputs):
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
        if moved_to or outputs.need_footage:
            footage = reopen(saved.source, saved.settings, moved_to, outputs.pad_s)
            parts = zip(saved.source.parts, footage.source.parts, strict=True)
            moved = tuple(replace(then, path=now.path) for then, now in parts)
            scan = replace(scan, source=replace(saved.source, parts=moved))
        is_same, is_listed = scan.settings == saved.settings, ARCHIVE_STAMP in folder.ours()
        save(scan, footage, folder, outputs, listener, is_same)
    if is_listed and not is_same:
        listener.note("The archive's index is unchanged; scan the archive with these settings.")
    return scan


def save(
    scan: Scan,
    footage: Footage | None,
    folder: OutputFolder,
    outputs: Outputs,
    listener: Listener,
    is_same: bool = False,
) -> None:
    """All of it lands at once, or none. `is_same` says that the folder holds this scan already."""
    _log.info("Writing the scan of %s into %s", scan.source.name, folder.path)
    with folder.changing() as change:
        store(scan, staging := change.staging)
        if footage and outputs.clips:
            from videoscan.export.clips import write_clips

            write_clips(
                scan,
                footage,
                staging,
                pad_s=outputs.pad_s,
                reencode=outputs.reencode,
                listener=listener,
            )
        if footage and outputs.render:
            from videoscan.render.video import write_annotated

            write_annotated(
                scan, footage, staging / ANNOTATED, heat=outputs.heat, listener=listener
            )
        set_aside = make_room(folder, change, scan)
        if is_same:
            change.removed &= {MANIFEST}
        if footage and outputs.report:
            _stage_report(scan, footage, folder, change, listener)
    if set_aside:
        listener.note(set_aside)


def refresh_report(scan: Scan, footage: Footage, folder: OutputFolder, listener: Listener) -> None:
    with folder.changing() as change:
        _stage_report(scan, footage, folder, change, listener)


@contextmanager
def _claimed(folder: OutputFolder, source: Source, outputs: Outputs) -> Iterator[None]:
    """Locks the folder, and fails before any long work if the scan could not be written there."""
    replaced = {(folder.path / name).resolve() for name in (".", *folder.ours())}
    if any(Path(part.path).resolve() in replaced for part in source.parts):
        raise UsageError(f"writing to {folder.path} would alter the input; choose another -o.")
    with locked(folder.path):
        if ARCHIVE_RECORD in folder.ours():
            raise UsageError(f"{folder.path} holds an archive's results; choose another -o.")
        folder.check(outputs.names)
        yield


def _stage_report(
    scan: Scan, footage: Footage, folder: OutputFolder, change: Change, listener: Listener
) -> None:
    """The plot and the page, which links to the clips and video that the folder will hold."""
    from videoscan.review.report import Videos, write_report

    ours, staged = folder.ours(), change.staged()
    change.removed |= {name for name in ours if name.startswith(f"{PAGE_FILES}/")}
    present = staged | (ours - change.removed - change.renamed.keys())
    manifest = (change.staging if MANIFEST in staged else folder.path) / MANIFEST
    clips, pad_s = _listed_clips(manifest) if MANIFEST in present else ({}, DEFAULT_PAD_S)
    videos = Videos(ANNOTATED in present, clips, pad_s)
    with ThreadPoolExecutor(1) as beside:  # matplotlib loads while the pictures are decoded
        plotted = beside.submit(_plot, scan, change.staging / "timeline.png")
        write_report(scan, footage, folder.path, change.staging, videos, listener)
        plotted.result()


def _plot(scan: Scan, path: Path) -> None:
    from videoscan.render.plot import write_plot

    write_plot(scan, path)


def _listed_clips(path: Path) -> tuple[dict[int, list[str]], float]:
    """Each segment's clips, and their padding."""
    clips: dict[int, list[str]] = {}
    try:
        manifest = read_json(path)
        for clip in manifest["clips"]:
            clips.setdefault(clip["segment"], []).append(f"clips/{clip['file']}")
        return clips, float(manifest["pad_s"])
    except SIGNS_OF_DAMAGE:
        raise VideoscanError(
            f"{path} is damaged; make the clips again with report --clips."
        ) from None
