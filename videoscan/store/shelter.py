"""What becomes of clips, renders and exports when their scan is replaced. None is ever deleted:
recorders overwrite their footage, so a clip may be all that is left of it."""

import filecmp
import json
import os
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from videoscan.core.scan import Scan, Segment
from videoscan.decode.parts import begins_with, natural_order
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_json
from videoscan.errors import VideoscanError
from videoscan.store.folder import Change, OutputFolder
from videoscan.store.layout import (
    ARCHIVE_STAMP,
    EARLIER_SCAN,
    JOINED_RECORD,
    MANIFEST,
    MARKS,
    SHELTER,
    STORED_NAMES,
    is_kept_apart,
    is_made_with_scan,
)
from videoscan.store.reading import read_scan
from videoscan.store.repathing import stage_manifest
from videoscan.store.writing import store


def make_room(
    folder: OutputFolder, change: Change, scan: Scan | None, keeps_assets: bool = False
) -> str | None:
    """Plan the old scan's removal, once the new one's clips and renders are staged.

    What still matches `scan` stays. Returns a sentence on the rest, which is set aside.
    """
    ours, staged = folder.ours(), change.staged()
    change.removed |= set(filter(is_made_with_scan, ours))
    assets = {name for name in ours - change.removed if not (keeps_assets or is_kept_apart(name))}
    clips = {name for name in assets if name.startswith("clips/")}
    old = scan_in(folder.path) if assets and scan else None
    if not (old and scan and _same_footage(old, scan)):
        outdated = set(assets)
    else:
        outdated = set() if _shows_the_same(old, scan) else assets - clips
        if MANIFEST in staged:
            outdated |= clips
        elif clips:
            outdated |= _unmatched_clips(folder, change, clips, old, scan)
    outdated -= {
        name
        for name in outdated & staged
        if filecmp.cmp(folder.path / name, change.staging / name, shallow=False)
    }
    if outdated & clips - {MANIFEST}:
        outdated |= clips & {MANIFEST}
    elif MANIFEST in outdated:  # it lists nothing that is set aside
        outdated.remove(MANIFEST)
        change.removed.add(MANIFEST)
    said = []
    for stem, names in ((f"{SHELTER}clips-", outdated & clips), (SHELTER, outdated - clips)):
        if names:
            shelter = _free_name(folder, stem)
            change.renamed |= {name: f"{shelter}/{name.removeprefix('clips/')}" for name in names}
            said.append(f"{_listed(names - {MANIFEST})} in {folder.path / shelter}")
    return f"Set aside what no longer matches the scan: {'; '.join(said)}." if said else None


def set_aside_whole(folder: OutputFolder, change: Change, old: Scan, shelter: str = "") -> Path:
    """Plan to move the folder's scan, `old`, to where it still opens; in place of `make_room`."""
    shelter = shelter or _free_name(folder, EARLIER_SCAN)
    home, staging = folder.path / shelter, change.staging / shelter
    names = {name for name in folder.ours() if not is_kept_apart(name)}
    staging.mkdir()
    store(old, staging, home, tables="timeline.csv" in names)  # its paths start from there
    change.removed |= {*STORED_NAMES, ARCHIVE_STAMP, JOINED_RECORD}
    if MANIFEST in names and stage_manifest(folder.path, home, staging):
        change.removed.add(MANIFEST)
    change.renamed |= {name: f"{shelter}/{name}" for name in names - change.removed}
    if (folder.path / MARKS).is_file():
        shutil.copyfile(folder.path / MARKS, staging / MARKS)
    return home


def outlives_footage(old: Scan, new: Scan) -> bool:
    """Whether a joined scan found something in a file that is gone, and that the new one lacks."""
    then, now = ({part.fingerprint for part in one.source.parts} for one in (old, new))
    added = [part for part in new.source.parts if part.fingerprint not in then]
    for part in old.source.parts if len(old.source.parts) > 1 else ():
        if part.fingerprint not in now and any(part.span.overlaps(s.span) for s in old.segments):
            places = (one.path for one in (part, *added) if one.size_bytes >= part.size_bytes)
            if not any(begins_with(Path(place), part) for place in places):
                return True
    return False


def sheltered_scans(folder: OutputFolder) -> list[Scan]:
    """Those that were set aside whole, the latest first."""
    places = sorted(folder.path.glob(f"{EARLIER_SCAN}*"), key=natural_order, reverse=True)
    return [scan for place in places if (scan := scan_in(place))]


def scan_in(folder: Path) -> Scan | None:
    with suppress(VideoscanError):
        return read_scan(folder)
    return None


def _free_name(folder: OutputFolder, stem: str) -> str:
    names = (f"{stem}{number}" for number in count(1))
    return next(name for name in names if not os.path.lexists(folder.path / name))


def _listed(names: set[str]) -> str:
    first = sorted(name.removeprefix("clips/") for name in names)[:5]
    return ", ".join(first) + f" and {len(names) - len(first)} more" * (len(names) > len(first))


def _same_footage(old: Scan, new: Scan) -> bool:
    """Or that, with more files joined to its end."""

    def footage(scan: Scan) -> object:
        source, shared = scan.source, scan.source.parts[: len(old.source.parts)]
        parts = [(part.size_bytes, part.fingerprint, part.offset_s) for part in shared]
        return parts, source.size_wh, source.fps, source.start_time, scan.settings.stream

    return footage(old) == footage(new)


def _shows_the_same(old: Scan, new: Scan) -> bool:
    return (old.segments, old.coverage) == (new.segments, new.coverage) and np.array_equal(
        old.activity.boxes, new.activity.boxes
    )


def _unmatched_clips(
    folder: OutputFolder, change: Change, clips: set[str], old: Scan, new: Scan
) -> set[str]:
    """Those whose segment has changed. The others are given a manifest of their own."""

    def extent(event: Segment) -> tuple[int, int, int]:
        return event.number, event.start_frame, event.end_frame

    same = {number for number, _, _ in set(map(extent, old.events)) & set(map(extent, new.events))}
    try:
        manifest: dict[str, Any] = read_json(folder.path / MANIFEST)
        kept = [clip for clip in manifest["clips"] if clip["segment"] in same]
        unmatched = clips - {f"clips/{clip['file']}" for clip in kept}
        float(manifest["pad_s"])
    except SIGNS_OF_DAMAGE:
        return clips
    if unmatched == {MANIFEST}:
        return set()
    if kept:
        path = change.staging / MANIFEST
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(manifest | {"clips": kept}, indent=2) + "\n")
    return unmatched
