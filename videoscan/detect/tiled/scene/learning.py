"""Works out the empty scene from pictures that may all have someone in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.detect.tiled.grid import Pixels, difference
from videoscan.detect.tiled.patches import POINTS, beyond, find_patches, is_light
from videoscan.detect.tiled.scene.change import Change, Sketch
from videoscan.detect.tiled.scene.light import gain_field, relight
from videoscan.detect.tiled.scene.views import View
from videoscan.fastmuod.jit import kernel
from videoscan.fastmuod.tiles import TILE, Floats, Planes

SAMPLES = 32

_RUN = 2048
_LEAST_DIFFERENCE = 6  # grey levels, in the channel that differs most
_UNREST_FACTOR = 2.2
_LEAST_GHOST = 40  # pixels
_SAME = 0.2  # of the distance between a witness and the reference
_QUORUM = 3
_MARGIN = np.ones((7, 7), np.uint8)


@dataclass(frozen=True, eq=False)
class Scene:
    reference: Planes
    sketch: Sketch
    unrest: Floats  # (height, width): each pixel's usual distance from the reference
    samples: NDArray[np.uint8]  # (SAMPLES, 3, height, width), in the reference's light
    clocks_s: NDArray[np.float64]  # of the samples
    mended: NDArray[np.bool_]  # pixels at which most samples show something else
    vouched: NDArray[np.bool_]  # those of them that a baseline supplied


def learn(alike: Sequence[View], near: Sequence[View] = (), far: Sequence[View] = ()) -> Scene:
    """The median of the `alike` views, mended by any view that shows what the median hides.

    `near` and `far` views are in a somewhat and a quite different light, and only mend.
    """
    picks = evenly(alike, SAMPLES)
    rough = ranked(np.array([alike[n].picture for n in picks]), SAMPLES // 2)
    light = Sketch(rough)
    relit = {n: _in_light_of(rough, light, alike[n]) for n in dict.fromkeys(picks)}
    samples = np.array([relit[n] for n in picks])
    reference = ranked(samples, SAMPLES // 2)
    distances = np.array([difference(sample, reference) for sample in samples])
    # Up to three quarters of the samples may be of passers-by, and must not count as unrest.
    ceiling = np.minimum(ranked(distances, SAMPLES // 4), 62) * 4 + 4
    unrest = np.minimum(distances, ceiling).sum(axis=0, dtype=np.uint16) / np.float32(SAMPLES)
    typical = np.median(unrest[::4, ::4])
    tolerance = 2 * tolerance_of(typical).item(0)
    witnesses = np.array([*relit.values(), *(recoloured(view.picture, reference) for view in near)])
    mended = _mend(reference, witnesses, tolerance)
    if far:
        mended |= _mend(
            reference, np.array([recoloured(v.picture, reference) for v in far]), tolerance
        )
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


def _in_light_of(target: Planes, sketch: Sketch, view: View) -> Planes:
    return relight(view.picture, gain_field(Change(view.sketch, sketch)), target)


def recoloured(picture: Planes, target: Planes) -> Planes:
    """In quite another light, such as infrared, which mixes the channels as well."""
    sketch = Sketch(target)
    kept = Change(Sketch(picture), sketch).recognisable
    middles = np.s_[:, TILE // 2 :: TILE, TILE // 2 :: TILE]
    inputs, outputs = (p[middles][:, kept | ~kept.any()].T for p in (picture, target))
    inputs = np.column_stack([inputs, np.full(len(inputs), 64)])
    mix = np.linalg.lstsq(inputs, outputs, rcond=1e-3)[0].T * (1, 1, 1, 64)
    mixed = np.array(cv2.split(cv2.transform(cv2.merge(list(picture)), mix)))
    for _ in range(2):  # each pass is smooth, so one cannot follow the peak of a pool of light
        mixed = relight(mixed, gain_field(Change(Sketch(mixed), sketch)), target)
    return mixed


def paste(source: Planes, where: NDArray[np.bool_], reference: Planes) -> NDArray[np.bool_]:
    """Copy these pixels into the reference, with a margin, and return all that were copied."""
    copied = cv2.dilate(where.view(np.uint8), _MARGIN).view(np.bool_)
    np.copyto(reference, source, where=copied)
    return copied


def are_objects(patches: NDArray[np.void], owned: str, disowned: str) -> NDArray[np.bool_]:
    """Which patches have a crisp outline of this kind, and hide what lies behind them."""
    outlined = patches[owned] > np.maximum(0.4, 2.5 * patches[disowned])
    return outlined & (patches["see_through"] < 0.4) & (patches["sharpness"] > 0.4)


def _mend(reference: Planes, witnesses: NDArray[np.uint8], tolerance: int) -> NDArray[np.bool_]:
    """Take out of the reference whoever stayed so long that the median holds them.

    Against a picture without them, their outline is in the reference alone.
    """
    mended = np.zeros(reference.shape[1:], bool)
    for witness in witnesses:
        differs = beyond(difference(witness, reference), tolerance)
        if cv2.countNonZero(differs) < _LEAST_GHOST:
            continue
        labels, patches = find_patches(differs, witness, reference, _LEAST_GHOST, 8)
        suspects = patches[(patches["erased"] > patches["drawn"]) & ~is_light(patches)]
        for ghost, is_plain in zip(suspects, are_objects(suspects, "erased", "drawn"), strict=True):
            where = labels == ghost["label"]
            from_empty, from_occupied = _distances(where, witness, reference, witnesses)
            # Something large going past never looks the same twice. Where the median is a blur
            # of several people, its outline is not plain, but few pictures look like it.
            needed = 1 if is_plain else _QUORUM + np.count_nonzero(from_occupied < 2 * _SAME)
            # What only a lamp shows is in no picture without the lamp.
            was_seen = np.count_nonzero(from_occupied < 3.5 * _SAME) > 1
            if was_seen and np.count_nonzero(from_empty < _SAME) > needed:
                mended |= paste(witness, where, reference)
    return mended


def _distances(
    where: NDArray[np.bool_], first: Planes, second: Planes, others: NDArray[np.uint8]
) -> tuple[Floats, Floats]:
    """Of each of the others from two pictures at these pixels, as shares of theirs apart."""
    points = np.flatnonzero(where)
    points = points[:: len(points) // POINTS + 1]
    a, b, seen = (
        p.reshape(-1, 3, where.size)[..., points] * np.int16(1) for p in (first, second, others)
    )
    apart = np.abs(a - b).sum() + 1
    return np.abs(seen - a).sum(axis=(1, 2)) / apart, np.abs(seen - b).sum(axis=(1, 2)) / apart


def ranked(samples: NDArray[np.uint8], rank: int) -> NDArray[np.uint8]:
    """Each pixel's value of that rank among the samples."""
    value = np.zeros(samples.shape[1:], np.uint8)
    _find_bit_by_bit(samples.reshape(len(samples), -1), rank, value.ravel())
    return value


@kernel()
def _find_bit_by_bit(samples: NDArray[np.uint8], rank: int, values: NDArray[np.uint8]) -> None:
    """Counting is far quicker than sorting, because a whole run of pixels goes at once."""
    trials, counts = np.empty(_RUN, np.uint8), np.empty(_RUN, np.uint8)
    for start in range(0, len(values), _RUN):
        found = values[start : start + _RUN]
        for bit in range(7, -1, -1):
            for i in range(len(found)):
                trials[i], counts[i] = found[i] | 1 << bit, 0
            for sample in range(len(samples)):
                run = samples[sample, start:]
                for i in range(len(found)):
                    counts[i] += run[i] < trials[i]
            for i in range(len(found)):
                found[i] = trials[i] if counts[i] <= rank else found[i]
