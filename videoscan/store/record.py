"""archive.json: every recording that an archive has met, with its camera and its scan's folder."""

import hashlib
import json
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path, PureWindowsPath
from typing import Any, Literal

from msgspec import Struct, convert, to_builtins

from videoscan.disk.parsing import read_json
from videoscan.errors import VideoscanError
from videoscan.settings.limits import RECORD_BYTES
from videoscan.store.layout import ARCHIVE_RECORD, SUFFIX

RECORD_FORMAT = 2  # former_archives.py reads the first
_HEAD_BYTES = 64  # these hold its edition
_EPOCH = datetime(1970, 1, 1)

# Why an entry has no scan: none is made yet, it lay outside the range asked for, or it failed.
State = Literal["scanned", "waiting", "skipped", "failed"]


class File(Struct, array_like=True):
    """As it was when it was last seen."""

    path: str  # as it is stored
    size_bytes: int
    modified_ns: int
    fingerprint: str

    @property
    def contents(self) -> tuple[int, str]:
        return self.size_bytes, self.fingerprint


class Entry(Struct, omit_defaults=True, eq=False):
    """One recording: a file, a stream of one, or several that were joined."""

    number: int  # it keeps this, and its camera, as the archive grows
    label: str  # its path below the folder that was scanned
    files: list[File]
    series: str = ""  # that path in full, without its times
    stream: int | None = None
    camera: str = ""
    is_camera_guessed: bool = False  # from its name alone, while its scan is under way
    former_camera: str = ""  # whose zones it has
    state: State = "waiting"
    problem: str = ""  # with its latest scan, which may have left an earlier one
    start_time: str | None = None  # by its scan, or else by its name
    duration_s: float = 0.0
    recipe: str = ""  # a hash of its scan's settings, if that needs no more work
    outputs: tuple[str, ...] = ()  # what was made beside its scan
    is_partial: bool = False  # only a range of it was scanned
    salt: str = ""  # for its ids, if another recording has the same contents
    is_overwritten: bool = False  # its path now holds other footage
    is_watched: bool = False  # its scan comes from a watch's journal
    judged_in: str = ""  # the camera whose history of motion has taken in its scan
    is_provisional: bool = False  # that history was short, so it will be judged again

    @property
    def clock_s(self) -> float | None:
        return clock_s(datetime.fromisoformat(self.start_time)) if self.start_time else None


Entries = dict[str, Entry]  # by the folder of the scan, relative to the results


def clock_s(moment: datetime) -> float:
    """A clock's reading as a number, whatever its zone."""
    return (moment.replace(tzinfo=None) - _EPOCH).total_seconds()


def clock_at(seconds: float) -> datetime:
    return _EPOCH + timedelta(seconds=seconds)


def read_record(results: Path) -> dict[str, Any]:
    record = dict(read_json(results / ARCHIVE_RECORD, RECORD_BYTES))
    if convert(record["schema_version"], int) > RECORD_FORMAT:
        raise VideoscanError(f"{results} was written by a newer videoscan; upgrade to use it.")
    return record


def entries_in(record: dict[str, Any]) -> Entries:
    entries = convert(record["folders"], Entries)
    numbers = {entry.number for entry in entries.values() if entry.files and entry.number >= 0}
    if len(numbers) < len(entries) or max(numbers, default=0) >= 2**53:
        raise ValueError("each recording has a number of its own")
    if not all(map(is_place, entries)):
        raise ValueError("a folder lies outside the results")
    return entries


def record_text(entries: Entries, exclude: Sequence[str] = ()) -> str:
    """A line for each entry. Its edition is a hash of the rest."""
    lines = (f"{json.dumps(place)}: {json.dumps(to_builtins(e))}" for place, e in entries.items())
    rest = f'"exclude": {json.dumps(exclude)}, "folders": {{\n' + ",\n".join(lines) + "\n}}\n"
    edition = hashlib.sha256(rest.encode()).hexdigest()[:16]
    return f'{{"schema_version": {RECORD_FORMAT}, "edition": "{edition}", {rest}'


def edition_of(record: Path) -> str:
    """It changes whenever the record does, and costs the same however long that is."""
    with record.open("rb") as file:
        return f"{record.stat().st_size} {file.read(_HEAD_BYTES).hex()}"


def is_place(name: object) -> bool:
    """A record travels with its folder, so it must not be able to point out of it."""
    if not (isinstance(name, str) and name.endswith(SUFFIX)) or "\0" in name:
        return False
    is_plain = ".." not in name and name[0] not in "/\\" and name[1] != ":"
    return is_plain or not (Path(name).anchor or ".." in PureWindowsPath(name).parts)
