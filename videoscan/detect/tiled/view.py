"""A frame as the tiled method sees it."""

from dataclasses import dataclass

from videoscan.detect.detection import Upset
from videoscan.fastmuod.tiles import Floats, Planes

NONE = Upset(0)


@dataclass(slots=True)
class View:
    index: int
    time_s: float
    picture: Planes
    means: Floats  # of its tiles
    earlier: Planes  # the picture about half a second before
    scene: int = 0
    upset: Upset = NONE
    steady: bool = True
    after_gap: bool = False
