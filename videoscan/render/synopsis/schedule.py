"""When each tube starts, so that they seldom cover each other and mostly keep their order."""

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from videoscan.render.synopsis.tubes import Tube

STEP_S = 0.2
_GRID = 64  # cells a side
_MOST_WAITING = 12
_PLACE_IS_WORTH_S = 0.25  # what a tube must save to go ahead of one other
_LOOK_BACK_STEPS = 50  # for a hole to fill
_OFFSETS_AT_ONCE = 64


def most_hidden(density: float) -> float:
    """The share of a tube's boxes that may overlap those placed before it.

    >>> [round(most_hidden(density), 2) for density in (1, 5, 10)]
    [0.0, 0.09, 0.45]
    """
    return 0.45 * ((density - 1) / 9) ** 2


def schedule(tubes: Sequence[Tube], density: float) -> list[float]:
    """Of the next few tubes, the one for which there is room soonest goes on, and so forth.

    So those who go the same way at the same pace follow each other, and need little room.
    """
    stage, starts_s, now, spare = _Stage(), [0.0] * len(tubes), 0, 0.0
    coming = enumerate(map(_cells_of, tubes))
    waiting: dict[int, _Cells] = {}
    for turn in range(len(tubes)):
        waiting.update(islice(coming, _MOST_WAITING - len(waiting)))
        offers = []
        for number, cells in waiting.items():
            # What earlier tubes did not use of their allowance, this one may.
            allowed = most_hidden(density) * cells.area
            start, hidden = stage.first_room(cells, now, allowed + min(spare, allowed))
            offers.append(
                (
                    start * STEP_S + (number - turn) * _PLACE_IS_WORTH_S,
                    number,
                    start,
                    allowed - hidden,
                )
            )
        _, number, start, unused = min(offers)
        stage.take(waiting.pop(number), start)
        starts_s[number], spare = start * STEP_S, spare + unused
        stage.forget_before(now := max(now, start - _LOOK_BACK_STEPS))
    return starts_s


class _Cells(NamedTuple):
    """A tube's boxes: each one's step from its start, and its left, top, right and bottom."""

    steps: NDArray[np.intp]
    corners: NDArray[np.intp]

    @property
    def area(self) -> int:
        return int((self.corners[:, 2:] - self.corners[:, :2]).prod(axis=1).sum())


class _Stage:
    """Which cells are taken at each step, kept as running sums so that any box takes four reads.

    The last step is always empty, and stands for all that come after it.
    """

    def __init__(self) -> None:
        self._first, self._sums = 0, np.zeros((1, _GRID + 1, _GRID + 1), np.int16)

    def forget_before(self, step: int) -> None:
        self._first, self._sums = step, self._sums[step - self._first :]

    def first_room(self, cells: _Cells, start: int, allowed: float) -> tuple[int, int]:
        """The first step from `start` at which little enough would overlap, and how much would."""
        steps, (left, top, right, bottom) = cells.steps, cells.corners.T
        while True:
            offsets = start + np.arange(_OFFSETS_AT_ONCE)[:, None]
            at, sums = np.minimum(offsets + steps - self._first, len(self._sums) - 1), self._sums
            covered = (
                sums[at, bottom, right]
                - sums[at, top, right]
                - sums[at, bottom, left]
                + sums[at, top, left]
            )
            if len(fits := np.flatnonzero(covered.sum(axis=1) <= allowed)):
                return start + int(fits[0]), int(covered[fits[0]].sum())
            start += _OFFSETS_AT_ONCE

    def take(self, cells: _Cells, start: int) -> None:
        steps = cells.steps + start
        more = max(0, int(steps.max()) + 2 - self._first - len(self._sums))
        self._sums = np.pad(self._sums, ((0, more), (0, 0), (0, 0)))
        for step, (left, top, right, bottom) in zip(
            steps - self._first, cells.corners, strict=True
        ):
            taken = np.diff(np.diff(self._sums[step], axis=0), axis=1)
            taken[top:bottom, left:right] = 1
            self._sums[step, 1:, 1:] = taken.cumsum(axis=0).cumsum(axis=1)


def _cells_of(tube: Tube) -> _Cells:
    steps, corners = [], []
    for strand in tube.strands:
        first, last = (
            (time_s - tube.start_s) / STEP_S for time_s in (strand.start_s, strand.end_s)
        )
        steps.append(np.arange(math.floor(first), max(math.ceil(last), math.floor(first) + 1)))
        corners.append(strand.boxes_at(tube.start_s + steps[-1] * STEP_S))
    cells = np.rint(np.concatenate(corners) * _GRID).astype(np.intp)
    near = cells[:, :2].clip(0, _GRID - 1)
    return _Cells(np.concatenate(steps), np.hstack([near, cells[:, 2:].clip(near + 1, _GRID)]))
