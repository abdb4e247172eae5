"""Where each frame of a file is, when it shows, and what is known to be lost.

With this, a frame has the same number and time however it is reached. Throughout `decode`, a
`dec_idx` is a place in decode order, as in the file, and a `pres_idx` one in presentation order.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from videoscan.source import Span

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
    # In decode order:
    positions: NDArray[np.int64]
    sizes: NDArray[np.int32]
    broken: frozenset[int]
    shifts: NDArray[np.int8] | None  # pres_idx less dec_idx; None if only decoding can tell
    # By keyframe. Packet 0 always counts as one, since decoding has to start somewhere.
    key_dec_idxs: NDArray[np.intp]
    key_pres_idxs: NDArray[np.intp]
    key_pts: NDArray[np.float64]
    starts_with_key: bool
    # In presentation order:
    times_s: NDArray[np.float64]
    shown: range
    lost_before: NDArray[np.int32]  # how many frames have vanished from the file so far
    duration_s: float
    lead_s: float  # what a player's clock shows at the first frame
    losses: tuple[Span, ...]
    doubtful: tuple[range, ...]  # where frames may have vanished; only decoding can tell
    gaps: tuple[Span, ...]
    notes: tuple[str, ...]

    def number(self, pres_idx: int) -> int:
        return pres_idx - self.shown.start + int(self.lost_before[pres_idx])

    def time_s(self, pres_idx: int) -> float:
        """Past the last frame, the end of the recording."""
        return float(self.times_s[pres_idx]) if pres_idx < self.shown.stop else self.duration_s

    def presented_between(self, start_s: float, end_s: float) -> range:
        start, stop = np.searchsorted(self.times_s, np.subtract([start_s, end_s], TOLERANCE_S))
        return range(max(int(start), self.shown.start), min(int(stop), self.shown.stop))

    def nearest_presented(self, time_s: float, slack_s: float = 0.0) -> int:
        """Or that of a keyframe within `slack_s`."""
        after = int(np.searchsorted(self.times_s, time_s))
        either = np.clip([after - 1, after], self.shown.start, self.shown[-1]).tolist()
        keys = map(self.key_pres_idx, (key := self.key_for(after), key + 1))
        cheap = [s for s in keys if s in self.shown and abs(self.times_s[s] - time_s) < slack_s]
        return min(cheap or either, key=lambda pres_idx: abs(self.times_s[pres_idx] - time_s))

    def presented_sizes(self) -> NDArray[np.int32]:
        dec_idxs, sizes = np.arange(len(self.sizes)), self.sizes.copy()
        if self.shifts is None:
            sizes[self.key_dec_idxs] = self.sizes[self.key_pres_idxs]
            sizes[self.key_pres_idxs] = self.sizes[self.key_dec_idxs]
        else:
            sizes[dec_idxs + self.shifts] = self.sizes
        return sizes

    def key_for(self, pres_idx: int) -> int:
        """The keyframe from which to decode in order to see this picture."""
        return max(0, int(np.searchsorted(self.key_pres_idxs, pres_idx, "right")) - 1)

    def key_after(self, dec_idx: int) -> int:
        return int(np.searchsorted(self.key_dec_idxs, dec_idx, "right"))

    def key_pres_idx(self, key: int) -> int:
        """Past the last keyframe, the number of pictures."""
        return int(self.key_pres_idxs[key]) if key < len(self.key_pres_idxs) else len(self.times_s)
