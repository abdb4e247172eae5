"""Stages a scan's report. Pictures that it has are not drawn again, nor lost with their footage."""

import shutil
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from videoscan.core.scan import Scan
from videoscan.decode.footage import Footage
from videoscan.decode.joined import gone_from
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_json
from videoscan.errors import VideoscanError
from videoscan.progress import Listener
from videoscan.settings import DEFAULT_PAD_S
from videoscan.store.folder import Change, OutputFolder
from videoscan.store.layout import (
    ANNOTATED,
    MANIFEST,
    MARKS,
    PAGE_FILES,
)
from videoscan.store.pictures import reusable_pictures


def stage_report(
    old: Scan | None,
    scan: Scan,
    footage: Footage | None,
    folder: OutputFolder,
    change: Change,
    listener: Listener,
    *,
    draws: bool = True,
    with_page: bool = True,
) -> None:
    """The pictures, the plot, and the page, which links to what the folder will hold."""
    ours = folder.ours()
    gone = gone_from(footage) if footage else [part.span for part in scan.source.parts]
    held = reusable_pictures(ours, old, scan, gone) if old else {}
    wanted = set()
    if draws:
        wanted = _write_report(scan, footage, folder, change, held, with_page, listener)
    elif (
        "report.html" in ours - change.removed - change.renamed.keys()
    ):  # the page stays, and so do its pictures
        return
    elif old and (folder.path / MARKS).exists():
        wanted = set(held)
    change.removed |= {name for name in ours if name.startswith(f"{PAGE_FILES}/")}
    for name, picture in held.items():
        staged = change.staging / PAGE_FILES / name
        if staged.exists() or not (name in wanted or picture.is_irreplaceable):
            continue
        if name == picture.old_name and f"{PAGE_FILES}/{name}" not in change.renamed:
            change.removed.discard(f"{PAGE_FILES}/{name}")
        else:
            staged.parent.mkdir(exist_ok=True)
            shutil.copyfile(folder.path / PAGE_FILES / picture.old_name, staged)


def _write_report(
    scan: Scan,
    footage: Footage | None,
    folder: OutputFolder,
    change: Change,
    held: Collection[str],
    with_page: bool,
    listener: Listener,
) -> set[str]:
    from videoscan.review.report import Videos, write_report

    staging, staged = change.staging, change.staged()
    present = staged | (folder.ours() - change.removed - change.renamed.keys())
    manifest = (staging if MANIFEST in staged else folder.path) / MANIFEST
    clips, pad_s = _listed_clips(manifest) if MANIFEST in present else ({}, DEFAULT_PAD_S)
    videos = Videos(ANNOTATED in present, clips, pad_s)
    with ThreadPoolExecutor(1) as beside:  # matplotlib loads while the pictures are decoded
        plotted = beside.submit(_plot, scan, staging / "timeline.png") if with_page else None
        wanted = write_report(
            scan, footage, folder.path, staging, videos, listener, held=held, with_page=with_page
        )
        if plotted:
            plotted.result()
    return wanted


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
