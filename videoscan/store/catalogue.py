"""The catalogue: a SQLite index of an archive's recordings, their coverage and their tracks.

Its file is replaced whole and never changed, and each question opens it afresh. So it needs no
lock, which a network share may lack, and it can be read from a disk that cannot be written.
"""

import json
import os
import sqlite3
import threading
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self
from urllib.parse import quote
from weakref import WeakValueDictionary

import numpy as np

from videoscan.core.likeness import SIGNATURE_BYTES, Signatures
from videoscan.core.scan import Segment
from videoscan.core.tracks import Tracks
from videoscan.disk.parsing import SIGNS_OF_DAMAGE
from videoscan.disk.paths import Paths
from videoscan.errors import VideoscanError
from videoscan.settings.area import Area
from videoscan.store import indexing
from videoscan.store.indexing import SUMMARY_COLUMNS
from videoscan.store.layout import CATALOGUE, MARKS
from videoscan.store.reading import read_description
from videoscan.store.record import Entry, File, is_place
from videoscan.store.recordings import Listed, Recording, Unscanned
from videoscan.store.summaries import UNDATED_S, Summary, tracks_in

_ROWS_AT_ONCE = 500
_RECORDINGS_KEPT = 64

Place = tuple[float, int]  # in the order of time: a recording's start and number


class Camera(NamedTuple):
    name: str
    recordings: int
    first_clock_s: float | None  # this and the rest are of its dated recordings
    last_clock_s: float | None
    longest_s: float
    least_ahead_s: float  # how far its clock is ahead of its recordings' `start_s`
    most_ahead_s: float
    timezone: str | None
    cuts_between_keyframes: bool  # most of its files start without a keyframe


