"""Cuts a recording into stretches. The cuts depend on the footage, and never on the workers."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from videoscan.decode.footage import Footage
from videoscan.decode.spans import within
from videoscan.detect.frames import LONGEST_STEP_S, RECORDED
from videoscan.settings import Settings

CHUNK_STEPS = 2400  # judged frames: five minutes, at most frame rates
_SKIMMED_FACTOR = 4  # --fast gets through this much more in the same time
_RUN_UP_S = 1.0
_WITNESSES_BEFORE, _WITNESSES_AFTER = 24, 7


@dataclass(frozen=True)
class Chunk:
    is_first: bool
    start_s: float
    end_s: float
    run_up_s: float  # judging starts here, so that the first frame has others to be compared with
    # Times outside it, about `spacing_s` apart, whose pictures help to learn its scenes.
    before_s: tuple[float, ...]
    after_s: tuple[float, ...]
    spacing_s: float
    last_sight_s: float | None = None  # if the picture was blank at its start: the last that wasn't


def plan(footage: Footage, settings: Settings) -> list[Chunk]:
    """Of equal recorded length, since gaps take no work. Witnesses may lie outside the range."""
    start_s, source = settings.start, footage.source
    end_s = max(start_s, min(settings.stop_s, source.duration_s))
    gaps = within(footage.gaps, 0, source.duration_s)
    edges_s = [0, *(s for gap in gaps for s in (gap.start_s, gap.end_s)), source.duration_s]
    lengths_s = np.diff(edges_s)
    lengths_s[1::2] = 0
    recorded_s = np.append(0, np.cumsum(lengths_s))
    step_s = max(LONGEST_STEP_S, 1 / source.fps)
    wanted_s = CHUNK_STEPS * step_s * (_SKIMMED_FACTOR if settings.fast else 1)
    spacing_s = max(RECORDED.behind_s / _WITNESSES_BEFORE, step_s)

    def times_s(clocks_s: np.ndarray) -> tuple[float, ...]:
        inside = clocks_s[(clocks_s >= 0) & (clocks_s < recorded_s[-1])]
        return tuple(np.interp(inside, recorded_s, edges_s).tolist())

    first_s, last_s = np.interp([start_s, end_s], edges_s, recorded_s)
    cuts_s = np.linspace(first_s, last_s, max(1, round((last_s - first_s) / wanted_s)) + 1)
    bounds_s = [start_s, *times_s(cuts_s[1:-1]), end_s]
    # After a run-up, a very short range might hold too few frames that are judged.
    lead_s = max(_RUN_UP_S, 2 * step_s) if last_s - first_s > 2 * step_s else 0
    chunks: list[Chunk] = []
    for (start, end), (first_s, last_s) in zip(pairwise(bounds_s), pairwise(cuts_s), strict=True):
        run_up = min(start, float(np.interp(first_s - lead_s, recorded_s, edges_s)))
        before = times_s(first_s - lead_s - spacing_s * np.arange(_WITNESSES_BEFORE, 0, -1))
        after = times_s(last_s + spacing_s * np.arange(1, _WITNESSES_AFTER + 1))
        chunks.append(Chunk(not chunks, start, end, run_up, before, after, spacing_s))
    return chunks
