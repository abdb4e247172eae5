"""From what was typed to the recordings that it means."""

import glob
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from videoscan.decode.file.probe import cameras_in
from videoscan.decode.file.signatures import (
    is_fragment,
    is_our_render,
    looks_like_video,
    might_be_video,
)
from videoscan.decode.images import is_image_sequence
from videoscan.decode.parts import fragments_in, is_init, natural_order, numbered_images
from videoscan.decode.recording import absolute
from videoscan.decode.time_of_day import ruled_out
from videoscan.errors import UsageError, VideoscanError
from videoscan.settings import Settings
from videoscan.store.folder import OutputFolder

_FEWEST_STILLS_TO_MENTION = 10


@dataclass
class Found:
    recordings: list[Path] = field(default_factory=list)
    failures: dict[Path, str] = field(default_factory=dict)  # what may hide footage, and why
    doubtful: set[Path] = field(default_factory=set)  # recordings that may be no video at all
    notes: list[str] = field(default_factory=list)
    root: Path = Path()  # the deepest folder that holds them all

    def within(self, settings: Settings) -> "Found":
        """Without the files whose names put them outside --after and --before."""
        outside = ruled_out({path: size_of(path) for path in self.recordings}, settings)
        if len(outside) == len(self.recordings):
            raise UsageError(
                f"the names of all {len(outside)} recordings lie outside the time asked for; "
                "change --after or --before."
            )
        return replace(self, recordings=[path for path in self.recordings if path not in outside])

    def label(self, path: Path) -> str:
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()


def size_of(path: Path) -> int:
    with suppress(OSError):
        return max(1, path.stat().st_size)
    return 1


def is_one_recording(inputs: Sequence[str]) -> bool:
    if len(inputs) > 1 or _is_pattern(inputs[0]):
        return False
    return not os.path.isdir(inputs[0]) or is_image_sequence(Path(inputs[0]))  # noqa: PTH112


def find_recordings(inputs: Sequence[str]) -> Found:
    """Looks through folders and patterns, passing over our own outputs and what is not video."""
    found, roots = Found(), []
    seen: set[str] = set()
    ours: set[Path] = set()
    asked: set[Path] = set()
    for text in inputs:
        is_pattern = _is_pattern(text)
        names = sorted(glob.glob(text, recursive=True)) if is_pattern else [text]  # noqa: PTH207
        if not names:
            found.failures[absolute(text)] = f"nothing matches {text}; check the pattern."
        for path in (Path(os.path.abspath(name)) for name in names):  # noqa: PTH100
            is_folder = os.path.isdir(path)  # noqa: PTH112 (never raises)
            roots.append(path if is_folder and not is_image_sequence(path) else path.parent)
            if not os.path.lexists(path):
                found.failures[path] = f"{path} does not exist; check the name."
            else:
                # Our files lie at most two folders below the ledger that lists them.
                for folder in set(path.parents[:2]) - asked:
                    asked.add(folder)
                    ours |= _ours_in(folder)
                found.recordings += _recordings_in(path, ours, seen, found)
    if not found.recordings:
        nothing = f"no videos were found in {', '.join(inputs[:3])}; check the name."
        raise VideoscanError(next(iter(found.failures.values()), nothing))
    found.recordings = sorted(_without_fragments(found.recordings), key=natural_order)
    if len({root.anchor for root in roots}) == 1:
        found.root = Path(os.path.commonpath(roots))
    return found


def _without_fragments(paths: list[Path]) -> set[Path]:
    """An init file stands for its fragments. One for sound alone is no recording."""
    recordings = set(paths)
    for folder in {path.parent for path in paths if is_init(path) or is_fragment(path)}:
        for init, fragments in fragments_in(folder).items():
            if not recordings.isdisjoint([init, *fragments]):
                recordings -= {init, *fragments}
                recordings |= {init} if cameras_in(init) else set()
    return recordings


def _is_pattern(text: str) -> bool:
    return not os.path.lexists(text) and any(sign in text for sign in "*?[")


def _recordings_in(path: Path, ours: set[Path], seen: set[str], found: Found) -> Iterator[Path]:
    real = os.path.realpath(path)  # links may repeat a file, or lead in a circle
    if path in ours or real in seen or any(p.startswith(".videoscan") for p in path.parts):
        return
    seen.add(real)
    if not os.path.isdir(path):  # noqa: PTH112
        if looks_like_video(path):
            if not is_our_render(path):
                yield path
        elif might_be_video(path):
            found.doubtful.add(path)
            yield path
        return
    try:
        entries = sorted(path.iterdir())
    except OSError as error:
        found.failures[path] = f"cannot list {path}: {error.strerror}. Check its permissions."
        return
    ours |= _ours_in(path)
    if ours.isdisjoint(entries) and is_image_sequence(path):
        yield path
    else:
        if len(stills := set(numbered_images(path)) - ours) >= _FEWEST_STILLS_TO_MENTION:
            found.notes.append(
                f"{len(stills)} numbered images in {path} were passed over as snapshots; "
                "to scan them, put them in a folder of their own."
            )
        for entry in entries:
            yield from _recordings_in(entry, ours, seen, found)


def _ours_in(folder: Path) -> set[Path]:
    return {folder / name for name in OutputFolder(folder).ours()}
