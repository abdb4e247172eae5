"""Works out the empty scene from pictures that may all have someone in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.grid import Pixels, difference
from videoscan.detect.tiled.scene.change import Change, Sketch
from videoscan.detect.tiled.scene.light import gain_field, recoloured, relight
from videoscan.detect.tiled.scene.mending import mend
from videoscan.detect.tiled.scene.views import View
from videoscan.fastmuod.samples import SAMPLES, ranked, trimmed_means
from videoscan.fastmuod.tiles import Floats, Planes

_LEAST_DIFFERENCE = 6  # grey levels, in the channel that differs most
_UNREST_FACTOR = 2.2


@dataclass(frozen=True, eq=False)
class Scene:
    reference: Planes
    sketch: Sketch
    unrest: Floats  # (height, width): each pixel's usual distance from the reference
    samples: NDArray[np.uint8]  # (SAMPLES, 3, height, width), in the reference's light
    clocks_s: NDArray[np.float64]  # of the samples
    mended: NDArray[np.bool_]  # pixels at which most samples show something else
    vouched: NDArray[np.bool_]  # those of them that a baseline supplied
    is_brief: bool = False  # whether there is so little footage that someone may be in all of it


def learn(alike: Sequence[View], near: Sequence[View] = (), far: Sequence[View] = ()) -> Scene:
    """The median of the `alike` views, mended by any view that shows what the median hides.

    `near` and `far` views are in a somewhat and a quite different light, and only mend.
    """
    picks = evenly(alike, SAMPLES)
    samples = np.array([alike[n].picture for n in picks])
    light, relit = Sketch(rough := ranked(samples, SAMPLES // 2)), {}
    for sample, n in zip(samples, picks, strict=True):
        if n not in relit:
            relit[n] = relight(sample, gain_field(Change(alike[n].sketch, light)), rough)
        sample[:] = relit[n]
    reference = ranked(samples, SAMPLES // 2)
    unrest = trimmed_means(np.array([difference(sample, reference) for sample in samples]))
    typical = np.median(unrest[::4, ::4])
    tolerance = 2 * tolerance_of(typical).item(0)
    witnesses, strangers = ([recoloured(v.picture, reference) for v in vs] for vs in (near, far))
    mended = mend(reference, [*relit.values(), *witnesses], tolerance, same_light=True)
    mended |= mend(reference, strangers, tolerance, same_light=False)
    unrest[mended] = np.minimum(unrest[mended], typical)
    clocks_s = np.array([alike[n].tick.clock_s for n in picks])
    vouched = np.zeros_like(mended)
    return Scene(reference, Sketch(reference), unrest, samples, clocks_s, mended, vouched)


def tolerance_of(unrest: Any) -> Pixels:
    """How far a pixel may stray."""
    return np.minimum(_LEAST_DIFFERENCE + _UNREST_FACTOR * unrest, 255).astype(np.uint8)


def evenly(views: Sequence[View], count: int) -> list[int]:
    """The places of views spread evenly over the time that they stand for. Some may repeat."""
    steps_s = np.diff([view.tick.clock_s for view in views])
    stood_s = np.append(0, np.cumsum(np.minimum(steps_s, 5 + 2 * views[-1].tick.step_s)))
    places = np.interp(np.linspace(0, stood_s[-1], count), stood_s, range(len(views)))
    return [round(place) for place in places]
