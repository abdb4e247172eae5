"""When tracks are in an area. Each function takes a whole table at once."""

import math

import numpy as np
from numpy.typing import NDArray

from videoscan.core.tracks import Tracks
from videoscan.settings import Settings
from videoscan.settings.area import Area

SHORTEST_PASS_S = Settings.min_length  # so that a quick pass through a small area is an event

# A run of frames in which a track counts. The stop is the first frame after it.
PASS = np.dtype([("track", "<i4"), ("start_frame", "<i4"), ("stop_frame", "<i4")])


def with_stays(tracks: Tracks, area: Area) -> Tracks:
    """With each one's times in the area, and `dwell_s`, which is 0 if it never comes there."""
    first, last, times_s = tracks.first, tracks.last, tracks.points.times_s
    if area.watched is None:
        dwell_s = times_s[last] - times_s[first] + 1 / tracks.fps
        return tracks.with_ends(first, last).with_columns(dwell_s=dwell_s)
    inside = area.holds(tracks.points.boxes)
    steps_s = np.diff(times_s, append=0.0)
    steps_s[last] = 0
    shares = (inside + np.roll(inside, -1).astype(float)) / 2  # of each step, spent inside
    leaps, leap_shares = _leaps_through(tracks, area, inside)
    shares[leaps] = leap_shares
    inside[leaps] = True
    inside_s = np.bincount(tracks.owners, shares * steps_s, len(tracks)) + 1 / tracks.fps
    points = np.append(np.flatnonzero(inside), len(inside))
    begin, stop = points.searchsorted(first), points.searchsorted(last + 1)
    comes = stop > begin
    ends = np.where(comes, points[begin], first), np.where(comes, points[stop - 1], last)
    return tracks.with_ends(*ends).with_columns(dwell_s=inside_s * comes)


def _leaps_through(
    tracks: Tracks, area: Area, inside: NDArray[np.bool_]
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """The steps that jump the area between two observations, and their share of time in it."""
    boxes, frames = tracks.points.boxes, np.diff(tracks.points.frames, append=0)
    left, top, right, bottom = boxes.T
    is_leap = 2 * abs(np.diff(left, append=0)) > right - left
    is_leap |= 2 * abs(np.diff(top, append=0)) > bottom - top
    is_leap &= (frames > 1) & ~inside & ~np.roll(inside, -1)
    is_leap[tracks.last] = False
    leaps = np.flatnonzero(is_leap)
    skipped = frames[leaps] - 1
    each = np.arange(len(leaps)).repeat(skipped)
    along = (np.arange(len(each)) - (skipped.cumsum() - skipped)[each] + 1) / (skipped[each] + 1)
    before, after = boxes[leaps[each]], boxes[leaps[each] + 1]
    held = area.holds(np.rint(before + (after - before) * along[:, None]).astype(np.int32))
    shares = np.bincount(each, held, len(leaps)) / (skipped + 1)
    return leaps[shares > 0], shares[shares > 0]


def passes_through(tracks: Tracks, area: Area) -> NDArray[np.void]:
    """Of tracks that have a point in every frame. A brief pass is lengthened about its middle."""
    is_counted = area.holds(tracks.points.boxes)
    least, owners = math.ceil(SHORTEST_PASS_S * tracks.fps), tracks.owners
    starts, stops = _runs(is_counted, owners)
    is_brief = stops - starts < least
    for start, stop in zip(starts[is_brief].tolist(), stops[is_brief].tolist(), strict=True):
        first, end = tracks.first[owners[start]], tracks.last[owners[start]] + 1
        start = max(first, min((start + stop - least) // 2, end - least))
        is_counted[start : min(start + least, end)] = True
    starts, stops = _runs(is_counted, owners)
    passes = np.empty(len(starts), PASS)
    passes["track"] = tracks["index"][owners[starts]]
    passes["start_frame"] = tracks.points.frames[starts]
    passes["stop_frame"] = tracks.points.frames[stops - 1] + 1
    return passes


def during(tracks: Tracks, passes: NDArray[np.void]) -> Tracks:
    """Only their points in these passes."""
    return tracks.where(in_passes(tracks["index"][tracks.owners], tracks.points.frames, passes))


def in_passes(
    tracks: NDArray[np.integer], frames: NDArray[np.integer], passes: NDArray[np.void]
) -> NDArray[np.bool_]:
    """For pairs of a track's index and a frame."""

    def keys(track: NDArray[np.integer], frame: NDArray[np.integer]) -> NDArray[np.int64]:
        return track.astype(np.int64) << 32 | frame

    edges = [keys(passes["track"], passes[end]) for end in ("start_frame", "stop_frame")]
    return np.ravel(edges, "F").searchsorted(keys(tracks, frames), "right") % 2 == 1


def _runs(
    marked: NDArray[np.bool_], owners: NDArray[np.intp]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each run of one track's marked points starts, and where it stops."""
    carries_on = marked[1:] & marked[:-1] & (owners[1:] == owners[:-1])
    starts = np.flatnonzero(marked & ~np.append(False, carries_on))
    lasts = np.flatnonzero(marked & ~np.append(carries_on, False))
    return starts, lasts + 1
