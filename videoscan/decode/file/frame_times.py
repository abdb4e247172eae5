"""From timestamps that may be missing, repeated or wild to times that only go forward."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

MAX_REORDER = 32  # no codec shows a picture further than this from its place in the file

# The longest step that is believed, in seconds: (within a group of pictures, before a keyframe).
# Broadcast streams carry a device's clock, which gets set by whole hours. Recorders write program
# streams, whose clock goes round in 26 hours. Other files carry times that their writer chose.
_LIMITS_S = {**dict.fromkeys(("mpegts", "flv", "live_flv"), (10, 3000)), "mpeg": (10, 43_200)}
_USUAL_LIMITS_S = (600, 86_400)
_LONGEST_HOLE_S = 3600
SHORTEST_PAUSE_S = 2


def presentation_order(pts: Floats, keys: Mask) -> Indices:
    """The packets by timestamp, but those after a restart of the clock stay after the others."""
    restarts = np.zeros(len(pts), bool)
    key_dec_idxs = np.flatnonzero(keys[1:]) + 1
    restarts[key_dec_idxs] = pts[key_dec_idxs] <= pts[key_dec_idxs - 1]
    if len(pts) > (reach := MAX_REORDER // 2 + 1):
        restarts[reach:] |= pts[reach:] < sliding_window_view(pts[:-1], reach).min(axis=1)
    return np.lexsort((pts, np.cumsum(restarts)))


@dataclass(frozen=True)
class Steps:
    """The steps between the pictures that have a usable timestamp."""

    pres_idxs: Indices  # one more of these than of steps
    ticks: Floats
    ticks_per_s: float
    fps: float

    @property
    def expected(self) -> Floats:
        return np.diff(self.pres_idxs) * (self.ticks_per_s / self.fps)

    @property
    def extra_frames(self) -> Floats:
        """How many more frames each step has room for."""
        return np.rint((self.ticks - self.expected) * (self.fps / self.ticks_per_s))


def find_steps(stamps: Floats, ticks_per_s: float, header_fps: float) -> Steps | None:
    """None if the timestamps say nothing about the rate."""
    pres_idxs = np.flatnonzero(np.isfinite(stamps))
    pres_idxs = pres_idxs[np.diff(stamps[pres_idxs], prepend=np.nan) != 0]
    if len(pres_idxs) > 2:
        before, middle, after = (stamps[pres_idxs[i : len(pres_idxs) - 2 + i]] for i in range(3))
        strays = (before < after) & ((middle < before) | (middle > after))
        pres_idxs = np.delete(pres_idxs, np.flatnonzero(strays) + 1)
    ticks = np.diff(stamps[pres_idxs])
    if not (ticks > 0).any():
        return None
    fps = ticks_per_s / _usual_step((ticks / np.diff(pres_idxs))[ticks > 0], ticks_per_s)
    if not 1e-5 < fps < 2000:
        return None
    # The header is more exact than rounded timestamps, if it agrees with them.
    agrees = abs(header_fps / fps - 1) < np.clip(1 / len(stamps), 5e-4, 0.02)
    return Steps(pres_idxs, ticks, ticks_per_s, header_fps if agrees else round(fps, 6))


def _usual_step(steps: Floats, ticks_per_s: float) -> float:
    median = np.quantile(steps, 0.5, method="lower")
    regular = abs(steps - median) < median / 4
    if regular.mean() < 0.8:
        regular = steps <= max(5 * median, SHORTEST_PAUSE_S * ticks_per_s)
    return float(steps[regular].mean())


def classify_steps(
    steps: Steps, holes: Mask, key_pres_idxs: Indices, container: str
) -> tuple[Mask, Mask]:
    """Which steps are faults of the clock, and which are pauses in the recording."""
    jumps, pauses = steps.ticks <= 0, np.zeros(len(holes), bool)
    long = np.flatnonzero(steps.extra_frames > 0)
    before, after, holes = steps.pres_idxs[long], steps.pres_idxs[long + 1], holes[long]
    extra_s = steps.ticks[long] / steps.ticks_per_s - (after - before) / steps.fps
    gop_before, gop_after = np.searchsorted(key_pres_idxs, [before, after], "right")
    at_key = gop_after > gop_before
    within, before_key = _LIMITS_S.get(container, _USUAL_LIMITS_S)
    limit_s = np.where(holes, _LONGEST_HOLE_S, np.where(at_key, before_key, within))
    jumps[long] = extra_s > np.maximum(limit_s, 10 / steps.fps)
    pauses[long] = at_key & ~jumps[long] & ~holes & (extra_s > max(SHORTEST_PAUSE_S, 5 / steps.fps))
    return jumps, pauses


def times_of(steps: Steps, jumps: Mask, count: int) -> Floats:
    """Seconds from the first picture, with jumps closed up and missing timestamps interpolated."""
    usual = steps.ticks_per_s / steps.fps
    ticks = np.r_[0, np.where(jumps, steps.expected, steps.ticks)].cumsum()
    if len(ticks) < count:
        first, last = steps.pres_idxs[[0, -1]]
        ticks = np.r_[-(first + 1) * usual, ticks, ticks[-1] + (count - last) * usual]
        ticks = np.interp(np.arange(count), np.r_[-1, steps.pres_idxs, count], ticks)
    ticks -= ticks[0]
    return ticks / steps.ticks_per_s
