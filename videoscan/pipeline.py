"""Decode, detect, segment."""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

from videoscan.decode.footage import Footage, Frame
from videoscan.decode.opening import open_footage
from videoscan.decode.spans import within
from videoscan.detect.methods import make_detector
from videoscan.detect.selection import selected
from videoscan.detect.skim import Skimmer
from videoscan.errors import UsageError, VideoscanError
from videoscan.fastmuod.fences import FEWEST_CURVES
from videoscan.fastmuod.jit import on_first_compile
from videoscan.progress import SILENT, Listener
from videoscan.regions import area_of
from videoscan.result import ScanResult
from videoscan.settings import Settings
from videoscan.source import Coverage, Source, Span
from videoscan.timecode import timecode

FEW_FRAMES = 30
COMPILING = "Compiling for this machine; later runs skip this."


def scan(path: str | os.PathLike[str], **settings: Any) -> ScanResult:
    """Scan a video, or a folder of numbered images. Takes the fields of `Settings`.

    Writes nothing. Raises `VideoscanError` if nothing could be scanned; if only part could be,
    `coverage.unreadable` says so.
    """
    chosen = Settings.of(settings)
    return scan_footage(open_footage(path, fps=chosen.fps, start_time=chosen.start_time), chosen)


def scan_footage(footage: Footage, settings: Settings, listener: Listener = SILENT) -> ScanResult:
    area = area_of(settings, footage.source.size_wh)
    with on_first_compile(lambda: listener.note(COMPILING)):
        detector = make_detector(footage.source, settings, area.watched, listener)
        skimmer = Skimmer(footage, settings) if settings.fast else None
        frames = (skimmer or footage).frames(
            detector.size_wh, settings.start, settings.stop_s, detector.step_s
        )
        with closing(frames):
            detection = detector.detect(_counted(frames, footage, settings, listener))
    detection = selected(detection, settings, area, footage.source.fps)
    warnings = (*footage.notes, *detection.notes, *(skimmer.notes if skimmer else ()))
    if len(detection) < FEW_FRAMES:
        warnings += (f"Only {len(detection)} frames were scanned, and so few say little.",)
    coverage = _coverage(footage, settings, len(detection), skimmer.skimmed if skimmer else [])
    return ScanResult(
        footage.source, settings, coverage, detection, area.watched, warnings, area.ignored
    )


def _counted(
    frames: Iterable[Frame], footage: Footage, settings: Settings, listener: Listener
) -> Iterator[Frame]:
    """Pass frames on, reporting progress, and fail at the end if there were too few."""
    total_s = min(settings.stop_s, footage.source.duration_s) - settings.start
    count = 0
    for frame in frames:
        count += 1
        listener.progress("Scanning", frame.time_s - settings.start, max(total_s, 0))
        yield frame
    if not count and any(g.start_s <= settings.start < g.end_s for g in footage.gaps):
        raise VideoscanError("nothing was recorded in that range; choose another with --start.")
    require_enough_frames(count, footage.source, settings)


def require_enough_frames(count: int, source: Source, settings: Settings) -> None:
    if not count and settings.start >= source.duration_s > 0:
        raise UsageError(
            f"--start lies past the end of {source.name}; "
            f"give a time before {timecode(source.duration_s)}."
        )
    if count < FEWEST_CURVES:
        raise VideoscanError(
            f"too few frames could be read from {source.name} ({count}, and {FEWEST_CURVES} are "
            "needed); give a longer recording or range, or export it from the recorder again."
        )


def _coverage(footage: Footage, settings: Settings, frames: int, skimmed: list[Span]) -> Coverage:
    start_s, end_s = settings.start, min(settings.stop_s, footage.source.duration_s)
    unseen = (footage.unreadable, footage.gaps, skimmed)
    return Coverage(start_s, end_s, frames, *(tuple(within(s, start_s, end_s)) for s in unseen))
