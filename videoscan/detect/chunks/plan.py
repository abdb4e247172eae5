"""Cuts a recording into chunks. The cuts depend on the footage, never on the number of workers."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from videoscan.core.spans import within
from videoscan.decode.footage import Footage
from videoscan.detect.frames import LONGEST_STEP_S, RECORDED
from videoscan.settings import Settings

CHUNK_STEPS = 2400  # analysed frames: five minutes, at most frame rates
_SKIMMED_FACTOR = 4  # --fast gets through this much more in the same time
_WARM_UP_S = 1.0
_CONTEXT_BEFORE = 24  # frames
_CONTEXT_AFTER = 7


@dataclass(frozen=True)
class Chunk:
    is_first: bool
    start_s: float
    end_s: float
    warm_up_s: (
        float  # analysis starts here, so that the first frame has earlier ones to compare with
    )
    # Times outside it, about `spacing_s` apart, of the context frames for its background model.
    before_s: tuple[float, ...]
    after_s: tuple[float, ...]
    spacing_s: float
    last_visible_s: float | None = None  # if the camera is blank at its start: when it last was not


def plan(footage: Footage, settings: Settings) -> list[Chunk]:
    """Of equal recorded length, since gaps take no work. Context may lie outside the range."""
    start_s, source = settings.start, footage.source
    end_s = max(start_s, min(settings.stop_s, source.duration_s))
    gaps = within(footage.gaps, 0, source.duration_s)
    edges_s = [0, *(s for gap in gaps for s in (gap.start_s, gap.end_s)), source.duration_s]
    lengths_s = np.diff(edges_s)
    lengths_s[1::2] = 0
    recorded_s = np.append(0, np.cumsum(lengths_s))
    step_s = max(LONGEST_STEP_S, 1 / source.fps)
    wanted_s = CHUNK_STEPS * step_s * (_SKIMMED_FACTOR if settings.fast else 1)
    spacing_s = max(RECORDED.behind_s / _CONTEXT_BEFORE, step_s)

    def times_s(clocks_s: np.ndarray) -> tuple[float, ...]:
        inside = clocks_s[(clocks_s >= 0) & (clocks_s < recorded_s[-1])]
        return tuple(np.interp(inside, recorded_s, edges_s).tolist())

    first_s, last_s = np.interp([start_s, end_s], edges_s, recorded_s)
    cuts_s = np.linspace(first_s, last_s, max(1, round((last_s - first_s) / wanted_s)) + 1)
    bounds_s = [start_s, *times_s(cuts_s[1:-1]), end_s]
    # With a warm-up, a very short range might have too few analysed frames of its own.
    lead_s = max(_WARM_UP_S, 2 * step_s) if last_s - first_s > 2 * step_s else 0
    chunks: list[Chunk] = []
    for (start, end), (first_s, last_s) in zip(pairwise(bounds_s), pairwise(cuts_s), strict=True):
        warm_up = min(start, float(np.interp(first_s - lead_s, recorded_s, edges_s)))
        before = times_s(first_s - lead_s - spacing_s * np.arange(_CONTEXT_BEFORE, 0, -1))
        after = times_s(last_s + spacing_s * np.arange(1, _CONTEXT_AFTER + 1))
        chunks.append(Chunk(not chunks, start, end, warm_up, before, after, spacing_s))
    return chunks
