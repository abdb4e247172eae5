"""What is usual where a path lies, from the nearest tracks of the history.

Where few have passed, the nearest lie further off, and so a place falls back on the whole picture.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.enrich.unusual.history import Samples, lengths_of, tracks_in
from videoscan.fastmuod.jit import kernel

_SPEED_TRACKS = 32  # at most, and no more than half of the history's,
_FEWEST_SPEED_TRACKS = 8  # unless that is fewer than this
_ROW_WEIGHT = 3  # perspective changes down the picture, far more than across it
_TALLER = 1.6  # what is this much taller than usual there is nearer, and so may be faster

_FLOW_TRACKS = 48
_FLOW_REACH = 0.12  # of the picture; a flow is never guessed from further off
_OWN_TIME_S = 6.0  # those who go the wrong way together do not excuse each other
_ALIGNED = 0.5  # the cosine of 60 degrees
_STRAIGHT = 0.7  # the displacement of a path that has a heading, over its length
_FEWEST_OPPOSED = 10  # tracks
_OPPOSED_SHARE = 0.75  # of those nearby; elsewhere paths cross
_ALONG_SHARE = 0.025  # of the opposed: if more go its way, the place has two flows
_PATHS_AT_ONCE = 8192

Headings = NDArray[np.complex64]  # x + iy


def usual_lengths(samples: Samples, history: Samples) -> NDArray[np.floating]:
    """How far a path usually goes, for something that stands where each of these does."""

    def ground(some: Samples) -> NDArray[np.float32]:
        return np.stack([some["place"][:, 0], _ROW_WEIGHT * some["foot"]])

    count = min(max(tracks_in(history) // 2, _FEWEST_SPEED_TRACKS), _SPEED_TRACKS)
    lengths, usual = lengths_of(history), np.empty(len(samples), np.float32)
    for start in range(0, len(samples), _PATHS_AT_ONCE):
        some = samples[start : start + _PATHS_AT_ONCE]
        nearest = _neighbours(some, ground(some), history, ground(history), count, np.inf)
        taller = some["height"] / (_TALLER * np.median(history["height"][nearest], axis=1))
        usual[start : start + len(some)] = np.median(lengths[nearest], axis=1) * taller.clip(1)
    return usual


def against_the_flow(samples: Samples, history: Samples) -> NDArray[np.bool_]:
    """Which paths head against a one-way flow.

    The evidence is pooled over all of a track's paths that head that way. On a square, one patch
    or another is one-way by chance; on a road, they all are.
    """
    headings = headings_of(samples)
    blocks = range(0, len(samples), _PATHS_AT_ONCE)
    counted = [_traffic(samples[start : start + _PATHS_AT_ONCE], history) for start in blocks]
    along, opposed, nearby = np.concatenate(counted, axis=1)
    is_straight = abs(as_complex(samples["steps"]).sum(axis=1)) >= _STRAIGHT * lengths_of(samples)
    is_opposed = is_straight & (opposed >= np.maximum(_FEWEST_OPPOSED, _OPPOSED_SHARE * nearby))
    track = np.unique(samples["track"], return_inverse=True)[1]

    def pooled(values: NDArray[Any]) -> NDArray[Any]:
        return np.bincount(track, values)[track]

    way = pooled(headings.real * is_opposed) + 1j * pooled(headings.imag * is_opposed)
    goes_so = (headings * way.conj()).real > _ALIGNED * abs(way)
    all_opposed = pooled(opposed * goes_so)
    is_one_way = pooled(along * goes_so) <= _ALONG_SHARE * all_opposed
    return is_opposed & goes_so & is_one_way & (all_opposed >= _FEWEST_OPPOSED * pooled(goes_so))


def headings_of(samples: Samples) -> Headings:
    """Of unit length."""
    return np.exp(1j * np.angle(as_complex(samples["steps"]).sum(axis=1)))


def as_complex(xy: NDArray[np.float32]) -> NDArray[np.complex64]:
    return xy[..., 0] + np.complex64(1j) * xy[..., 1]


def _traffic(samples: Samples, history: Samples) -> NDArray[np.int64]:
    """For each: how many tracks nearby went its way, the opposite way, and any way."""
    places, known = (np.ascontiguousarray(some["place"].T) for some in (samples, history))
    nearest = _neighbours(samples, places, history, known, _FLOW_TRACKS, _FLOW_REACH)
    is_own_time = abs(history["time_s"][nearest] - samples["time_s"][:, None]) < _OWN_TIME_S
    is_own_time &= history["recording"][nearest] == samples["recording"][:, None]
    counts = (nearest >= 0) & ~is_own_time
    cosines = (headings_of(history)[nearest] * headings_of(samples).conj()[:, None]).real
    return np.sum([counts & (cosines > _ALIGNED), counts & (cosines < -_ALIGNED), counts], axis=2)


def _neighbours(
    samples: Samples, places: Any, history: Samples, known: Any, count: int, reach: float
) -> NDArray[np.intp]:
    """(samples, count): the nearest sample of each of the nearest other tracks in reach, or -1."""
    tracks, firsts = np.unique(history["track"], return_index=True)
    nearest = np.full((len(samples), count), -1)
    bounds = np.append(firsts, len(history))
    _find_nearest(samples["track"].copy(), places, tracks, bounds, known, reach**2, nearest)
    return nearest


@kernel()
def _find_nearest(
    owners: Any, places: Any, tracks: Any, bounds: Any, known: Any, limit: float, nearest: Any
) -> None:
    count = nearest.shape[1]
    squares, kept = np.empty(known.shape[1], np.float32), np.empty(count, np.float32)
    for path in range(len(owners)):
        x, y = places[0, path], places[1, path]
        for sample in range(len(squares)):
            dx, dy = known[0, sample] - x, known[1, sample] - y
            squares[sample] = dx * dx + dy * dy
        for rank in range(count):
            kept[rank] = limit
        for track in range(len(tracks)):
            best, least = -1, kept[count - 1]
            for sample in range(bounds[track], bounds[track + 1]):
                if squares[np.uint64(sample)] < least:
                    best, least = sample, squares[np.uint64(sample)]
            if best < 0 or tracks[track] == owners[path]:
                continue
            rank = count - 1  # an insertion sort
            while rank > 0 and kept[rank - 1] > least:
                kept[rank], nearest[path, rank] = kept[rank - 1], nearest[path, rank - 1]
                rank -= 1
            kept[rank], nearest[path, rank] = least, best
