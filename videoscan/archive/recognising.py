"""Which of an archive's recordings each file is: by its path, and else by its contents."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime
from functools import cache, cached_property
from itertools import count, takewhile
from pathlib import Path

from videoscan.archive.finding import SEVERAL_FILES, Found
from videoscan.core.source import Part
from videoscan.decode.file.probe import cameras_in
from videoscan.decode.file_names import time_in_name
from videoscan.decode.parts import begins_with, measure, natural_order
from videoscan.disk.paths import Paths
from videoscan.errors import VideoscanError
from videoscan.settings import Settings
from videoscan.store.cameras import series_in
from videoscan.store.layout import ARCHIVE_NAMES, CATALOGUE, SUFFIX
from videoscan.store.reading import read_description
from videoscan.store.record import Entries, Entry, File, record_text

_LONGEST_NAME_BYTES = 200
_STILL_OPEN = 2  # a recorder may rename each camera's latest files as it closes them

Contents = tuple[int, str]


class Recogniser:
    """It changes the entries, and nothing on disk."""

    def __init__(self, entries: Entries, results: Path) -> None:
        self.entries, self._results, self._paths = entries, results, Paths(results)
        self.moved: dict[str, Path] = {}  # by entry's place: where its footage is now
        self.changed: set[str] = set()  # places whose footage is not as it was scanned
        self.displaced: dict[str, str] = {}  # to where a scan makes way for new footage
        self.copies: set[str] = set()  # paths that repeat another file, with its time
        self.has_changed_entries = False
        self.at_path = defaultdict[str, list[str]](list)
        for place, entry in entries.items():
            if len(entry.files) == 1 and not entry.is_overwritten:
                self.at_path[self._paths.absolute(entry.files[0].path)].append(place)
        self._part_of = cache(self._read_part)
        self._numbers = count(1 + max((entry.number for entry in entries.values()), default=-1))

    def known_paths(self) -> set[str]:
        """Those that need no look inside. An init file's fragments still have to be found."""
        own = ((path, self.entries[places[0]]) for path, places in self.at_path.items())
        return {
            path for path, entry in own if entry.state == "scanned" and entry.files[0].modified_ns
        }

    def places_of(self, found: Found, settings: Settings) -> dict[str, str]:
        """The path of each recording that was found, by its place. A new one gains an entry."""
        places: dict[str, str] = {}
        others = []
        for path, status in found.files.items():
            own = self.at_path.get(path, ())
            file = own and self.entries[own[0]].files[0]
            if file and (file.size_bytes, file.modified_ns) == status:
                places |= dict.fromkeys(own, path)
            else:
                others.append(path)
        if others:
            before = record_text(self.entries)
            others.sort(key=lambda path: natural_order(Path(path)))
            with ThreadPoolExecutor() as pool:  # each takes a few reads, or trips to a server
                contents = dict(zip(others, pool.map(measure, map(Path, others)), strict=True))
                new = self._moved(
                    self._still_there(contents, found, places), found, places, settings
                )
                streams = pool.map(cameras_in, map(Path, new))
                self._add(dict(zip(new, streams, strict=True)), contents, found, places, settings)
            self.has_changed_entries = record_text(self.entries) != before
        return places

    def new_entry(self, label: str, files: list[File], settings: Settings) -> tuple[str, Entry]:
        place = label + SUFFIX
        too_long = len(os.fsencode(Path(label).name)) > _LONGEST_NAME_BYTES
        if too_long or not _is_a_way_in(place) or self._is_taken(place):
            place = self._another_place(label, files[0])
        series = series_in(files[0].path + _stream_in(label), settings.name_format)
        self.entries[place] = entry = Entry(next(self._numbers), label, files, series)
        self._taken.add(place.casefold())
        return place, entry

    def file(self, path: str, found: Found, contents: Contents) -> File:
        return File(self._paths.stored(path), contents[0], found.files[path][1], contents[1])

    def _still_there(
        self, contents: dict[str, Contents], found: Found, places: dict[str, str]
    ) -> dict[str, Contents]:
        """Takes the files that have grown or been touched, and returns the rest."""
        rest, touched = {}, []
        for path, now in contents.items():
            own = self.at_path.get(path, [])
            then = self.entries[own[0]] if own else None
            is_same = then and then.files[0].contents == now
            # One that cannot be read now may be on a share that has dropped out.
            if then and (
                is_same or then.state != "scanned" or not now[1] or self._grew(own[0], path)
            ):
                if now[1] and not is_same:
                    self.changed.update(own)
                elif is_same and then.files[0].modified_ns and found.files[path] != SEVERAL_FILES:
                    touched.append(own)
                for place in own if now[1] or then.state != "scanned" else ():
                    self.entries[place].files = [self.file(path, found, now)]
                places |= dict.fromkeys(own, path)
            else:
                for place in own:
                    self.entries[place].is_overwritten = True
                rest[path] = now
        # A fingerprint is of samples, so a touched file may differ. But a copy touches them all.
        if len(touched) < 2 or sum(map(len, touched)) < len(places) - len(self.changed):
            self.changed.update(place for own in touched for place in own)
        return rest

    def _moved(
        self,
        contents: dict[str, Contents],
        found: Found,
        places: dict[str, str],
        settings: Settings,
    ) -> list[str]:
        """Takes the files that were scanned under another name, and returns the rest."""
        unclaimed = defaultdict[Contents, dict[str, list[str]]](dict)  # by contents and old path
        for place, entry in self.entries.items():
            if place not in places and entry.state == "scanned" and len(entry.files) == 1:
                unclaimed[entry.files[0].contents].setdefault(entry.files[0].path, []).append(place)
        latest = list(self._latest(unclaimed))
        rest = []
        for path, now in contents.items():
            twins = unclaimed.get(now, {}) if now[1] else {}
            old = max(twins, key=lambda old: _shared_names(old, path), default=None)
            own = None
            if old and (_shared_names(old, path) or self._is_gone(twins[old][0])):
                own = twins.pop(old)
            elif own := next(
                (own for own in latest if own[0] not in places and self._grew(own[0], path)), None
            ):
                self.changed.update(own)
            for place in own or ():
                self._move(place, path, found, now, settings)
                places[place] = path
            rest += [path] * (not own)
        return rest

    def _add(
        self,
        streams: dict[str, int],
        contents: dict[str, Contents],
        found: Found,
        places: dict[str, str],
        settings: Settings,
    ) -> None:
        singles = [entry.files[0] for entry in self.entries.values() if len(entry.files) == 1]
        held = {file.contents for file in singles}
        self.copies = _copies_among(streams, contents, singles, settings)
        for path, many in streams.items():
            for old in (old for old in self.at_path.get(path, ()) if old not in places):
                self._make_way(old)
            if path in self.copies:
                continue
            is_copy = contents[path] in held
            held.add(contents[path])
            for stream in range(many) if many > 1 and settings.stream is None else [None]:
                label = found.label(path) + ("" if stream is None else f" (stream {stream})")
                place, entry = self.new_entry(
                    label, [self.file(path, found, contents[path])], settings
                )
                entry.stream, entry.salt = stream, place * is_copy
                places[place] = path

    def _move(self, place: str, path: str, found: Found, now: Contents, settings: Settings) -> None:
        entry, self.moved[place] = self.entries[place], Path(path)
        names = (time_in_name(Path(p), settings.name_format) for p in (entry.files[0].path, path))
        old, new = (named and named.moment for named in names)
        if new and new != old:  # its name now gives another time
            self.changed.add(place)
        stream = _stream_in(entry.label)
        entry.files, entry.label = [self.file(path, found, now)], found.label(path) + stream
        entry.series = series_in(entry.files[0].path + stream, settings.name_format)
        entry.is_overwritten = False

    def _make_way(self, place: str) -> None:
        """A file's folder is named after it, so the scan of what it held before moves aside."""
        entry = self.entries.pop(place)
        self.displaced[place] = aside = self._another_place(entry.label, entry.files[0])
        self.entries[aside] = entry
        entry.judged_in = ""  # its camera's history knows it by its place
        self._taken.discard(place.casefold())
        self._taken.add(aside.casefold())

    def _another_place(self, label: str, file: File) -> str:
        return next(place for place in other_places(label, file) if not self._is_taken(place))

    def _is_taken(self, place: str) -> bool:
        return place.casefold() in self._taken  # some disks ignore case

    @cached_property
    def _taken(self) -> set[str]:
        return {place.casefold() for place in self.entries}

    def _latest(self, unclaimed: dict[Contents, dict[str, list[str]]]) -> Iterator[list[str]]:
        """Those of each camera's newest recordings whose files are missing."""
        newest = defaultdict[str, list[int]](list)
        for entry in self.entries.values():
            newest[entry.camera].append(entry.number)
        numbers = {number for own in newest.values() for number in sorted(own)[-_STILL_OPEN:]}
        for own in (own for twins in unclaimed.values() for own in twins.values()):
            if self.entries[own[0]].number in numbers and self._is_gone(own[0]):
                yield own

    def _is_gone(self, place: str) -> bool:
        entry = self.entries[place]
        return entry.is_overwritten or not os.path.lexists(
            self._paths.absolute(entry.files[0].path)
        )

    def _grew(self, place: str, path: str) -> bool:
        """Whether the file is what was scanned there, with more since."""
        with suppress(VideoscanError):
            return begins_with(Path(path), self._part_of(place))
        return False

    def _read_part(self, place: str) -> Part:
        return read_description(self._results / place)["source"].parts[0]


