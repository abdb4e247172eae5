"""What `videoscan export` writes, and under which names.

Subtitles and chapters show the segments over the untouched original, in a player. A timeline holds
the events one after another, for a video editor. MegaDetector's JSON is for camera-trap tools.
"""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from videoscan.core.scan import Outline, Segment
from videoscan.core.source import Part
from videoscan.errors import UsageError, VideoscanError
from videoscan.export.megadetector import OUR_HEAD, batch_json
from videoscan.progress import SILENT
from videoscan.search.choosing import Choice
from videoscan.settings.limits import JSON_BYTES
from videoscan.settings.names import shortened
from videoscan.settings.readers import require_known
from videoscan.store.folder import placed
from videoscan.text.words import clock, legible, timecode

_CAPTION = (
    r"Segment \d+: \w+( at [\d:]+)?( \([a-z, ]*\))?"
    r"|Unreadable: not scanned|Only keyframes were scanned|Not scanned"
)
_OUR_LINE = re.compile(
    r"|WEBVTT|\d+|[\d:.,]+ --> [\d:.,]+|;FFMETADATA1|\[CHAPTER\]|(TIMEBASE|START|END)=[\d/]+"
    rf"|(title=)?(({_CAPTION}|Quiet)( \+ )?)+"
    r"|TITLE: .*|FCM: .*|\d+ +AX +V +C [\d:; ]+|\* (FROM CLIP|OTIO) .*|\* FROM CLIP: .*"
)
_LONGEST_STEM = 100
_LONGEST_STEM_BYTES = 200
_SUFFIXES = {
    "chapters": (".chapters.txt", ".txt", ".ffmetadata", ".ffmeta"),
    "megadetector": (".json",),
}

_DAY_S, _MOST_EDL_EVENTS = 86_399, 999
_NTSC = 1000 / 1001
_TIMECODE_RATES = (24 * _NTSC, 24, 25, 30 * _NTSC, 30, 50, 60 * _NTSC, 60)
_MISSING = 'editor timelines need OpenTimelineIO; in videoscan\'s folder, pip install ".[editors]".'


def export(
    choice: Choice,
    folder: Path | None,
    form: str,
    output: Path | None,
    pad_s: float,
    warn: Callable[[str], None] = SILENT.warn,
) -> list[Path]:
    """Returns what was written: one file, or for a player one for each of several recordings."""
    for_players = {"vtt": webvtt, "srt": srt, "chapters": chapters}
    require_known(form, (*for_players, "edl", "otio", "megadetector"), "format")
    scans = [] if form == "megadetector" else choice.outlines
    if form == "megadetector" and choice.numbers:
        raise UsageError("MegaDetector's format lists whole files; leave out --segment.")
    suffixes = _SUFFIXES.get(form, (f".{form}",))
    path = output or Path(
        folder or "", (form if form == "megadetector" else "segments") + suffixes[0]
    )
    parts = [(scan, part) for scan in scans for part in scan.source.parts]
    areas = (area for scan in scans for area in (*scan.settings.region, *scan.settings.ignore))
    inputs = (*(part.path for _, part in parts), *areas)
    if not path.name.lower().endswith(suffixes) or path.is_dir():
        raise UsageError(f"-o takes the name of a file that ends in {suffixes[0]}, not {path}.")
    if path.resolve() in (Path(name).resolve() for name in inputs):
        raise UsageError(f"writing {path} would alter the scan's input; choose another -o.")
    if form == "megadetector":
        texts = {path: batch_json(choice.answer)}
    elif form == "edl":
        texts = {path: edl(scans, pad_s, warn)}
    elif form == "otio":
        texts = {path: otio(scans, pad_s)}
    elif len(parts) == 1:
        texts = {path: for_players[form](*parts[0])}
    else:
        texts = {}
        for number, (scan, part) in enumerate(parts, start=1):
            if cues_in(scan, part):
                stem = shortened(part.pure_path.stem[:_LONGEST_STEM], _LONGEST_STEM_BYTES)
                target = path.with_name(f"{number:04}-{stem}.{path.name}")
                texts[target] = for_players[form](scan, part)
    for target in texts:
        is_outside = not folder or not target.parent.resolve().is_relative_to(folder.resolve())
        if is_outside and os.path.lexists(target) and not _is_an_export(target):
            raise UsageError(
                f"{target} is not an export of videoscan's; move it, or choose another -o."
            )
    for target, text in texts.items():
        with placed(folder, target) as unfinished:
            unfinished.write_text(text, encoding="utf-8", newline="\n")
    return list(texts)


