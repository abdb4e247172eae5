"""The scene with nothing happening in it, and how far each part ordinarily strays from that."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.blobs import LEAST_DIFFERENCE, Blob, Pixels, difference, find_blobs
from videoscan.detect.tiled.fences import Fences
from videoscan.detect.tiled.grid import Tiles, grid_of, pixels_of, tile_means
from videoscan.detect.tiled.light import gain_field, relight
from videoscan.fastmuod.tiles import Floats, Planes, direction_terms, tile_indices
from videoscan.settings import Settings

_FOLLOW_LEVELS_PER_S = 6.0
_FOLLOW_LINEAR_LEVELS = 4.0
_UNREST_MEMORY_S = 8.0
_UNREST_FACTOR = 2.5


@dataclass(frozen=True, slots=True)
class Comparison:
    """One picture against the background."""

    picture: Planes
    exact: Floats  # the reference in this picture's light
    reference: Planes  # the same in 8 bits
    indices: Floats
    ratios: Floats  # (tiles, 3, directions), as multiples of the fences
    strength: Floats  # (rows, columns); above 0 where a tile is outlying


def votes_needed(directions: int) -> NDArray[np.int64]:
    """Tracking uses the paper's thresholds, so that a scan holds for whichever a user picks."""
    return np.searchsorted(np.arange(directions + 1) / directions, Settings.thresholds)


class Background:
    def __init__(
        self, reference: Floats, unrest: Floats, history: Floats, directions: NDArray[np.float64]
    ) -> None:
        self.reference = reference
        self.unrest = unrest  # (height, width): each pixel's usual distance from the reference
        self.fences = Fences(history, directions)
        self._directions = directions
        self._terms = direction_terms(directions)
        self._needed = votes_needed(len(directions))
        self._refresh()

    @property
    def picture(self) -> Planes:
        return self.reference.round().astype(np.uint8)

    def with_reference(self, reference: Floats) -> "Background":
        return Background(reference, self.unrest, self.fences.history, self._directions)

    def take_from(self, other: "Background", tiles: Tiles) -> None:
        where = pixels_of(tiles)
        np.copyto(self.reference, other.reference, where=where)
        np.copyto(self.unrest, other.unrest, where=where)
        self.fences.history[tiles.ravel()] = other.fences.history[tiles.ravel()]
        self.fences.refit()
        self._refresh()

    def compare(self, picture: Planes, trusted: Tiles, light_tolerance: float = 0.1) -> Comparison:
        """Only `trusted` tiles say how the light has changed."""
        gains = gain_field(tile_means(picture), self._means, trusted, light_tolerance)
        exact, reference = relight(self.reference, gains, picture)
        indices, contrast = tile_indices(picture, reference, self._terms)
        ratios, strength = self.fences.judge(indices, contrast, self._needed)
        strength = strength.reshape(grid_of(picture))
        return Comparison(picture, exact, reference, indices, ratios, strength)

    def blobs(self, seen: Comparison, earlier: Planes, watched: Pixels | None) -> list[Blob]:
        outlying = seen.strength > 0
        if not outlying.any():
            return []
        tolerance = self._tolerance if watched is None else self._tolerance | ~watched
        return find_blobs(outlying, seen.picture, seen.reference, earlier, tolerance)

    def follow(self, seen: Comparison, held: Tiles, occupied: Tiles, seconds: float) -> None:
        """Drift towards the picture, as a running median does, except where an object may be."""
        limit = _FOLLOW_LINEAR_LEVELS
        rate = min(1.0, _FOLLOW_LEVELS_PER_S * seconds / limit)
        step = np.clip(seen.picture - seen.exact, -limit, limit)
        self.reference = seen.exact + step * pixels_of(~held * np.float32(rate))
        distance = np.minimum(difference(seen.picture, seen.reference), 3 * self.unrest + 6)
        weight = pixels_of(~occupied * np.float32(min(1.0, seconds / _UNREST_MEMORY_S)))
        self.unrest += (distance - self.unrest) * weight
        self._refresh()

    def absorb(self, picture: Planes, tiles: Tiles) -> None:
        np.copyto(self.reference, picture, where=pixels_of(tiles))
        self._refresh()

    def _refresh(self) -> None:
        self._means = tile_means(self.reference)
        self._tolerance = cv2.convertScaleAbs(self.unrest, None, _UNREST_FACTOR, LEAST_DIFFERENCE)
