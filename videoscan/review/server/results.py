"""A scan or an archive, open for the page. It keeps up with scans that add to it."""

import os
import threading
import zlib
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from videoscan.core.source import Source
from videoscan.core.subjects import Subject, track_key
from videoscan.decode.parts import natural_order
from videoscan.errors import VideoscanError
from videoscan.render.trace import unseen_spans
from videoscan.review.server.axis import Axis
from videoscan.review.server.questions import Question
from videoscan.search.filters import Filters
from videoscan.search.finding import Search
from videoscan.search.windows import Window
from videoscan.settings import Settings
from videoscan.store.archives import open_results
from videoscan.store.catalogue import Catalogue
from videoscan.store.layout import ARCHIVE_RECORD, MARKS
from videoscan.store.lock import locked
from videoscan.store.marks import Marks, Opinion
from videoscan.store.reading import read_description
from videoscan.store.record import edition_of
from videoscan.store.recordings import Recording
from videoscan.store.summaries import Summary
from videoscan.text.words import legible

_FILES_OPEN = 24  # one for each camera of a large recorder, and some more
_MARKS_KEPT = 64


class Outdated(VideoscanError):
    """The page speaks of a recording as it no longer is."""

    def __init__(self) -> None:
        super().__init__("that recording has been scanned again or forgotten since it was shown.")


class Results:
    def __init__(self, folder: Path, moved_to: Path | None) -> None:
        self._folder, self._moved_to = folder, moved_to
        self._opening, self._marking = threading.Lock(), threading.RLock()
        self.footage_of = lru_cache(_FILES_OPEN)(lambda recording: recording.footage(moved_to))
        self.scan_of = lru_cache(2)(lambda recording: recording.scan())
        self._marks_of = lru_cache(_MARKS_KEPT)(Marks)
        self.latest_coverage: tuple[object, dict[str, Any]] = None, {}  # with what it is of
        self._open(self.edition_on_disk())

    def edition_on_disk(self) -> str:
        """It changes when a scan changes anything, and costs the same for any archive."""
        with suppress(OSError):
            return str(zlib.crc32(edition_of(self._folder / ARCHIVE_RECORD).encode()))
        with suppress(OSError):
            return str(zlib.crc32((self._folder / "scan.json").read_bytes()))
        return ""

    def keep_up(self) -> None:
        with self._opening:
            if (edition := self.edition_on_disk()) not in ("", self.edition):
                self._open(edition)

    def reopen(self) -> None:
        with self._opening:
            self._open(self.edition_on_disk())

    def look_again(self) -> None:
        """Footage or a scan may have gone, or come back, with no new edition."""
        self.latest_coverage = None, {}
        if self.unopened:
            self.reopen()

    def _open(self, edition: str) -> None:
        catalogue = open_results(self._folder)
        self.catalogue: Catalogue = catalogue
        self.unopened: dict[int, str] = {}  # why, of those that have been tried
        self.axis, self.edition = Axis(catalogue), edition

    def recording(self, number: int) -> Recording | None:
        with suppress(LookupError, OverflowError):
            if isinstance(one := self.catalogue.recording(number), Recording):
                return one
            self.unopened[number] = one.problem
        return None

    def is_current(self, recording: Recording) -> bool:
        """Whether its folder still holds the scan that it was read from."""
        assert recording.folder
        now = read_description(recording.folder)
        return _stamp(now["source"], now["settings"]) == stamp_of(recording)

    def cameras(self) -> list[str]:
        """Camera 2 comes before camera 10."""
        return sorted(self.catalogue.cameras(), key=lambda name: natural_order(Path(name)))

    def only(self) -> Recording | None:
        """The recording, if there is just one."""
        if len(self.catalogue) != 1:
            return None
        return self.recording(next(self.catalogue.summaries()).number)

    def search(self, question: Question, filters: Filters, window: Window | None = None) -> Search:
        """In the question's range, or else in `window`. A page may name no file as an area."""
        window = self.axis.window(question.range) if question.range else window
        needs_tracks = question.filters.is_about_tracks
        return Search(self.catalogue, filters, needs_tracks, window, reads_files=False)

    def is_gone(self, summary: Summary) -> bool:
        return not self._moved_to and bool(self.catalogue.missing_parts(summary))

    def described(self, number: int) -> dict[str, Any]:
        """What the page's scripts know of a recording."""
        if not (recording := self.recording(number)):
            raise Outdated
        summary, source = self.catalogue.summary(number), recording.source
        unseen = unseen_spans(recording.coverage).items()
        return {
            "number": number,
            "stamp": stamp_of(recording),
            "label": legible(recording.label),
            "camera": legible(recording.camera),
            "zero": self.axis.zero_s(summary),
            "clock": summary.clock_s,
            "clockChanges": source.clock_changes,
            "start": recording.coverage.start_s,
            "end": recording.coverage.end_s,
            "duration": source.duration_s,
            "fps": source.fps,
            "size": source.size_wh,
            "unseen": {state: [(s.start_s, s.end_s) for s in spans] for state, spans in unseen},
            "gone": self.is_gone(summary),
        }

    def has_marks(self, summary: Summary) -> bool:
        return os.path.lexists(self._folder / summary.details.place / MARKS)

    def opinions(self, recording: Recording) -> dict[str, Opinion]:
        """By key. It costs next to nothing where there are none."""
        if not recording.folder or not os.path.lexists(recording.folder / MARKS):
            return {}
        with self._marking:
            return self._marks_of(recording).opinions()

    def subject(self, recording: Recording, key: str) -> Subject:
        with self._marking:
            return self._marks_of(recording).subject(key)

    def mark(
        self, recording: Recording, key: str, fields: Mapping[str, str], was: str | None
    ) -> Opinion:
        """Changes only these fields, and a note only if it still is what it `was`."""
        assert recording.folder
        with self._marking, locked(recording.folder):
            marks = self._marks_of(recording)
            before = marks.opinions().get(key, Opinion())
            opinion = before._replace(**fields)
            if was not in (None, before.note):
                opinion = opinion._replace(note=before.note)
            marks.set(key, opinion)
        return opinion


def stamp_of(recording: Recording) -> str:
    """It changes whenever the keys of its tracks and segments may have."""
    return _stamp(recording.source, recording.settings)


def _stamp(source: Source, settings: Settings) -> str:
    facts = source.parts[-1].fingerprint, source.duration_s, source.start_time, settings
    return f"{zlib.crc32(ascii(facts).encode()):x}"


def key_of(recording: Recording, track_id: str) -> str:
    """An id outlasts a new scan of a file that has grown, where a key does not."""
    tracks = recording.all_tracks
    if not tracks or track_id not in tracks.values("id"):
        raise Outdated
    return track_key(tracks.values("id").index(track_id))