def _is_an_export(path: Path) -> bool:
    """Whether it holds nothing but what an export writes, so that nobody's work would be lost."""
    if not path.is_file() or path.stat().st_size > JSON_BYTES:
        return False
    text = path.read_text("utf-8", "replace")
    if text.startswith(OUR_HEAD):  # other tools lay it out differently when they save it
        return True
    if text.startswith("{"):
        return '"name": "Events"' in text and text.count('"Clip.') == text.count('"videoscan"')
    if text.startswith("TITLE: ") and text.count("* FROM CLIP NAME") != text.count("file:"):
        return False
    return all(map(_OUR_LINE.fullmatch, text.splitlines()))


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


def timecode_rate(fps: float) -> float:
    """EDLs know only broadcast rates: the footage's own, or else one that it divides evenly.

    >>> [round(timecode_rate(fps), 2) for fps in (29.97, 25, 15, 12.5, 7)]
    [29.97, 25, 30, 25, 30]
    """
    fitting = (r for r in _TIMECODE_RATES if abs(r / max(1, round(r / fps)) / fps - 1) < 4e-4)
    return next(fitting, 30)


def otio(scans: Sequence[Outline], pad_s: float) -> str:
    rate = timecode_rate(_fps(scans))
    own_rate = rate if abs(rate / _fps(scans) - 1) < 4e-4 else _fps(scans)
    return _written(_timeline(scans, own_rate, pad_s), "otio_json")


def edl(scans: Sequence[Outline], pad_s: float, warn: Callable[[str], None]) -> str:
    """CMX 3600, with drop-frame timecode at 29.97 and 59.94 fps."""
    rate = timecode_rate(_fps(scans))
    timeline = _timeline(scans, rate, pad_s)
    clips = list(timeline.find_clips())
    ends = (clip.source_range.end_time_exclusive() for clip in clips)
    if any(end.to_seconds() >= _DAY_S for end in (timeline.duration(), *ends)):
        raise VideoscanError("an EDL cannot hold times of 24 hours or more; use --format otio.")
    if len(clips) > _MOST_EDL_EVENTS:
        warn(
            f"an EDL numbers its events up to {_MOST_EDL_EVENTS}, and this has {len(clips):,}; "
            "if your editor refuses it, use --format otio."
        )
    for clip in clips:
        clip.metadata["cmx_3600"] = {"reel": "AX"}  # the usual stand-in for a file
    text = _written(timeline, "cmx_3600", rate=rate) if clips else f"TITLE: {timeline.name}"
    # The adapter leaves out this line, without which editors assume non-drop-frame.
    drops = round(rate) % 30 == 0 and rate != round(rate)
    title, _, events = text.partition("\n")
    return f"{title}\nFCM: {'DROP' if drops else 'NON-DROP'} FRAME\n{events}"


def _timeline(scans: Sequence[Outline], rate: float, pad_s: float) -> Any:
    try:
        from opentimelineio import opentime, schema
    except ImportError:
        raise VideoscanError(_MISSING) from None

    def frames(start_s: float, end_s: float) -> Any:
        first, last = (opentime.RationalTime(round(s * rate), rate) for s in (start_s, end_s))
        return opentime.range_from_start_end_time(first, last)

    timeline = schema.Timeline(_one_line(scans[0].source.name) if len(scans) == 1 else "Events")
    timeline.tracks.append(track := schema.Track("Events"))
    for source, event in ((s.source, e) for s in scans for e in s.segments if e.kind == "activity"):
        for part in source.parts:
            start_s = event.start_s - part.offset_s
            end_s = start_s + event.duration_s
            used = frames(max(start_s - pad_s, 0), min(max(end_s + pad_s, 0), part.duration_s))
            if start_s - pad_s >= part.duration_s or used.duration.value <= 0:
                continue
            media = schema.ExternalReference(_address(part), frames(0, part.duration_s))
            facts = {"segment": event.number, "score": event.score, "types": list(event.types)}
            name = _one_line(part.pure_path.name)  # editors find the file by this
            track.append(schema.Clip(name, media, used, metadata={"videoscan": facts}))
    return timeline


def _written(timeline: Any, adapter: str, **options: Any) -> str:
    from opentimelineio import adapters

    if adapter not in adapters.available_adapter_names():
        raise VideoscanError(_MISSING)
    return str(adapters.write_to_string(timeline, adapter, **options))


def _fps(scans: Sequence[Outline]) -> float:
    return scans[0].source.fps if scans else 30


def _address(part: Part) -> str:
    path = part.pure_path.as_posix()
    start = "file:" if path.startswith("//") else "file://" if path.startswith("/") else "file:///"
    return start + quote(path, "/:", errors="surrogateescape")


def _one_line(name: str) -> str:
    return re.sub(r"\s+", " ", legible(name))
