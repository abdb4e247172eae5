"""Chooses the frames to judge. Judging at one pace makes every frame rate look much the same."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from videoscan.decode.footage import Frame, Pace
from videoscan.detect.detection import Upset
from videoscan.detect.tiled.grid import to_planes
from videoscan.detect.tiled.scene.change import Sketch
from videoscan.fastmuod.tiles import Planes

LONGEST_STEP_S = 0.126  # so that whatever lasts a quarter of a second is seen twice
_GAP_S, _GAP_FRAMES = 20.0, 5


@dataclass(slots=True)
class Tick:
    """A judged frame's place in the footage."""

    row: int  # among all the frames given, judged or not
    clock_s: float  # footage seen so far: it stands still over a gap in the recording
    step_s: float  # since the last tick
    after_gap: bool = False
    upset: Upset = Upset(0)  # noqa: RUF009 (immutable)


@dataclass(slots=True, eq=False)
class View:
    tick: Tick
    picture: Planes
    sketch: Sketch
    blank: bool = False
    shot: int = 0  # goes up wherever the camera may have come to show something else


def views_of(frames: Iterable[Frame], fps: float) -> Iterator[View]:
    wants, last_s, clock_s, was_paced = Pace(LONGEST_STEP_S, fps), None, 0.0, False
    for row, frame in enumerate(frames):
        # Where the reader has passed over frames already, its choice stands.
        wanted, was_paced = (
            frame.rgb.size and (wants(frame.time_s) or was_paced),
            not frame.rgb.size,
        )
        if not wanted:
            continue
        step_s = 1 / fps if last_s is None else frame.time_s - last_s
        if after_gap := step_s > max(_GAP_S, _GAP_FRAMES / fps):
            step_s = 1 / fps
        last_s, clock_s, picture = frame.time_s, clock_s + step_s, to_planes(frame.rgb)
        yield View(Tick(row, clock_s, step_s, after_gap), picture, Sketch(picture))
