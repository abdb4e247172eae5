"""The frames that are analysed. One analysis rate makes every frame rate look much the same."""

import math
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass

from videoscan.core.timeline import GlobalChange
from videoscan.decode.footage import Frame
from videoscan.detect.grid import Planes, to_planes
from videoscan.detect.tile_stats import TileStats

LONGEST_STEP_S = 0.126  # so that whatever lasts a quarter of a second is analysed twice
_GAP_S = 20.0  # a longer step is a gap in the recording,
_GAP_FRAMES = 5  # if it is also longer than this many frames


@dataclass(frozen=True)
class TemporalWindow:
    """How far the method may look ahead and back. This alone sets live and recorded apart."""

    bootstrap_s: float  # read before the first frame is analysed
    ahead_s: float  # read before any later frame is
    behind_s: float  # whatever stays for longer is absorbed into the background
    update_s: float  # the longest that one background model is used
    score_lag_s: float  # how much of a tracklet's future an observation's score may use
    baseline_s: float = math.inf  # for how long a baseline overrides the background


RECORDED = TemporalWindow(bootstrap_s=40, ahead_s=40, behind_s=150, update_s=20, score_lag_s=4)
LIVE = TemporalWindow(5, ahead_s=0, behind_s=60, update_s=5, score_lag_s=0.6, baseline_s=60)


@dataclass(slots=True)
class FrameInfo:
    row: int  # among all the frames given, analysed or not
    clock_s: float  # footage seen so far, to which a gap in the recording adds little
    step_s: float  # since the last analysed frame
    after_gap: bool = False
    global_change: GlobalChange = GlobalChange(0)  # noqa: RUF009 (immutable)
    blank: bool = False
    lead_s: float = 0.0  # how long the change had gone on, where it takes time to tell
    unevenness: float = 0.0  # of a lighting change, as `light_distance` measures it


@dataclass(slots=True, eq=False)
class AnalysedFrame:
    info: FrameInfo
    picture: Planes
    stats: TileStats
    earlier: Planes  # the picture of half a second before, set by `with_global_changes`
    is_context: bool = False  # it feeds the background model, but nothing is detected in it
    shot: int = 0  # goes up wherever the camera's view may have changed
    view: int = 0  # goes up wherever it is known to have
    is_moving: bool = False  # the camera is, so nothing is detected


def analysed_frames(
    frames: Iterable[Frame], fps: float, context: Container[int] = ()
) -> Iterator[AnalysedFrame]:
    """One for each frame that has a picture. `context` has the numbers of the context frames."""
    last_s, clock_s = None, 0.0
    for row, frame in enumerate(frames):
        if frame.rgb.size:
            step_s = 1 / fps if last_s is None else frame.time_s - last_s
            if after_gap := step_s > max(_GAP_S, _GAP_FRAMES / fps):
                step_s = 1 / fps
            last_s, clock_s, picture = frame.time_s, clock_s + step_s, to_planes(frame.rgb)
            info = FrameInfo(row, clock_s, step_s, after_gap)
            yield AnalysedFrame(info, picture, TileStats(picture), picture, frame.index in context)