class Catalogue:
    """An archive's, or one in memory for recordings that are held there."""

    def __init__(self, results: Path | None, memory: sqlite3.Connection | None = None) -> None:
        self.results, self._memory, self._lock = results, memory, threading.Lock()
        self._paths = Paths(results or Path())
        self._open: WeakValueDictionary[int, Listed] = WeakValueDictionary()
        self._recent = deque[Listed](maxlen=_RECORDINGS_KEPT)

    @classmethod
    def of(cls, listed: Sequence[Listed]) -> Self:
        """They are numbered by their places in the list."""
        catalogue = cls(None, db := in_memory())
        catalogue._recent = deque(listed)
        for number, one in enumerate(listed):
            catalogue._open[number] = one
            indexing.insert(db, replace(Summary.of(one), number=number))
            indexing.insert_tracks(db, number, one)
        for camera in {one.camera for one in listed}:
            indexing.place_in_time(db, camera)
        return catalogue

    def __len__(self) -> int:
        return sum(camera.recordings for camera in self.cameras().values())

    def __iter__(self) -> Iterator[Listed]:
        """Every recording, in order of time."""
        return (self.recording(summary.number) for summary in self.summaries())

    def cameras(self) -> dict[str, Camera]:
        return {row[0]: Camera(*row) for row in self.rows("SELECT * FROM cameras ORDER BY name")}

    def summaries(
        self,
        cameras: Sequence[str] | None = None,
        clocks_s: tuple[float, float] = (-UNDATED_S, UNDATED_S),
        beyond: Place | None = None,
        backwards: bool = False,
    ) -> Iterator[Summary]:
        """Those that may touch a range by their clocks, in order of time; then undated ones.

        The range is looked up in an index, so the rest of the archive costs nothing.
        """
        chosen = [c for name, c in self.cameras().items() if cameras is None or name in cameras]
        dated = [camera for camera in chosen if camera.first_clock_s is not None]
        first_s = min((clocks_s[0] - c.longest_s - c.most_ahead_s for c in dated), default=0)
        last_s = max((clocks_s[1] - c.least_ahead_s for c in dated), default=0)
        # Across a change of the clocks, a file may reach back to before its start.
        starts_s = [(first_s, min(last_s + 3600, 1e300)), (UNDATED_S, UNDATED_S)]
        names = [] if cameras is None else [camera.name for camera in chosen]
        among = "" if cameras is None else f"camera IN ({', '.join('?' * len(names))}) AND"
        way, sign = ("DESC", "<") if backwards else ("ASC", ">")
        asked = (
            f"SELECT {SUMMARY_COLUMNS} FROM recordings WHERE {among} start_s BETWEEN ? AND ? "
            f"AND (start_s, number) {sign} (?, ?) AND coalesce(clock_s + reach_s >= ?, 1) "
            f"ORDER BY start_s {way}, number {way} LIMIT {_ROWS_AT_ONCE}"
        )
        place = beyond or ((UNDATED_S, 2**62) if backwards else (-UNDATED_S, -1))
        for low_s, high_s in starts_s[:: -1 if backwards else 1]:
            while True:
                ends_s = (
                    (low_s, min(high_s, place[0])) if backwards else (max(low_s, place[0]), high_s)
                )
                if not (rows := self.rows(asked, *names, *ends_s, *place, clocks_s[0])):
                    break
                batch = [Summary(*row) for row in rows]
                place = batch[-1].start_s, batch[-1].number
                yield from map(self._up_to_date, batch)

    def summary(self, number: int) -> Summary:
        """A LookupError if there is none."""
        return self._up_to_date(self._where("number = ?", number)[0])

    def followers(self, number: int) -> list[Summary]:
        """Those that start in a recording, or at its end."""
        return self._where("follows = ?", number)

    def holding(self, track: str) -> list[Summary]:
        return self._where("number IN (SELECT number FROM tracks WHERE id = ?)", track)

    def has_labels(self) -> bool:
        return bool(self.rows("SELECT 1 FROM labelled LIMIT 1"))

    def signatures(self, numbers: Sequence[int]) -> Iterator[tuple[int, Signatures]]:
        """Those of all the tracks of each of these recordings, if it has them."""
        asked = "SELECT * FROM signatures WHERE number IN (SELECT value FROM json_each(?))"
        for start in range(0, len(numbers), _ROWS_AT_ONCE):
            batch = numbers[start : start + _ROWS_AT_ONCE]
            for number, packed in self.rows(asked, json.dumps(batch)):
                yield number, np.frombuffer(packed, np.uint8).reshape(-1, SIGNATURE_BYTES)

    def marked(self) -> list[Recording]:
        """The recordings that have a file of marks, in order of time."""
        numbers = (
            summary.number
            for summary in self.summaries()
            if not self.results
            or os.path.lexists(f"{self.results}/{summary.details.place}/{MARKS}")
        )
        return [one for one in map(self.recording, numbers) if isinstance(one, Recording)]

    def paths(self, summary: Summary) -> list[str]:
        """Of its files."""
        if self.results:
            return list(map(self._paths.absolute, summary.details.paths))
        one = self.recording(summary.number)
        return [part.path for part in one.source.parts] if isinstance(one, Recording) else []

    def missing_parts(self, summary: Summary) -> list[int]:
        """Which of its files are gone."""
        paths, is_overwritten = self.paths(summary), summary.details.is_overwritten
        return [n for n, path in enumerate(paths) if is_overwritten or not os.path.lexists(path)]

    def recording(self, number: int) -> Listed:
        """The same object, for as long as anyone holds it. A LookupError if there is none."""
        if (one := self._open.get(number)) is None:
            one = self._open.setdefault(number, self._opened(number))
            self._recent.append(one)
        return one

    def rows(self, asked: str, *values: Any) -> list[Any]:
        """The answer to a query on the tables of `indexing.SCHEMA`."""
        if self._memory:
            with self._lock:
                return self._memory.execute(asked, values).fetchall()
        assert self.results
        try:
            with closing(connect(self.results / CATALOGUE)) as db:
                return db.execute(asked, values).fetchall()
        except sqlite3.DatabaseError as error:
            raise damaged(self.results or Path()) from error

    def _where(self, condition: str, value: Any) -> list[Summary]:
        asked = f"SELECT {SUMMARY_COLUMNS} FROM recordings WHERE {condition} ORDER BY start_s"
        return [Summary(*row) for row in self.rows(asked, value)]

    def _up_to_date(self, summary: Summary) -> Summary:
        """A scan that is under way, or was killed, has not indexed what it has finished."""
        if summary.state == "waiting" and isinstance(
            one := self.recording(summary.number), Recording
        ):
            return Summary.of(one, _entry_of(summary, "scanned"), summary.details.place)
        return summary

    def _opened(self, number: int) -> Listed:
        *row, check, digest, is_excused = self.rows(
            f"SELECT {SUMMARY_COLUMNS}, scan_check, "
            "(SELECT tracks FROM digests WHERE number = ?1), "
            "(SELECT cuts_between_keyframes FROM cameras WHERE name = camera) "
            "FROM recordings WHERE number = ?1",
            number,
        )[0]
        summary = Summary(*row)
        details, results = summary.details, self.results or Path()
        names: dict[str, Any] = {"label": details.label, "camera": summary.camera, "number": number}
        if not is_place(details.place):
            raise damaged(self.results or Path())
        if indexing.scan_check(folder := results / details.place) != check:
            state = "waiting" if summary.state == "waiting" else "scanned"
            return indexing.opened(results, details.place, _entry_of(summary, state))
        if summary.state != "scanned":
            return Unscanned(**names, problem=details.problem, start_time=summary.start_time)
        described = read_description(folder)
        source = described["source"]
        if len(paths := self.paths(summary)) == len(source.parts):  # an older scan's may be stale
            parts = (replace(p, path=path) for p, path in zip(source.parts, paths, strict=True))
            described["source"] = replace(source, parts=tuple(parts))
        described |= indexing.excused(described) if is_excused else {}
        described |= {"folder": folder, "home": results, "former_camera": details.former_camera}
        try:
            decoded = {"digest": tracks_in(digest, described["source"])} if digest else {}
        except (*SIGNS_OF_DAMAGE, zlib.error) as error:
            raise damaged(self.results or Path()) from error
        return _Indexed(**described, **names, **decoded)


