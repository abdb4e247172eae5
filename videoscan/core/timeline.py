"""What is known of each analysed frame. A row is no frame number: a scan may skip or lose some."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

TYPES = ("shape", "amplitude", "magnitude")  # of outlier; each has a vote

# A box in one frame, with its own votes and the place of its track in the scan's table, or -1.
FRAME_BOX = np.dtype([("row", "<i4"), ("box", "<i4", 4), ("counts", "<u2", 3), ("track", "<i4")])


class GlobalChange(IntFlag):
    """What happened to the picture as a whole. Someone may be found in it all the same."""

    LIGHTING = 1
    CAMERA = 2


@dataclass(frozen=True, slots=True)
class Moment:
    """A frame's place in its footage."""

    index: int
    time_s: float


@dataclass(frozen=True, eq=False)
class Activity:
    """Each row's votes and boxes."""

    counts: NDArray[np.uint16]  # (rows, TYPES): how many directions voted
    strength: NDArray[np.float32]  # 0 or more; ranks frames whose votes are equal
    boxes: NDArray[np.void] = field(default_factory=lambda: np.empty(0, FRAME_BOX))  # by row

    def boxes_in(self, start_row: int, stop_row: int) -> NDArray[np.void]:
        rows = self.boxes["row"]  # bisected in place: np.searchsorted would copy the column
        return self.boxes[bisect_left(rows, start_row) : bisect_left(rows, stop_row)]


@dataclass(frozen=True, eq=False)
class OutlyingTiles:
    """Sampled a few times a second while any tile was outlying. The grid spans the picture."""

    grid_hw: tuple[int, int] = (0, 0)
    rows: NDArray[np.int32] = field(default_factory=lambda: np.empty(0, np.int32))
    bits: NDArray[np.uint8] = field(default_factory=lambda: np.empty((0, 0), np.uint8))

    def within(self, start_row: int, stop_row: int) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
        """The rows that were sampled, and a grid for each."""
        start, stop = self.rows.searchsorted(np.array([start_row, stop_row], np.int32))
        height, width = self.grid_hw
        grids = np.unpackbits(self.bits[start:stop], axis=1, count=height * width)
        return self.rows[start:stop], grids.reshape(stop - start, height, width).view(np.bool_)


@dataclass(frozen=True, eq=False)
class Timeline:
    directions: NDArray[np.float64]  # (directions, 3): the unit vectors that vote, as R, G, B
    frames: NDArray[np.int32]
    times_s: NDArray[np.float64]
    changes: NDArray[np.uint8]  # GlobalChange bits
    tiles: OutlyingTiles = field(default_factory=OutlyingTiles)
    activity: Activity | None = None  # only where there are no tracks to derive it from

    def __len__(self) -> int:
        return len(self.frames)

    def moment(self, row: int) -> Moment:
        return Moment(int(self.frames[row]), float(self.times_s[row]))

    def row_of(self, frame: int) -> int | None:
        """None if the frame was not analysed."""
        row = int(self.frames.searchsorted(np.int32(frame)))
        return row if row < len(self) and self.frames[row] == frame else None

    def quorum(self, thresholds: Sequence[float]) -> NDArray[np.uint16]:
        """For each type, the fewest directions whose share reaches its threshold."""
        shares = np.arange(len(self.directions) + 1) / len(self.directions)
        return shares.searchsorted(thresholds).astype(np.uint16)
