"""What a method makes of the frames."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

TYPES = ("shape", "amplitude", "magnitude")
BLANK_START = "The picture is blank from the start; check that the camera is not covered or off."

# One region of one frame, with its own votes, so that new thresholds need no new scan.
REGION = np.dtype([("row", "<i4"), ("xywh", "<u2", 4), ("counts", "<u2", 3)])

# One track in one judged frame.
SIGHTING = np.dtype([*REGION.descr, ("strength", "<f4"), ("track", "<i4")])


@dataclass(frozen=True, eq=False)
class Candidates:
    """Every track of the whole picture, doubtful ones too. The settings select among them."""

    sightings: NDArray[np.void]  # by track, and then by row
    confidences: NDArray[np.float32]  # by track, from 0 to 1
    colours: NDArray[np.uint8] | None = None  # by track, as in `colours`; none before format 3


class Upset(IntFlag):
    """What happened to the picture as a whole. Someone may be found in it all the same."""

    LIGHTING = 1
    CAMERA = 2


@dataclass(frozen=True, eq=False)
class Detection:
    """A row per analysed frame. Rows are not frame numbers: a scan may seek, skim or lose some."""

    directions: NDArray[np.float64]  # (directions, 3) unit vectors, R, G, B
    frame: NDArray[np.int32]
    time_s: NDArray[np.float64]
    counts: NDArray[np.uint16]  # (rows, 3): directions that voted for each of TYPES
    strength: NDArray[np.float32]  # 0 or more; ranks frames whose votes are equal
    upsets: NDArray[np.uint8]  # Upset bits
    regions: NDArray[np.void] = field(default_factory=lambda: np.empty(0, REGION))  # by row
    # Which tiles were outlying, a few times a second while any were. The grid spans the picture.
    tile_grid_hw: tuple[int, int] = (0, 0)
    tile_rows: NDArray[np.int32] = field(default_factory=lambda: np.empty(0, np.int32))
    tile_bits: NDArray[np.uint8] = field(default_factory=lambda: np.empty((0, 0), np.uint8))
    notes: tuple[str, ...] = ()
    # The whole-frame method follows nothing, and nor did scans in format 1.
    candidates: Candidates | None = None
    region_tracks: NDArray[np.int32] = field(default_factory=lambda: np.empty(0, np.int32))

    def __len__(self) -> int:
        return len(self.frame)

    def votes(self, rows: slice | int = slice(None)) -> NDArray[np.float64]:
        return self.counts[rows] / len(self.directions)

    def reaches(self, counts: NDArray[np.uint16], thresholds: Iterable[float]) -> NDArray[np.bool_]:
        """Which of the (n, 3) vote counts reach their thresholds."""
        proportions = np.arange(len(self.directions) + 1) / len(self.directions)
        return counts >= np.searchsorted(proportions, list(thresholds)).astype(np.uint16)

    def flagged(self, counts: NDArray[np.uint16], thresholds: Iterable[float]) -> NDArray[np.bool_]:
        return np.asarray(self.reaches(counts, thresholds).any(axis=1))

    def regions_in(self, first_row: int, last_row: int) -> NDArray[np.void]:
        rows = self.regions["row"]  # bisected in place: np.searchsorted would copy the column
        return self.regions[bisect_left(rows, first_row) : bisect_left(rows, last_row + 1)]

    def tiles_in(self, first_row: int, last_row: int) -> NDArray[np.bool_]:
        """(samples, grid height, grid width): the outlying tiles sampled in these rows."""
        start, stop = np.searchsorted(self.tile_rows, np.array([first_row, last_row + 1], np.int32))
        height, width = self.tile_grid_hw
        bits = np.unpackbits(self.tile_bits[start:stop], axis=1, count=height * width)
        return bits.reshape(stop - start, height, width).view(np.bool_)
