"""When each tube starts, so that they seldom cover each other and mostly keep their order."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from videoscan.render.synopsis.tubes import Tube

STEP_S = 0.2
_GRID = 64  # cells a side
_MOST_EARLY_S = 20.0  # how far ahead of the one before it a tube may start, to fill a hole
_ORDER_IS_WORTH_S = 0.6  # and how much time that must save
_OFFSETS_AT_ONCE = 64


def most_hidden(density: float) -> float:
    """The share of a tube's boxes that may overlap those placed before it.

    >>> [round(most_hidden(density), 2) for density in (1, 5, 10)]
    [0.0, 0.1, 0.5]
    """
    return 0.5 * ((density - 1) / 9) ** 2


def schedule(tubes: Sequence[Tube], density: float) -> list[float]:
    """Each in turn takes the first time at which there is room for it."""
    stage, starts, latest = _Stage(), [], 0
    for tube in tubes:
        steps, cells = _cells_of(tube)
        earliest = max(0, latest - round(_MOST_EARLY_S / STEP_S))
        stage.forget_before(earliest)
        in_order = stage.first_room(steps, cells, latest, most_hidden(density))
        start = stage.first_room(steps, cells, earliest, most_hidden(density))
        if (in_order - max(start, latest)) * STEP_S <= _ORDER_IS_WORTH_S:
            start = in_order
        stage.take(steps + start, cells)
        starts.append(start * STEP_S)
        latest = max(latest, start)
    return starts


class _Stage:
    """Which cells are taken at each step, kept as running sums so that any box takes four reads.

    The last step is always empty, and stands for all that come after it.
    """

    def __init__(self) -> None:
        self._first, self._sums = 0, np.zeros((1, _GRID + 1, _GRID + 1), np.int16)

    def forget_before(self, step: int) -> None:
        self._first, self._sums = step, self._sums[step - self._first :]

    def first_room(
        self, steps: NDArray[np.intp], cells: NDArray[np.intp], start: int, share: float
    ) -> int:
        left, top, right, bottom = cells.T
        allowed = share * ((right - left) * (bottom - top)).sum()
        while True:
            offsets = start + np.arange(_OFFSETS_AT_ONCE)[:, None]
            at, sums = np.minimum(offsets + steps - self._first, len(self._sums) - 1), self._sums
            covered = (
                sums[at, bottom, right]
                - sums[at, top, right]
                - sums[at, bottom, left]
                + sums[at, top, left]
            )
            if (fits := covered.sum(axis=1) <= allowed).any():
                return start + int(fits.argmax())
            start += _OFFSETS_AT_ONCE

    def take(self, steps: NDArray[np.intp], cells: NDArray[np.intp]) -> None:
        more = max(0, int(steps.max()) + 2 - self._first - len(self._sums))
        self._sums = np.pad(self._sums, ((0, more), (0, 0), (0, 0)))
        for step, (left, top, right, bottom) in zip(steps - self._first, cells, strict=True):
            taken = np.diff(np.diff(self._sums[step], axis=0), axis=1)
            taken[top:bottom, left:right] = 1
            self._sums[step, 1:, 1:] = taken.cumsum(axis=0).cumsum(axis=1)


def _cells_of(tube: Tube) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each box: its step from the tube's start, and its left, top, right and bottom cells."""
    steps, corners = [], []
    for strand in tube.strands:
        first, last = (
            (time_s - tube.start_s) / STEP_S for time_s in (strand.start_s, strand.end_s)
        )
        steps.append(np.arange(math.floor(first), max(math.ceil(last), math.floor(first) + 1)))
        corners.append(strand.corners_at(tube.start_s + steps[-1] * STEP_S))
    cells = np.rint(np.concatenate(corners) * _GRID).astype(np.intp)
    near = cells[:, :2].clip(0, _GRID - 1)
    return np.concatenate(steps), np.hstack([near, cells[:, 2:].clip(near + 1, _GRID)])
