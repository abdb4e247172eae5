"""The stages of a scan, in order: decode, detect, track, enrich, select, and make events."""

import logging
from collections.abc import Collection
from contextlib import closing
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from videoscan.core.ids import ids_of
from videoscan.core.labels import WORDS
from videoscan.core.scan import Scan
from videoscan.core.source import Coverage
from videoscan.core.spans import merged, within
from videoscan.core.stays import with_stays
from videoscan.decode.footage import Footage, reported
from videoscan.decode.time_of_day import narrowed
from videoscan.detect.analysis import Analysis, require_enough_frames
from videoscan.detect.chunks.scheduling import IN_PROCESS, ChunkSchedule, checkpoints
from videoscan.detect.chunks.worker import ChunkDetector
from videoscan.detect.detector import TiledDetector
from videoscan.detect.frames import RECORDED
from videoscan.detect.whole_frame.engine import WholeFrameDetector
from videoscan.enrich import enriched, remeasured
from videoscan.enrich.classify.folding import folded
from videoscan.enrich.classify.looking import Finding
from videoscan.enrich.unusual.judging import judged_alone, with_paths_reassigned
from videoscan.enrich.unusual.linking import owned
from videoscan.fastmuod.jit import COMPILING, on_first_compile
from videoscan.progress import SILENT, Listener
from videoscan.search.listing import S, with_events, with_passes
from videoscan.settings import Settings
from videoscan.settings.area import Area, area_of
from videoscan.track.gathering import tracked
from videoscan.track.tracker import has_activity

_FEW_FRAMES = 30
FEW_FRAMES_NOTE = "frames were scanned, and so few say little."

_log = logging.getLogger(__name__)


def scan_footage(
    footage: Footage,
    settings: Settings,
    listener: Listener = SILENT,
    schedule: ChunkSchedule = IN_PROCESS,
    salt: str = "",
) -> Scan:
    """A `salt` gives the tracks of a copy of some footage ids of their own."""
    source = footage.source
    area = area_of(settings, source.size_wh, source.stored_wh)
    settings, range_notes = narrowed(settings, source)

    _log.info("Detecting in %s by the %s method", source.name, settings.method)
    with on_first_compile(lambda: listener.note(COMPILING)):
        if settings.method == "tiled":
            analysis = _detect_and_track(footage, settings, schedule, listener)
        else:
            analysis = _vote_on_whole_frames(footage, settings, area, listener)
    coverage = _coverage(footage, settings, analysis)

    warnings = (*footage.notes, *coverage.unread, *range_notes, *area.notes, *analysis.notes)
    if coverage.frames < _FEW_FRAMES:
        warnings += (f"Only {coverage.frames} {FEW_FRAMES_NOTE}",)
    scan = Scan(
        source=source,
        settings=settings,
        coverage=coverage,
        area=area,
        all_tracks=analysis.tracks,
        warnings=warnings,
        timeline=analysis.timeline,
    )
    return finished(scan, salt, analysis.paths)


def finished(scan: S, salt: str = "", paths: NDArray[np.void] | None = None) -> S:
    """The stages after tracking, which need no footage."""
    if (tracks := scan.all_tracks) is not None:
        _log.info("Enriching %d tracks from %d frames", len(tracks), scan.coverage.frames)
        tracks = tracks.with_columns(id=ids_of(tracks, scan.source, scan.settings.stream, salt))
        scan = replace(scan, all_tracks=enriched(with_stays(tracks, scan.area)))
        if paths is not None:
            scan = judged_alone(replace(scan, paths=owned(paths, tracks, scan.timeline)))
    return with_events(with_passes(scan))


def with_findings(scan: S, findings: Collection[Finding], model: str) -> S:
    """With what a detector made of some tracks, and with any parts folded into their owners."""
    tracks = scan.all_tracks
    assert tracks is not None
    models = tuple(dict.fromkeys((*scan.models, model)))
    unseen = np.zeros((len(tracks), len(WORDS)), np.uint8)
    scores = tracks.columns.get("label_scores", unseen).copy()
    seen_by = tracks.columns.get("label_model", unseen[:, 0]).copy()
    for one in findings:
        scores[one.track], seen_by[one.track] = one.scores, models.index(model) + 1
    pairs = [(one.track, one.same_as) for one in findings if one.same_as is not None]
    tracks, owners = folded(tracks.with_columns(label_scores=scores, label_model=seen_by), pairs)
    tracks = remeasured(with_stays(tracks, scan.area), "label", "height")
    scan = with_paths_reassigned(replace(scan, all_tracks=tracks, models=models), owners)
    return with_events(with_passes(scan))


def _detect_and_track(
    footage: Footage, settings: Settings, schedule: ChunkSchedule, listener: Listener
) -> Analysis:
    """Chunks are decoded and detected wherever there is room, and tracked here in order."""
    detector = TiledDetector(footage.source.size_wh, footage.source.fps, settings, RECORDED)
    detected = checkpoints(ChunkDetector(footage, settings, has_activity), schedule, listener)
    with closing(detected):
        return tracked(detected, detector, settles=settings.baseline is None)


def _vote_on_whole_frames(
    footage: Footage, settings: Settings, area: Area, listener: Listener
) -> Analysis:
    start_s, end_s = settings.start, min(settings.stop_s, footage.source.duration_s)
    detector = WholeFrameDetector(footage.source, settings, area.watched, listener)
    with closing(footage.frames(detector.size_wh, start_s, settings.stop_s)) as frames:
        analysis = detector.detect(reported(frames, listener, start_s, end_s))
    return replace(analysis, unreadable=footage.unreadable)


def _coverage(footage: Footage, settings: Settings, analysis: Analysis) -> Coverage:
    frames = len(analysis.timeline)
    require_enough_frames(frames, footage, settings)
    start_s, end_s = settings.start, min(settings.stop_s, footage.source.duration_s)
    unreadable, gaps, skimmed = (
        merged(within(spans, start_s, end_s))
        for spans in (analysis.unreadable, footage.gaps, analysis.skimmed)
    )
    return Coverage(start_s, end_s, frames, unreadable, gaps, skimmed, footage.unread)


def with_ids(scan: S, earlier: NDArray[np.str_]) -> S:
    """Each track keeps the id that it had in an earlier scan, unless that is empty."""
    assert scan.all_tracks is not None
    ids = np.where(earlier == "", scan.all_tracks["id"], earlier)
    return replace(scan, all_tracks=remeasured(scan.all_tracks.with_columns(id=ids), "beside"))
