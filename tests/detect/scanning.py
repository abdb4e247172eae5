"""Runs the tiled detector on a generated scene, with no codec in between."""

import cv2

from tests.results import make_source, result_of
from videoscan.decode.footage import Frame, paced
from videoscan.detect.chunks.checkpoint import Checkpoint
from videoscan.detect.detector import TiledDetector
from videoscan.detect.frames import LONGEST_STEP_S, RECORDED
from videoscan.search.evaluation import Label, score
from videoscan.settings import Settings
from videoscan.settings.area import area_of
from videoscan.track.gathering import tracked


def scan_scene(scene, window=RECORDED, pictures=None, time_s=None, **settings):
    source = make_source(len(scene), scene.fps, size_wh=scene.size_wh)
    settings = Settings(**settings)
    detector = TiledDetector(scene.size_wh, scene.fps, settings, window)
    time_s = time_s or (lambda n: n / scene.fps)
    frames = (
        Frame(n, time_s(n), cv2.resize(rgb, detector.size_wh, interpolation=cv2.INTER_AREA))
        for n, rgb in enumerate(scene.frames() if pictures is None else pictures)
    )
    area = area_of(settings, scene.size_wh)
    checkpoint = Checkpoint.of(detector, paced(frames, LONGEST_STEP_S, scene.fps))
    analysis = tracked([checkpoint], detector, not settings.baseline)
    return result_of(
        analysis.timeline, source, settings, analysis.tracks, area=area, warnings=analysis.notes
    )


def scored(result, labels):
    spans = [(event.start_frame, event.end_frame) for event in result.events]
    return spans, score(spans, [Label(*label) for label in labels])


def assert_on_target(result, labels):
    spans, counts = scored(result, labels)
    assert counts.event_frames_found >= 0.95 * counts.event_frames, spans
    assert counts.quiet_frames_reported <= 0.02 * counts.quiet_frames, spans
    assert counts.events_missed == counts.false_segments == 0, spans
