"""The events, one after another, as a timeline for a video editor."""

import re
from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import quote

from videoscan.core.scan import Outline
from videoscan.core.source import Part
from videoscan.errors import VideoscanError
from videoscan.text.words import legible

_DAY_S, _MOST_EDL_EVENTS = 86_399, 999
_NTSC = 1000 / 1001
_TIMECODE_RATES = (24 * _NTSC, 24, 25, 30 * _NTSC, 30, 50, 60 * _NTSC, 60)
_MISSING = 'editor timelines need OpenTimelineIO; in videoscan\'s folder, pip install ".[editors]".'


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
