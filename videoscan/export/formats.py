"""What `videoscan export` can write, and under which names."""

from pathlib import Path

from videoscan.errors import UsageError
from videoscan.export import cues, editors
from videoscan.result import ScanResult
from videoscan.store.folder import placed

_FOR_PLAYERS = {"vtt": cues.webvtt, "srt": cues.srt, "chapters": cues.chapters}
_FOR_EDITORS = {"edl": editors.edl, "otio": editors.otio}
_SUFFIXES = {"chapters": (".chapters.txt", ".txt", ".ffmetadata", ".ffmeta")}


def export(
    result: ScanResult, folder: Path, form: str, output: Path | None, pad_s: float
) -> list[Path]:
    """Returns what was written: one file, or for a player one for each file that was joined."""
    suffixes = _SUFFIXES.get(form, (f".{form}",))
    path = output or folder / f"segments{suffixes[0]}"
    parts = result.source.parts
    inputs = (*(part.path for part in parts), *result.settings.region, *result.settings.ignore)
    if not path.name.lower().endswith(suffixes) or path.is_dir():
        raise UsageError(f"-o takes the name of a file that ends in {suffixes[0]}, not {path}.")
    if path.resolve() in (Path(name).resolve() for name in inputs):
        raise UsageError(f"writing {path} would alter the scan's input; choose another -o.")
    if form in _FOR_EDITORS:
        texts = {path: _FOR_EDITORS[form](result, pad_s)}
    elif len(parts) == 1:
        texts = {path: _FOR_PLAYERS[form](result, parts[0])}
    else:
        texts = {
            path.with_name(f"{number:04}-{Path(part.path).stem[:100]}.{path.name}"): (
                _FOR_PLAYERS[form](result, part)
            )
            for number, part in enumerate(parts, start=1)
            if cues.cues_in(result, part)
        }
    for target, text in texts.items():
        with placed(folder, target) as unfinished:
            unfinished.write_text(text, encoding="utf-8", newline="\n")
    return list(texts)
