"""A picture of a thing, and how good a view of it that is."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import av
import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import Boxes, sizes_of
from videoscan.decode.picture import Converter, Orientation
from videoscan.export.encoder import encoded_picture
from videoscan.live.moment import LiveMoment
from videoscan.render.drawing import outline
from videoscan.track.scoring import RunningScore
from videoscan.track.tracklets import Observations

_QUALITY = 90
_ROOM = 0.12  # of a box's longer side, between it and its outline
_LINE = 1 / 300  # of the picture's height


@dataclass(frozen=True, eq=False)
class Still:
    moment: LiveMoment
    frame: av.VideoFrame

    def rgb(self) -> NDArray[np.uint8]:
        return Converter(self.moment.size_wh, Orientation.of(self.frame))(self.frame)

    def jpeg(self) -> bytes:
        return encoded_picture(self.rgb(), ".jpg", quality=_QUALITY)


@dataclass(frozen=True, eq=False)
class View:
    still: Still
    box: Boxes  # in the still's pixels
    merit: float
    is_whole: bool  # clear of the picture's edges

    @cached_property
    def jpeg(self) -> bytes:
        """The whole picture, with an outline to say who is meant."""
        rgb, room = self.still.rgb(), _ROOM * sizes_of(self.box).max()
        around = self.box + room * np.array([[-1, -1, 1, 1]])
        outline(rgb, around, max(1, round(_LINE * len(rgb))))
        return encoded_picture(rgb, ".jpg", quality=_QUALITY)


class LiveObservation(NamedTuple):
    """A plausible tracklet in one frame."""

    score: RunningScore
    rows: Observations  # just one, with the frame's own number and time
    view: View


def best_of(*views: View | None) -> View:
    return max(filter(None, views), key=lambda view: view.merit)
