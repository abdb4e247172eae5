"""How far the method may look ahead and back. This alone sets live and recorded apart."""

import math
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass

from videoscan.decode.footage import Frame
from videoscan.detect.detection import Upset
from videoscan.detect.grid import Planes, to_planes
from videoscan.detect.tile_stats import TileStats

LONGEST_STEP_S = 0.126  # so that whatever lasts a quarter of a second is seen twice
_GAP_S, _GAP_FRAMES = 20.0, 5


@dataclass(frozen=True)
class TemporalWindow:
    """In seconds of footage."""

    bootstrap_s: float  # is read before the first frame is judged
    ahead_s: float  # and before any later one is
    behind_s: float  # what stays for longer than this becomes part of the scene
    update_s: float  # the longest that one scene serves
    score_lag_s: float  # how much of a track's future its sightings are judged by
    baseline_s: float = math.inf  # for how long a baseline overrules the scene


RECORDED = TemporalWindow(bootstrap_s=40, ahead_s=40, behind_s=150, update_s=20, score_lag_s=4)
LIVE = TemporalWindow(
    bootstrap_s=5, ahead_s=0, behind_s=60, update_s=5, score_lag_s=0.6, baseline_s=60
)


@dataclass(slots=True)
class FrameInfo:
    """A judged frame's place in the footage."""

    row: int  # among all the frames given, judged or not
    clock_s: float  # footage seen so far, to which a gap in the recording adds little
    step_s: float  # since the last tick
    after_gap: bool = False
    global_change: Upset = Upset(0)  # noqa: RUF009 (immutable)
    blank: bool = False


@dataclass(slots=True, eq=False)
class AnalysedFrame:
    info: FrameInfo
    picture: Planes
    sketch: TileStats
    earlier: Planes  # the picture of half a second before, once `with_upsets` has found it
    is_witness: bool = False  # it helps to learn scenes, but is not judged
    shot: int = 0  # goes up wherever the camera may have come to show something else


def analysed_frames(
    frames: Iterable[Frame], fps: float, context: Container[int] = ()
) -> Iterator[AnalysedFrame]:
    """One for each frame that has a picture."""
    last_s, clock_s = None, 0.0
    for row, frame in enumerate(frames):
        if frame.rgb.size:
            step_s = 1 / fps if last_s is None else frame.time_s - last_s
            if after_gap := step_s > max(_GAP_S, _GAP_FRAMES / fps):
                step_s = 1 / fps
            last_s, clock_s, picture = frame.time_s, clock_s + step_s, to_planes(frame.rgb)
            info = FrameInfo(row, clock_s, step_s, after_gap)
            yield AnalysedFrame(info, picture, TileStats(picture), picture, frame.index in context)
