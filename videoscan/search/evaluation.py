"""How well reported stretches of frames agree with labelled ones."""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from videoscan.errors import UsageError
from videoscan.settings.limits import LABELS_BYTES
from videoscan.settings.textfiles import read_text_file

COLUMNS = ("start_frame", "end_frame", "label")


class Label(NamedTuple):
    start_frame: int
    end_frame: int  # included
    name: str  # "event" or "quiet"


@dataclass(frozen=True)
class Score:
    event_frames: int
    event_frames_found: int
    quiet_frames: int
    quiet_frames_reported: int
    events: int
    events_missed: int  # none of their frames was reported
    false_segments: int  # they touch quiet frames and no event

    @property
    def found(self) -> float | None:
        return self.event_frames_found / self.event_frames if self.event_frames else None

    @property
    def false_alarms(self) -> float | None:
        return self.quiet_frames_reported / self.quiet_frames if self.quiet_frames else None


def score(reported: Iterable[tuple[int, int]], labels: Sequence[Label]) -> Score:
    """`reported` holds the first and last frames of segments that do not overlap.

    >>> score([(5, 14)], [Label(0, 9, "quiet"), Label(10, 19, "event")]).found
    0.5
    """
    segments = list(reported)
    events = [label for label in labels if label.name == "event"]
    quiet = [label for label in labels if label.name == "quiet"]

    def shared(spans: Sequence[tuple[int, int]], among: Sequence[Label]) -> int:
        return sum(
            max(0, min(last, label.end_frame) - max(first, label.start_frame) + 1)
            for first, last in spans
            for label in among
        )

    return Score(
        event_frames=sum(last - first + 1 for first, last, _ in events),
        event_frames_found=shared(segments, events),
        quiet_frames=sum(last - first + 1 for first, last, _ in quiet),
        quiet_frames_reported=shared(segments, quiet),
        events=len(events),
        events_missed=sum(not shared(segments, [event]) for event in events),
        false_segments=sum(shared([s], quiet) > 0 and not shared([s], events) for s in segments),
    )


def read_labels(path: Path) -> list[Label]:
    """The rows under a header of COLUMNS, which may stand in any order, among other columns."""
    lines = read_text_file(path, "labels file", LABELS_BYTES).text.split("\n")
    try:
        header_line, delimiter, places = _find_header(lines, path)
        rows = csv.reader(lines[header_line:], delimiter=delimiter, skipinitialspace=True)
        labels = sorted(
            _label(row, places, f"line {header_line + rows.line_num} of {path}")
            for row in rows
            if "".join(row).strip() and not row[0].startswith("# ") and not _places(row)
        )
    except csv.Error as error:
        raise UsageError(f"{path} is not a CSV table ({error}); save it as CSV.") from None
    if not labels:
        raise UsageError(f"{path} has no labels; add rows such as 100,250,event.")
    for earlier, later in pairwise(labels):
        if later.start_frame <= earlier.end_frame:
            raise UsageError(
                f"{path} labels frame {later.start_frame} twice; ranges include both ends and "
                "must not overlap."
            )
    return labels


def _find_header(lines: list[str], path: Path) -> tuple[int, str, list[int]]:
    for number, line in enumerate(lines, start=1):
        for delimiter in ",;\t|":
            row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            if places := _places(row):
                return number, delimiter, places
    raise UsageError(f"{path} has no header; begin it with the line {','.join(COLUMNS)}.")


def _places(row: list[str]) -> list[int]:
    """Where COLUMNS stand in a header; empty for any other row."""
    names = [re.sub(r"[\s-]+", "_", cell.strip().lower()) for cell in row]
    return [names.index(name) for name in COLUMNS] if set(COLUMNS) <= set(names) else []


def _label(row: list[str], places: list[int], where: str) -> Label:
    start, end, name = (row[place].strip() if place < len(row) else "" for place in places)
    if (name := name.lower()) not in ("event", "quiet"):
        raise UsageError(f"{where} has the label {name!r}; use event or quiet.")
    label = Label(_frame(start, where), _frame(end, where), name)
    if label.end_frame < label.start_frame:
        raise UsageError(f"{where} ends before it starts; swap its frames.")
    return label


def _frame(cell: str, where: str) -> int:
    if re.fullmatch(r"\d(\.\d+)?e\+\d\d", cell) and float(cell).is_integer():
        return int(float(cell))  # as R and NumPy write it; Excel's rounded 1.2E+05 is refused
    # "12.0" is a spreadsheet's whole number, but "1.000" may be a thousand.
    if not (match := re.fullmatch(r"(\d{1,12})(?:[.,]00?)?", cell)):
        raise UsageError(f"{where} has {cell!r} for a frame; use digits alone, such as 1250.")
    return int(match[1])
