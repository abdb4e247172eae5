"""What a finished scan says in the terminal."""

import os
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from videoscan.cli.terminal import Terminal, print_table, printable
from videoscan.errors import PARTLY_UNREADABLE, VideoscanError
from videoscan.result import ScanResult
from videoscan.segments import Segment
from videoscan.source import Source, total_s
from videoscan.store.archives import Entry
from videoscan.timecode import spoken_duration, timecode
from videoscan.words import KIND_MEANINGS, clock, counted

_SPANS_LISTED = 10


def summarise(result: ScanResult, folder: Path, terminal: Terminal) -> int:
    """Print the result and return the exit code."""
    terminal.clear()
    source, coverage = result.source, result.coverage
    for warning in result.warnings:
        terminal.warn(warning)
    for span in coverage.unreadable[:_SPANS_LISTED]:
        terminal.warn(
            f"unreadable, {timecode(span.start_s)} to {timecode(span.end_s)}: {span.reason}"
        )
    if (unlisted := len(coverage.unreadable) - _SPANS_LISTED) > 0:
        terminal.warn(f"scan.json lists {counted(unlisted, 'more unreadable span')}.")
    if source.start_time:
        zone = f" {source.timezone}" if source.timezone else ""
        terminal.note(f"Starts {clock(source, 0)}{zone} ({source.start_time_origin}).")
    if coverage.start_s > 0 or coverage.end_s < source.duration_s:
        terminal.note(f"Scanned {timecode(coverage.start_s, 1)} to {timecode(coverage.end_s, 1)}.")
    if result.watched is not None:
        terminal.note("Only part of the picture counts, as --region or --ignore says.")
    print(printable(_headline(result)))
    for caveat in _caveats(result):
        print(caveat)
    if faint := result.faint:
        again = _closer_look(folder, faint.sensitivity)
        print(printable(f"{counted(faint.tracks, 'faint thing')} to check, with: {again}"))
    print_table([_row(segment, source) for segment in result.segments])
    _say_where(folder, "report.html", terminal)
    return 0 if coverage.complete else PARTLY_UNREADABLE


def summarise_archive(entries: Sequence[Entry], folder: Path, terminal: Terminal) -> int:
    """Print what an archive holds and return the exit code."""
    terminal.clear()
    scanned = [entry for entry in entries if not entry.failure]
    if not scanned and len(reasons := {entry.failure for entry in entries}) == 1:
        raise VideoscanError(reasons.pop())
    for entry in entries:
        if entry.problem:
            terminal.warn(f"{entry.label}: {entry.problem}")
    warned: dict[str, list[str]] = {}
    for entry in scanned:
        for warning in (said for said in entry.warnings if said not in (entry.problem or "")):
            warned.setdefault(warning, []).append(entry.label)
    for warning, (first, *others) in warned.items():
        terminal.warn(f"{first}{f' and {len(others)} more' if others else ''}: {warning}")
    if not scanned:
        raise VideoscanError(f"none of the {len(entries)} files could be scanned; see why above.")
    active = [entry for entry in scanned if entry.events]
    length = spoken_duration(sum(entry.scanned_s for entry in scanned))
    events = counted(sum(len(entry.events) for entry in active), "event")
    found = f"Found {events} in {len(active)} of" if active else "No activity was found in"
    print(f"{found} the {counted(len(scanned), 'recording')} scanned ({length}).")
    if troubled := sum(bool(entry.problem) for entry in entries):
        print(
            f"Not scanned in full, because it could not be read: {counted(troubled, 'recording')}."
        )
    for entry in scanned:
        if any(segment["kind"] == "camera" for segment in entry.segments):
            print(printable(f"In {entry.label}, {KIND_MEANINGS['camera']}."))
    if faint := [(entry.faint, entry) for entry in scanned if entry.faint]:
        things = counted(sum(found.tracks for found, _ in faint), "faint thing")
        places = counted(len(faint), "recording")
        most, entry = max(faint, key=lambda pair: pair[0].tracks)
        again = _closer_look(folder / entry.folder, most.sensitivity)
        print(printable(f"{things} to check in {places}, as with: {again}"))
    if any(entry.coverage.skimmed for entry in scanned):
        print("In quiet stretches, only keyframes were looked at.")
    print_table(
        [
            {
                "File": e.label,
                "Events": str(len(e.events)),
                "Activity": spoken_duration(e.activity_s),
            }
            for e in active
        ]
    )
    _say_where(folder, "index.html", terminal)
    return PARTLY_UNREADABLE if troubled else 0


def _closer_look(folder: Path, sensitivity: int) -> str:
    """The command, quoted as this system's shell needs it."""
    words = ["videoscan", "report", str(folder), "--sensitivity", str(sensitivity)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _say_where(folder: Path, page: str, terminal: Terminal) -> None:
    sys.stdout.flush()
    for what, name in (("Timeline", "timeline.png"), ("Overlay", "annotated.mp4")):
        if (folder / name).is_file():
            terminal.note(f"{what}: {folder / name}")
    terminal.note(f"Open {folder / page}" if (folder / page).is_file() else f"Saved in {folder}")


def _headline(result: ScanResult) -> str:
    coverage = result.coverage
    recorded = spoken_duration(coverage.recorded_s)
    part = "" if coverage.complete else "the readable part of "
    scanned = f"{part}{result.source.name} ({recorded}, {counted(coverage.frames, 'frame')})"
    if not result.events:
        return f"No activity was found in {scanned}."
    busy = spoken_duration(sum(event.duration_s for event in result.events))
    return f"Found {counted(len(result.events), 'event')}, {busy} in all, in {scanned}."


def _caveats(result: ScanResult) -> list[str]:
    coverage = result.coverage
    fates = (
        (coverage.unreadable, "Not scanned, because it could not be read"),
        (coverage.gaps, "Not recorded"),
        (coverage.skimmed, "Only keyframes were looked at"),
    )
    return [
        f"{fate}: {spoken_duration(total_s(spans))} in {counted(len(spans), 'span')}."
        for spans, fate in fates
        if spans
    ] + ["Not scanned: other things in the input that could be video."] * bool(coverage.unread)


def _row(segment: Segment, source: Source) -> dict[str, str]:
    """It fits 80 columns; segments.csv has the rest."""
    return {
        "#": str(segment.number),
        "Kind": segment.kind,
        "Start": timecode(segment.start_s, 1),
        "End": timecode(segment.end_s, 1),
        "Time of day": clock(source, segment.start_s),
        "Length": spoken_duration(segment.duration_s),
        "Score": f"{segment.score:.1f}",
    }
