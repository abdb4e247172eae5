"""What an archive's tables and index know of each recording."""

import json
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Self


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
        if self.failure or not (spans := self.coverage["unreadable"]):
            return self.failure
        return f"partly unreadable, as {'; '.join(dict.fromkeys(s['reason'] for s in spans))}."
