"""Estimates the background as a temporal median, with ghost removal.

Someone who stays for most of the samples is in the median, as a ghost. A sample without them gives
that away, because their contour is then an edge in the median alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.background.illumination import compensate, match_colours
from videoscan.detect.components import POINTS, binarise, find_components, is_light, is_object
from videoscan.detect.frames import AnalysedFrame
from videoscan.detect.grid import Floats, Mask, Pixels, Planes, difference
from videoscan.detect.tile_stats import TileStats
from videoscan.fastmuod.jit import kernel

SAMPLES = 32
INLIER_FACTOR = 4  # a sample further out than this many lower quartiles is foreground, not noise
_LEAST_THRESHOLD = 6  # grey levels
_NOISE_FACTOR = 2.2
_LEAST_GHOST_AREA = 40  # pixels
_MOST_GHOSTS = 8  # in one picture
_LIKE_EMPTY = 0.2  # of the distance between the empty spot and the ghost
_LIKE_GHOST = 0.6
_QUORUM = 3  # by which empty pictures must outnumber those with a blurred ghost
_PASTE_MARGIN = np.ones((7, 7), np.uint8)
_BLOCK = 512  # pixels that are ranked together

Frames = Sequence[AnalysedFrame]


@dataclass(frozen=True, eq=False)
class BackgroundModel:
    image: Planes
    stats: TileStats
    noise: Floats  # (height, width): each pixel's usual distance from the image
    samples: NDArray[np.uint8]  # (SAMPLES, 3, height, width), compensated to the image's light
    clocks_s: NDArray[np.float64]  # of the samples
    replaced: Mask  # where the image is not the median, so most samples show something else
    from_baseline: Mask  # the part of that which a baseline supplied
    is_short_clip: bool = False  # so short that someone may be in all of it


def estimate_background(frames: Frames, near: Frames = (), far: Frames = ()) -> BackgroundModel:
    """`near` and `far` are in a somewhat and a quite different light, and only remove ghosts."""
    picks = evenly(frames, SAMPLES)
    samples = np.array([frames[n].picture for n in picks])
    rough = ranked(samples, SAMPLES // 2)
    light, distinct = TileStats(rough), {n: frames[n] for n in picks}
    compensated = {n: compensate(f.picture, f.stats, rough, light) for n, f in distinct.items()}
    np.stack([compensated[n] for n in picks], out=samples)
    image = ranked(samples, SAMPLES // 2)
    noise = trimmed_means(np.array([difference(sample, image) for sample in samples]))
    typical = np.median(noise[::4, ::4])
    threshold = 2 * noise_threshold(typical).item(0)
    nearer, further = ([match_colours(f.picture, image) for f in some] for some in (near, far))
    replaced = _remove_ghosts(image, [*compensated.values(), *nearer], threshold, same_light=True)
    replaced |= _remove_ghosts(image, further, threshold, same_light=False)
    noise[replaced] = np.minimum(noise[replaced], typical)
    clocks_s, nowhere = np.array([frames[n].info.clock_s for n in picks]), np.zeros_like(replaced)
    return BackgroundModel(image, TileStats(image), noise, samples, clocks_s, replaced, nowhere)


def noise_threshold(noise: Any) -> Pixels:
    """How far a pixel may differ from the background before it is foreground."""
    return np.minimum(_LEAST_THRESHOLD + _NOISE_FACTOR * noise, 255).astype(np.uint8)


def evenly(frames: Frames, count: int) -> list[int]:
    """The places of frames spread evenly over time, with long steps capped. Some may repeat."""
    steps_s = np.diff([frame.info.clock_s for frame in frames])
    times_s = np.append(0, np.cumsum(np.minimum(steps_s, 5 + 2 * frames[-1].info.step_s)))
    places = np.interp(np.linspace(0, times_s[-1], count), times_s, range(len(frames)))
    return [round(place) for place in places]


def _remove_ghosts(image: Planes, pictures: list[Planes], threshold: int, same_light: bool) -> Mask:
    """Paste over each ghost from a picture that shows its spot empty, and return where."""
    replaced = np.zeros(image.shape[1:], bool)
    for picture in pictures:
        mask = binarise(difference(picture, image), threshold)
        if cv2.countNonZero(mask) < _LEAST_GHOST_AREA:
            continue
        labels, found = find_components(mask, picture, image, _LEAST_GHOST_AREA, _MOST_GHOSTS)
        ghosts = found[(found["model_edge"] > found["picture_edge"]) & ~is_light(found)]
        for ghost, is_sharp in zip(ghosts, is_object(ghosts, in_model=True), strict=True):
            where = labels == ghost["label"]
            empty, occupied = _count_matches(where, picture, image, *pictures)
            # The empty spot must recur, which a large object going past does not. A ghost that is
            # a blur of several people has no sharp contour, but few pictures match it.
            recurs = empty > (1 if is_sharp else _QUORUM + occupied)
            # In another light the ghost must recur too, or it may be what only a lamp shows.
            if recurs and (same_light or occupied > 1):
                replaced |= paste(picture, where, image)
    return replaced


def paste(source: Planes, where: Mask, image: Planes) -> Mask:
    """Copy these pixels into the image, with a margin, and return all that were copied."""
    copied = cv2.dilate(where.view(np.uint8), _PASTE_MARGIN).view(np.bool_)
    np.copyto(image, source, where=copied)
    return copied


def _count_matches(where: Mask, *pictures: Planes) -> list[int]:
    """How many of the later pictures match the first there, and how many match the second."""
    points = np.flatnonzero(where)
    points = points[:: len(points) // POINTS + 1]
    levels = np.array([picture.reshape(3, -1).take(points, 1) for picture in pictures], np.int16)
    distance = np.abs(levels - levels[:2, None]).sum(axis=(2, 3))
    return list((distance[:, 2:] < distance[0, 1] * np.c_[[_LIKE_EMPTY, _LIKE_GHOST]]).sum(axis=1))


def ranked(samples: NDArray[np.uint8], rank: int) -> NDArray[np.uint8]:
    """Each pixel's order statistic of that rank among SAMPLES samples."""
    value = np.zeros(samples.shape[1:], np.uint8)
    _radix_select(samples.reshape(SAMPLES, value.size), rank, value.ravel())
    return value


