"""Where each frame of a file is, when it shows, and what is known to be lost.

With this, a frame has the same number and time however it is reached. Rows and slots are as in
`frame_times`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from videoscan.source import Span

DEFAULT_FPS = 25.0
DAMAGED = "damaged"
CUT_OFF = "the file is cut off"
NO_KEYFRAME = "the file starts without a keyframe"
STARTS_BETWEEN_KEYFRAMES = (
    "The recorder starts its files between keyframes, so the frames before the first keyframe "
    "cannot be decoded and were not scanned."
)
TOLERANCE_S = 1e-6
UNKNOWN_SIZE = 0  # of a packet that was neither read nor listed


def is_recorders_habit(headless: int, files: int) -> bool:
    """Whether so many of a camera's files start without a keyframe that it is no damage.

    Some happen to start on one, as does the first after the recorder is switched on.
    """
    return headless >= 2 and headless > files / 2


def assumed_rate(fps: float) -> str:
    return (
        f"There are no timestamps, so {fps:.5g} frames per second was assumed; "
        "if that is wrong, set --fps."
    )


@dataclass(frozen=True)
class Index:
    format: str
    fps: float
    has_timestamps: bool
    # By row:
    positions: NDArray[np.int64]
    sizes: NDArray[np.int32]
    broken: frozenset[int]
    shifts: NDArray[np.int8] | None  # slot less row; None if only decoding can tell
    # By keyframe. Row 0 always counts as one, since decoding has to start somewhere.
    key_rows: NDArray[np.intp]
    key_slots: NDArray[np.intp]
    key_pts: NDArray[np.float64]
    starts_with_key: bool
    # By slot:
    times_s: NDArray[np.float64]
    shown: range
    lost_before: NDArray[np.int32]  # how many frames have vanished from the file so far
    duration_s: float
    lead_s: float  # what a player's clock shows at the first frame
    losses: tuple[Span, ...]
    doubtful: tuple[range, ...]  # where frames may have vanished; only decoding can tell
    gaps: tuple[Span, ...]
    notes: tuple[str, ...]

    def number(self, slot: int) -> int:
        return slot - self.shown.start + int(self.lost_before[slot])

    def time_s(self, slot: int) -> float:
        """Past the last frame, the end of the recording."""
        return float(self.times_s[slot]) if slot < self.shown.stop else self.duration_s

    def slots_between(self, start_s: float, end_s: float) -> range:
        start, stop = np.searchsorted(self.times_s, np.subtract([start_s, end_s], TOLERANCE_S))
        return range(max(int(start), self.shown.start), min(int(stop), self.shown.stop))

    def nearest_slot(self, time_s: float, slack_s: float = 0.0) -> int:
        """Or that of a keyframe within `slack_s`."""
        after = int(np.searchsorted(self.times_s, time_s))
        either = (min(max(slot, self.shown.start), self.shown[-1]) for slot in (after - 1, after))
        keys = map(self.slot_of_key, (key := self.key_for(after), key + 1))
        cheap = [s for s in keys if s in self.shown and abs(self.times_s[s] - time_s) < slack_s]
        return min(cheap or either, key=lambda slot: abs(self.times_s[slot] - time_s))

    def sizes_by_slot(self) -> NDArray[np.int32]:
        rows, sizes = np.arange(len(self.sizes)), self.sizes.copy()
        if self.shifts is None:
            sizes[self.key_rows] = self.sizes[self.key_slots]
            sizes[self.key_slots] = self.sizes[self.key_rows]
        else:
            sizes[rows + self.shifts] = self.sizes
        return sizes

    def key_for(self, slot: int) -> int:
        """The keyframe from which to decode in order to see this slot."""
        return max(0, int(np.searchsorted(self.key_slots, slot, "right")) - 1)

    def key_after(self, row: int) -> int:
        return int(np.searchsorted(self.key_rows, row, "right"))

    def slot_of_key(self, key: int) -> int:
        """Past the last keyframe, the end of the slots."""
        return int(self.key_slots[key]) if key < len(self.key_slots) else len(self.times_s)
