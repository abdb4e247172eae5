"""Lets an earlier background correct a new one, which may have learnt someone who stood still."""

import math

import numpy as np

from videoscan.detect.tiled.background import Background
from videoscan.detect.tiled.change import Change
from videoscan.detect.tiled.grid import Tiles, grown, pixels_of, tile_means
from videoscan.detect.tiled.light import BLACK_LEVEL, gain_field, relight
from videoscan.fastmuod.tiles import Floats, Planes

_LEAST_CORE = 0.5


def same_view(old: Background, new: Background) -> bool | None:
    """None if there is too little pattern to tell."""
    change = Change(old.picture, new.picture)
    patterned = change.patterned
    if patterned.mean() < 0.05:
        return None
    # Under infrared, dark and light can swap.
    return bool((np.abs(change.correlation[patterned]) > 0.6).mean() > 0.4) and not change.moved(
        patterned
    )


def similar_light(old: Background, new: Background) -> bool:
    """As after a change of exposure; a lamp can show things that the old picture never held."""
    ratios = (tile_means(new.reference) + BLACK_LEVEL) / (tile_means(old.reference) + BLACK_LEVEL)
    unobstructed = ratios[:, Change(old.picture, new.picture).kept]
    low, high = np.percentile(unobstructed, (4, 96)) if unobstructed.size else (1, 1)
    return bool(high / low < 1.5)


def keep_occupied(old: Background, new: Background, last: Planes, occupied: Tiles) -> None:
    """Undo the learning of whoever stood in `last`, the final picture of the old scene."""
    picture = new.picture
    margin = Change(last, picture).correlation - Change(old.picture, picture).correlation
    if (margin[occupied] > 0.2).sum() > (margin[occupied] < -0.2).sum():
        around = grown(occupied)
        new.take_from(_in_new_light(old, picture, ~around), around)


def keep_differences(old: Background, new: Background, removals: bool) -> None:
    """Put `old` back wherever `new` holds an object that it lacks, or (`removals`) the reverse."""
    picture = new.picture
    change = Change(old.picture, picture)
    alike = change.kept | change.plain
    well_inside = ~grown(~alike)
    trusted = well_inside if well_inside.mean() > 0.1 else alike
    expected = _in_new_light(old, picture, trusted)
    for blob in expected.blobs(expected.compare(picture, tile_means(picture), trusted), picture):
        is_object = blob.is_outlined or (removals and blob.is_ghost)
        if (
            is_object
            and blob.see_through < 0.4
            and blob.relit < 0.35
            and blob.core > max(_LEAST_CORE, 0.4 * blob.area)
        ):
            new.take_from(expected, grown(blob.tiles))


def _in_new_light(old: Background, picture: Planes, trusted: Tiles) -> Background:
    recoloured = _recoloured(old.reference, picture, trusted)
    gains = gain_field(tile_means(picture), tile_means(recoloured), trusted, math.inf)
    reference = relight(recoloured, gains, picture)[0]
    return Background(reference, old.unrest, old.fences.history, old.directions)


def _recoloured(reference: Floats, picture: Planes, trusted: Tiles) -> Floats:
    """The best affine mix of the reference's channels, as for a switch to infrared."""
    inputs = np.vstack([reference.reshape(3, -1), np.full(picture[0].size, 64, np.float32)])
    chosen = np.flatnonzero(pixels_of(trusted | ~trusted.any()))[::5]
    mix = np.linalg.lstsq(inputs[:, chosen].T, picture.reshape(3, -1)[:, chosen].T, rcond=1e-3)[0]
    mixed = np.einsum("ic,ip->cp", mix.astype(np.float32), inputs)
    return np.ascontiguousarray(np.clip(mixed, 0, 255).reshape(picture.shape))
