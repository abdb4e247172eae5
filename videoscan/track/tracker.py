"""With hindsight, where each track really begins and ends, and how far it is believed."""

from collections.abc import Iterable, Iterator

import numpy as np

from videoscan.detect.foreground.extraction import FrameDetections
from videoscan.detect.frames import LONGEST_STEP_S, TemporalWindow
from videoscan.detect.grid import Size
from videoscan.track.association import MEMORY_S, associate
from videoscan.track.boxes import at_edge
from videoscan.track.rescoring import rescore_by_context, suppress_shadows
from videoscan.track.scoring import RunningScore, ScoredFrame, score_frames, shipped
from videoscan.track.stationary import MOVING, extend_at_rest, is_explained_by
from videoscan.track.stitching import stitch
from videoscan.track.tracklets import (
    Tracklet,
    scored_observations,
    split_by_score,
    tracklet_confidence,
)

SETTLING_S = 10.0  # what has come to stay is an event for this long after it comes to rest
_SLIVER = 0.2  # of its usual area: with less in view, it has not yet come or has already gone
_LONGEST_SLIVER_S = 0.19
_STAYED_S = 120.0  # still for this long when it is lost, it has become part of the scene
_STAYED_AT_THE_END_S = 45.0


def track_frames(
    frames: Iterable[FrameDetections], size_wh: Size, window: TemporalWindow
) -> Iterator[ScoredFrame]:
    """Associate and score the detections online, in flat memory."""
    return score_frames(associate(frames), size_wh, window, shipped())


def has_activity(
    frames: Iterable[FrameDetections], size_wh: Size, window: TemporalWindow
) -> Iterator[bool]:
    """For each frame, whether it has a global change or a plausible observation."""
    for frame in track_frames(frames, size_wh, window):
        yield bool(frame.info.global_change or frame.scores)


class TrackBuilder:
    def __init__(self, size_wh: tuple[int, int]) -> None:
        self._size_wh, self._clock_s = size_wh, 0.0
        self._open: dict[RunningScore, list[tuple[np.void, float]]] = {}
        self._closed: list[Tracklet] = []

    def add(self, scored: ScoredFrame) -> None:
        self._clock_s, observations = scored.info.clock_s, scored.observations
        for n, (running, score) in enumerate(
            zip(scored.running_scores, scored.scores, strict=True)
        ):
            self._open.setdefault(running, []).append((observations[n], score))
        self._close([b for b in self._open if b.seen_s < self._clock_s - MEMORY_S])

    def tracks(self, settles: bool) -> list[Tracklet]:
        """In the order in which they begin. Call it once, after the last verdict."""
        self._close(list(self._open))
        passing = [piece for piece in self._closed if not piece.observations["stationary"][0]]
        rescore_by_context(passing)
        extend_at_rest(passing, self._size_wh)
        lingering = (piece for piece in self._closed if piece.observations["stationary"][0])
        needed = [piece for piece in lingering if not is_explained_by(piece.observations, passing)]
        tracks = stitch(passing + needed, self._size_wh)
        suppress_shadows(tracks, self._size_wh[1])
        for seen in (
            track.observations
            for track in tracks
            if track.observations["step_s"][0] <= LONGEST_STEP_S
        ):
            boxes = seen["box"]  # one may swell for a frame, as when the camera shakes
            boxes[1:-1] = np.sort([boxes[:-2], boxes[1:-1], boxes[2:]], axis=0)[1]
        return [self._settled(track) for track in tracks] if settles else tracks

    def _close(self, running_scores: list[RunningScore]) -> None:
        for running in running_scores:
            for seen in split_by_score(
                scored_observations(*zip(*self._open.pop(running), strict=True))
            ):
                cut = at_edge(seen["box"], self._size_wh)
                # Halved there, so that a segment's peak frame shows the whole of a thing.
                seen["strength"] /= 1 + cut
                sliver = cut & (seen["area"] < _SLIVER * np.median(seen["area"]))
                inner_s = np.abs(seen["clock_s"] - seen["clock_s"][[0, -1], None]).min(axis=0)
                whole = np.flatnonzero(~sliver | (inner_s > _LONGEST_SLIVER_S))
                self._closed.append(
                    Tracklet(tracklet_confidence(seen), seen[whole[0] : whole[-1] + 1])
                )

    def _settled(self, track: Tracklet) -> Tracklet:
        """A parked car is not an event for ever. Whoever moves on again is one throughout."""
        clocks_s = track.observations["clock_s"]
        astir = (track.observations["changed"] > MOVING) & ~track.observations["merged"]
        rest_s = clocks_s[astir][-1] if astir.any() else clocks_s[0]
        stayed_s = _STAYED_S if clocks_s[-1] < self._clock_s - MEMORY_S else _STAYED_AT_THE_END_S
        until_s = rest_s + SETTLING_S if clocks_s[-1] - rest_s >= stayed_s else np.inf
        return Tracklet(
            track.confidence, track.observations[: clocks_s.searchsorted(until_s, "right")]
        )
