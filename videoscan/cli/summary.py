"""What a finished scan says in the terminal."""

import os
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from videoscan.cli.terminal import Terminal, print_table, printable
from videoscan.core.motion import UnusualMoment
from videoscan.core.scan import Outline, Scan, Segment
from videoscan.core.source import Source
from videoscan.core.spans import total_s
from videoscan.errors import PARTLY_UNREADABLE, VideoscanError
from videoscan.store.recordings import Listed, Recording
from videoscan.text.words import (
    KIND_MEANINGS,
    clock,
    counted,
    spoken_duration,
    timecode,
    why_unjudged,
)

_SPANS_LISTED = 10
_MOMENTS_LISTED = 5


def summarise(scan: Scan, folder: Path, terminal: Terminal) -> int:
    """Print the scan and return the exit code."""
    terminal.clear()
    source, coverage = scan.source, scan.coverage
    for warning in scan.warnings:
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
    if scan.area.watched is not None:
        terminal.note("Only part of the picture counts, as --region or --ignore says.")
    print(printable(_headline(scan)))
    for caveat in _caveats(scan):
        print(caveat)
    if faint := scan.faint:
        again = _closer_look(folder, faint.sensitivity)
        print(printable(f"{counted(faint.tracks, 'faint thing')} to check, with: {again}"))
    print_table([_row(segment, source) for segment in scan.segments])
    _say_unusual(scan, folder)
    _say_where(folder, "report.html", terminal)
    return 0 if coverage.complete else PARTLY_UNREADABLE


def summarise_archive(listed: Sequence[Listed], folder: Path, terminal: Terminal) -> int:
    """Print what an archive holds and return the exit code."""
    terminal.clear()
    scanned = [one for one in listed if isinstance(one, Recording)]
    if not scanned and len(reasons := {one.problem for one in listed}) == 1:
        raise VideoscanError(reasons.pop())
    troubled = [one for one in listed if one.problem]
    for one in troubled:
        terminal.warn(f"{one.label}: {one.problem}")
    warned: dict[str, list[str]] = {}
    for one in scanned:
        for warning in (said for said in one.warnings if said not in (one.problem or "")):
            warned.setdefault(warning, []).append(one.label)
    for warning, (first, *others) in warned.items():
        terminal.warn(f"{first}{f' and {len(others)} more' if others else ''}: {warning}")
    if not scanned:
        raise VideoscanError(f"none of the {len(listed)} files could be scanned; see why above.")
    active = [one for one in scanned if one.events]
    seen_s = (one.coverage.recorded_s * one.coverage.readable_fraction for one in scanned)
    length = spoken_duration(sum(seen_s))
    events = counted(sum(len(one.events) for one in active), "event")
    found = f"Found {events} in {len(active)} of" if active else "No activity was found in"
    print(f"{found} the {counted(len(scanned), 'recording')} scanned ({length}).")
    if troubled:
        which = counted(len(troubled), "recording")
        print(f"Not scanned in full, because it could not be read: {which}.")
    for one in scanned:
        if any(segment.kind == "camera" for segment in one.segments):
            print(printable(f"In {one.label}, {KIND_MEANINGS['camera']}."))
    if faint := [(one.faint, one.folder or folder) for one in scanned if one.faint]:
        things = counted(sum(found.tracks for found, _ in faint), "faint thing")
        places = counted(len(faint), "recording")
        most, place = max(faint, key=lambda pair: pair[0].tracks)
        again = _closer_look(place, most.sensitivity)
        print(printable(f"{things} to check in {places}, as with: {again}"))
    if any(one.coverage.skimmed for one in scanned):
        print("In quiet stretches, only keyframes were looked at.")
    print_table(
        [
            {"File": one.label, "Events": str(len(one.events)), "Activity": _busy(one)}
            for one in active
        ]
    )
    _say_where(folder, "index.html", terminal)
    return PARTLY_UNREADABLE if troubled else 0


def _say_unusual(scan: Scan, folder: Path) -> None:
    """On a busy camera, this is the answer. Elsewhere it is said only if there is something."""
    moments = scan.unusual_moments
    if not moments and not scan.is_busy:
        return
    tracks = counted(len(scan.tracks), "track")
    if not scan.is_judged:
        print(f"{tracks}; {why_unjudged(scan)}.")
    elif not moments:
        print(f"{tracks}, and nothing unusual in how they move.")
    else:
        command = _quoted("videoscan", "find", str(folder), "--unusual")
        print(printable(f"{tracks}, with {counted(len(moments), 'unusual moment')}: {command}"))
        print_table([_moment_row(moment, scan.source) for moment in moments[:_MOMENTS_LISTED]])


def _moment_row(moment: UnusualMoment, source: Source) -> dict[str, str]:
    return {
        "Start": timecode(moment.start_s, 1),
        "End": timecode(moment.end_s, 1),
        "Time of day": clock(source, moment.start_s),
        "Unusual": f"{moment.score:.1f}",
        "Reason": moment.reason,
    }


def _busy(scan: Outline) -> str:
    return spoken_duration(sum(event.duration_s for event in scan.events))


def _closer_look(folder: Path, sensitivity: int) -> str:
    return _quoted("videoscan", "report", str(folder), "--sensitivity", str(sensitivity))


def _quoted(*words: str) -> str:
    """A command, as this system's shell needs it."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _say_where(folder: Path, page: str, terminal: Terminal) -> None:
    sys.stdout.flush()
    for what, name in (("Timeline", "timeline.png"), ("Overlay", "annotated.mp4")):
        if (folder / name).is_file():
            terminal.note(f"{what}: {folder / name}")
    terminal.note(f"Open {folder / page}" if (folder / page).is_file() else f"Saved in {folder}")


def _headline(scan: Scan) -> str:
    coverage = scan.coverage
    recorded = spoken_duration(coverage.recorded_s)
    part = "" if coverage.complete else "the readable part of "
    scanned = f"{part}{scan.source.name} ({recorded}, {counted(coverage.frames, 'frame')})"
    if not scan.events:
        return f"No activity was found in {scanned}."
    return f"Found {counted(len(scan.events), 'event')}, {_busy(scan)} in all, in {scanned}."


def _caveats(scan: Scan) -> list[str]:
    coverage = scan.coverage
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
