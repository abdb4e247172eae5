"""The tracker's stages in order: online in `track_frames`, and then offline in `TrackBuilder`."""

from collections.abc import Iterable, Iterator

import numpy as np

from videoscan.detect.foreground.extraction import FrameDetections
from videoscan.detect.frames import LONGEST_STEP_S, TemporalWindow
from videoscan.detect.grid import Size
from videoscan.track.association import MAX_AGE_S, associate
from videoscan.track.rescoring import rescore_by_context, suppress_shadows
from videoscan.track.scoring import RunningScore, ScoredFrame, score_frames, shipped
from videoscan.track.stationary import end_if_parked, extend_at_rest, is_explained_by
from videoscan.track.stitching import stitch
from videoscan.track.tracklets import Tracklet, finish

Frames = Iterable[FrameDetections]


def track_frames(frames: Frames, size_wh: Size, window: TemporalWindow) -> Iterator[ScoredFrame]:
    """Associate and score the detections, in flat memory."""
    return score_frames(associate(frames), size_wh, window, shipped())


def has_activity(frames: Frames, size_wh: Size, window: TemporalWindow) -> Iterator[bool]:
    """For each frame, whether it has a global change or a plausible observation."""
    for frame in track_frames(frames, size_wh, window):
        yield bool(frame.info.global_change or frame.scores)


class TrackBuilder:
    def __init__(self, size_wh: Size) -> None:
        self._size_wh, self._clock_s = size_wh, 0.0
        self._open: dict[RunningScore, list[tuple[np.void, float]]] = {}
        self._finished: list[Tracklet] = []

    def add(self, frame: ScoredFrame) -> None:
        self._clock_s = frame.info.clock_s
        for n, (run, score) in enumerate(zip(frame.running_scores, frame.scores, strict=True)):
            self._open.setdefault(run, []).append((frame.observations[n], score))
        self._finish([run for run in self._open if run.seen_s < self._clock_s - MAX_AGE_S])

    def tracks(self, settles: bool) -> list[Tracklet]:
        """Call it once, after the last frame. With `settles`, the tracks of parked things end."""
        self._finish(list(self._open))
        moving = [one for one in self._finished if not one.observations["stationary"][0]]
        rescore_by_context(moving)
        extend_at_rest(moving, self._size_wh)
        stationary = [one for one in self._finished if one.observations["stationary"][0]]
        unexplained = [one for one in stationary if not is_explained_by(one.observations, moving)]
        tracks = stitch(moving + unexplained, self._size_wh)
        suppress_shadows(tracks, self._size_wh[1])
        for track in tracks:
            if track.observations["step_s"][0] <= LONGEST_STEP_S:
                boxes = track.observations["box"]  # a median of three removes a one-frame spike
                boxes[1:-1] = np.sort([boxes[:-2], boxes[1:-1], boxes[2:]], axis=0)[1]
            if settles:
                end_if_parked(track, self._clock_s)
        return tracks

    def _finish(self, runs: list[RunningScore]) -> None:
        for run in runs:
            self._finished += finish(self._open.pop(run), self._size_wh)
