"""What a finished scan says in the terminal."""

from collections.abc import Sequence
from pathlib import Path

from videoscan.cli.terminal import Terminal, printable
from videoscan.result import ScanResult
from videoscan.segments import Segment
from videoscan.source import Source, total_s
from videoscan.timecode import spoken_duration, timecode

PARTLY_UNREADABLE = 3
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
        terminal.note(f"Starts {source.start_time:%Y-%m-%d %H:%M:%S} ({source.start_time_origin}).")
    print(printable(_headline(result)))
    for caveat in _caveats(result):
        print(caveat)
    if result.segments:
        print()
        print_table([_row(segment, source) for segment in result.segments])
        print()
    report = folder / "report.html"
    terminal.note(f"Saved in {folder}" + (f"; open {report}" if report.is_file() else ""))
    return 0 if coverage.complete else PARTLY_UNREADABLE


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def print_table(rows: Sequence[dict[str, str]]) -> None:
    lines = [list(rows[0]), *([printable(cell) for cell in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    sides = [str.rjust if name in ("#", "Length", "Score") else str.ljust for name in rows[0]]
    for line in lines:
        cells = (side(cell, width) for side, cell, width in zip(sides, line, widths, strict=True))
        print("  ".join(cells).rstrip())


def _headline(result: ScanResult) -> str:
    coverage = result.coverage
    recorded = spoken_duration(coverage.duration_s - total_s(coverage.gaps))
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
    ]


def _row(segment: Segment, source: Source) -> dict[str, str]:
    moment = source.time_of_day(segment.start_s)
    return {
        "#": str(segment.number),
        "Kind": segment.kind,
        "Start": timecode(segment.start_s, 1),
        "End": timecode(segment.end_s, 1),
        **({"Time of day": f"{moment:%Y-%m-%d %H:%M:%S}"} if moment else {}),
        "Length": spoken_duration(segment.duration_s),
        "Frames": f"{segment.start_frame}-{segment.end_frame}",
        "Score": f"{segment.score:.1f}",
        "Types": ", ".join(segment.types) if segment.kind == "activity" else "",
    }
