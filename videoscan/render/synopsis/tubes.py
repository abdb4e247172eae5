"""Tubes: a track, or several that cannot be cut apart, and when each is replayed.

They are scheduled to seldom occlude each other, and mostly to keep their order.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import areas_of, intersection
from videoscan.search.matches import Match

_TOUCHING = 0.15  # of the smaller box: a cut-out of one would hold part of the other
_INSEPARABLE = 0.3  # of the briefer track's time

STEP_S = 0.2
_GRID = 64  # cells a side
_MOST_WAITING = 12
_PLACE_IS_WORTH_S = 0.25  # what a tube must save to go ahead of one other
_LOOK_BACK_STEPS = 50  # for a hole to fill
_OFFSETS_AT_ONCE = 64


class Strand:
    """One whole track, also where only its part in a region was matched."""

    def __init__(self, match: Match) -> None:
        self.match, subject = match, match.subject
        self.start_s, self.end_s = subject.span.start_s, subject.span.end_s
        self.boxes_at = subject.boxes_at


@dataclass(frozen=True, eq=False)
class Tube:
    strands: tuple[Strand, ...]  # of one recording, in order

    @property
    def start_s(self) -> float:
        return self.strands[0].start_s

    @cached_property
    def end_s(self) -> float:
        return max(strand.end_s for strand in self.strands)

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


def tubes_of(matches: Sequence[Match]) -> Iterator[Tube]:
    """From one recording's matches, in order of time."""
    groups: list[list[Strand]] = []
    open_groups: list[list[Strand]] = []
    for strand in sorted(map(Strand, matches), key=lambda strand: strand.start_s):
        open_groups = [g for g in open_groups if any(s.end_s > strand.start_s for s in g)]
        own = next((g for g in open_groups if any(_inseparable(s, strand) for s in g)), None)
        if own is None:
            groups.append(own := [])
            open_groups.append(own)
        own.append(strand)
    return (Tube(tuple(group)) for group in groups)


def _inseparable(earlier: Strand, later: Strand) -> bool:
    times_s = np.arange(later.start_s, min(earlier.end_s, later.end_s), STEP_S)
    one, other = earlier.boxes_at(times_s), later.boxes_at(times_s)
    shared, smaller = areas_of(intersection(one, other)), np.minimum(areas_of(one), areas_of(other))
    briefer_s = min(strand.end_s - strand.start_s for strand in (earlier, later))
    return bool((shared > _TOUCHING * smaller).sum() * STEP_S > _INSEPARABLE * briefer_s)


def most_hidden(density: float) -> float:
    """The share of a tube's boxes that may overlap those placed before it.

    >>> [round(most_hidden(density), 2) for density in (1, 5, 10)]
    [0.0, 0.09, 0.45]
    """
    return 0.45 * ((density - 1) / 9) ** 2


def schedule(tubes: Sequence[Tube], density: float) -> list[float]:
    """Each tube's start, greedily: of the next few, the one that fits soonest is placed.

    So those who go the same way at the same pace follow each other, and need little room.
    """
    occupancy, starts_s, now, spare = _Occupancy(), [0.0] * len(tubes), 0, 0.0
    coming = enumerate(map(_cells_of, tubes))
    waiting: dict[int, _Cells] = {}
    for turn in range(len(tubes)):
        waiting.update(islice(coming, _MOST_WAITING - len(waiting)))
        offers = []
        for number, cells in waiting.items():
            # What earlier tubes did not use of their allowance, this one may.
            allowed = most_hidden(density) * cells.area
            start, hidden = occupancy.first_room(cells, now, allowed + min(spare, allowed))
            cost_s = start * STEP_S + (number - turn) * _PLACE_IS_WORTH_S
            offers.append((cost_s, number, start, allowed - hidden))
        _, number, start, unused = min(offers)
        occupancy.take(waiting.pop(number), start)
        starts_s[number], spare = start * STEP_S, spare + unused
        occupancy.forget_before(now := max(now, start - _LOOK_BACK_STEPS))
    return starts_s


class _Cells(NamedTuple):
    """A tube's boxes: each one's step from its start, and its left, top, right and bottom."""

    steps: NDArray[np.intp]
    corners: NDArray[np.intp]

    @property
    def area(self) -> int:
        return int((self.corners[:, 2:] - self.corners[:, :2]).prod(axis=1).sum())


class _Occupancy:
    """Which cells are taken at each step, as summed-area tables, so any box takes four reads.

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
            up_to_right = sums[at, bottom, right] - sums[at, top, right]
            covered = up_to_right - (sums[at, bottom, left] - sums[at, top, left])
            if len(fits := np.flatnonzero(covered.sum(axis=1) <= allowed)):
                return start + int(fits[0]), int(covered[fits[0]].sum())
            start += _OFFSETS_AT_ONCE

    def take(self, cells: _Cells, start: int) -> None:
        steps = cells.steps + start - self._first
        more = max(0, int(steps.max()) + 2 - len(self._sums))
        self._sums = np.pad(self._sums, ((0, more), (0, 0), (0, 0)))
        for step, (left, top, right, bottom) in zip(steps, cells.corners, strict=True):
            taken = np.diff(np.diff(self._sums[step], axis=0), axis=1)
            taken[top:bottom, left:right] = 1
            self._sums[step, 1:, 1:] = taken.cumsum(axis=0).cumsum(axis=1)


def _cells_of(tube: Tube) -> _Cells:
    steps, corners = [], []
    for strand in tube.strands:
        first = (strand.start_s - tube.start_s) / STEP_S
        last = (strand.end_s - tube.start_s) / STEP_S
        steps.append(np.arange(math.floor(first), max(math.ceil(last), math.floor(first) + 1)))
        corners.append(strand.boxes_at(tube.start_s + steps[-1] * STEP_S))
    cells = np.rint(np.concatenate(corners) * _GRID).astype(np.intp)
    near = cells[:, :2].clip(0, _GRID - 1)
    return _Cells(np.concatenate(steps), np.hstack([near, cells[:, 2:].clip(near + 1, _GRID)]))
