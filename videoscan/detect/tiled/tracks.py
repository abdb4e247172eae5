"""Follows blobs from frame to frame, and says how far each deserves to be believed.

A person persists and moves continuously. Insects, rain and noise do not persist; a clock's digits
are small and go nowhere; shade has no outline.
"""

import math
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.blobs import Blob

# Sizes are cores, in square tiles.
LEAST_CORE = 0.06
_SMALL_CORE = 0.14  # believed if it travels
_STANDING_CORE = 1.0  # believed where it stands
_LARGE_CORE = 2.0  # believed at any speed
_CORE_SECONDS = 0.3  # size multiplied by time that makes a blob persistent
_SHORTEST_S = 0.2
_TRAVEL_TILES = 1.0
_TOP_SPEED = 10.0  # own sizes a second
_MEMORY_S = 1.0  # a track survives this long unseen
_LAPSE_S = 2.0  # and this long without looking like an object
_BACKDATE_S = 3.0
_MOST_CREDENCE = 8.0


@dataclass(slots=True)
class Sighting:
    """A blob in one frame. Later frames may raise its credence, or withdraw it."""

    time_s: float
    box: tuple[float, float, float, float]
    centre: tuple[float, float]
    tiles: NDArray[np.uint8]  # packed bits
    counts: tuple[int, int, int]
    strength: float
    still: bool
    credence: float = 0.0  # 1 is enough at the default sensitivity


@dataclass(slots=True)
class Track:
    blob: Blob
    seen_s: float
    convincing_s: float  # when it last looked like an object
    doubted_s: float  # since when it has been waiting to be believed
    origin: tuple[float, float]
    was_there: bool  # when the scene began, so that its arrival went unseen
    has_stirred: bool
    core: float = 0.0  # averaged over a moment
    persistence: float = 0.0
    travel: float = 0.0
    credence: float = 0.0
    ghost_s: float = 0.0  # for how long it has been a motionless ghost
    sightings: deque[Sighting] = field(default_factory=deque)

    @property
    def believed(self) -> bool:
        return self.credence >= 1

    def record(self, sighting: Sighting) -> None:
        """What is believed now was there a moment ago too."""
        if self.believed or not self.was_there:
            if self.sightings and self.sightings[0].credence < self.credence:
                self._backdate()
            self.was_there = False
            while self.sightings and self.sightings[0].time_s < sighting.time_s - _BACKDATE_S:
                self.sightings.popleft()
        sighting.credence = self.credence
        self.sightings.append(sighting)

    def _backdate(self) -> None:
        for earlier in self.sightings:
            earlier.credence = max(earlier.credence, self.credence)


class Tracker:
    def __init__(self, ghosts_count: bool) -> None:
        self._ghosts_count = ghosts_count
        self._tracks: list[Track] = []

    def update(
        self,
        blobs: list[Blob],
        time_s: float,
        step_s: float,
        *,
        opening: bool,
        steady: bool,
        known: bool,
    ) -> list[Track]:
        """A track for each blob. `known` says that what is there at the opening has arrived."""
        alive = [t for t in self._tracks if time_s - t.seen_s <= max(_MEMORY_S, 1.5 * step_s)]
        continued: set[int] = set()
        current = []
        for blob in sorted(blobs, key=lambda blob: -blob.core):
            near = [track for track in alive if _within_reach(track, blob, time_s)]
            if near:
                parent = max(
                    near, key=lambda t: (t.believed, -math.dist(t.blob.centre, blob.centre))
                )
                track = replace(parent)
                if id(parent) in continued:  # it has split
                    track = replace(track, sightings=deque(), origin=blob.centre, travel=0.0)
                    track.blob, track.core = blob, blob.core
                continued.add(id(parent))
                continued.update(id(t) for t in near if _gap(t.blob, blob) == 0)
            else:
                track = Track(blob, time_s, time_s, time_s, blob.centre, opening, opening and known)
            self._advance(track, blob, time_s, step_s, steady)
            current.append(track)
        self._tracks = current + [track for track in alive if id(track) not in continued]
        return current

    def forget(self, track: Track) -> None:
        self._tracks = [other for other in self._tracks if other is not track]

    def _advance(
        self, track: Track, blob: Blob, time_s: float, step_s: float, steady: bool
    ) -> None:
        before, elapsed_s = track.blob, time_s - track.seen_s
        track.blob, track.seen_s = blob, time_s
        ghost = blob.is_ghost and not self._ghosts_count
        track.ghost_s = track.ghost_s + step_s if ghost and blob.is_still and steady else 0.0
        outlined = blob.is_outlined or (blob.is_ghost and not ghost)
        jump = math.dist(before.centre, blob.centre)
        continuous = blob.core >= _LARGE_CORE or jump <= 0.15 + _stride(blob, elapsed_s)
        if outlined and blob.core > 0.25 * blob.area and continuous:
            track.convincing_s = time_s
            if steady:
                weight_s = min(step_s, 0.5)
                track.core += (blob.core - track.core) * min(1.0, weight_s / 0.15)
                track.persistence += weight_s * min(blob.core / _CORE_SECONDS, 1 / _SHORTEST_S)
                track.has_stirred |= not blob.is_still
                track.travel = max(track.travel, math.dist(track.origin, blob.centre))
                track.credence = max(track.credence, _credence(track))
        elif not continuous:
            track.origin, track.persistence = blob.centre, track.persistence / 2
        if time_s - track.convincing_s > _LAPSE_S:
            track.credence = track.persistence = track.travel = 0.0
            track.origin = blob.centre
        if track.believed:
            track.doubted_s = time_s


def _credence(track: Track) -> float:
    standing = track.core / _STANDING_CORE if track.has_stirred else 0.0
    travelling = min(track.core / _SMALL_CORE, track.travel / _TRAVEL_TILES)
    return min(track.persistence, max(standing, travelling), _MOST_CREDENCE)


def _stride(blob: Blob, seconds: float) -> float:
    """The furthest that something of this size plausibly goes."""
    return _TOP_SPEED * math.sqrt(blob.core) * min(seconds, 0.3)


def _within_reach(track: Track, blob: Blob, time_s: float) -> bool:
    smaller = min(track.blob, blob, key=lambda blob: blob.core)
    return _gap(track.blob, blob) <= 0.5 + _stride(smaller, time_s - track.seen_s)


def _gap(a: Blob, b: Blob) -> float:
    return max(
        0.0, a.box[0] - b.box[2], b.box[0] - a.box[2], a.box[1] - b.box[3], b.box[1] - a.box[3]
    )
