"""What the model is told of each sighting: how it looks, and how its trail behaves around then."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.foreground.appearance import STATIONARY_FEATURES
from videoscan.detect.frames import LONGEST_STEP_S
from videoscan.detect.grid import Size
from videoscan.track.boxes import at_edge

PAST_S, _WHILE_S, _MOMENT_S = 12.0, 4.0, 0.6

Column = NDArray[Any]
Mean = Callable[[Column], Column]

# Means of the blob's own measures, over a moment, over a few seconds, and over many.
_BRIEFLY = (
    *("area", "contrast", "margin", "brighter", "halo", "restless", "alike", "flips", "outline"),
    *("see_through", "texture", "sharpness", "changed"),
)
_LASTINGLY = ("changed", "novel", "nearest", "outline")
_AT_LENGTH = ("area", "outline", "see_through")


def features_of(observations: Column, size_wh: Size, score_lag_s: float) -> dict[str, Column]:
    """`sightings` are in order of trail, and then of time."""
    detection, trail, step_s = (
        observations["detection"],
        observations["tracklet"],
        observations["step_s"],
    )
    (brief, brief_count), (lasting, _), (long, long_count) = (
        _means(observations, span_s, min(span_s, score_lag_s))
        for span_s in (_MOMENT_S, _WHILE_S, PAST_S)
    )
    width, height = (trail["box"][:, 2:] - trail["box"][:, :2]).T
    size = brief(np.sqrt(width * height))
    speed, _, direct = _path(observations, brief)
    return {
        **{name: brief(detection[name]) for name in _BRIEFLY},
        **{f"lasting_{name}": lasting(detection[name]) for name in _LASTINGLY},
        **{f"long_{name}": long(detection[name]) for name in _AT_LENGTH},
        **{name: detection[name] for name in STATIONARY_FEATURES},
        "lasting_share": lasting(detection["area"]) / (size_wh[0] * size_wh[1]),
        "height": brief(height) / size_wh[1],
        "tall": long(np.log(height / width)),
        "filled": brief(np.minimum(detection["area"] / (width * height), 1)),
        "at_edge": brief(at_edge(trail["box"], size_wh)),
        "area_now": detection["area"] / brief(detection["area"]),
        "strength": brief(detection["strength"] / detection["area"]),
        "one_sided": brief(np.abs(detection["brighter"])),
        "speed": speed / size,
        "direct": direct,
        "straight": _path(observations, lasting)[2],
        "reach": _path(observations, long)[1] / long(size),
        "jump": long(trail["jump"]),
        "travel": trail["travel"] / size,
        "arrival": trail["arrival"],
        "presence": brief_count * np.minimum(step_s, _MOMENT_S),
        "lasted": long_count * step_s,
        "step": np.maximum(step_s, LONGEST_STEP_S),
    }


def _path(observations: NDArray[np.void], mean: Mean) -> tuple[Column, Column, Column]:
    """Regress place on time: the speed, the spread of places, and the share of it explained."""
    time_s, box = (
        observations["clock_s"] - observations["clock_s"].min(),
        observations["tracklet"]["box"],
    )
    x, y = (box[:, :2] + box[:, 2:]).T.astype(float) / 2
    t, mean_x, mean_y = mean(time_s), mean(x), mean(y)
    span = np.maximum(mean(time_s**2) - t**2, 0) + 1e-4
    spread = np.maximum(mean(x**2 + y**2) - mean_x**2 - mean_y**2, 0)
    explained = ((mean(time_s * x) - t * mean_x) ** 2 + (mean(time_s * y) - t * mean_y) ** 2) / span
    return np.sqrt(explained / span), np.sqrt(spread), explained / (spread + 0.25)


def _means(observations: NDArray[np.void], before_s: float, after_s: float) -> tuple[Mean, Column]:
    """A running mean along each trail, and how many sightings each value is the mean of."""
    clocks_s = observations["clock_s"] - observations["clock_s"].min()
    trails = np.cumsum(np.diff(observations["tracklet"]["number"], prepend=0) != 0)
    key = clocks_s + trails * (clocks_s.max() + 2 * (before_s + after_s))
    first = np.searchsorted(key, key - before_s - 0.01)
    stop = np.searchsorted(key, key + after_s + 0.01)

    def mean(values: Column) -> Column:
        sums = np.append(0, np.cumsum(values, dtype=np.float64))
        return (sums[stop] - sums[first]) / (stop - first)

    return mean, (stop - first).astype(float)
