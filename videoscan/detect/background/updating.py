"""Re-estimates the background from a sliding window. No later stage's mistake can feed back."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from videoscan.core.timeline import GlobalChange
from videoscan.detect.background.model import SAMPLES, BackgroundModel, estimate_background, evenly
from videoscan.detect.frames import RECORDED, AnalysedFrame, TemporalWindow
from videoscan.detect.tile_stats import TileComparison

_MOST_BYTES_AHEAD = 128_000_000
_FEWEST_FRAMES = 8  # that a model is estimated from
_OTHER_LIGHT = 0.2  # as `light_distance` measures it
_LEAST_AGE_S = 1.0  # before a model is replaced, however much the light flickers


def with_backgrounds(
    frames: Iterator[AnalysedFrame], window: TemporalWindow
) -> Iterator[tuple[AnalysedFrame, BackgroundModel | None]]:
    """Each frame but the context, with a new model if one is due, as it is for the first."""
    behind, ahead = list[AnalysedFrame](), deque[AnalysedFrame]()
    first, span_s = None, 0.0  # the frame that the last model was made for; its samples' span
    fewest = SAMPLES if window.ahead_s else _FEWEST_FRAMES
    goes_on = _read_ahead(frames, ahead, window.bootstrap_s, fewest)
    is_short = not goes_on and sum(frame.info.step_s for frame in ahead) <= RECORDED.bootstrap_s
    while _read_ahead(frames, ahead, 0, 1):
        if not (frame := ahead[0]).is_context:
            model = None
            if first is None or _is_due(first, frame, span_s, window.update_s):
                # Reading ahead only now leaves little to analyse once the decoder has finished.
                _read_ahead(frames, ahead, window.ahead_s, SAMPLES if window.ahead_s else 1)
                model = replace(_model_for(frame, [*behind, *ahead]), is_short_clip=is_short)
                first, span_s = frame, np.ptp(model.clocks_s)
            yield frame, model
        _remember(behind, ahead.popleft(), window.behind_s)


def _model_for(frame: AnalysedFrame, around: list[AnalysedFrame]) -> BackgroundModel:
    """From the frames that have the same view as this one, and the most similar light."""
    shot = [other for other in around if other.shot == frame.shot]
    picks = {frame, *(some[n] for some in (around, shot) for n in evenly(some, 2 * SAMPLES))}
    distances = {}
    for other in filter(picks.__contains__, around):
        comparison = TileComparison(other.stats, frame.stats)
        # Within a shot the view is the same, even if a bus fills the picture.
        has_moved = other.view != frame.view and not other.is_context
        if other.shot == frame.shot or not (has_moved or comparison.differs_in_view):
            distances[other] = comparison.light_distance
    limit = max(_OTHER_LIGHT, sorted(distances.values())[:_FEWEST_FRAMES][-1])
    alike, near, far = (
        [other for other, distance in distances.items() if low < distance <= high]
        for low, high in pairwise((-1, limit, max(limit, 2 * _OTHER_LIGHT), np.inf))
    )
    return estimate_background(alike, *(s[:: len(s) // _FEWEST_FRAMES + 1] for s in (near, far)))


def _is_due(first: AnalysedFrame, now: AnalysedFrame, span_s: float, update_s: float) -> bool:
    """Whether the model that was made for `first` is outdated: by a new shot, age or light."""
    if now.shot != first.shot and now.info.global_change != GlobalChange.CAMERA:
        return True
    age_s, step_s = now.info.clock_s - first.info.clock_s, now.info.step_s
    if age_s < _LEAST_AGE_S or age_s % (_LEAST_AGE_S / 2) >= step_s:  # tested twice a second
        return False
    expired = age_s > min(max(update_s, _FEWEST_FRAMES * step_s), span_s)
    return expired or TileComparison(first.stats, now.stats).light_distance > _OTHER_LIGHT


def _read_ahead(frames: Iterator[AnalysedFrame], ahead: deque, seconds: float, fewest: int) -> bool:
    """Until there are this many frames ahead, over this long. False if the footage ends first."""
    while len(ahead) < fewest or (
        len(ahead) * ahead[0].picture.nbytes < _MOST_BYTES_AHEAD
        and ahead[-1].info.clock_s - ahead[0].info.clock_s < seconds
    ):
        if (frame := next(frames, None)) is None:
            return False
        ahead.append(frame)
    return True


def _remember(behind: list[AnalysedFrame], frame: AnalysedFrame, seconds: float) -> None:
    """Keep a few frames evenly over these seconds, by dropping the stale or the most crowded."""
    behind.append(frame)
    if len(behind) > SAMPLES * 3 // 2:
        clocks_s = np.array([other.info.clock_s for other in behind])
        is_stale = clocks_s[0] < frame.info.clock_s - seconds
        del behind[0 if is_stale else 1 + np.argmin(clocks_s[2:] - clocks_s[:-2])]
