"""From what was typed to the recordings that it means."""

# ruff: noqa: PTH100, PTH112, PTH118, PTH120, PTH207 (a recorder has 100,000 files, and Path is slow)

import glob
import os
import re
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from stat import S_ISDIR

from videoscan.decode.file.probe import cameras_in
from videoscan.decode.file.signatures import (
    VIDEO_SUFFIXES,
    head_of,
    is_fragment,
    is_our_render,
    looks_like_video,
    might_be_video,
)
from videoscan.decode.images import is_image_sequence
from videoscan.decode.parts import (
    IMAGE_SUFFIXES,
    fragments_in,
    is_init,
    natural_order,
    numbered_images,
)
from videoscan.decode.photos import exif_date, have_own_times
from videoscan.decode.time_of_day import ruled_out
from videoscan.errors import UsageError, VideoscanError
from videoscan.settings import Settings
from videoscan.settings.names import path_matcher
from videoscan.store.folder import LEDGER, OutputFolder
from videoscan.store.layout import SUFFIX
from videoscan.text.words import counted

_JPEG = (".jpg", ".jpeg")
_PHOTOS_AT_THE_ROOT = "(photos)"
_UNTIMED = (
    "the photos beside the videos have no times of their own, and were not read; "
    "give --name-format, or put them in a folder of their own."
)
# Where systems and network storage keep attributes, thumbnails, snapshots and deleted files.
_is_housekeeping = path_matcher(
    [
        *(".AppleDouble", ".AppleDesktop", ".AppleDB", "__MACOSX", ".Spotlight-V100", ".fseventsd"),
        *(".TemporaryItems", "Temporary Items", ".DocumentRevisions-V100", "Network Trash Folder"),
        *("$RECYCLE.BIN", "RECYCLER", "System Volume Information", "lost+found", ".Trash*"),
        *("@eaDir", "#recycle", "#snapshot", "@tmp", "@sharebin", ".SynologyWorkingDirectory"),
        *("@Recycle", "@Recently-Snapshot", ".@__thumb", "@__thumb", ".@upload_cache", ".streams"),
        *(".recycle", ".snapshot", ".snapshots", "~snapshot", ".zfs", ".wdmc", ".thumbnails"),
        *(".stversions", ".stfolder", ".dropbox.cache", ".videoscan*", f"*{SUFFIX}"),
    ]
)
_PACK_SUMS = "SHA256SUMS"

Status = tuple[int, int]  # a file's size in bytes, and when it was last changed
SEVERAL_FILES: Status = (-1, 0)  # fragments, which must be measured to tell a change


@dataclass
class Found:
    root: Path  # the deepest folder that holds them all
    files: dict[str, Status] = field(default_factory=dict)  # by path
    failures: dict[Path, str] = field(default_factory=dict)  # what may hide footage, and why
    doubtful: set[Path] = field(default_factory=set)  # recordings that may be no video at all
    notes: list[str] = field(default_factory=list)
    thumbnails: int = 0

    @property
    def recordings(self) -> list[Path]:
        return sorted(map(Path, self.files), key=natural_order)

    def outside(self, settings: Settings) -> set[str]:
        """The files whose names put them outside --after and --before."""
        if settings.after is None and settings.before is None:
            return set()
        sizes = {Path(path): max(size, 1) for path, (size, _) in self.files.items()}
        if len(outside := ruled_out(sizes, settings)) == len(sizes):
            raise UsageError(
                f"the names of all {len(outside)} recordings lie outside the time asked for; "
                "change --after or --before."
            )
        return set(map(str, outside))

    def label(self, path: str | Path) -> str:
        if (path := Path(path)) == self.root and (
            str(path) in self.files or self.failures.get(path) == _UNTIMED
        ):
            return _PHOTOS_AT_THE_ROOT
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()


def is_one_recording(inputs: Sequence[str]) -> bool:
    if len(inputs) > 1 or _is_pattern(inputs[0]):
        return False
    return not os.path.isdir(inputs[0]) or is_image_sequence(Path(inputs[0]))


def root_of(inputs: Sequence[str]) -> Path:
    return _common_folder(map(_expanded, inputs))


def _common_folder(expansions: Iterable[list[str]]) -> Path:
    paths = {os.path.abspath(name) for names in expansions for name in names}
    roots = {
        path if os.path.isdir(path) and not is_image_sequence(Path(path)) else os.path.dirname(path)
        for path in paths
    }
    with suppress(ValueError):  # there are none, or they are on several drives
        return Path(os.path.commonpath(list(roots)))
    return Path()


