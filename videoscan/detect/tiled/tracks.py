"""A blob followed over time, and how far it deserves to be believed.

A person persists and moves continuously. Insects, rain and noise do not persist; a clock's digits
are small and go nowhere; shade has no outline of its own.
"""

import math
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.blobs import Blob

# Sizes are cores, in square tiles.
LEAST_CORE = 0.06
_SMALL_CORE = 0.18  # believed if it travels
_SMALL_LENGTH = 0.85  # in tiles; a moth is rounder than a distant person
_EDGE_CORE = 0.6  # less than this, cut by the picture's edge, is too little to judge
_STANDING_CORE = 0.8  # believed where it stands, if it is clear enough
_LARGE_CORE = 4.0  # believed at any speed
_CLEAR_OUTLINE = 0.35
_CLEAR_ARRIVAL = 0.5  # share of its area whose pattern has just been replaced
_CLEAR_MOTION = 0.08  # share of its area that it covers and uncovers at once
_CORE_SECONDS = 0.3  # size multiplied by time that makes a blob persistent
_SHORTEST_S = 0.2
_TOP_SPEED = 10.0  # own sizes a second
_HALF_LIFE_S = 0.15  # of persistence, while a track is unseen
_LAPSE_S = 2.0  # a track loses all belief after this long without looking like an object
_PATIENCE_S = 3.0  # for a blob to earn belief, before the background moves in on it
_BACKDATE_S = 20.0
_MOST_CREDENCE = 8.0


@dataclass(slots=True)
class Sighting:
    """A blob in one frame. Later frames may raise its credence, or take back its votes."""

    time_s: float
    box: tuple[float, float, float, float]
    centre: tuple[float, float]
    tiles: NDArray[np.uint8]  # packed bits
    counts: tuple[int, int, int]
    strength: float
    core: float
    still: bool
    credence: float = 0.0  # 1 is enough at the default sensitivity


