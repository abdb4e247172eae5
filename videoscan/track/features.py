"""An observation's features: its appearance and its tracklet's motion, over three windows."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import sizes_of
from videoscan.detect.foreground.appearance import STATIONARY_FEATURES
from videoscan.detect.frames import LONGEST_STEP_S
from videoscan.detect.grid import Size
from videoscan.track.association import at_edge

Column = NDArray[Any]
Mean = Callable[[Column], Column]

_SHORT_S = 0.6
_MID_S = 4.0
LONG_S = 12.0
_SHORT_MEANS = (
    *("area", "contrast", "snr", "polarity", "surround", "local_noise", "match_share", "flicker"),
    *("own_edge", "gradient_ncc", "texture", "sharpness", "motion"),
)
_MID_MEANS = "motion", "novelty", "nearest_sample", "own_edge"
_LONG_MEANS = "area", "own_edge", "gradient_ncc"


def features_of(observations: Column, size_wh: Size, lag_s: float) -> dict[str, Column]:
    """`observations` are in order of tracklet, then of time. No window looks past `lag_s` ahead."""
    detection, tracklet, step_s = (observations[n] for n in ("detection", "tracklet", "step_s"))
    (short, short_count), (mid, _), (long, long_count) = (
        _means(observations, span_s, min(span_s, lag_s)) for span_s in (_SHORT_S, _MID_S, LONG_S)
    )
    width, height = sizes_of(tracklet["box"]).T
    size = short(np.sqrt(width * height))
    speed, _, straightness = _linear_fit(observations, short)
    return {
        **{name: short(detection[name]) for name in _SHORT_MEANS},
        **{f"mid_{name}": mid(detection[name]) for name in _MID_MEANS},
        **{f"long_{name}": long(detection[name]) for name in _LONG_MEANS},
        **{name: detection[name] for name in STATIONARY_FEATURES},
        "area_share": mid(detection["area"]) / (size_wh[0] * size_wh[1]),
        "height": short(height) / size_wh[1],
        "log_aspect": long(np.log(height / width)),
        "fill": short(np.minimum(detection["area"] / (width * height), 1)),
        "at_edge": short(at_edge(tracklet["box"], size_wh)),
        "area_ratio": detection["area"] / short(detection["area"]),
        "strength": short(detection["strength"] / detection["area"]),
        "abs_polarity": short(np.abs(detection["polarity"])),
        "speed": speed / size,
        "straightness": straightness,
        "mid_straightness": _linear_fit(observations, mid)[2],
        "spread": _linear_fit(observations, long)[1] / long(size),
        "residual": long(tracklet["residual"]),
        "displacement": tracklet["displacement"] / size,
        "onset": tracklet["onset"],
        "presence": short_count * np.minimum(step_s, _SHORT_S),
        "duration": long_count * step_s,
        "step": np.maximum(step_s, LONGEST_STEP_S),
    }


def _linear_fit(observations: Column, mean: Mean) -> tuple[Column, Column, Column]:
    """Regress position on time: the speed, the sd of position, and a regularised R squared."""
    clocks_s, box = observations["clock_s"], observations["tracklet"]["box"]
    time_s, (x, y) = clocks_s - clocks_s.min(), (box[:, :2] + box[:, 2:]).T.astype(float) / 2
    t, mean_x, mean_y = mean(time_s), mean(x), mean(y)
    span = np.maximum(mean(time_s**2) - t**2, 0) + 1e-4
    variance = np.maximum(mean(x**2 + y**2) - mean_x**2 - mean_y**2, 0)
    explained = ((mean(time_s * x) - t * mean_x) ** 2 + (mean(time_s * y) - t * mean_y) ** 2) / span
    return np.sqrt(explained / span), np.sqrt(variance), explained / (variance + 0.25)


def _means(observations: Column, before_s: float, after_s: float) -> tuple[Mean, Column]:
    """A moving mean along each tracklet, and how many observations are in each window."""
    clocks_s = observations["clock_s"] - observations["clock_s"].min()
    tracklets = np.cumsum(np.diff(observations["tracklet"]["number"], prepend=0) != 0)
    key = clocks_s + tracklets * (clocks_s.max() + 2 * (before_s + after_s))
    first = np.searchsorted(key, key - before_s - 0.01)
    stop = np.searchsorted(key, key + after_s + 0.01)

    def mean(values: Column) -> Column:
        sums = np.append(0, np.cumsum(values, dtype=np.float64))
        return (sums[stop] - sums[first]) / (stop - first)

    return mean, (stop - first).astype(float)
