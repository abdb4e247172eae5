"""What is replayed as one: a track, or several that cannot be cut apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import areas_of, intersection
from videoscan.search.answer import Match

_TOUCHING = 0.15  # of the smaller box: a cut-out of one would hold part of the other
_INSEPARABLE = 0.3  # of the briefer track's time
_STEP_S = 0.2


class Strand:
    """One whole track, also where only its part in a region was matched."""

    def __init__(self, match: Match) -> None:
        self.match, subject = match, match.subject
        self.start_s, self.end_s = subject.span.start_s, subject.span.end_s
        self.boxes_at = subject.boxes_at

    def is_there(self, times_s: NDArray[np.float64]) -> NDArray[np.bool_]:
        return (times_s >= self.start_s - 1e-6) & (times_s < self.end_s - 1e-6)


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
    times_s = np.arange(later.start_s, min(earlier.end_s, later.end_s), _STEP_S)
    one, other = earlier.boxes_at(times_s), later.boxes_at(times_s)
    shared, smaller = areas_of(intersection(one, other)), np.minimum(areas_of(one), areas_of(other))
    briefer_s = min(strand.end_s - strand.start_s for strand in (earlier, later))
    return bool((shared > _TOUCHING * smaller).sum() * _STEP_S > _INSEPARABLE * briefer_s)
