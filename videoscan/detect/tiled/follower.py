"""Judges the frames of a scene one after another, and keeps its background up to date."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from videoscan.detect.detection import Upset
from videoscan.detect.tiled.background import Background, Comparison
from videoscan.detect.tiled.blobs import Blob
from videoscan.detect.tiled.grid import Pixels, Tiles, grown
from videoscan.detect.tiled.tracker import Tracker
from videoscan.detect.tiled.tracks import LEAST_CORE, Sighting, Track
from videoscan.detect.tiled.view import View

SETTLING_S = 10.0  # a lasting change stays an event for this long after it comes to rest

_FOLLOW_EVERY_S = 0.2
_REMEMBER_EVERY_S = 1.0
_REFIT_EVERY_S = 4.0
_GHOST_S = 0.4
_MOST_BLOBS = 16


@dataclass(slots=True)
class Verdict:
    index: int
    time_s: float
    upset: Upset
    sightings: list[Sighting]


class _Every:
    """A timer on the footage's own clock."""

    def __init__(self, period_s: float) -> None:
        self._period_s, self._last_s = period_s, math.inf

    def elapsed(self, time_s: float) -> float:
        """The seconds since it last came due, or 0 if it is not due."""
        self._last_s = min(self._last_s, time_s)
        elapsed_s = time_s - self._last_s
        if elapsed_s < self._period_s * 0.99:
            return 0.0
        self._last_s = time_s
        return elapsed_s


def _timers() -> tuple[_Every, _Every, _Every]:
    return _Every(_FOLLOW_EVERY_S), _Every(_REMEMBER_EVERY_S), _Every(_REFIT_EVERY_S)


class Follower:
    def __init__(
        self,
        grid_hw: tuple[int, int],
        watched: Pixels | None,
        *,
        fps: float,
        vote_level: float,
        lasting_s: float,
        removals: bool,
    ) -> None:
        self.verdicts: deque[Verdict] = deque()  # still open to revision, until taken
        self.occupied: Tiles = np.zeros(grid_hw, bool)
        self._held = self.occupied
        self._occupied_s = np.zeros(grid_hw)
        self._watched, self._vote_level, self._lasting_s = watched, vote_level, lasting_s
        self._tracker, self._removals = Tracker(), removals
        self._tracks: list[Track] = []
        self._frame_s, self._time_s = 1 / fps, -math.inf
        self._timers = _timers()

    @property
    def stood_on(self) -> Tiles:
        """Tiles that have been occupied for longer than an upset takes to be noticed."""
        return self.occupied & (self._occupied_s > 1.5)

    def judge(self, view: View, background: Background, *, opening: bool, known: bool) -> None:
        step_s = view.time_s - self._time_s
        if math.isinf(step_s) or view.after_gap:  # time that was not seen counts for nothing
            step_s, self._timers = self._frame_s, _timers()
            self._occupied_s[:] = 0
        self._time_s = view.time_s
        seen = background.compare(view.picture, view.means, ~self._held, view.steady)
        blobs = background.blobs(seen, view.earlier, self._watched)
        blobs = sorted((b for b in blobs if b.core >= LEAST_CORE), key=lambda b: -b.core)
        del blobs[_MOST_BLOBS:]
        self._tracks = self._tracker.match(blobs, view.time_s, step_s, opening=opening, known=known)
        sightings = [self._sighting(blob, seen) for blob in blobs]
        for track, blob, sighting in zip(self._tracks, blobs, sightings, strict=True):
            track.advance(blob, view.time_s, step_s, view.steady, self._removals)
            track.record(sighting)
        self.verdicts.append(Verdict(view.index, view.time_s, view.upset, sightings))
        self._held = grown(self._tiles_of(t for t in self._tracks if t.holds))
        if view.steady:
            self.occupied = self._tiles_of(t for t in self._tracks if t.occupies)
            self._adapt(background, seen)

    def settle(self, after_s: float) -> list[Track]:
        """End the events of whatever has stayed this long, back at when it came to rest."""
        settled = []
        for track in self._tracks:
            stay_s = np.sort(self._occupied_s[track.blob.tiles])
            middle_s = stay_s[len(stay_s) // 2]
            # On a busy path the tiles are always occupied, but by no one who stays.
            if middle_s >= after_s and (track.blob.is_still or track.travel < 1):
                self._withdraw(track.blob, self._time_s - middle_s + SETTLING_S)
                settled.append(track)
        return settled

    def _sighting(self, blob: Blob, seen: Comparison) -> Sighting:
        strength = seen.strength * blob.tiles
        counts = (seen.ratios_of(strength.argmax()) > self._vote_level).sum(axis=1)
        return Sighting(
            self._time_s,
            blob.box,
            blob.centre,
            np.packbits(blob.tiles),
            tuple(counts.tolist()),
            # Halved at the edge, so that a segment's peak frame shows the whole of a thing.
            float(np.log2(1 + strength).sum()) / (1 + blob.at_edge),
            blob.core,
            blob.is_still,
        )

    def _tiles_of(self, tracks: Iterable[Track]) -> Tiles:
        tiles = np.zeros_like(self.occupied)
        for track in tracks:
            tiles |= track.blob.tiles
        return tiles

    def _adapt(self, background: Background, seen: Comparison) -> None:
        follow, remember, refit = self._timers
        if not (seconds := follow.elapsed(self._time_s)):
            return
        around = grown(self.occupied)
        shielded = grown(self._tiles_of(t for t in self._tracks if t.shields))
        background.follow(seen, self._held, shielded, seconds)
        if remember.elapsed(self._time_s):
            background.remember(seen, ~shielded)
        if refit.elapsed(self._time_s):
            background.refit()
        # A tile that drops out for a moment has not been vacated.
        self._occupied_s = np.where(
            around, self._occupied_s + seconds, self._occupied_s * 0.5**seconds
        )
        absorbed = self.settle(self._lasting_s)
        for track in self._tracks:
            if track.ghost_s >= _GHOST_S:
                self._withdraw(track.blob, self._time_s - track.ghost_s)
                absorbed.append(track)
            elif track.blob.is_still and not (track.blob.tiles & self._held).any():
                absorbed.append(track)
        for track in absorbed:
            tiles = grown(track.blob.tiles)
            background.absorb(seen.picture, tiles)
            self._occupied_s[tiles] = 0
            self._tracker.forget(track)

    def _withdraw(self, blob: Blob, since_s: float) -> None:
        """Take back the motionless sightings of a blob, unless it is a living, fidgeting thing."""
        left, top, right, bottom = blob.box
        there = [
            sighting
            for verdict in self.verdicts
            if verdict.time_s >= since_s
            for sighting in verdict.sightings
            if left <= sighting.centre[0] <= right and top <= sighting.centre[1] <= bottom
        ]
        still = [sighting for sighting in there if sighting.still]
        if len(still) >= 0.6 * len(there):
            for sighting in still:
                sighting.counts = (0, 0, 0)
