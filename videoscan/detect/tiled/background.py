"""The scene with nothing happening in it, and how far each part ordinarily strays from that."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.blobs import Blob, Evidence, find_blobs
from videoscan.detect.tiled.fences import Fences
from videoscan.detect.tiled.grid import SQUARE, Pixels, Tiles, difference, pixels_of, tile_means
from videoscan.detect.tiled.light import gain_field, relight
from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.tiles import Floats, Planes, TileIndexer

_LEAST_DIFFERENCE = 11  # grey levels, in the channel that differs most
_ROOMY_AREA = 4  # square tiles
_FOLLOW_LEVELS_PER_S = 6.0
_FOLLOW_STEP_LEVELS = 4.0
_UNREST_MEMORY_S = 8.0
_UNREST_FACTOR = 2.5
_RESTLESS_LEVELS = 5.0  # unrest above the picture's own noise that halves the size of a blob


@dataclass(frozen=True, slots=True)
class Comparison:
    """One picture against the background."""

    picture: Planes
    exact: Floats  # the reference in this picture's light
    reference: Planes  # the same in 8 bits
    strength: Floats  # (rows, columns); above 0 where a tile is outlying
    examined: NDArray[np.intp]  # the tiles that differed enough to need their indices
    ratios: Floats  # (examined, 3, directions), as multiples of the fences

    def ratios_of(self, tile: np.intp) -> Floats:
        return self.ratios[self.examined.searchsorted(tile)]


class Background:
    def __init__(
        self, reference: Floats, unrest: Floats, history: Floats, directions: NDArray[np.float64]
    ) -> None:
        self.reference = reference
        self.unrest = unrest  # (height, width): each pixel's usual distance from the reference
        self.directions = directions
        self._indices = TileIndexer(directions)
        self.fences = Fences(history, self._contrast(), directions)
        self._differed: Pixels | None = None
        self._refresh()

    @property
    def picture(self) -> Planes:
        return self.reference.round().astype(np.uint8)

    def typical(self) -> "Background":
        """The same reference, with every tile allowed what the picture's median tile needs."""
        history = self.fences.history
        middle = np.argsort(history.sum(axis=(1, 2, 3)))[len(history) // 2]
        history = np.broadcast_to(history[middle], history.shape).copy()
        unrest = np.full_like(self.unrest, np.median(self.unrest[::4, ::4]))
        return Background(self.reference.copy(), unrest, history, self.directions)

    def compare(
        self, picture: Planes, means: Floats, trusted: Tiles, steady: bool = True
    ) -> Comparison:
        """`means` are the picture's tile means. Only `trusted` tiles say how the light changed."""
        gains = gain_field(means, self._means, trusted, 0.06 if steady else 0.5)
        exact, reference, distance = relight(self.reference, gains, picture)
        examined = np.flatnonzero(distance.ravel() > self.fences.safe_distance)
        strength, ratios = np.zeros_like(distance), self.fences.limits[:0]
        if len(examined):
            indices, _ = self._indices(picture, reference, examined)
            ratios, strength.ravel()[examined] = self.fences.judge(indices, examined)
        return Comparison(picture, exact, reference, strength, examined, ratios)

    def blobs(self, seen: Comparison, earlier: Planes, watched: Pixels | None = None) -> list[Blob]:
        if not seen.strength.any():
            self._differed = None
            return []
        tolerance = self._tolerance if watched is None else self._tolerance | ~watched
        evidence = Evidence(seen.picture, seen.reference, earlier, tolerance, self._calm)
        blobs, self._differed = find_blobs(seen.strength > 0, evidence, self._differed)
        if not (lit := [blob for blob in blobs if blob.is_light and blob.area > _ROOMY_AREA]):
            return blobs
        # A pool of light or shade may have someone in it, who differs from the reference far more.
        glare = cv2.addWeighted(tolerance, 2, seen.reference.max(axis=0), 0.2, 0)
        within = np.logical_or.reduce([blob.tiles for blob in lit])
        inner, _ = find_blobs(
            within, replace(evidence, tolerance=np.asarray(glare, np.uint8)), None
        )
        return blobs + [blob for blob in inner if blob.is_crisp]

    def follow(self, seen: Comparison, held: Tiles, shielded: Tiles, seconds: float) -> None:
        """Drift towards the picture, as a running median does, except where an object may be."""
        rate = min(1.0, _FOLLOW_LEVELS_PER_S * seconds / _FOLLOW_STEP_LEVELS)
        self.reference = seen.exact
        _drift(
            self.reference.reshape(3, -1),
            seen.picture.reshape(3, -1),
            pixels_of(held).ravel(),
            rate,
        )
        distance = np.minimum(difference(seen.picture, seen.reference), 3 * self.unrest + 6)
        weight = min(1.0, seconds / _UNREST_MEMORY_S)
        cv2.accumulateWeighted(distance, self.unrest, weight, pixels_of(~shielded).view("u1"))
        self._refresh()

    def remember(self, seen: Comparison, tiles: Tiles) -> None:
        """Count these tiles of the picture as ordinary, from the next `refit` on."""
        self.fences.remember(self._indices(seen.picture, seen.reference)[0], tiles)

    def refit(self) -> None:
        self.fences.refit(self._contrast())

    def absorb(self, picture: Planes, tiles: Tiles) -> None:
        np.copyto(self.reference, picture, where=pixels_of(tiles))
        self._refresh()

    def take_from(self, other: "Background", tiles: Tiles) -> None:
        np.copyto(self.reference, other.reference, where=pixels_of(tiles))
        np.copyto(self.unrest, other.unrest, where=pixels_of(tiles))
        self.fences.history[tiles.ravel()] = other.fences.history[tiles.ravel()]
        self.refit()
        self._refresh()

    def _contrast(self) -> Floats:
        picture = self.picture
        return self._indices(picture, picture)[1]

    def _refresh(self) -> None:
        self._means = tile_means(self.reference)
        tolerance = cv2.convertScaleAbs(self.unrest, None, _UNREST_FACTOR, _LEAST_DIFFERENCE)
        self._tolerance = np.asarray(tolerance, np.uint8)
        # A gust carries leaves further than they have been so far, so neighbours count too.
        unrest = tile_means(self.unrest)
        noise = np.partition(unrest.ravel(), unrest.size // 4)[unrest.size // 4]
        restless = np.maximum(cv2.blur(cv2.dilate(unrest, SQUARE), (3, 3)) - 2 * noise, 0)
        self._calm = 1 / (1 + (restless / _RESTLESS_LEVELS) ** 2)


@kernel(fastmath=True)
def _drift(reference: Floats, picture: Planes, held: NDArray[np.bool_], rate: float) -> None:
    limit, share = np.float32(_FOLLOW_STEP_LEVELS), np.float32(rate)
    for channel in range(3):
        levels, seen = reference[channel], picture[channel]
        for i in range(len(held)):
            step = min(max(np.float32(seen[i]) - levels[i], -limit), limit)
            levels[i] += np.float32(0) if held[i] else step * share
