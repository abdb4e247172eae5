"""Tells a stored scan where its footage is now."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from videoscan.core.source import Source
from videoscan.disk.parsing import SIGNS_OF_DAMAGE, read_json
from videoscan.disk.paths import Paths
from videoscan.store.folder import OutputFolder
from videoscan.store.layout import MANIFEST, SCAN_FORMAT
from videoscan.store.paths import Mapper, manifest_with
from videoscan.store.reading import read_scan, require_scan
from videoscan.store.writing import describe, store


def repath(folder: Path, new_paths: Sequence[Path]) -> None:
    """Give a path for each of its parts, in order. No video is opened, and no time changes."""
    require_scan(folder)
    with (ours := OutputFolder(folder)).writing() as staging:
        old = read_scan(folder)
        scan = replace(old, source=renamed(old.source, new_paths))
        if read_json(folder / "scan.json")["schema_version"] == SCAN_FORMAT:
            describe(scan, staging, folder)
        else:
            store(scan, staging, folder, tables="timeline.csv" in ours.ours())
        if MANIFEST in ours.ours():
            pairs = zip(old.source.parts, scan.source.parts, strict=True)
            moves = {then.path: now.path for then, now in pairs}
            stage_manifest(folder, folder, staging, lambda path: moves.get(path, path))


def renamed(source: Source, new_paths: Sequence[Path]) -> Source:
    """One that was called after its file still is."""
    pairs = zip(source.parts, new_paths, strict=True)
    parts = tuple(replace(part, path=str(path.absolute())) for part, path in pairs)
    is_files_name = source.name == source.parts[0].pure_path.name
    return replace(source, parts=parts, name=new_paths[0].name if is_files_name else source.name)


def stage_manifest(old: Path, new: Path, staging: Path, moved: Mapper = str) -> bool:
    """The clip manifest of the scan in `old`, for `new`. False if it is damaged."""
    then, now = (Paths((folder / MANIFEST).parent) for folder in (old, new))
    with suppress(*SIGNS_OF_DAMAGE):
        manifest = read_json(old / MANIFEST)
        manifest = manifest_with(manifest, lambda path: now.stored(moved(then.absolute(path))))
        (staging / MANIFEST).parent.mkdir(parents=True, exist_ok=True)
        (staging / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
        return True
    return False
