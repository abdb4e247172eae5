"""Segments as subtitles and chapters, to see over the untouched original in a player."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from videoscan.core.scan import Outline, Segment
from videoscan.core.source import Part
from videoscan.text.timecode import timecode
from videoscan.text.words import clock


class Cue(NamedTuple):
    """Times are in milliseconds by a player's clock."""

    start_ms: int
    end_ms: int
    text: str  # our own words and numbers only, so nothing in it needs escaping as markup


def cues_in(scan: Outline, part: Part) -> list[Cue]:
    """The segments in a file, and whatever in it was not scanned in full."""
    coverage = scan.coverage
    stretches = [
        *((s.start_s, s.start_s + s.duration_s, _caption(s, scan)) for s in scan.segments),
        *((s.start_s, s.end_s, "Unreadable: not scanned") for s in coverage.unreadable),
        *((s.start_s, s.end_s, "Only keyframes were scanned") for s in coverage.skimmed),
        (0.0, coverage.start_s, "Not scanned"),
        (coverage.end_s, scan.source.duration_s, "Not scanned"),
    ]

    def within_ms(time_s: float) -> int:
        return round(1000 * (part.lead_s + min(max(time_s - part.offset_s, 0), part.duration_s)))

    cues = (Cue(within_ms(start_s), within_ms(end_s), text) for start_s, end_s, text in stretches)
    return sorted(cue for cue in cues if cue.start_ms < cue.end_ms)


def webvtt(scan: Outline, part: Part) -> str:
    return "WEBVTT\n\n" + "".join(_blocks(cues_in(scan, part), "."))


def srt(scan: Outline, part: Part) -> str:
    return "".join(_blocks(cues_in(scan, part), ","))


def chapters(scan: Outline, part: Part) -> str:
    """FFmpeg's metadata format. Chapters cannot overlap, so each ends where the next begins."""
    cues = cues_in(scan, part)
    last_ms = round((part.lead_s + part.duration_s) * 1000)
    titles: dict[int, str] = {}
    for cue in cues:
        titles[cue.start_ms] = " + ".join(filter(None, (titles.get(cue.start_ms), cue.text)))
    for end_ms in (0, *(cue.end_ms for cue in cues)):
        if not any(cue.start_ms <= end_ms < cue.end_ms for cue in cues):
            titles[end_ms] = "Quiet"
    lines = [";FFMETADATA1"]
    for start_ms, end_ms in pairwise(sorted({*titles, last_ms})):
        title = re.sub(r"[=;#\\]", r"\\\g<0>", titles[start_ms])
        lines += ["[CHAPTER]", "TIMEBASE=1/1000", f"START={start_ms}", f"END={end_ms}"]
        lines.append(f"title={title}")
    return "\n".join(lines) + "\n"


def _blocks(cues: list[Cue], decimal_mark: str) -> Iterator[str]:
    for number, cue in enumerate(cues, start=1):
        times = " --> ".join(timecode(ms / 1000) for ms in (cue.start_ms, cue.end_ms))
        yield f"{number}\n{times.replace('.', decimal_mark)}\n{cue.text}\n\n"


def _caption(segment: Segment, scan: Outline) -> str:
    moment = clock(scan.source, segment.start_s, date=False)
    when = f" at {moment}" if moment else ""
    why = f" ({', '.join(segment.types)})" if segment.kind == "activity" else ""
    return f"Segment {segment.number}: {segment.kind}{when}{why}"