@dataclass(slots=True)
class Track:
    blob: Blob
    origin: Blob
    born_s: float
    seen_s: float
    convincing_s: float  # when it last looked like an object
    doubted_s: float  # since when it has been waiting to be believed
    was_there: bool  # when the scene began, so that its arrival went unseen
    is_new: bool  # an earlier background or a baseline shows that it does not belong
    has_stirred: bool = False
    core: float = 0.0  # this, length and clarity are averaged over a moment
    length: float = 0.0
    clarity: float = 0.0
    doubt: float = 0.0
    persistence: float = 0.0
    travel: float = 0.0
    credence: float = 0.0
    ghost_s: float = 0.0  # for how long it has been a motionless ghost
    sightings: deque[Sighting] = field(default_factory=deque)

    @property
    def believed(self) -> bool:
        return self.credence >= 1

    @property
    def convincing(self) -> bool:
        return self.seen_s - self.convincing_s < 0.15

    @property
    def occupies(self) -> bool:
        return self.believed or (self.was_there and self.convincing)

    @property
    def holds(self) -> bool:
        """Whether the reference must stay as it is beneath it."""
        creeping = self.convincing and self.travel > 0.1 * (self.seen_s - self.doubted_s)
        return self.occupies or creeping or self.seen_s - self.doubted_s < _PATIENCE_S

    @property
    def shields(self) -> bool:
        """Whether the fences must not learn from it. They do from what only flaps on the spot."""
        flaps = not self.blob.is_still and self.core < 3 and self.travel < 3
        return self.occupies and not (flaps and self.seen_s - self.born_s > _PATIENCE_S)

    def record(self, sighting: Sighting) -> None:
        """What is believed now was there a moment ago too."""
        self.sightings.append(sighting)
        if self.convincing:
            for earlier in reversed(self.sightings):
                # A speck that something large has run into was not that thing.
                speck = earlier.core < self.core / 8 and earlier.time_s < sighting.time_s - 0.3
                if speck or earlier.credence >= self.credence:
                    break
                earlier.credence = self.credence
        self.was_there &= not self.believed
        while not self.was_there and self.sightings[0].time_s < sighting.time_s - _BACKDATE_S:
            self.sightings.popleft()

    def split_off(self, blob: Blob) -> "Track":
        """A second piece. One that was part of this, as a dropped bag was, shares its standing."""
        piece = replace(self, blob=blob, origin=blob, core=blob.core, travel=0.0, sightings=deque())
        if blob.gap_to(self.blob) > 0 or not blob.is_outlined or blob.core < self.core / 8:
            piece.credence = piece.persistence = 0.0
        return piece

    def advance(
        self, blob: Blob, time_s: float, step_s: float, steady: bool, removals: bool
    ) -> None:
        jump = math.dist(self.blob.centre, blob.centre)
        # A long blob's centre jumps about as pieces of it come and go.
        slack = 0.3 + 0.4 * max(0.0, min(self.length, blob.length) - 1)
        continuous = blob.core >= _LARGE_CORE or jump <= slack + stride(blob, time_s - self.seen_s)
        self.persistence *= 0.5 ** (max(0.0, time_s - self.seen_s - step_s) / _HALF_LIFE_S)
        self.blob, self.seen_s = blob, time_s
        haunts = blob.is_ghost and blob.is_still and steady and not removals
        self.ghost_s = self.ghost_s + step_s if haunts else 0.0
        plausible = self._looks_like_an_object(removals)
        # What stands still has time to be judged on average, not on its best frames.
        doubt = float(blob.is_still and not plausible)
        self.doubt += (doubt - self.doubt) * min(1.0, step_s / 0.5)
        if not continuous:
            self.origin, self.persistence = blob, self.persistence / 2
        elif plausible and not (blob.is_still and self.doubt > 0.25):
            self.convincing_s = time_s
            if steady:
                self._weigh(min(step_s, 0.5), removals)
        if time_s - self.convincing_s > _LAPSE_S:
            self.credence = self.persistence = self.travel = 0.0
            self.origin = blob
            self.sightings.clear()
        if self.believed:
            self.doubted_s = time_s

    def _looks_like_an_object(self, removals: bool) -> bool:
        blob = self.blob
        if blob.at_edge and blob.core < _EDGE_CORE:
            return False
        if blob.core < (0.07 if self.believed else 0.15) * blob.area:
            return False
        if blob.is_light:
            return False
        if not blob.is_still:
            moving = blob.motion > _CLEAR_MOTION or blob.stirred > 0.8 * blob.area
            return self.believed or blob.is_outlined or moving
        return blob.is_outlined or (removals and blob.is_ghost)

    def _weigh(self, seconds: float, removals: bool) -> None:
        blob, weight = self.blob, 1 - math.exp(-seconds / 0.15)
        outline = abs(blob.drawn - blob.erased) if removals else blob.drawn - blob.erased
        self.core += (blob.core - self.core) * weight
        self.length += (blob.length - self.length) * weight / 3
        clarity = max(
            (outline - max(0.0, blob.see_through - 0.3)) / _CLEAR_OUTLINE,
            blob.motion / _CLEAR_MOTION,
            blob.stirred / blob.area * (1 - 2 * max(blob.see_through, 0.0)) / _CLEAR_ARRIVAL,
        )
        self.clarity += (clarity - self.clarity) * weight
        gained = seconds * min(blob.core / _CORE_SECONDS, 1 / _SHORTEST_S)
        self.persistence += min(gained, max(0.34, blob.core / 4))  # a small thing needs 3 frames
        self.has_stirred |= not blob.is_still
        # The sides of a large blob wander by themselves, so its travel needs other signs of motion.
        if blob.area < 1 or blob.motion > _CLEAR_MOTION / 4 or blob.stirred > 0.8 * blob.area:
            self.travel = max(self.travel, _translation(self.origin, blob))
        clarity = math.inf if self.is_new else self.clarity * self.has_stirred
        standing = min(self.core / _STANDING_CORE, clarity)
        travelling = min(
            self.core / _SMALL_CORE,
            (self.length / _SMALL_LENGTH) ** 2,
            self.travel / max(1.0, 2.5 - 1.5 * self.core),  # the smaller, the further it must go
        )
        earned = min(self.persistence, max(standing, travelling))
        self.credence = min(max(self.credence, earned), _MOST_CREDENCE)


def stride(blob: Blob, seconds: float) -> float:
    """The furthest that something of this size plausibly goes."""
    return _TOP_SPEED * math.sqrt(blob.core) * min(seconds, 0.3)


def _translation(first: Blob, second: Blob) -> float:
    """How far opposite sides have moved together. A patch of light that spreads goes nowhere."""
    left, top, right, bottom = (b - a for a, b in zip(first.box, second.box, strict=True))
    return math.hypot(sorted((left, right, 0.0))[1], sorted((top, bottom, 0.0))[1])