def trimmed_means(samples: NDArray[np.uint8]) -> Floats:
    """Each pixel's mean over the samples near its lower quartile; the rest may be foreground."""
    means, quartiles = np.empty(samples.shape[1:], np.float32), ranked(samples, SAMPLES // 4)
    _mean_inliers(samples.reshape(SAMPLES, -1), quartiles.ravel(), means.ravel())
    return means


@kernel()
def _mean_inliers(samples: NDArray[np.uint8], quartiles: NDArray[np.uint8], means: Floats) -> None:
    totals, counts = np.zeros(len(means), np.uint16), np.zeros(len(means), np.uint8)
    for sample in range(SAMPLES):
        levels = samples[sample]
        for i in range(len(means)):
            is_inlier = np.uint8(levels[i] // INLIER_FACTOR) <= quartiles[i]
            totals[i] += np.uint8(levels[i] * is_inlier)
            counts[i] += is_inlier
    for i in range(len(means)):
        means[i] = np.float32(totals[i]) / np.float32(counts[i])


@kernel()
def _radix_select(samples: NDArray[np.uint8], rank: int, values: NDArray[np.uint8]) -> None:
    """Finds each value bit by bit, by counting. Unlike sorting, that vectorises over pixels."""
    block, found = np.zeros(SAMPLES * _BLOCK, np.uint8), np.empty(_BLOCK, np.uint8)
    for start in range(0, len(values), _BLOCK):
        part = values[start : start + _BLOCK]
        for sample in range(SAMPLES):
            source, target = samples[sample, start:], block[sample * _BLOCK :]
            for i in range(len(part)):
                target[i] = source[i]
        found[:] = 0
        for bit in range(7, -1, -1):
            for i in range(_BLOCK):
                trial, count = np.uint8(found[i] | 1 << bit), np.uint8(0)
                for sample in range(SAMPLES):  # of fixed length, so the count stays in a register
                    count = np.uint8(count + (block[sample * _BLOCK + i] < trial))
                found[i] = trial if count <= np.uint8(rank) else found[i]
        for i in range(len(part)):
            part[i] = found[i]
