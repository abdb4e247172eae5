"""Brings the catalogue's tables into line with an archive's record and its scans."""

import json
import sqlite3
import zlib
from collections.abc import Container, Iterable
from contextlib import suppress
from dataclasses import fields, replace
from datetime import datetime
from itertools import pairwise
from operator import attrgetter
from pathlib import Path
from statistics import median
from typing import Any

from msgspec import to_builtins

from videoscan import __version__
from videoscan.core.scan import Outline
from videoscan.decode.footage import NO_KEYFRAME, STARTS_BETWEEN_KEYFRAMES, is_recorders_habit
from videoscan.decode.time_of_day import Start
from videoscan.enrich import ATTRIBUTES
from videoscan.errors import VideoscanError
from videoscan.progress import SILENT, Listener
from videoscan.settings.time_words import read_zone
from videoscan.store.reading import read_scan
from videoscan.store.record import Entries, Entry
from videoscan.store.recordings import Listed, Recording, Unscanned
from videoscan.store.summaries import UNDATED_S, Summary, digest_of
from videoscan.track.across import CLOCK_SLACK_S

SUMMARY_COLUMNS = ", ".join(each.name for each in fields(Summary))
SCHEMA = f"""
CREATE TABLE about (version TEXT, edition TEXT);
CREATE TABLE cameras (
    name TEXT PRIMARY KEY, recordings INTEGER, first_clock_s REAL, last_clock_s REAL,
    longest_s REAL, least_ahead_s REAL, most_ahead_s REAL, timezone TEXT,
    cuts_between_keyframes INTEGER
);
CREATE TABLE recordings (
    {SUMMARY_COLUMNS.replace("number", "number INTEGER PRIMARY KEY")},
    entry_check INTEGER, scan_check TEXT, lacks_keyframe INTEGER
);
CREATE INDEX by_time ON recordings (start_s, number);
CREATE INDEX by_camera ON recordings (camera, start_s, number);
CREATE INDEX by_follows ON recordings (follows) WHERE follows IS NOT NULL;
CREATE TABLE digests (number INTEGER PRIMARY KEY, tracks BLOB);
CREATE TABLE labelled (number INTEGER PRIMARY KEY);
CREATE TABLE signatures (number INTEGER PRIMARY KEY, signatures BLOB);
CREATE TABLE tracks (id TEXT, number INTEGER, PRIMARY KEY (id, number)) WITHOUT ROWID;
"""
_MADE_BY = repr((SCHEMA, [(attribute.name, attribute.version) for attribute in ATTRIBUTES]))
VERSION = f"{__version__} {zlib.crc32(_MADE_BY.encode())}"  # any other catalogue is built again

_NOT_SCANNED = "it has not been scanned; scan the archive again."
_PLACING = ("start_s", "duration_s", "reach_s", "follows", "overlaps")
_placing = attrgetter(*_PLACING)
_DAY_S = 86_400
# The length of a file whose camera has no scan to go by.
_LONGEST_GUESS_S = 3600
_LONE_GUESS_S = 60
_NEAR_A_CHANGE_S = 3 * 3600


def index(
    db: sqlite3.Connection,
    results: Path,
    entries: Entries,
    suspects: Container[str] | None = None,
    listener: Listener = SILENT,
) -> None:
    """Only scans that have changed are read. With `suspects`, no other is thought to have."""
    rows = db.execute("SELECT number, camera, entry_check, scan_check FROM recordings")
    known = {number: (camera, checks) for number, camera, *checks in rows}
    rows = db.execute("SELECT name FROM cameras WHERE cuts_between_keyframes")
    excused_cameras = {name for (name,) in rows}
    stale, cameras = [], set[str]()
    for place, entry in entries.items():
        camera, (entry_check, then) = known.pop(entry.number, (entry.camera, (None, None)))
        is_suspect = suspects is None or place in suspects
        if entry_check != _check(place, entry) or (
            is_suspect and then != scan_check(results / place)
        ):
            stale.append(place)
            cameras |= {camera, entry.camera}
    _remove(db, [*known, *(entries[place].number for place in stale)])
    for done, place in enumerate(stale):
        listener.progress("Indexing", done, len(stale))
        _add(db, results, place, entries[place], entries[place].camera in excused_cameras)
    places = {entry.number: place for place, entry in entries.items()}
    for camera in cameras | {camera for camera, _ in known.values()}:
        asked = "SELECT number FROM recordings WHERE camera = ? AND lacks_keyframe"
        numbers = [number for (number,) in db.execute(asked, (camera,))]
        (files,) = db.execute(
            "SELECT count(*) FROM recordings WHERE camera = ?", (camera,)
        ).fetchone()
        if (is_excused := is_recorders_habit(len(numbers), files)) != (camera in excused_cameras):
            _remove(db, numbers)
            for number in numbers:
                _add(db, results, places[number], entries[places[number]], is_excused)
        place_in_time(db, camera, is_excused)


