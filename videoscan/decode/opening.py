"""From a path, or from a saved scan, to footage."""

import os
from dataclasses import replace
from pathlib import Path

from videoscan.core.source import Part, Source
from videoscan.decode.footage import Footage
from videoscan.decode.joined import Joined
from videoscan.decode.parts import begins_with, measure
from videoscan.decode.recording import absolute, open_single
from videoscan.errors import FootageGone
from videoscan.progress import SILENT, Listener
from videoscan.settings import DEFAULTS, Settings


def open_footage(
    path: str | os.PathLike[str],
    settings: Settings = DEFAULTS,
    listener: Listener = SILENT,
    pad_s: float = 0.0,
    scanned: Part | None = None,
) -> Footage:
    """A video file, or a folder of numbered images. Indexing a long file reports its progress.

    Further than `pad_s` from the settings' range, damage may go unnoticed until it is decoded.
    """
    return open_single(absolute(path), settings, listener, settings.range_s(pad_s), scanned)


def reopen(
    source: Source, settings: Settings, moved_to: Path | None = None, pad_s: float = 0.0
) -> Footage:
    """The footage that a saved scan describes, with the same frame numbers and times.

    `moved_to` is the file itself, or the folder that now holds the file or files. Clips may be
    cut up to `pad_s` outside the range that was scanned.

    Raises `FootageGone` if none of it is there. If some is, so does a read of only what is not.
    """
    parts, gone = list(source.parts), dict[int, str]()
    for number, part in enumerate(parts):
        try:
            parts[number] = replace(part, path=str(_find(part, source, moved_to)))
        except FootageGone as error:
            gone[number] = str(error)
    if gone and all(n in gone or not part.fingerprint for n, part in enumerate(parts)):
        raise FootageGone(gone[min(gone)])
    source = replace(source, parts=tuple(parts))
    if len(parts) > 1:
        return Joined(source, settings, gone=gone)
    single = open_single(Path(source.path), settings, SILENT, settings.range_s(pad_s), parts[0])
    single.source = source  # a new name must not change the time of day
    return single


def _find(part: Part, source: Source, moved_to: Path | None) -> Path:
    if part.is_unsaved:
        raise FootageGone(
            "no clip of this time was saved; a watch with --clips saves one as each event ends."
        )
    places = [Path(part.path)] if moved_to is None else _places(part, source, absolute(moved_to))
    if not part.fingerprint:  # it could not be read for the scan either
        return places[0]
    present = [place for place in places if os.path.exists(place)]  # noqa: PTH110 (never raises)
    for place in present:
        if begins_with(place, part):
            return place
    if present := [place for place in present if measure(place)[0] or place.is_file()]:
        raise FootageGone(
            f"{present[0]} has changed since the scan, or is another recording; "
            "scan it again, or give the original with --source."
        )
    if moved_to is not None:
        raise FootageGone(f"{part.pure_path.name} is not at {moved_to}; check --source.")
    wanted = "the folder that holds the files" if len(source.parts) > 1 else "its new place"
    raise FootageGone(f"{part.path} has moved or is missing; give {wanted} with --source.")


def _places(part: Part, source: Source, moved_to: Path) -> list[Path]:
    """The files may have kept any number of the folders that they were in."""
    names = part.pure_path.parts[1:] or (part.path,)
    inside = [moved_to.joinpath(*names[-depth:]) for depth in range(1, len(names) + 1)]
    return inside if len(source.parts) > 1 else [*inside, moved_to]
