"""Boxes with hindsight: parted where two things shared one, smoothed, and the best of each."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from videoscan.core.boxes import Boxes, sizes_of
from videoscan.detect.grid import Size
from videoscan.track.tracklets import (
    CONFIDENT,
    MOMENT_S,
    Tracklet,
    gaps_between,
    joined,
    neighbours,
)

_TOUCHING = 0.25  # of its size
_SWOLLEN = 1.3  # the width of a box that holds two, over that of one alone
_ALIKE = 1.4  # the ratio of the heights of two that walk abreast
_LAPSE = 5  # observations, for which one may hide the other
_SCORE_WEIGHT = 0.1  # in the merit of a view, in which a unit is a factor of e in area
_EDGE = 2  # pixels
_SMOOTHING_S = 0.35  # each way


def parted(tracks: list[Tracklet]) -> list[Tracklet]:
    """Two that come in as one and then go different ways each have a box from the start. So do
    two that go out as one, to the end."""
    latest = {one: one for one in tracks}
    whole = (one for one in tracks if one.confidence >= CONFIDENT and not one.changes)
    for pair in neighbours(whole, 0):
        for own, host in (pair, pair[::-1]):
            for at_s, until_s in _absences(own):
                if divided := _divided(latest[own], latest[host], at_s, until_s):
                    latest[own], latest[host] = divided
    return list(latest.values())


def smoothed(track: Tracklet) -> Tracklet:
    """A moving median of each side, which removes spikes and leaves steady motion as it is."""
    reach = int(_SMOOTHING_S / track.observations["step_s"][0])
    padded = track.boxes[np.arange(-reach, len(track) + reach).clip(0, len(track) - 1)]
    windows = sliding_window_view(padded, 2 * reach + 1, axis=0)
    return track.with_boxes(np.sort(windows)[..., reach])


def best_rows(tracks: list[Tracklet], size_wh: Size) -> list[int]:
    """The frame of each one's best view: large and distinct, whole, and clear of other things."""
    is_crowded = {one: one.observations["merged"].copy() for one in tracks}
    for pair in neighbours((one for one in tracks if one.confidence >= CONFIDENT), 0):
        for own, other in (pair, pair[::-1]):
            both = own.during(other.start_s, other.end_s)
            theirs = other.boxes_at(own.clocks_s[both])
            is_crowded[own][both] |= gaps_between(own.boxes[both], theirs) < 0
    return [_best_row(one, is_crowded[one], size_wh) for one in tracks]


def _best_row(track: Tracklet, is_crowded: NDArray[np.bool_], size_wh: Size) -> int:
    rows, boxes = track.observations, track.boxes
    # Its very largest boxes often hold two things, so size counts only up to its usual one.
    merit = np.log(np.minimum(rows["area"], np.sort(rows["area"])[2 * len(rows) // 3]))
    merit += rows["own_edge"] + _SCORE_WEIGHT * rows["score"] - is_crowded
    merit -= np.hstack([boxes[:, :2] < _EDGE, size_wh - boxes[:, 2:] < _EDGE]).sum(axis=1)
    return int(rows["row"][merit.argmax()])


def translation(first: Boxes, second: Boxes) -> Boxes:
    """The move of each side, by whichever of two opposite ones went further: the picture's edge
    may hold the other back."""
    near, far = np.split(second - first, 2)
    return np.tile(np.where(abs(near) > abs(far), near, far), 2)


def _absences(track: Tracklet) -> list[tuple[float, float]]:
    """From each time that it is lost until it is found again; and backwards from its start."""
    clocks_s = track.clocks_s
    gaps = np.flatnonzero(np.diff(clocks_s) > MOMENT_S)
    lost = zip(clocks_s[gaps], clocks_s[gaps + 1], strict=True)
    return [(track.start_s, -np.inf), *lost, (track.end_s, np.inf)]


def _divided(
    own: Tracklet, host: Tracklet, at_s: float, until_s: float
) -> tuple[Tracklet, Tracklet] | None:
    """Carry one on through an absence, for as long as its host's box is wide enough for two."""
    way = 1 if until_s > at_s else -1
    if not host.start_s + MOMENT_S / 2 < at_s < host.end_s - MOMENT_S / 2:
        return None
    if gaps_between(own.boxes_at(at_s), host.boxes_at(at_s)) > _TOUCHING * own.size:
        return None
    apart_s = at_s - way * MOMENT_S * np.linspace(0.2, 1, 5)
    ours, theirs = (np.median(one.boxes_at(apart_s), axis=0) for one in (own, host))
    (width, height), (host_width, host_height) = sizes_of(ours), sizes_of(theirs)
    if own.travel < 1 or not 1 / _ALIKE < height / host_height < _ALIKE:
        return None
    is_absent = (way * (host.clocks_s - at_s) > 0) & (way * (until_s - host.clocks_s) > 0)
    if not len(beyond := np.flatnonzero(is_absent)[::way]):
        return None
    widths, heights = sizes_of(host.boxes[beyond]).T
    is_swollen = widths / heights > _SWOLLEN * max(host_width, width) / host_height
    surplus = np.where(is_swollen, 1, -1).cumsum()
    surplus = surplus[np.logical_and.accumulate(surplus > np.maximum.accumulate(surplus) - _LAPSE)]
    shared = np.sort(beyond[: surplus.argmax() + 1])
    if surplus.max() <= 0 or np.ptp(host.clocks_s[shared]) < MOMENT_S / 2:
        return None
    is_right = ours[0] + ours[2] > theirs[0] + theirs[2]
    rows, boxes = host.observations[shared], host.boxes.copy()
    rows["box"], rows["merged"] = _side_of(boxes[shared], width / height, is_right), True
    boxes[shared] = _side_of(boxes[shared], host_width / host_height, not is_right)
    return Tracklet(own.confidence, joined([own.observations, rows])), host.with_boxes(boxes)


def _side_of(boxes: Boxes, aspect: float, is_right: bool) -> Boxes:
    """The part of each on that side, which is so many times as wide as it is high."""
    (widths, heights), part = sizes_of(boxes).T, boxes.copy()
    spare = (widths - aspect * heights).clip(0)
    part[:, 0 if is_right else 2] += spare if is_right else -spare
    return part
