"""A frame's place in a stream."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Moment:
    index: int  # frames since the first, with those that came and were not judged
    time_s: float  # from the first frame; strictly increasing
    received: float  # in seconds since the epoch
    size_wh: tuple[int, int]
