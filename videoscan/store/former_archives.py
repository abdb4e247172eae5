"""An archive's entries, from its scans' own folders: for a record in format 1, or a lost one.

Format 1 lists only the latest run's files, and guesses each one's camera from its name.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from msgspec import convert

from videoscan.disk.parsing import SIGNS_OF_DAMAGE
from videoscan.disk.paths import stored_path
from videoscan.errors import VideoscanError
from videoscan.settings.time_words import PERIOD
from videoscan.store.cameras import series_in
from videoscan.store.layout import SUFFIX
from videoscan.store.reading import read_description
from videoscan.store.record import Entries, Entry, File, is_place
from videoscan.text.words import without_folders

_CLOCKS = re.compile(
    r"\d\d?-\d\d?-\d{4}|(?:\d{4,}(?:[YMDH]\d*)*|\d\d?(?:[-_.:]\d\d){2,}"
    r"|(?<=/)\d\d(?![\da-z])|\d\d[MS]\d*"
    rf"|(?<=\d\d)[-_\s]?{PERIOD})"
    r"(?:[-_.:]\d\d(?!\d)|T(?=\d)|Z\b)*",
    re.IGNORECASE,
)
_Listed = tuple[str, str, str | None, str | None]  # label, folder, failure and start


def entries_of_folders(results: Path, record: dict[str, Any]) -> Entries:
    """They have no cameras yet."""
    listed, paths = list[_Listed](), dict[str, str]()
    with suppress(*SIGNS_OF_DAMAGE):
        paths = {place: path for path, place in convert(record["folders"], dict[str, str]).items()}
        listed = convert(record["listed"], list[_Listed])
    labels = {place: label for label, place, _, _ in listed}
    entries: Entries = {}
    for place in dict.fromkeys(filter(is_place, (*labels, *_places_below(results, results)))):
        label = labels.get(place, place.removesuffix(SUFFIX))
        entries[place] = entry_of_scan(len(entries), label, results / place, results)
        entries[place].former_camera = former_camera(label)
    for label, _, failure, start_time in listed:
        if failure:
            place = next((p for p in paths if p not in entries and paths[p].endswith(label)), "")
            file = File(stored_path(paths[place], results) if place else label, 0, 0, "")
            entries[place if is_place(place) else f"unscanned-{len(entries)}{SUFFIX}"] = Entry(
                len(entries),
                label,
                [file],
                series_in(file.path),
                state="failed",
                problem=without_folders(failure),
                start_time=start_time,
            )
    return entries


def entry_of_scan(number: int, label: str, folder: Path, results: Path) -> Entry:
    """One whose scan is damaged is still listed, so that it cannot pass for quiet."""
    entry = Entry(number, label, [File(label, 0, 0, "")], series_in(label), state="scanned")
    with suppress(VideoscanError):
        described = read_description(folder)
        take_in(entry, described, results)
        entry.stream = described["settings"].stream
        entry.series = series_in(
            entry.files[0].path + f" (stream {entry.stream})" * ("(stream " in label)
        )
    return entry


def take_in(entry: Entry, described: dict[str, Any], results: Path) -> None:
    """Note in an entry what its scan says of its footage."""
    source, times_ns = described["source"], {f.contents: f.modified_ns for f in entry.files}
    entry.state, entry.duration_s = "scanned", source.duration_s
    entry.start_time = source.start_time and source.start_time.replace(tzinfo=None).isoformat()
    entry.files = [
        File(
            stored_path(part.path, results),
            part.size_bytes,
            times_ns.get((part.size_bytes, part.fingerprint), 0),
            part.fingerprint,
        )
        for part in source.parts
    ]


def former_camera(label: str) -> str:
    """The name under which earlier releases stored its zones."""
    name, mark, stream = label.partition(" (stream ")
    path = PurePosixPath(name or ".")
    words = _CLOCKS.sub("", f"/{path.parent / path.stem}").split("/")
    kept = (re.sub(r"\[.*?\]|^\d+$", "", word).strip("_-., ") for word in words)
    return ("/".join(filter(None, kept)) or "camera") + mark + stream


def _places_below(folder: Path, results: Path) -> Iterator[str]:
    with suppress(OSError):
        for inner in sorted(folder.iterdir()):
            if not inner.name.endswith(SUFFIX):
                if inner.is_dir() and not inner.is_symlink():
                    yield from _places_below(inner, results)
            elif os.path.lexists(inner / "scan.json"):
                yield inner.relative_to(results).as_posix()
