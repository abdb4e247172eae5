"""The frames that are judged. Judging at one pace makes every frame rate look much the same."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass

from videoscan.decode.footage import Frame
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
    clock_s: float  # footage seen so far, to which a gap in the recording adds little
    step_s: float  # since the last tick
    after_gap: bool = False
    upset: Upset = Upset(0)  # noqa: RUF009 (immutable)
    blank: bool = False


@dataclass(slots=True, eq=False)
class View:
    tick: Tick
    picture: Planes
    sketch: Sketch
    earlier: Planes  # the picture of half a second before, once `with_upsets` has found it
    is_witness: bool = False  # it helps to learn scenes, but is not judged
    shot: int = 0  # goes up wherever the camera may have come to show something else


def views_of(frames: Iterable[Frame], fps: float, witnesses: Container[int] = ()) -> Iterator[View]:
    """One for each frame that has a picture."""
    last_s, clock_s = None, 0.0
    for row, frame in enumerate(frames):
        if frame.rgb.size:
            step_s = 1 / fps if last_s is None else frame.time_s - last_s
            if after_gap := step_s > max(_GAP_S, _GAP_FRAMES / fps):
                step_s = 1 / fps
            last_s, clock_s, picture = frame.time_s, clock_s + step_s, to_planes(frame.rgb)
            tick = Tick(row, clock_s, step_s, after_gap)
            yield View(tick, picture, Sketch(picture), picture, frame.index in witnesses)
