"""What a finished scan says in the terminal."""

import os
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from videoscan.archive.scanning import Outcome
from videoscan.cli.terminal import Terminal, print_table, printable
from videoscan.core.motion import UnusualMoment
from videoscan.core.scan import Outline, Scan, Segment
from videoscan.core.source import Source
from videoscan.core.spans import total_s
from videoscan.errors import PARTLY_UNREADABLE, VideoscanError
from videoscan.search.listing import count_faint_tracks
from videoscan.store.summaries import Summary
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
_FILES_LISTED = 50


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
        if (tracks := count_faint_tracks(scan)) > faint.tracks:
            print(f"They are among the {tracks:,} tracks in the Faint tab of videoscan review.")
    print_table([_row(segment, source) for segment in scan.segments])
    _say_unusual(scan, folder)
    _say_where(folder, "report.html", terminal)
    return 0 if coverage.complete else PARTLY_UNREADABLE


def summarise_archive(outcome: Outcome, folder: Path, terminal: Terminal) -> int:
    """Print what a run found in its recordings and return the exit code."""
    terminal.clear()
    catalogue, numbers = outcome
    every = list(catalogue.summaries())
    listed = [s for s in every if s.state != "skipped" and (not numbers or s.number in numbers)]
    scanned = [summary for summary in listed if summary.state == "scanned"]
    if not scanned and len(reasons := {summary.details.problem for summary in listed}) == 1:
        raise VideoscanError(reasons.pop())
    troubled = [s for s in listed if s.is_notable and s.details.problem]
    notable = [summary for summary in scanned if summary.is_notable]
    _warn_of(troubled, notable, terminal)
    if not scanned:
        raise VideoscanError(f"none of the {len(listed)} files could be scanned; see why above.")
    active = [summary for summary in scanned if summary.events]
    length = spoken_duration(sum(summary.seen_s for summary in scanned))
    events = counted(sum(summary.events for summary in active), "event")
    found = f"Found {events} in {len(active):,} of" if active else "No activity was found in"
    print(f"{found} the {counted(len(scanned), 'recording')} scanned ({length}).")
    if troubled:
        which = counted(len(troubled), "recording")
        print(f"Not scanned in full, because it could not be read: {which}.")
    if blind := [summary.label for summary in notable if summary.spans("camera")]:
        print(printable(f"In {_some(blind)}, {KIND_MEANINGS['camera']}."))
    if faint := [summary.details.faint for summary in notable if summary.details.faint]:
        things = counted(sum(each.tracks for each in faint), "faint thing")
        again = _closer_look(folder, max(faint).sensitivity)
        print(printable(f"{things} to check in {counted(len(faint), 'recording')}, with: {again}"))
    if moments := sum(len(s.spans("unusual")) for s in active if "unusual" in s.text):
        command = _quoted("videoscan", "find", str(folder), "--unusual")
        print(printable(f"{counted(moments, 'unusual moment')} to see, with: {command}"))
    if any(summary.spans("skimmed") for summary in notable):
        print("In quiet stretches, only keyframes were looked at.")
    cameras = list(dict.fromkeys(summary.camera for summary in scanned))
    terminal.note(f"{counted(len(cameras), 'camera').capitalize()}: {_some(sorted(cameras), 16)}.")
    if others := sum(s.state == "scanned" for s in every) - len(scanned):
        terminal.note(f"The results also hold {counted(others, 'recording')} scanned earlier.")
    print_table(list(map(_file_row, active[-_FILES_LISTED:])))
    if len(active) > _FILES_LISTED:
        print(f"Those are the latest; {folder / 'files.csv'} lists all {len(active):,}.")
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


def _warn_of(troubled: Sequence[Summary], notable: Sequence[Summary], terminal: Terminal) -> None:
    for summary in troubled[:_FILES_LISTED]:
        terminal.warn(f"{summary.label}: {summary.details.problem}")
    if (unlisted := len(troubled) - _FILES_LISTED) > 0:
        terminal.warn(f"files.csv lists {counted(unlisted, 'more problem')}.")
    warned: dict[str, list[str]] = {}
    for details in (summary.details for summary in notable):
        for warning in (said for said in details.warnings if said not in details.problem):
            warned.setdefault(warning, []).append(details.label)
    for warning, labels in warned.items():
        terminal.warn(f"{_some(labels)}: {warning}")


def _some(names: Sequence[str], most: int = 1) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def _file_row(summary: Summary) -> dict[str, str]:
    activity = spoken_duration(summary.activity_s)
    row = {"File": summary.label, "Events": str(summary.events), "Activity": activity}
    return row | {"Unusual": str(len(summary.spans("unusual")) or "")}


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
