"""Works out the empty scene from pictures that may all have someone in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.background.ghosts import remove_ghosts
from videoscan.detect.background.illumination import apply_gain, gain_field, match_colours
from videoscan.detect.frames import AnalysedFrame
from videoscan.detect.grid import Floats, Pixels, Planes, difference
from videoscan.detect.tile_stats import TileComparison, TileStats
from videoscan.fastmuod.jit import kernel

_LEAST_DIFFERENCE = 6  # grey levels, in the channel that differs most
_UNREST_FACTOR = 2.2

SAMPLES = 32

INLIER_FACTOR = 4  # what lies further out than this many lower quartiles is an event
_RUN = 512


@dataclass(frozen=True, eq=False)
class BackgroundModel:
    reference: Planes
    sketch: TileStats
    unrest: Floats  # (height, width): each pixel's usual distance from the reference
    samples: NDArray[np.uint8]  # (SAMPLES, 3, height, width), in the reference's light
    clocks_s: NDArray[np.float64]  # of the samples
    mended: NDArray[np.bool_]  # pixels at which most samples show something else
    vouched: NDArray[np.bool_]  # those of them that a baseline supplied
    is_brief: bool = False  # whether there is so little footage that someone may be in all of it


def estimate_background(
    alike: Sequence[AnalysedFrame],
    near: Sequence[AnalysedFrame] = (),
    far: Sequence[AnalysedFrame] = (),
) -> BackgroundModel:
    """The median of the `alike` views, mended by any view that shows what the median hides.

    `near` and `far` views are in a somewhat and a quite different light, and only mend.
    """
    picks = evenly(alike, SAMPLES)
    samples = np.array([alike[n].picture for n in picks])
    light, relit = TileStats(rough := ranked(samples, SAMPLES // 2)), {}
    for sample, n in zip(samples, picks, strict=True):
        if n not in relit:
            relit[n] = apply_gain(sample, gain_field(TileComparison(alike[n].sketch, light)), rough)
        sample[:] = relit[n]
    reference = ranked(samples, SAMPLES // 2)
    unrest = trimmed_means(np.array([difference(sample, reference) for sample in samples]))
    typical = np.median(unrest[::4, ::4])
    tolerance = 2 * noise_threshold(typical).item(0)
    context, strangers = ([match_colours(v.picture, reference) for v in vs] for vs in (near, far))
    mended = remove_ghosts(reference, [*relit.values(), *context], tolerance, same_light=True)
    mended |= remove_ghosts(reference, strangers, tolerance, same_light=False)
    unrest[mended] = np.minimum(unrest[mended], typical)
    clocks_s = np.array([alike[n].info.clock_s for n in picks])
    vouched = np.zeros_like(mended)
    return BackgroundModel(
        reference, TileStats(reference), unrest, samples, clocks_s, mended, vouched
    )


def noise_threshold(unrest: Any) -> Pixels:
    """How far a pixel may stray."""
    return np.minimum(_LEAST_DIFFERENCE + _UNREST_FACTOR * unrest, 255).astype(np.uint8)


def evenly(views: Sequence[AnalysedFrame], count: int) -> list[int]:
    """The places of views spread evenly over the time that they stand for. Some may repeat."""
    steps_s = np.diff([view.info.clock_s for view in views])
    stood_s = np.append(0, np.cumsum(np.minimum(steps_s, 5 + 2 * views[-1].info.step_s)))
    places = np.interp(np.linspace(0, stood_s[-1], count), stood_s, range(len(views)))
    return [round(place) for place in places]


def ranked(samples: NDArray[np.uint8], rank: int) -> NDArray[np.uint8]:
    """Each pixel's value of that rank among SAMPLES samples."""
    value = np.zeros(samples.shape[1:], np.uint8)
    _find_bit_by_bit(samples.reshape(SAMPLES, value.size), rank, value.ravel())
    return value


def trimmed_means(samples: NDArray[np.uint8]) -> Floats:
    """Each pixel's mean over the samples near its lowest quarter, as the rest may be events."""
    means, quartiles = np.empty(samples.shape[1:], np.float32), ranked(samples, SAMPLES // 4)
    _mean_inliers(samples.reshape(SAMPLES, -1), quartiles.ravel(), means.ravel())
    return means


@kernel()
def _mean_inliers(samples: NDArray[np.uint8], quartiles: NDArray[np.uint8], means: Floats) -> None:
    totals, counts = np.zeros(len(means), np.uint16), np.zeros(len(means), np.uint8)
    for sample in range(SAMPLES):
        levels = samples[sample]
        for i in range(len(means)):
            usual = np.uint8(levels[i] // INLIER_FACTOR) <= quartiles[i]
            totals[i] += np.uint8(levels[i] * usual)
            counts[i] += usual
    for i in range(len(means)):
        means[i] = np.float32(totals[i]) / np.float32(counts[i])


@kernel()
def _find_bit_by_bit(samples: NDArray[np.uint8], rank: int, values: NDArray[np.uint8]) -> None:
    """Counting is far quicker than sorting, because a whole run of pixels goes at once."""
    run, found = np.zeros(SAMPLES * _RUN, np.uint8), np.empty(_RUN, np.uint8)
    for start in range(0, len(values), _RUN):
        part = values[start : start + _RUN]
        for sample in range(SAMPLES):
            source, target = samples[sample, start:], run[sample * _RUN :]
            for i in range(len(part)):
                target[i] = source[i]
        found[:] = 0
        for bit in range(7, -1, -1):
            for i in range(_RUN):
                trial, count = np.uint8(found[i] | 1 << bit), np.uint8(0)
                for sample in range(SAMPLES):  # of fixed length, so the count stays in a register
                    count = np.uint8(count + (run[sample * _RUN + i] < trial))
                found[i] = trial if count <= np.uint8(rank) else found[i]
        for i in range(len(part)):
            part[i] = found[i]
