"""How far the method may look ahead and back. This alone sets live and recorded apart."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Horizon:
    """In seconds of footage."""

    opening_s: float  # is read before the first frame is judged
    ahead_s: float  # and before any later one is
    behind_s: float  # what stays for longer than this becomes part of the scene
    relearn_s: float  # the longest that one scene serves
    hindsight_s: float  # how much of a track's future its sightings are judged by
    baseline_s: float = math.inf  # for how long a baseline overrules the scene


RECORDED = Horizon(opening_s=40, ahead_s=40, behind_s=150, relearn_s=20, hindsight_s=4)
LIVE = Horizon(opening_s=5, ahead_s=0, behind_s=60, relearn_s=5, hindsight_s=0.6, baseline_s=60)
