"""Decides which blob of this frame continues which track."""

import math
from functools import partial

from videoscan.detect.tiled.blobs import Blob
from videoscan.detect.tiled.tracks import Track, stride

_MEMORY_S = 1.0  # a track survives this long unseen


class Tracker:
    def __init__(self) -> None:
        self._tracks: list[Track] = []

    def match(
        self, blobs: list[Blob], time_s: float, step_s: float, *, opening: bool, known: bool
    ) -> list[Track]:
        """A track for each blob, yet to be advanced. Blobs must come largest first.

        `known` says that what is there at the `opening` of a scene was not there before it.
        """
        alive = [t for t in self._tracks if time_s - t.seen_s <= max(_MEMORY_S, 1.5 * step_s)]
        taken: set[int] = set()
        matched = []
        for blob in blobs:
            near = [track for track in alive if _could_be(track, blob, time_s)]
            if not near:
                matched.append(_begin(blob, time_s, opening, known))
                continue
            track = max(near, key=partial(_claim, blob))
            matched.append(track.split_off(blob) if id(track) in taken else track)
            taken.update(id(t) for t in near if t is track or blob.gap_to(t.blob) == 0)
        self._tracks = matched + [track for track in alive if id(track) not in taken]
        return matched

    def forget(self, track: Track) -> None:
        self._tracks = [other for other in self._tracks if other is not track]


def _begin(blob: Blob, time_s: float, opening: bool, known: bool) -> Track:
    track = Track(blob, blob, time_s, time_s, time_s, time_s, opening, opening and known)
    if opening:  # it has presumably been there for a while
        track.core, track.persistence = blob.core, 0.5
    return track


def _claim(blob: Blob, track: Track) -> tuple[float, float]:
    """Of tracks that run together, the most credible goes on; otherwise the nearest."""
    credence = min(track.credence, 1.0) if blob.gap_to(track.blob) == 0 else float(track.believed)
    return credence, -math.dist(track.blob.centre, blob.centre)


def _could_be(track: Track, blob: Blob, time_s: float) -> bool:
    if blob.core < track.blob.core / 20:
        return False
    smaller = track.blob if track.blob.core < blob.core else blob
    return blob.gap_to(track.blob) <= 0.5 + stride(smaller, time_s - track.seen_s)