def find_recordings(
    inputs: Sequence[str],
    exclude: Sequence[str] = (),
    known: Container[str] = (),
    joins: bool = False,
    name_format: str | None = None,
) -> Found:
    """Looks through folders and patterns, passing over our own outputs and what is not video.

    A file whose path is `known` to be a recording's is not opened. Where the run `joins` videos,
    the photos beside them have no place on its timeline.
    """
    expansions = [_expanded(text) for text in inputs]
    walk = _Walk(Found(_common_folder(expansions)), exclude, known, joins, name_format)
    found = walk.found
    for text, names in zip(inputs, expansions, strict=True):
        if not names:
            found.failures[Path(text).absolute()] = f"nothing matches {text}; check the pattern."
        # What was named in full is meant, even inside a recycle bin.
        named = Path(*takewhile(lambda part: not glob.has_magic(part), Path(text).parts))
        for name in names:
            below = os.path.relpath(name, named) if _is_pattern(text) else ""
            if not _is_housekeeping(os.path.dirname(below)) and not _is_housekeeping(below):
                walk.start_at(os.path.abspath(name))
    walk.gather_fragments()
    walk.mention_unread_photos()
    if not found.files:
        nothing = f"no videos were found in {', '.join(inputs[:3])}; check the name"
        raise VideoscanError(
            next(iter(found.failures.values()), f"{nothing}{' and --exclude' * bool(exclude)}.")
        )
    return found


