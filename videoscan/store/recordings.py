"""Opens a scan or an archive for questions, reading only what they need."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from videoscan.errors import VideoscanError
from videoscan.parsing import typed
from videoscan.search import Paths, Recording
from videoscan.search.recording import NUMBERING
from videoscan.settings import Settings
from videoscan.source import Coverage
from videoscan.store.archives import Entry, is_archive, listed_entries, with_habits_excused
from videoscan.store.scans import (
    candidates_in,
    explained,
    load,
    read_description,
    read_detection,
    require,
    segments_in,
    source_in,
)

_NEEDED = (
    "frame",
    "time_s",
    "sightings",
    "confidences",
    "colours",
    "numbering",
    "watched",
    "ignored",
)


def open_recordings(folder: Path) -> list[Recording]:
    if not is_archive(folder):
        return [_open(folder, folder, None, {})]
    return open_entries(listed_entries(folder), folder)


def open_entries(entries: Iterable[Entry], results: Path) -> list[Recording]:
    settings: dict[str, Settings] = {}  # which an archive's scans share, and are slow to check
    return with_habits_excused([_listed(entry, results, settings) for entry in entries])


def _listed(entry: Entry, results: Path, settings: dict[str, Settings]) -> Recording:
    try:
        if not entry.failure:
            return _open(results / entry.folder, results, entry.label, settings)
    except VideoscanError as error:
        entry = replace(entry, failure=str(error))
    return Recording(entry.label, failure=entry.failure, start_time=entry.start_time)


def _open(folder: Path, home: Path, label: str | None, known: dict[str, Settings]) -> Recording:
    with explained(folder):
        described = read_description(folder)
        source, coverage = source_in(described), typed(Coverage, described["coverage"])
        more: dict[str, Any] = {"label": label or source.name, "folder": folder, "home": home}
        more["segments"] = segments_in(described)
        arrays = read_detection(folder, coverage, _NEEDED)
        if "numbering" not in arrays:  # it has no tracks, or is in format 2
            return Recording.of(load(folder), **more)
        candidates, numbering = candidates_in(arrays, coverage.frames), arrays["numbering"]
        require(numbering.dtype == NUMBERING and numbering.shape == candidates.confidences.shape)
        require(arrays["frame"].shape == arrays["time_s"].shape == (coverage.frames,))
        if (key := repr(described["settings"])) not in known:
            known[key] = Settings.of(described["settings"])
        return Recording(
            source=source,
            settings=known[key],
            coverage=coverage,
            paths=Paths(candidates, numbering, arrays["frame"], arrays["time_s"]),
            watched=arrays.get("watched"),
            ignored=arrays.get("ignored"),
            warnings=typed(tuple[str, ...], described["warnings"]),
            start_time=source.start_time,
            **more,
        )
