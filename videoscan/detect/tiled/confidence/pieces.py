"""With hindsight, where each track really begins and ends, and how far it is believed."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.confidence.belief import Belief, Verdict, confidence
from videoscan.detect.tiled.confidence.company import doubt_belongings, weigh_by_company
from videoscan.detect.tiled.scene.views import LONGEST_STEP_S
from videoscan.detect.tiled.tracks.joining import DOUBTFUL, SEEN, Piece, join
from videoscan.detect.tiled.tracks.resting import ASTIR, is_accounted_for, lengthen
from videoscan.detect.tiled.tracks.trail import MEMORY_S, at_edge, joined

SETTLING_S = 10.0  # what has come to stay is an event for this long after it comes to rest

_WORTH_KEEPING, _OF_THE_BEST = -1.2, 0.2  # make the mean score that a stretch at either end needs
_UNSEEN, _BLINK_S = -6.0, 0.3  # an unseen frame's score; one such frame and this long are free
_SLIVER = 0.2  # of its usual area: with less in view, it has not yet come or has already gone
_LONGEST_SLIVER_S = 0.19
_STAYED_S = 120.0  # still for this long when it is lost, it has become part of the scene
_STAYED_AT_THE_END_S = 45.0


class Pieces:
    def __init__(self, size_wh: tuple[int, int]) -> None:
        self._size_wh, self._clock_s = size_wh, 0.0
        self._open: dict[Belief, list[tuple[np.void, float]]] = {}
        self._closed: list[Piece] = []

    def add(self, verdict: Verdict) -> None:
        self._clock_s, sightings = verdict.step.tick.clock_s, verdict.step.sightings
        for n, (belief, score) in enumerate(zip(verdict.beliefs, verdict.scores, strict=True)):
            self._open.setdefault(belief, []).append((sightings[n], score))
        self._close([b for b in self._open if b.seen_s < self._clock_s - MEMORY_S])

    def tracks(self, settles: bool) -> list[Piece]:
        """In the order in which they begin. Call it once, after the last verdict."""
        self._close(list(self._open))
        passing = [piece for piece in self._closed if not piece.seen["lingers"][0]]
        weigh_by_company(passing)
        lengthen(passing, self._size_wh)
        lingering = (piece for piece in self._closed if piece.seen["lingers"][0])
        needed = [piece for piece in lingering if not is_accounted_for(piece.seen, passing)]
        tracks = join(passing + needed, self._size_wh)
        doubt_belongings(tracks, self._size_wh[1])
        for seen in (track.seen for track in tracks if track.seen["step_s"][0] <= LONGEST_STEP_S):
            boxes = seen["box"]  # one may swell for a frame, as when the camera shakes
            boxes[1:-1] = np.sort([boxes[:-2], boxes[1:-1], boxes[2:]], axis=0)[1]
        return [self._settled(track) for track in tracks] if settles else tracks

    def _close(self, beliefs: list[Belief]) -> None:
        for belief in beliefs:
            for seen in _stretches(_seen(*zip(*self._open.pop(belief), strict=True))):
                cut = at_edge(seen["box"], self._size_wh)
                # Halved there, so that a segment's peak frame shows the whole of a thing.
                seen["strength"] /= 1 + cut
                sliver = cut & (seen["area"] < _SLIVER * np.median(seen["area"]))
                inner_s = np.abs(seen["clock_s"] - seen["clock_s"][[0, -1], None]).min(axis=0)
                whole = np.flatnonzero(~sliver | (inner_s > _LONGEST_SLIVER_S))
                self._closed.append(Piece(_confidence(seen), seen[whole[0] : whole[-1] + 1]))

    def _settled(self, track: Piece) -> Piece:
        """A parked car is not an event for ever. Whoever moves on again is one throughout."""
        clocks_s = track.seen["clock_s"]
        astir = (track.seen["changed"] > ASTIR) & ~track.seen["shared"]
        rest_s = clocks_s[astir][-1] if astir.any() else clocks_s[0]
        stayed_s = _STAYED_S if clocks_s[-1] < self._clock_s - MEMORY_S else _STAYED_AT_THE_END_S
        until_s = rest_s + SETTLING_S if clocks_s[-1] - rest_s >= stayed_s else np.inf
        return Piece(track.confidence, track.seen[: clocks_s.searchsorted(until_s, "right")])


def _seen(sightings: Sequence[np.void], scores: Sequence[float]) -> NDArray[np.void]:
    whole, seen = joined(sightings), np.empty(len(scores), SEEN)
    for part in (whole, whole["blob"], whole["trail"]):  # so the trail's box has the last word
        for name in set(SEEN.names or ()).intersection(part.dtype.names or ()):
            seen[name] = part[name]
    seen["score"], seen["lingers"] = scores, whole["blob"]["drift"] > 0
    return seen


def _confidence(seen: NDArray[np.void]) -> float:
    mean, steps_s = seen["score"].mean(), seen["step_s"]
    unseen = max(0, 1 - (steps_s.sum() + _BLINK_S) / np.ptp(seen["clock_s"]).clip(_BLINK_S))
    best = mean if seen["lingers"][0] else seen["score"].max()  # a lingerer's best is luck
    sure = confidence(best, mean - unseen * (mean - _UNSEEN))
    return sure / (1 + int(len(seen) == 1 and steps_s[0] <= LONGEST_STEP_S))  # a mere flash


def _stretches(seen: NDArray[np.void]) -> Iterator[NDArray[np.void]]:
    """The best stretch, and apart from it whatever came before and after.

    A trail may begin as a parked car, or end by wandering onto a patch of light.
    """
    left = [seen]
    while left:
        best = (seen := left.pop())["score"].max()
        worth = _WORTH_KEEPING + _OF_THE_BEST * best
        sums = np.append(0, np.cumsum(seen["score"] - worth))
        stop = int(np.argmax(sums - np.minimum.accumulate(sums))) or len(seen)
        scores = seen["score"][(start := int(np.argmin(sums[:stop]))) : stop]
        if seen["lingers"][0] or confidence(scores.max(), scores.mean()) < DOUBTFUL:
            start, stop = 0, len(seen)  # it is there throughout, or is one thing to check
        yield seen[start:stop]
        left += [rest for rest in (seen[:start], seen[stop:]) if len(rest)]
