"""A frame's place in a stream."""

from dataclasses import dataclass

from videoscan.core.timeline import Moment
from videoscan.search.events import Event


@dataclass(frozen=True, slots=True)
class LiveMoment(Moment):
    """It is counted and timed from the first frame, with those that came and were dropped."""

    received: float  # in seconds since the epoch
    size_wh: tuple[int, int]


LiveEvent = Event[LiveMoment]