def insert(
    db: sqlite3.Connection, summary: Summary, checks: Iterable[Any] = (0, "", False)
) -> None:
    values = (*(getattr(summary, each.name) for each in fields(Summary)), *checks)
    db.execute(f"INSERT INTO recordings VALUES ({', '.join('?' * len(values))})", values)


def insert_tracks(db: sqlite3.Connection, number: int, one: Listed) -> None:
    if isinstance(one, Recording) and one.all_tracks:
        rows = ((each, number) for each in one.all_tracks["id"].tolist())
        db.executemany("INSERT OR IGNORE INTO tracks VALUES (?, ?)", rows)
        if (one.all_tracks["label"] != "").any():
            db.execute("INSERT INTO labelled VALUES (?)", (number,))
        if (signatures := one.all_tracks.columns.get("signature")) is not None:
            db.execute("INSERT INTO signatures VALUES (?, ?)", (number, signatures.tobytes()))


def place_in_time(
    db: sqlite3.Connection, camera: str, cuts_between_keyframes: bool = False
) -> None:
    """Lay a camera's recordings on one line: when each starts, and which it follows."""
    asked = f"SELECT {SUMMARY_COLUMNS} FROM recordings WHERE camera = ? ORDER BY start_s, number"
    every = [Summary(*row) for row in db.execute(asked, (camera,))]
    db.execute("DELETE FROM cameras WHERE name = ?", (camera,))
    dated = [summary for summary in every if summary.clock_s is not None]
    then = {s.number: _placing(s) for s in dated}
    scanned = [summary for summary in dated if summary.state == "scanned"]
    zone = scanned[-1].details.timezone if scanned else None
    if zone:
        _settle_repeated_hours(scanned)
        for summary in (summary for summary in dated if summary.state != "scanned"):
            assert summary.start_time
            summary.start_s = summary.start_time.replace(tzinfo=read_zone(zone)).timestamp()
    dated.sort(key=lambda summary: (summary.start_s, summary.number))
    steps_s = [min(b.start_s - a.start_s, _LONGEST_GUESS_S) for a, b in pairwise(dated)]
    _estimate_lengths(dated, median([s.duration_s for s in scanned] or steps_s or [_LONE_GUESS_S]))
    longest: Summary | None = None  # of those so far, the one that ends last
    for summary in (summary for summary in dated if summary.state == "scanned"):
        touches = longest and summary.start_s <= _end_s(longest) + CLOCK_SLACK_S
        summary.follows = longest.number if longest and touches else None
        summary.overlaps = False
        if longest and summary.start_s < _end_s(longest) - CLOCK_SLACK_S:
            summary.overlaps = longest.overlaps = True
        longest = max(longest or summary, summary, key=_end_s)
    db.executemany(
        f"UPDATE recordings SET {' = ?, '.join(_PLACING)} = ? WHERE number = ?",
        ((*_placing(s), s.number) for s in dated if _placing(s) != then[s.number]),
    )
    db.execute(
        "INSERT INTO cameras SELECT camera, count(*), min(clock_s), max(clock_s + duration_s), "
        "max(reach_s), min(clock_s - start_s), max(clock_s - start_s), ?, ? "
        "FROM recordings WHERE camera = ? GROUP BY camera",
        (zone, cuts_between_keyframes, camera),
    )


def scan_check(folder: Path) -> str:
    """It changes when the scan does, and not when the folder is copied."""
    with suppress(OSError):
        described = zlib.crc32((folder / "scan.json").read_bytes())
        return f"{described} {(folder / 'detection.npz').stat().st_size}"
    return ""


