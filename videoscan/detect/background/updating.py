"""Pairs each view with a scene, learnt from the footage before it and after it.

A scene depends on nothing but the pictures around it, so no mistake of a later stage feeds back.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from videoscan.detect.background.model import SAMPLES, BackgroundModel, estimate_background, evenly
from videoscan.detect.detection import Upset
from videoscan.detect.frames import RECORDED, AnalysedFrame, TemporalWindow
from videoscan.detect.tile_stats import TileComparison

_MOST_BYTES_AHEAD = 128_000_000
_FEWEST_ALIKE = 8
_OTHER_LIGHT = 0.2  # as `Change.light` measures it
_SHORTEST_S = 1.0  # that a scene serves, however restless the light


def with_backgrounds(
    views: Iterable[AnalysedFrame],
    window: TemporalWindow,
    amend: Callable[[BackgroundModel, AnalysedFrame], BackgroundModel],
) -> Iterator[tuple[AnalysedFrame, BackgroundModel]]:
    views, behind, ahead, scene, first = (
        iter(views),
        list[AnalysedFrame](),
        deque[AnalysedFrame](),
        None,
        None,
    )
    fewest = SAMPLES if window.ahead_s else _FEWEST_ALIKE
    goes_on = _read_on(views, ahead, window.bootstrap_s, fewest)
    is_brief = not goes_on and sum(view.info.step_s for view in ahead) <= RECORDED.bootstrap_s
    while _read_on(views, ahead, 0, 1):
        if not (view := ahead[0]).is_witness:
            if scene is None or first is None or _is_due(scene, first, view, window):
                # Only now, so that little is left to judge when the decoder has finished.
                _read_on(views, ahead, window.ahead_s, SAMPLES if window.ahead_s else 1)
                scene = replace(scene_around(view, [*behind, *ahead]), is_brief=is_brief)
                scene, first = amend(scene, view), view
            yield view, scene
        _remember(behind, ahead.popleft(), window.behind_s)


def scene_around(view: AnalysedFrame, around: Sequence[AnalysedFrame]) -> BackgroundModel:
    """From the views that are lit most like this one, and show what it shows."""
    shot = [other for other in around if other.shot == view.shot]
    picks = {view, *(some[n] for some in (around, shot) for n in evenly(some, 2 * SAMPLES))}
    changes = {
        other: TileComparison(other.sketch, view.sketch) for other in around if other in picks
    }
    # A frame full of bus is no new view: only across a camera upset or a gap can there be one.
    lights = {
        other: change.light
        for other, change in changes.items()
        if other.shot == view.shot or not change.differs_in_view
    }
    limit = max(_OTHER_LIGHT, sorted(lights.values())[:_FEWEST_ALIKE][-1])
    alike, near, far = (
        [other for other, light in lights.items() if low < light <= high]
        for low, high in pairwise((-1, limit, max(limit, 2 * _OTHER_LIGHT), np.inf))
    )
    return estimate_background(
        alike, *(some[:: len(some) // _FEWEST_ALIKE + 1] for some in (near, far))
    )


def _is_due(
    scene: BackgroundModel, first: AnalysedFrame, view: AnalysedFrame, window: TemporalWindow
) -> bool:
    """Whether the scene that was learnt for `first` has had its day."""
    if view.shot != first.shot and view.info.global_change != Upset.CAMERA:
        return True
    served_s, step_s = view.info.clock_s - first.info.clock_s, view.info.step_s
    if served_s < _SHORTEST_S or served_s % (_SHORTEST_S / 2) >= step_s:
        return False
    # A scene serves for no longer than the footage that it was learnt from.
    spent_s = min(max(window.update_s, _FEWEST_ALIKE * step_s), np.ptp(scene.clocks_s))
    return served_s > spent_s or TileComparison(first.sketch, view.sketch).light > _OTHER_LIGHT


def _read_on(
    views: Iterator[AnalysedFrame], ahead: deque[AnalysedFrame], seconds: float, fewest: int
) -> bool:
    """Until there are this many views ahead, over this long. False if the footage ends first."""

    def is_far_enough() -> bool:
        is_full = len(ahead) * ahead[0].picture.nbytes >= _MOST_BYTES_AHEAD
        return is_full or ahead[-1].info.clock_s - ahead[0].info.clock_s >= seconds

    while len(ahead) < fewest or not is_far_enough():
        if (view := next(views, None)) is None:
            return False
        ahead.append(view)
    return True


def _remember(behind: list[AnalysedFrame], view: AnalysedFrame, seconds: float) -> None:
    """Keep a few views, spread evenly over these seconds."""
    behind.append(view)
    if len(behind) <= SAMPLES * 3 // 2:
        return
    clocks_s = np.array([other.info.clock_s for other in behind])
    is_stale = clocks_s[0] < view.info.clock_s - seconds
    del behind[0 if is_stale else 1 + np.argmin(clocks_s[2:] - clocks_s[:-2])]
