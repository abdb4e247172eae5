"""A scan or an archive, open for the page's questions, pictures and marks."""

import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from videoscan.core.subjects import track_key
from videoscan.errors import UsageError, VideoscanError
from videoscan.review.cards import FAINTEST, Cards, cards_for
from videoscan.review.previews import VIEW, names_of, pictures_of, view_of
from videoscan.review.server.playback import Player
from videoscan.search.answer import find
from videoscan.search.filters import Filters
from videoscan.search.matches import Match
from videoscan.search.places import Places, config_of
from videoscan.settings import Settings
from videoscan.settings.area import area_of, line_of, names_a_file
from videoscan.settings.config import write_with_place
from videoscan.settings.values import NAMED
from videoscan.store.archives import open_results
from videoscan.store.layout import ARCHIVE_RECORD, PAGE_FILES
from videoscan.store.lock import editing, is_inside
from videoscan.store.marks import Marks, Opinion
from videoscan.store.recordings import Listed, Recording
from videoscan.text.words import legible

_MOST_SHAPES, _LONGEST_FILTER = 50, 4000
_PICTURES_AT_ONCE, _PICTURES_KEPT = 2, 600


class Results:
    def __init__(self, folder: Path, moved_to: Path | None) -> None:
        self.edition, self._record = str(time.time_ns()), folder / ARCHIVE_RECORD
        self._read = {self._record: _written_at(self._record)}
        self.catalogue = open_results(folder)
        self.listed = list(self.catalogue)
        self.recordings = [one for one in self.listed if isinstance(one, Recording)]
        self._read |= {path: _written_at(path) for path in _descriptions(self.recordings)}
        self._marks = {recording: Marks(recording) for recording in self.recordings}
        self._writing, self._drawing = threading.Lock(), threading.Semaphore(_PICTURES_AT_ONCE)
        self.footage_of = lru_cache(8)(partial(Recording.footage, moved_to=moved_to))
        self.scan_of = lru_cache(2)(Recording.scan)
        self._drawn = lru_cache(_PICTURES_KEPT)(self._draw)
        self.player = Player(self.footage_of)
        for marks in self._marks.values():
            marks.opinions()  # damage is better told in the terminal, and at once

    def is_outdated(self, listed: Iterable[Listed]) -> bool:
        """Whether the list of scans, or one of these, has been replaced since it was opened."""
        paths = self._record, *_descriptions(listed)
        return any(_written_at(path) != self._read[path] for path in paths)

    def cards(self, given: Mapping[str, Any]) -> Cards:
        filters = self._filters(given)
        with self._writing:
            return cards_for(self.catalogue, self.listed, self._marks, filters)

    def matches(self, given: Mapping[str, Any], cards: Sequence[Any]) -> list[Match]:
        """The tracks among these cards, which are named as "0/track-7"."""
        places, wanted = {one: n for n, one in enumerate(self.listed)}, set(map(str, cards))
        filters = self._filters({**given, "sensitivity": FAINTEST})
        answer = find(self.catalogue, filters, needs_tracks=False)
        return [m for m in answer if f"{places[m.recording]}/{track_key(m.index)}" in wanted]

    def mark(self, recording: Recording, key: str, opinion: Opinion) -> None:
        with self._writing:
            self._marks[recording].set(key, opinion)

    def places(self, recording: Recording) -> dict[str, dict[str, str]]:
        """Its camera's zones and lines. The shape of one that is a file stays private."""
        named = {kind: Places(Filters()).named(kind, recording) for kind in NAMED}
        return {
            kind: {name: "" if names_a_file(shape) else shape for name, shape in own.items()}
            for kind, own in named.items()
        }

    def save_place(self, recording: Recording, kind: str, name: str, shape: str) -> str:
        """Returns the name of the config file."""
        path, source = config_of(recording), recording.source
        if kind not in NAMED or names_a_file(shape) or not path:
            raise UsageError("draw one zone or one line, and then save it.")
        if kind == "lines":
            line_of(shape, source.size_wh)
        else:
            area_of(Settings(region=(shape,)), source.size_wh)
        with editing(path) as unfinished:
            write_with_place(path, unfinished, kind, name.strip(), shape)
        return legible(path.name)

    def picture(self, recording: Recording, name: str, may_give_up: Callable[[], None]) -> bytes:
        """The report's own if it has one, and otherwise made now."""
        key = name.partition(".")[0]
        if name != VIEW:
            with self._writing:
                self._marks[recording].subject(key)
        if name not in (VIEW, *names_of(key)) or not recording.folder:
            raise UsageError("there is no such picture.")
        with suppress(OSError):
            stored = recording.folder / PAGE_FILES / name
            if is_inside(recording.folder, stored) and not stored.is_symlink():
                return stored.read_bytes()
        with self._drawing:
            may_give_up()
            if content := self._drawn(recording, None if name == VIEW else key).get(name):
                return content
        raise VideoscanError(f"{recording.label} can no longer be read there; scan it again.")

    def _draw(self, recording: Recording, key: str | None) -> dict[str, bytes | None]:
        footage = self.footage_of(recording).afresh()
        if key is None:
            return {VIEW: view_of(recording, footage)}
        with self._writing:
            subject = self._marks[recording].subject(key)
        return dict(pictures_of([subject], footage))

    def _filters(self, given: Mapping[str, Any]) -> Filters:
        """On the command line an area may be a file. From a page it must not be."""
        filters = Filters.of(given)
        areas = (*(filters.region or ()), *(filters.ignore or ()))
        if filters.config or len(areas) > _MOST_SHAPES or len(str(given)) > _LONGEST_FILTER:
            raise UsageError("that question is too much for the page; use videoscan find.")
        if names := set(filter(names_a_file, areas)):
            places = Places(filters)
            known = {name for one in self.recordings for name in places.named("zones", one)}
            if odd := names - known:
                raise UsageError(f"there is no zone {min(odd)!r}; draw it first.")
        return filters


def _descriptions(listed: Iterable[Listed]) -> list[Path]:
    return [
        recording.folder / "scan.json"
        for recording in listed
        if isinstance(recording, Recording) and recording.folder
    ]


def _written_at(path: Path) -> int | None:
    with suppress(OSError):
        return path.stat().st_mtime_ns
    return None
