"""Decode, detect, segment."""

import os
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from videoscan.decode.footage import Footage, reported
from videoscan.decode.opening import open_footage
from videoscan.decode.spans import merged, within
from videoscan.decode.time_of_day import narrowed
from videoscan.detect.chunks.checkpoint import Checkpoint
from videoscan.detect.chunks.scheduling import IN_PROCESS, ChunkSchedule, checkpoints
from videoscan.detect.chunks.worker import ChunkDetector
from videoscan.detect.detection import Detection
from videoscan.detect.detector import TiledDetector
from videoscan.detect.frames import RECORDED
from videoscan.detect.selection import selected
from videoscan.errors import UsageError, VideoscanError
from videoscan.fastmuod.fences import FEWEST_CURVES
from videoscan.fastmuod.jit import COMPILING, on_first_compile
from videoscan.progress import SILENT, Callback, Listener, listener_for
from videoscan.result import ScanResult
from videoscan.settings import Settings
from videoscan.settings.config import read_config
from videoscan.settings.regions import Area, area_of
from videoscan.source import Coverage, Source, Span
from videoscan.timecode import timecode
from videoscan.track.gathering import gathered
from videoscan.track.tracker import has_activity

FEW_FRAMES = 30

_Seen = tuple[Detection, Iterable[Span], Iterable[Span]]  # with what was unreadable, and skimmed


def scan(
    path: str | os.PathLike[str], *, progress: Callback | None = None, **settings: Any
) -> ScanResult:
    """Scan a video, or a folder of numbered images. Takes the fields of `Settings`.

    Writes nothing. Raises `VideoscanError` if nothing could be scanned; if only part could be,
    `coverage` says so. `progress` is called with a stage, the amount done, and the total or None.
    """
    if config := settings.get("config"):
        settings = read_config(Path(config)) | settings
    chosen = Settings.of(settings)
    listener = listener_for(progress)
    return scan_footage(open_footage(path, chosen, listener), chosen, listener)


def scan_footage(
    footage: Footage,
    settings: Settings,
    listener: Listener = SILENT,
    schedule: ChunkSchedule = IN_PROCESS,
) -> ScanResult:
    source, area = footage.source, area_of(settings, footage.source)
    settings, range_notes = narrowed(settings, source)
    with on_first_compile(lambda: listener.note(COMPILING)):
        if settings.method == "whole-frame":
            detection, unreadable, skimmed = _whole_frame(footage, settings, area, listener)
        else:
            detection, unreadable, skimmed = _tiled(footage, settings, schedule, listener)
    if not len(detection) and any(g.start_s <= settings.start < g.end_s for g in footage.gaps):
        raise VideoscanError("nothing was recorded in that range; choose another with --start.")
    require_enough_frames(len(detection), source, settings)
    detection = selected(detection, settings, area, source.fps)
    unread = footage.unread
    warnings = (*footage.notes, *unread, *range_notes, *area.notes, *detection.notes)
    if len(detection) < FEW_FRAMES:
        warnings += (f"Only {len(detection)} frames were scanned, and so few say little.",)
    start_s, end_s = settings.start, min(settings.stop_s, source.duration_s)
    lost, gaps, skipped = (
        merged(within(s, start_s, end_s)) for s in (unreadable, footage.gaps, skimmed)
    )
    coverage = Coverage(start_s, end_s, len(detection), lost, gaps, skipped, unread)
    return ScanResult(source, settings, coverage, detection, area.watched, warnings, area.ignored)


def _tiled(
    footage: Footage, settings: Settings, schedule: ChunkSchedule, listener: Listener
) -> _Seen:
    unreadable: list[Span] = []
    skimmed: list[Span] = []

    def noted(checkpoint: Checkpoint) -> Checkpoint:
        unreadable.extend(checkpoint.unreadable)
        skimmed.extend(checkpoint.skimmed)
        return checkpoint

    detector = TiledDetector(footage.source.size_wh, footage.source.fps, settings, RECORDED)
    with closing(
        checkpoints(ChunkDetector(footage, settings, has_activity), schedule, listener)
    ) as made:
        detection = gathered(map(noted, made), detector, settles=settings.baseline is None)
    return detection, unreadable, skimmed


def _whole_frame(footage: Footage, settings: Settings, area: Area, listener: Listener) -> _Seen:
    from videoscan.detect.whole_frame.detector import (
        WholeFrameDetector,  # the default method needs none
    )

    start_s, end_s = settings.start, min(settings.stop_s, footage.source.duration_s)
    detector = WholeFrameDetector(footage.source, settings, area.watched, listener)
    with closing(footage.frames(detector.size_wh, settings.start, settings.stop_s)) as frames:
        return detector.detect(reported(frames, listener, start_s, end_s)), footage.unreadable, ()


def require_enough_frames(count: int, source: Source, settings: Settings) -> None:
    if not count and settings.start >= source.duration_s > 0:
        could_be_a_clock = 60 <= settings.start < 86_400
        raise UsageError(
            f"--start lies past the end of {source.name}; "
            f"give a time before {timecode(source.duration_s)}"
            f"{', or for a time of day use --after and --before' * could_be_a_clock}."
        )
    if count < FEWEST_CURVES:
        raise VideoscanError(
            f"too few frames could be read from {source.name} ({count}, and {FEWEST_CURVES} are "
            "needed); give a longer recording or range, or export it from the recorder again."
        )
