"""The tracker's stages in order: online in `track_frames`, and then offline in `TrackBuilder`."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from videoscan.core.timeline import GlobalChange
from videoscan.detect.background.camera import FROZEN_S
from videoscan.detect.foreground.extraction import FrameDetections
from videoscan.detect.frames import TemporalWindow
from videoscan.detect.grid import Size
from videoscan.track.association import MAX_AGE_S, TrackedFrame, associate
from videoscan.track.changes import with_changes
from videoscan.track.grouping import grouped
from videoscan.track.identity import linked
from videoscan.track.judging import judged
from videoscan.track.outlines import parted, smoothed
from videoscan.track.rescoring import rescored_by_context
from videoscan.track.resting import held_through
from videoscan.track.scoring import RunningScore, ScoredFrame, score_frames, shipped
from videoscan.track.stationary import extended_at_rest, is_explained_by
from videoscan.track.stays import Stills, find_stays
from videoscan.track.tracklets import CONFIDENT, DOUBTFUL, Tracklet, finish

Frames = Iterable[FrameDetections]

_LARGE = 0.02  # of the picture's pixels: a subject that can move the exposure
_SETTLING_S = 2.0  # for this long after it
_SWITCHED = 0.6  # a greater `unevenness` takes a lamp going on or off


def track_frames(frames: Frames, size_wh: Size, window: TemporalWindow) -> Iterator[ScoredFrame]:
    """Associate and score the detections, in flat memory."""
    return scored_frames(associate(frames), size_wh, window)


def scored_frames(
    frames: Iterable[TrackedFrame], size_wh: Size, window: TemporalWindow
) -> Iterator[ScoredFrame]:
    return _without_exposure_swings(score_frames(frames, size_wh, window, shipped()), size_wh)


def has_activity(frames: Frames, size_wh: Size, window: TemporalWindow) -> Iterator[bool]:
    """For each frame, whether it has a global change or a plausible observation.

    A freeze counts once in each FROZEN_S, and as it ends. Keyframes alone cannot prove it, and
    the frames around those few are enough to.
    """
    last_period = 0.0
    for frame in track_frames(frames, size_wh, window):
        period = frame.info.lead_s // FROZEN_S
        has_changed = period != last_period or (frame.info.global_change and not period)
        yield bool(has_changed or frame.scores)
        last_period = period


def _without_exposure_swings(frames: Iterable[ScoredFrame], size_wh: Size) -> Iterator[ScoredFrame]:
    """A camera adjusts to a large subject, and back. That is no change in the light."""
    subject_s, is_lighting = -math.inf, False
    for frame in frames:
        info, areas = frame.info, frame.observations["detection"]["area"].tolist()
        shown = sum(area for area, score in zip(areas, frame.scores, strict=True) if score > 0)
        if shown > _LARGE * math.prod(size_wh):
            subject_s = info.clock_s
        if info.global_change != GlobalChange.LIGHTING:
            is_lighting = False
        elif is_lighting or info.unevenness > _SWITCHED or info.clock_s - subject_s > _SETTLING_S:
            is_lighting = True
        else:
            info.global_change = GlobalChange(0)
        yield frame


class TrackBuilder:
    def __init__(self, size_wh: Size, stills: Stills) -> None:
        self._size_wh, self._stills, self._clock_s = size_wh, stills, 0.0
        self._open: dict[RunningScore, list[tuple[np.void, float]]] = {}
        self._finished: list[Tracklet] = []

    def add(self, frame: ScoredFrame) -> None:
        self._clock_s = frame.info.clock_s
        for n, (run, score) in enumerate(zip(frame.running_scores, frame.scores, strict=True)):
            self._open.setdefault(run, []).append((frame.observations[n], score))
        if 0 < frame.info.lead_s < FROZEN_S:
            self._forget_since(self._clock_s - frame.info.lead_s)
        self._finish([run for run in self._open if run.seen_s < self._clock_s - MAX_AGE_S])

    def tracks(self, settles: bool) -> list[Tracklet]:
        """Call it once, after the last frame. With `settles`, the tracks of parked things end."""
        self._finish(list(self._open))
        objects, faint = self._objects()
        confident = [one for one in objects if one.confidence >= CONFIDENT]
        tracks, stays = held_through(find_stays(confident, self._stills), objects)
        tracks = grouped(tracks, self._size_wh, apart=objects)
        tracks = with_changes(stays, tracks + faint, settles)
        tracks = parted(judged(tracks, self._clock_s))
        return sorted(map(smoothed, tracks), key=lambda one: (one.start_s, -one.confidence))

    def _objects(self) -> tuple[list[Tracklet], list[Tracklet]]:
        """Tracklets made into whole things; and those that are too faint to be joined to any."""
        size_wh = self._size_wh
        moving = [one for one in self._finished if not one.observations["stationary"][0]]
        moving = extended_at_rest(rescored_by_context(moving), size_wh)
        tracks = [one for one in moving if one.confidence >= DOUBTFUL]
        faint = [one for one in moving if one.confidence < DOUBTFUL]
        tracks = grouped(tracks, size_wh)
        apart = grouped(linked(tracks, size_wh), size_wh, apart=tracks)
        tracks = list(apart)
        for one in self._finished:
            if one.observations["stationary"][0] and not is_explained_by(one.observations, moving):
                # It needs more than others do, since it would lengthen a track by so much.
                (tracks if one.confidence >= CONFIDENT else faint).append(one)
        return grouped(tracks, size_wh, apart), faint

    def _forget_since(self, clock_s: float) -> None:
        """The camera had begun to move, so what was detected is the scene itself."""
        for run, seen in list(self._open.items()):
            self._open[run] = [pair for pair in seen if pair[0]["clock_s"] <= clock_s]
            if not self._open[run]:
                del self._open[run]
        while self._finished and self._finished[-1].start_s > clock_s:
            self._finished.pop()

    def _finish(self, runs: list[RunningScore]) -> None:
        for run in runs:
            self._finished += finish(self._open.pop(run), self._size_wh)