def _copies_among(
    paths: Iterable[str], contents: dict[str, Contents], known: list[File], settings: Settings
) -> set[str]:
    """The same bytes at the same time are one recording. The shortest path stands for it."""

    def key(path: str, own: Contents) -> tuple[Contents, datetime] | None:
        named = time_in_name(Path(path), settings.name_format)
        return (own, named.moment) if named and own[1] else None

    new = {contents[path] for path in paths}
    seen, copies = {key(f.path, f.contents) for f in known if f.contents in new}, set()
    for path in sorted(paths, key=len):
        if (own := key(path, contents[path])) and own in seen:
            copies.add(path)
        seen.add(own)
    return copies


def other_places(label: str, file: File) -> Iterator[str]:
    """For a scan that cannot have the folder that is named after its file."""
    path = Path(label)
    folder = "" if not (_is_a_way_in(label) and path.parent.name) else f"{path.parent.as_posix()}/"
    for attempt in count():
        digest = hashlib.sha256(ascii((file.path, file.fingerprint, attempt)).encode())
        yield f"{folder}{path.name[:40]}-{digest.hexdigest()[:12]}{SUFFIX}"


def _is_a_way_in(name: str) -> bool:
    """Whether its folders can be made in the results, beside the archive's own files."""
    return not Path(name).anchor and name.partition("/")[0].casefold() not in (
        *ARCHIVE_NAMES,
        CATALOGUE,
    )


def _shared_names(old: str, new: str) -> int:
    """How many names two paths end in alike."""
    pairs = zip(reversed(Path(old).parts), reversed(Path(new).parts), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _stream_in(label: str) -> str:
    return "".join(label.partition(" (stream ")[1:])