def opened(results: Path, place: str, entry: Entry) -> Listed:
    """From its scan itself."""
    names: dict[str, Any] = {"label": entry.label, "camera": entry.camera, "number": entry.number}
    problem = entry.problem or _NOT_SCANNED
    if entry.state == "scanned" or (entry.state == "waiting" and scan_check(results / place)):
        try:
            outline = read_scan(results / place).fields_of(Outline)
            where: dict[str, Any] = {"folder": results / place, "home": results}
            return Recording(**outline, **names, **where, former_camera=entry.former_camera)
        except VideoscanError as error:
            problem = str(error).replace(str(results / place), place)
    start_time = datetime.fromisoformat(entry.start_time) if entry.start_time else None
    return Unscanned(**names, problem=problem, start_time=start_time)


def excused(described: Any) -> dict[str, Any]:
    """Where most of a camera's files start without a keyframe, that is a warning and no problem."""
    coverage = described["coverage"]
    rest = tuple(span for span in coverage.unreadable if span.reason != NO_KEYFRAME)
    if rest == coverage.unreadable:
        return {}
    warnings = (*described["warnings"], STARTS_BETWEEN_KEYFRAMES)
    return {"coverage": replace(coverage, unreadable=rest), "warnings": warnings}


def _add(db: sqlite3.Connection, results: Path, place: str, entry: Entry, is_excused: bool) -> None:
    check, one = scan_check(results / place), opened(results, place, entry)
    excuse = excused(vars(one)) if isinstance(one, Recording) else {}
    one = replace(one, **excuse) if is_excused else one
    insert(db, Summary.of(one, entry, place), (_check(place, entry), check, bool(excuse)))
    insert_tracks(db, entry.number, one)
    if isinstance(one, Recording) and one.all_tracks:
        digest = digest_of(one.all_tracks, one.source.duration_s)
        db.execute("INSERT INTO digests VALUES (?, ?)", (entry.number, digest))


def _remove(db: sqlite3.Connection, numbers: list[int]) -> None:
    among = "number IN (SELECT value FROM json_each(?))", (json.dumps(numbers),)
    has_tracks = db.execute(f"DELETE FROM digests WHERE {among[0]}", among[1]).rowcount
    for table in (
        ("recordings", "tracks", "signatures", "labelled") if has_tracks else ("recordings",)
    ):
        db.execute(f"DELETE FROM {table} WHERE {among[0]}", among[1])


def _check(place: str, entry: Entry) -> int:
    return zlib.crc32(ascii((place, to_builtins(entry))).encode())


def _settle_repeated_hours(scanned: list[Summary]) -> None:
    """As joined files are: one in an hour that came twice is the later if files run on to it."""
    in_doubt = [s for s in scanned if "is_in_doubt" in s.text and s.details.is_in_doubt]
    for day in {summary.start_s // _DAY_S: summary for summary in in_doubt}.values():
        from videoscan.decode.layout import settled  # it loads the video libraries

        near = [
            s for s in scanned if abs(s.start_s - day.start_s) < _NEAR_A_CHANGE_S + s.duration_s
        ]
        zone = read_zone(day.details.timezone or "UTC")
        starts = {
            s.number: Start(s.start_time, "", zone)
            if s.details.is_in_doubt and s.start_time
            else Start(datetime.fromtimestamp(s.start_s, zone), "", zone)
            for s in near
        }
        starts, _ = settled(starts, {s.number: s.duration_s for s in near})
        for summary in near:
            summary.start_s = starts[summary.number].moment.timestamp()


def _estimate_lengths(dated: list[Summary], usual_s: float) -> None:
    """A file with no scan lasts as long as the camera's others do, or until the next starts."""
    next_s = UNDATED_S
    for summary in reversed(dated):
        if summary.state != "scanned":
            summary.reach_s = min(next_s - summary.start_s, _DAY_S)
            runs_on = summary.reach_s <= 1.5 * usual_s + CLOCK_SLACK_S
            summary.duration_s = summary.reach_s if runs_on else usual_s
        next_s = summary.start_s


def _end_s(summary: Summary) -> float:
    return summary.start_s + summary.duration_s
