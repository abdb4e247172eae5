"""What `videoscan export` can write, and under which names."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from videoscan.core.scan import Outline
from videoscan.core.source import Part
from videoscan.errors import UsageError
from videoscan.export import cues, editors
from videoscan.progress import SILENT
from videoscan.settings.limits import JSON_BYTES
from videoscan.settings.names import shortened
from videoscan.settings.options import require_known
from videoscan.store.folder import placed
from videoscan.store.lock import lone_file

_FOR_PLAYERS = {"vtt": cues.webvtt, "srt": cues.srt, "chapters": cues.chapters}
_CAPTION = (
    r"Segment \d+: \w+( at [\d:]+)?( \([a-z, ]*\))?"
    r"|Unreadable: not scanned|Only keyframes were scanned|Not scanned"
)
_OUR_LINE = re.compile(
    r"|WEBVTT|\d+|[\d:.,]+ --> [\d:.,]+|;FFMETADATA1|\[CHAPTER\]|(TIMEBASE|START|END)=[\d/]+"
    rf"|(title=)?(({_CAPTION}|Quiet)( \+ )?)+"
    r"|TITLE: .*|FCM: .*|\d+ +AX +V +C [\d:; ]+|\* (FROM CLIP|OTIO) .*|\* FROM CLIP: .*"
)
_LONGEST_STEM = 100
_LONGEST_STEM_BYTES = 200
_SUFFIXES = {"chapters": (".chapters.txt", ".txt", ".ffmetadata", ".ffmeta")}


def export(
    scans: Sequence[Outline],
    folder: Path | None,
    form: str,
    output: Path | None,
    pad_s: float,
    warn: Callable[[str], None] = SILENT.warn,
) -> list[Path]:
    """Returns what was written: one file, or for a player one for each of several recordings."""
    require_known(form, (*_FOR_PLAYERS, "edl", "otio"), "format")
    suffixes = _SUFFIXES.get(form, (f".{form}",))
    path = output or Path(folder or "", f"segments{suffixes[0]}")
    parts = [(scan, part) for scan in scans for part in scan.source.parts]
    areas = (area for scan in scans for area in (*scan.settings.region, *scan.settings.ignore))
    inputs = (*(part.path for _, part in parts), *areas)
    if not path.name.lower().endswith(suffixes) or path.is_dir():
        raise UsageError(f"-o takes the name of a file that ends in {suffixes[0]}, not {path}.")
    if path.resolve() in (Path(name).resolve() for name in inputs):
        raise UsageError(f"writing {path} would alter the scan's input; choose another -o.")
    if form == "edl":
        texts = {path: editors.edl(scans, pad_s, warn)}
    elif form == "otio":
        texts = {path: editors.otio(scans, pad_s)}
    elif len(parts) == 1:
        texts = {path: _FOR_PLAYERS[form](*parts[0])}
    else:
        texts = {
            path.with_name(f"{number:04}-{_stem_of(part)}.{path.name}"): (
                _FOR_PLAYERS[form](scan, part)
            )
            for number, (scan, part) in enumerate(parts, start=1)
            if cues.cues_in(scan, part)
        }
    for target in texts:
        is_outside = not folder or not target.parent.resolve().is_relative_to(folder.resolve())
        if is_outside and os.path.lexists(target) and not _is_an_export(target):
            raise UsageError(
                f"{target} is not an export of videoscan's; move it, or choose another -o."
            )
    for target, text in texts.items():
        with placed(folder, target) if folder else lone_file(target) as unfinished:
            unfinished.write_text(text, encoding="utf-8", newline="\n")
    return list(texts)


def _stem_of(part: Part) -> str:
    return shortened(part.pure_path.stem[:_LONGEST_STEM], _LONGEST_STEM_BYTES)


def _is_an_export(path: Path) -> bool:
    """Whether it holds nothing but what an export writes, so that nobody's work would be lost."""
    if not path.is_file() or path.stat().st_size > JSON_BYTES:
        return False
    text = path.read_text("utf-8", "replace")
    if text.startswith("{"):
        return '"name": "Events"' in text and text.count('"Clip.') == text.count('"videoscan"')
    if text.startswith("TITLE: ") and text.count("* FROM CLIP NAME") != text.count("file:"):
        return False
    return all(map(_OUR_LINE.fullmatch, text.splitlines()))
