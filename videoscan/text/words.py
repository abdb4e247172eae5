"""Times and phrases that the terminal, the exports, the pictures and the pages share."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime

from videoscan.core.labels import LABELS
from videoscan.core.motion import LOWEST_FPS, VERDICTS
from videoscan.core.scan import BLANK_START, KINDS, Outline, Scan
from videoscan.core.source import Source
from videoscan.core.spans import Span, total_s
from videoscan.settings.names import JOINERS

TYPE_MEANINGS = {
    "shape": "the pattern changed",
    "amplitude": "the contrast changed",
    "magnitude": "the brightness or colour changed",
}
KIND_MEANINGS = {
    "activity": "something moved, appeared or went",
    "lighting": "the light changed abruptly",
    "camera": "the camera was covered, moved or lost its picture",
}
VOTERS = {"tiled": "a tile's pixels", "whole-frame": "all the pixels", "paths": "a tile's path"}
UNSEEN_LABELS = {
    "skimmed": "skimmed (keyframes only)",
    "unrecorded": "not recorded",
    "unreadable": "unreadable",
}
_ALSO_LEGIBLE = f"\u00a0\u202f\u3000{JOINERS}"  # spaces and joiners are not "printable"


def timecode(seconds: float, decimals: int = 3) -> str:
    """Rounds before splitting into fields, so that none ever shows 60.

    >>> timecode(59.9996), timecode(3725.25, decimals=0)
    ('00:01:00.000', '01:02:05')
    """
    whole, fraction = divmod(round(max(seconds, 0) * 10**decimals), 10**decimals)
    text = f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
    return f"{text}.{fraction:0{decimals}}" if decimals else text


def spoken_duration(seconds: float) -> str:
    """
    >>> [spoken_duration(s) for s in (4.26, 59.99, 3725)]
    ['4.3 s', '1 min 00 s', '1 h 02 min']
    """
    if round(seconds, 1) < 60:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest:02} s"
    return f"{minutes // 60} h {minutes % 60:02} min"


def clock_text(moment: datetime | None) -> str:
    """A time of day for tables and JSON; empty when it is unknown."""
    return moment.isoformat(sep=" ", timespec="milliseconds") if moment else ""


def legible(text: str) -> str:
    r"""A file name may hold control characters, or bytes that are not text at all.

    >>> legible("a\nb\udcff.mp4")
    'a�b�.mp4'
    """
    return "".join(c if c.isprintable() or c in _ALSO_LEGIBLE else "\ufffd" for c in text)


def without_folders(message: str) -> str:
    r"""For a page, which may be passed on.

    >>> without_folders(r"cannot read /home/a, b/c.mp4: gone; see 'D:\\x\y.txt', and/or 1/2.")
    "cannot read c.mp4: gone; see 'y.txt', and/or 1/2."
    """
    folders = r"""(?<![^\s'"(])(?:[A-Za-z]:)?[\\/]+(?:(?:(?![:;] |', )[^\\/\n])+[\\/]+)+"""
    return legible(re.sub(folders, "", message))


def counted(number: int, noun: str) -> str:
    """
    >>> counted(1, "frame"), counted(2359, "frame")
    ('1 frame', '2,359 frames')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def percent(fraction: float) -> str:
    """Never rounds to all or nothing.

    >>> [percent(f) for f in (0, 0.00001, 0.034, 0.5, 0.99999, 1)]
    ['0%', '<0.1%', '3.4%', '50%', '>99.9%', '100%']
    """
    if 0 < fraction < 0.001:
        return "<0.1%"
    if 0.999 < fraction < 1:
        return ">99.9%"
    return f"{fraction:.0%}" if 0.1 <= fraction <= 0.99 or fraction in (0, 1) else f"{fraction:.1%}"


def clock(source: Source, time_s: float, *, date: bool = True) -> str:
    """The time of day to the second; empty when it is unknown."""
    moment = source.time_of_day(time_s)
    return moment.strftime("%Y-%m-%d %H:%M:%S" if date else "%H:%M:%S") if moment else ""


def say_gone(source: Source, gone: Sequence[Span]) -> str:
    """Of the files in these spans."""
    first, *rest = (source.part_at(span.start_s).pure_path.name for span in gone)
    which = legible(first) + f" and {counted(len(rest), 'more file')}" * bool(rest)
    return f"The footage of {which} is gone; what was found in it is kept."


def why_unjudged(scan: Outline) -> str:
    """Of a scan that has tracks, and does not say what is unusual."""
    if scan.all_tracks is None or VERDICTS not in scan.all_tracks.columns:
        return "this scan holds nothing on what is unusual; scan it again"
    if scan.source.fps < LOWEST_FPS:
        return "too few frames a second to tell what is unusual"
    return "too little history of motion to tell what is unusual"


def when(source: Source, time_s: float) -> str:
    """By the clock, or else as an offset; to a tenth of a second, which is never rounded up."""
    return (clock_text(source.time_of_day(time_s)) or timecode(time_s))[:-2]


def _kinds_found(scan: Scan) -> str:
    counts = Counter(segment.kind for segment in scan.segments)
    nouns = {kind: "event" if kind == "activity" else f"{kind} segment" for kind in KINDS}
    return ", ".join(counted(counts[kind], noun) for kind, noun in nouns.items() if counts[kind])


def scan_summary(scan: Scan) -> str:
    """One line for under a title."""
    coverage = scan.coverage
    facts = [
        spoken_duration(coverage.recorded_s),
        f"{counted(coverage.frames, 'frame')} analysed",
        _kinds_found(scan) or "no events",
    ]
    if scan.is_busy:
        facts.append(counted(len(scan.tracks), "track"))
    if scan.source.start_time:
        facts.insert(0, clock(scan.source, coverage.start_s))
    unseen = {
        "unreadable": coverage.unreadable,
        "not recorded": coverage.gaps,
        "skimmed": coverage.skimmed,
    }
    facts += (f"{spoken_duration(total_s(spans))} {how}" for how, spans in unseen.items() if spans)
    doubts = {
        "not scanned in full": not coverage.complete and not coverage.unreadable,
        "blank from the start": BLANK_START in scan.warnings,
        "only part of the picture counts": scan.area.watched is not None,
    }
    facts += (doubt for doubt, holds in doubts.items() if holds)
    return "  ·  ".join([*facts, f"{scan.settings.method} method"])


def label_counts(counts: Mapping[str, int]) -> str:
    """
    >>> label_counts({"": 1, "vehicle": 1, "person": 2000})
    '2,000 people, 1 vehicle, 1 with no label'
    """
    said = [counted(counts[label], label) for label in LABELS if counts.get(label)]
    said += [f"{counts['']:,} with no label"] if counts.get("") else []
    return ", ".join(said).replace("persons", "people")