class _Indexed(Recording):
    """It reads its scan only for what the catalogue does not hold."""

    def __init__(self, **known: Any) -> None:
        vars(self).update(known)

    @cached_property
    def digest(self) -> Tracks | None:
        return self.all_tracks

    @cached_property
    def all_tracks(self) -> Tracks | None:  # type: ignore[override]
        return self._rest[0]

    @cached_property
    def segments(self) -> tuple[Segment, ...]:  # type: ignore[override]
        return self._rest[1]

    @cached_property
    def area(self) -> Area:  # type: ignore[override]
        has_one = self.settings.region or self.settings.ignore
        return self._rest[2] if has_one else Area(self.source.size_wh)

    @cached_property
    def _rest(self) -> tuple[Tracks | None, tuple[Segment, ...], Area]:
        scan = self.scan()
        return scan.all_tracks, scan.segments, scan.area


def damaged(results: Path) -> VideoscanError:
    return VideoscanError(f"{results / CATALOGUE} is damaged; delete it, and it is built again.")


def in_memory() -> sqlite3.Connection:
    db = sqlite3.connect(":memory:", check_same_thread=False)
    db.executescript(indexing.SCHEMA)
    return db


def connect(path: Path, how: str = "mode=ro&immutable=1") -> sqlite3.Connection:
    """The whole path goes after an empty host, since SQLite refuses a Windows share's."""
    name = quote(os.path.abspath(path).replace(os.sep, "/"), errors="surrogateescape")  # noqa: PTH100
    return sqlite3.connect(f"file://{'/' * (name[0] != '/')}{name}?{how}", uri=True)


def _entry_of(summary: Summary, state: Any) -> Entry:
    details = summary.details
    return Entry(
        summary.number,
        details.label,
        [File(path, 0, 0, "") for path in details.paths],
        camera=summary.camera,
        former_camera=details.former_camera,
        state=state,
        start_time=summary.start_time.isoformat() if summary.start_time else None,
    )
