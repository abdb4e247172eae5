"""The paths in scan.json and the clip manifest, which are relative on disk and whole in memory."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from msgspec import convert

from videoscan.core.source import Part
from videoscan.decode.parts import begins_with
from videoscan.disk.paths import Paths
from videoscan.settings.area import names_a_file
from videoscan.text.words import without_folders

Stored = dict[str, Any]
Mapper = Callable[[str], str]

_FILE_SETTINGS = ("config", "baseline", "reference")


def for_disk(described: Stored, folder: Path) -> Stored:
    """What scan.json says, with no path that would show where its folder lies."""
    stored, coverage = Paths(folder).stored, dict(described["coverage"])
    coverage["unread"] = list(map(without_folders, coverage["unread"]))
    coverage["unreadable"] = [
        span | {"reason": without_folders(span["reason"])} for span in coverage["unreadable"]
    ]
    return described | {
        "source": source_with(described["source"], stored),
        "settings": _settings_with(described["settings"], stored),
        "coverage": coverage,
        "warnings": list(map(without_folders, described["warnings"])),
    }


def from_disk(described: Stored, folder: Path) -> Stored:
    paths = Paths(folder)

    def existing(stored: str) -> str:
        path = paths.absolute(stored)
        return path if os.path.lexists(path) else _sought(paths, stored, os.path.isfile) or path

    return described | {
        "source": source_with(described["source"], _footage_finder(described["source"], paths)),
        "settings": _settings_with(described["settings"], existing),
    }


def source_with(source: Stored, mapped: Mapper) -> Stored:
    parts = [part | {"path": mapped(part["path"])} for part in source["parts"]]
    return source | {"path": parts[0]["path"], "parts": parts}


def manifest_with(manifest: Stored, mapped: Mapper) -> Stored:
    clips = [
        clip | {"sources": [one | {"path": mapped(one["path"])} for one in clip["sources"]]}
        for clip in manifest["clips"]
    ]
    return manifest | {"clips": clips}


def _settings_with(settings: Stored, mapped: Mapper) -> Stored:
    def placed(area: str) -> str:
        return mapped(area) if names_a_file(area) else area

    return settings | {
        **{name: mapped(settings[name]) for name in _FILE_SETTINGS if settings.get(name)},
        **{name: list(map(placed, settings[name])) for name in ("region", "ignore")},
        "zones": {name: placed(area) for name, area in settings["zones"].items()},
    }


def _footage_finder(source: Stored, paths: Paths) -> Mapper:
    """Results that were moved alone find their footage nearby, by its newest file's content."""
    newest = convert(source["parts"][-1], Part)
    expected = paths.absolute(newest.path)
    if os.path.lexists(expected):
        return paths.absolute
    if not (found := _sought(paths, newest.path, lambda path: begins_with(Path(path), newest))):
        return paths.absolute
    directory = Path(expected).parent

    def beside_it(stored: str) -> str:
        way = os.path.relpath(paths.absolute(stored), directory)
        return os.path.normpath(Path(found).parent / way)

    return beside_it


def _sought(paths: Paths, stored: str, is_it: Callable[[str], bool]) -> str | None:
    with suppress(OSError):  # the working directory may have gone
        return next(filter(is_it, filter(os.path.lexists, paths.elsewhere(stored))), None)
    return None
