"""A scan along its time axis, boiled down to as many columns as a picture has room for."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from videoscan.core.scan import KINDS, Scan
from videoscan.core.source import Coverage
from videoscan.core.spans import Span
from videoscan.text.words import timecode

_TOUCH_S = 1e-6  # ranges that only touch do not overlap, whatever the rounding
TICK_STEPS_S = (
    *(0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)),
    *(86_400 * days for days in (1, 2, 7, 14, 28, 364)),
)


@dataclass(frozen=True)
class Trace:
    """Whatever overlaps a column shows in it, so nothing is too brief to be seen."""

    edges_s: NDArray[np.float64]  # one more than there are columns
    votes: NDArray[np.float64]  # (columns, 3): the highest; NaN where no frame was analysed
    unusual: NDArray[np.float64]  # the highest score; NaN there too, or if the scan is not judged
    segments: dict[str, NDArray[np.bool_]]  # by kind
    unseen: dict[str, NDArray[np.bool_]]  # as `unseen_spans` names them

    @classmethod
    def of(cls, scan: Scan, columns: int) -> Self:
        edges_s = np.linspace(scan.coverage.start_s, scan.coverage.end_s, columns + 1)
        segments = {
            kind: _covered(edges_s, (s.span for s in scan.segments if s.kind == kind))
            for kind in KINDS
        }
        unseen = {
            name: _covered(edges_s, spans) for name, spans in unseen_spans(scan.coverage).items()
        }
        votes = highest(scan, scan.activity.counts, edges_s) / len(scan.directions)
        return cls(edges_s, votes, highest(scan, scan.unusual, edges_s), segments, unseen)


def unseen_spans(coverage: Coverage) -> dict[str, tuple[Span, ...]]:
    """From the mildest to the gravest, which is the order to draw them in."""
    return {
        "skimmed": coverage.skimmed,
        "unrecorded": coverage.gaps,
        "unreadable": coverage.unreadable,
    }


def time_ticks(start_s: float, end_s: float, most: int) -> dict[float, str]:
    """Round times at which to label an axis.

    >>> time_ticks(50, 300, most=3), time_ticks(0.2, 1, most=2)
    ({120: '00:02:00', 240: '00:04:00'}, {0.5: '00:00:00.5', 1.0: '00:00:01.0'})
    """
    least_s = (end_s - start_s) / most
    step_s = next((step for step in TICK_STEPS_S if step >= least_s), least_s)
    steps = range(math.ceil(start_s / step_s), math.floor(end_s / step_s) + 1)
    return {n * step_s: timecode(n * step_s, decimals=int(step_s < 1)) for n in steps}


def highest(scan: Scan, values: NDArray[Any], edges_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of values for each row, in each column; NaN where no frame was analysed."""
    first = np.searchsorted(_shown_until_s(scan), edges_s[:-1] + _TOUCH_S)
    stop = np.searchsorted(scan.times_s, edges_s[1:] - _TOUCH_S)
    padded = np.concatenate([values, values[-1:]])  # `stop` may be here
    most = np.maximum.reduceat(padded, np.column_stack([first, stop]).ravel())[::2].astype(float)
    most[first >= stop] = np.nan
    return most


def _shown_until_s(scan: Scan) -> NDArray[np.float64]:
    """A frame stands until the next one, unless something between the two was not analysed."""
    times_s = scan.times_s
    until_s = np.append(times_s[1:], np.inf)
    lost = (*scan.coverage.unreadable, *scan.coverage.gaps)
    before_loss = np.searchsorted(times_s, [(span.start_s + span.end_s) / 2 for span in lost]) - 1
    alone = np.r_[np.flatnonzero(np.diff(scan.frames) != 1), before_loss, -1]
    until_s[alone] = np.minimum(until_s[alone], times_s[alone] + 1 / scan.source.fps)
    return until_s


def _covered(edges_s: NDArray[np.float64], spans: Iterable[Span]) -> NDArray[np.bool_]:
    covered = np.zeros(len(edges_s) - 1, np.bool_)
    for span in spans:
        first, stop = edges_s.searchsorted((span.start_s + _TOUCH_S, span.end_s - _TOUCH_S))
        # Damage at the very end may have no known length, but must still show.
        first = min(max(first - 1, 0), len(covered) - 1)
        covered[first : max(stop, first + 1)] = True
    return covered
