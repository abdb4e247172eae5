"""What an archive's tables and index know of each recording."""

import json
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Any, Self

from videoscan.decode.file.frame_index import (
    NO_KEYFRAME,
    STARTS_BETWEEN_KEYFRAMES,
    is_recorders_habit,
)


@dataclass(frozen=True)
class Entry:
    label: str  # its path below the archive's root
    folder: str = ""  # its scan, relative to the archive's results
    failure: str | None = None
    start_time: datetime | None = None
    coverage: dict[str, Any] = field(default_factory=dict)  # these four are as in scan.json
    segments: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faint: dict[str, int] | None = None

    @classmethod
    def read(cls, label: str, results: Path, folder: str) -> Self:
        """From scan.json alone, which keeps an index of thousands of files quick."""
        try:
            scan = json.loads((results / folder / "scan.json").read_bytes())
            start = scan["source"]["start_time"]
            start_time = start and datetime.fromisoformat(start).replace(tzinfo=None)
            found = scan["coverage"], scan["segments"], scan["warnings"], scan.get("faint")
        except (OSError, LookupError, TypeError, ValueError):
            return cls(label, failure=f"its scan is damaged; delete {folder} and run this again.")
        return cls(label, folder, None, start_time, *found)

    @property
    def events(self) -> list[dict[str, Any]]:
        return [segment for segment in self.segments if segment["kind"] == "activity"]

    @property
    def activity_s(self) -> float:
        return sum(event["duration_s"] for event in self.events)

    @property
    def duration_s(self) -> float:
        return 0.0 if self.failure else self.coverage["end_s"] - self.coverage["start_s"]

    @property
    def scanned_s(self) -> float:
        return self.duration_s and self.duration_s * self.coverage["readable_fraction"]

    @property
    def problem(self) -> str | None:
        """Why some or all of it went unseen."""
        if self.failure:
            return self.failure
        reasons = "; ".join(dict.fromkeys(span["reason"] for span in self.coverage["unreadable"]))
        said = [f"partly unreadable, as {reasons}."] if reasons else []
        return " ".join([*said, *self.coverage.get("unread", ())]) or None


def excusing_habits(entries: list[Entry]) -> list[Entry]:
    """Where most files in a folder start without a keyframe, that is a warning and no problem."""

    def heads(entry: Entry) -> list[dict[str, Any]]:
        return [s for s in entry.coverage.get("unreadable", ()) if s["reason"] == NO_KEYFRAME]

    def excused(entry: Entry) -> Entry:
        folder = PurePosixPath(entry.label).parent
        if not (heads(entry) and is_recorders_habit(headless[folder], files[folder])):
            return entry
        rest = [span for span in entry.coverage["unreadable"] if span not in heads(entry)]
        warnings = [*entry.warnings, STARTS_BETWEEN_KEYFRAMES]
        return replace(entry, coverage=entry.coverage | {"unreadable": rest}, warnings=warnings)

    files = Counter(PurePosixPath(entry.label).parent for entry in entries)
    headless = Counter(PurePosixPath(entry.label).parent for entry in entries if heads(entry))
    return list(map(excused, entries))