class _Walk:
    def __init__(
        self,
        found: Found,
        exclude: Sequence[str],
        known: Container[str],
        joins: bool,
        name_format: str | None,
    ) -> None:
        self._joins, self._unread = joins, list[str]()
        self._naming = Settings(name_format=name_format)
        self.found, self._known, self._is_excluded = found, known, path_matcher(exclude)
        self._whole_paths = path_matcher(filter(os.path.isabs, exclude))
        self._has_exclusions, self._above_root = bool(exclude), len(str(found.root.parent))
        self._seen: set[str] = set()  # by real path: links may repeat a file, or lead in a circle
        self._ours: set[str] = set()
        self._asked: set[str] = set()
        self._with_fragments: set[Path] = set()

    def start_at(self, path: str) -> None:
        if not os.path.lexists(path):
            self.found.failures[Path(path)] = f"{path} does not exist; check the name."
        elif not any(part.startswith(".videoscan") for part in Path(path).parts):
            for folder in Path(path).parents[:2]:  # our files lie at most two below their ledger
                self._note_ours(str(folder))
            self._visit(path, os.path.realpath(path))

    def gather_fragments(self) -> None:
        """An init file stands for its fragments. One for sound alone is no recording."""
        files = self.found.files
        for folder in self._with_fragments:
            for init, fragments in fragments_in(folder).items():
                were_found = [files.pop(str(path), None) for path in (init, *fragments)]
                if any(were_found) and cameras_in(init):
                    files[str(init)] = SEVERAL_FILES

    def _visit(self, path: str, real: str) -> None:
        if real in self._seen or path in self._ours or self._is_left_out(path):
            return
        self._seen.add(real)
        try:
            status = os.stat(path)  # noqa: PTH116
        except OSError:  # a broken link to a video is footage missed
            status = None
        if status and S_ISDIR(status.st_mode):
            self._list(path, real)
        elif path in self._known or self._is_recording(Path(path)):
            self.found.files[path] = (status.st_size, status.st_mtime_ns) if status else (0, 0)

    def _list(self, folder: str, real: str) -> None:
        try:
            with os.scandir(folder) as listing:
                entries = {entry.name: entry for entry in listing}
        except OSError as error:
            said = f"cannot list {folder}: {error.strerror}. Check its permissions."
            self.found.failures[Path(folder)] = said
            return
        if entries.keys() & {LEDGER, "scan.json", _PACK_SUMS}:
            self._note_ours(folder)
        suffixes = tuple(IMAGE_SUFFIXES)
        if images := {name for name in entries if name.lower().endswith(suffixes)}:
            is_ours = any(entry.path in self._ours for entry in entries.values())
            if not is_ours and is_image_sequence(Path(folder)):
                self.found.files[folder] = _status_of(numbered_images(Path(folder)))
                return
            for name in self._sort_out(Path(folder), images, entries.keys() - images):
                del entries[name]
        inside = os.path.join(real, "")
        for name, entry in sorted(entries.items()):
            if not (entry.is_dir() and _is_housekeeping(name)):
                self._visit(
                    entry.path, os.path.realpath(entry) if entry.is_symlink() else inside + name
                )

    def _is_recording(self, path: Path) -> bool:
        if is_init(path) or is_fragment(path):
            self._with_fragments.add(path.parent)
        if looks_like_video(path):
            return not is_our_render(path)
        if is_doubtful := might_be_video(path):
            self.found.doubtful.add(path)
        return is_doubtful

    def _is_left_out(self, path: str) -> bool:
        """The folders above the one that was named are no part of a relative pattern."""
        if not self._has_exclusions:
            return False
        return self._is_excluded(path[self._above_root :]) or self._whole_paths(path)

    def _sort_out(self, folder: Path, images: set[str], others: set[str]) -> set[str]:
        """Images beside videos are thumbnails, photos to scan, or unread. Returns the first two."""
        paths = {name: os.path.join(folder, name) for name in images if not name.startswith(".")}
        images = {n for n, p in paths.items() if p not in self._ours and not self._is_left_out(p)}
        names = (os.path.splitext(name) for name in others)  # noqa: PTH122
        videos = {stem for stem, suffix in names if suffix.lower() in VIDEO_SUFFIXES}
        thumbnails = {name for name in images if not videos.isdisjoint(_stems_in(name))}
        photos, taken = numbered_images(folder) if images else [], set[str]()
        family = {photo.name for photo in photos}
        if family and family <= images and self._are_photos(photos, len(family & thumbnails)):
            self.found.files[str(folder)], taken = _status_of(photos), family
        elif len((family & images) - thumbnails) > 1 and not self._joins:
            self.found.failures[folder], taken = _UNTIMED, family - thumbnails
        self.found.thumbnails += len(thumbnails - taken)
        # A picture that has no number and is no JPEG is a mask or a logo.
        rest = sorted(images - thumbnails - taken)
        self._unread += (paths[n] for n in rest if n in family or n.lower().endswith(_JPEG))
        return thumbnails | taken

    def _are_photos(self, photos: list[Path], named_after_videos: int) -> bool:
        """A trail camera may name a photo after its video too, but it writes the time into it."""
        if self._joins:
            return False
        if str(photos[0].parent) in self._known or exif_date(photos[0]):
            return True
        return named_after_videos < len(photos) / 2 and have_own_times(photos, self._naming)

    def mention_unread_photos(self) -> None:
        if unread := self._unread:
            cure = "leave out --join" if self._joins else "put them in a folder of their own"
            self.found.notes.append(
                f"Not read: {counted(len(unread), 'photo')} beside videos, such as "
                f"{self.found.label(unread[0])}; to scan them, {cure}."
            )

    def _note_ours(self, folder: str) -> None:
        if folder not in self._asked:
            self._asked.add(folder)
            names = OutputFolder(Path(folder)).ours() | _packed_in(Path(folder))
            self._ours |= {str(Path(folder, name)) for name in names}


def _stems_in(name: str) -> list[str]:
    """
    >>> _stems_in("door_1_thumb.jpg")
    ['door', 'door_1', 'door_1_thumb']
    """
    return [name[: mark.start()] for mark in re.finditer("[-_.]", name)]


def _status_of(images: list[Path]) -> Status:
    try:
        each = [image.stat() for image in images]
    except OSError:  # its scan will say what is wrong
        return SEVERAL_FILES
    return sum(one.st_size for one in each), max(one.st_mtime_ns for one in each)


def _packed_in(folder: Path) -> set[str]:
    """A pack keeps no ledger, but its hashes list its files."""
    with suppress(OSError):
        lines = head_of(folder / _PACK_SUMS).decode(errors="replace").splitlines()
        if b"videoscan" in head_of(folder / "index.html"):
            return {line.partition("  ")[2] for line in lines}
    return set()


def _expanded(text: str) -> list[str]:
    return sorted(glob.glob(text, recursive=True)) if _is_pattern(text) else [text]


def _is_pattern(text: str) -> bool:
    return not os.path.lexists(text) and any(sign in text for sign in "*?[")
