"""Which files go into a scan's folder, and in what order."""

import json
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from videoscan.decode.footage import Footage
from videoscan.decode.opening import reopen
from videoscan.detect.stretches.spreading import Spread
from videoscan.errors import UsageError, VideoscanError
from videoscan.pipeline import scan_footage
from videoscan.progress import Listener
from videoscan.result import ScanResult
from videoscan.settings import DEFAULT_PAD_S, Settings
from videoscan.store.evidence import keep_irreplaceable_clips
from videoscan.store.folder import OutputFolder
from videoscan.store.scans import STORED_NAMES, load, store
from videoscan.workers.runner import Runner

ANNOTATED = "annotated.mp4"
ARCHIVE_RECORD = "archive.json"  # in an archive's results
ARCHIVE_STAMP = "finished.json"  # in each of its scans
MANIFEST = "clips/manifest.json"
STRETCHES = ".videoscan-stretches"  # what an unfinished scan resumes from
REPORT_NAMES = ("timeline.png", "report.html")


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
) -> ScanResult:
    """Replace whatever scan the folder held. The tables land first, so Ctrl-C cannot cost them."""
    replaced = {(folder.path / name).resolve() for name in (".", *folder.ours())}
    for part in footage.source.parts:
        if Path(part.path).resolve() in replaced:
            raise UsageError(f"writing to {folder.path} would alter the input; choose another -o.")
    if ARCHIVE_RECORD in folder.ours():
        raise UsageError(f"{folder.path} holds an archive's results; choose another -o.")
    folder.check(outputs.names)
    result = scan_footage(footage, settings, listener, Spread(runner, folder.path / STRETCHES))
    keep_irreplaceable_clips(folder, listener)
    before = folder.ours()
    with folder.replacing() as staging:
        store(result, staging)
    shutil.rmtree(folder.path / STRETCHES, ignore_errors=True)
    _write_pictures(result, footage, folder, outputs, listener)
    _say_what_went(before, folder, listener)
    return result


def revise_scan(
    folder: OutputFolder,
    changes: Mapping[str, Any],
    moved_to: Path | None,
    outputs: Outputs,
    listener: Listener,
) -> ScanResult:
    """Rebuild a saved scan's files under new settings, without scanning again."""
    saved = load(folder.path)
    result = saved.revised(**changes)
    folder.check(outputs.names)
    footage = None
    if moved_to or outputs.report or outputs.render or outputs.clips:
        footage = reopen(saved.source, saved.settings, moved_to, outputs.pad_s)
        parts = zip(saved.source.parts, footage.source.parts, strict=True)
        moved = tuple(replace(then, path=now.path) for then, now in parts)
        result = replace(result, source=replace(saved.source, parts=moved))
    changed = result.settings != saved.settings
    if changed and not footage:
        keep_irreplaceable_clips(folder, listener)
    before = folder.ours()
    with folder.writing(outdates=lambda name: changed) as staging:
        store(result, staging)
    if footage:
        _write_pictures(result, footage, folder, outputs, listener)
    _say_what_went(before, folder, listener)
    if changed and ARCHIVE_STAMP in before:
        listener.note("The archive's index is unchanged; scan the archive with these settings.")
    return result


def _say_what_went(before: set[str], folder: OutputFolder, listener: Listener) -> None:
    then, now = ({name.partition("/")[0] for name in names} for names in (before, folder.ours()))
    if removed := then - now - {"report_files", ARCHIVE_STAMP}:
        listener.note(f"Removed what showed the old segments: {', '.join(sorted(removed))}.")


def _write_pictures(
    result: ScanResult, footage: Footage, folder: OutputFolder, outputs: Outputs, listener: Listener
) -> None:
    if outputs.clips:
        from videoscan.export.clips import write_clips

        with folder.writing(outdates=lambda name: name.startswith("clips/")) as staging:
            write_clips(
                result,
                footage,
                staging,
                pad_s=outputs.pad_s,
                reencode=outputs.reencode,
                listener=listener,
            )
    if outputs.render:
        from videoscan.render.video import write_annotated

        with folder.writing() as staging:
            path = staging / ANNOTATED
            write_annotated(result, footage, path, heat=outputs.heat, listener=listener)
    if outputs.report:
        refresh_report(result, footage, folder, listener)


def refresh_report(
    result: ScanResult, footage: Footage, folder: OutputFolder, listener: Listener
) -> None:
    """Write the plot and the report, with a player if the folder holds video to play."""
    from videoscan.render.plot import write_plot
    from videoscan.render.report import write_report

    ours = folder.ours()
    clips, pad_s = _listed_clips(folder) if MANIFEST in ours else (None, DEFAULT_PAD_S)
    with folder.writing(outdates=lambda name: name.startswith("report_files/")) as staging:
        write_plot(result, staging / "timeline.png")
        write_report(
            result,
            footage,
            staging,
            annotated=ANNOTATED if ANNOTATED in ours else None,
            clips=clips,
            pad_s=pad_s,
            listener=listener,
        )


def _listed_clips(folder: OutputFolder) -> tuple[dict[int, list[str]], float]:
    """Each segment's clips, and their padding."""
    clips: dict[int, list[str]] = {}
    try:
        manifest = json.loads((folder.path / MANIFEST).read_bytes())
        for clip in manifest["clips"]:
            clips.setdefault(clip["segment"], []).append(f"clips/{clip['file']}")
        return clips, float(manifest["pad_s"])
    except (LookupError, TypeError, ValueError):
        raise VideoscanError(
            f"{folder.path / MANIFEST} is damaged; make the clips again with report --clips."
        ) from None
