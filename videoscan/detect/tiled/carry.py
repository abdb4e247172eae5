"""Lets an earlier background correct a new one, which may have learnt someone who stood still."""

import math

import numpy as np

from videoscan.detect.tiled.background import Background
from videoscan.detect.tiled.change import Change
from videoscan.detect.tiled.grid import Tiles, grown, pixels_of, tile_means
from videoscan.detect.tiled.light import BLACK_LEVEL, gain_field, relight
from videoscan.fastmuod.tiles import Floats, Planes

_LEAST_CORE = 0.5
_OFFSET_SCALE = 64  # near a typical level, which keeps the regression well conditioned


def same_view(old: Background, new: Background) -> bool | None:
    """None if the new picture is blank."""
    change = Change(old.picture, new.picture)
    if change.went_blank():
        return None
    patterned = change.patterned
    if patterned.mean() < 0.05:
        return not Change(new.picture, old.picture).went_blank()
    return bool(change.kept[patterned].mean() > 0.45) and not change.moved(patterned)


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
        # They are in both pictures, so the change of light can be measured right where they are.
        new.take_from(_in_new_light(old, last, picture, np.ones_like(occupied)), occupied)


def keep_differences(old: Background, new: Background, removals: bool) -> None:
    """Put `old` back wherever `new` holds an object that it lacks, or (`removals`) the reverse."""
    picture = new.picture
    change = Change(old.picture, picture)
    # A plain tile may be the middle of a plain object, unless the tiles around it are as they were.
    trusted = (change.correlation > 0.8) | ~grown(~(change.kept | change.plain))
    expected = _in_new_light(old, old.picture, picture, trusted)
    for blob in expected.blobs(expected.compare(picture, tile_means(picture), trusted), picture):
        is_object = blob.is_outlined or (removals and blob.is_ghost)
        if (
            is_object
            and blob.see_through < 0.4
            and blob.relit < 0.5
            and blob.core > max(_LEAST_CORE, 0.4 * blob.area)
        ):
            new.take_from(expected, grown(blob.tiles))


def _in_new_light(old: Background, before: Planes, after: Planes, trusted: Tiles) -> Background:
    """`old` with the change of light between two pictures applied to it."""
    mix = _colour_mix(before, after, trusted)
    guide, reference = _mixed(before, mix), _mixed(old.picture, mix)
    for _ in range(3):  # each pass is smooth, so one cannot follow the peak of a pool of light
        gains = gain_field(tile_means(after), tile_means(guide), trusted, math.inf)
        guide, reference = (relight(planes, gains, after)[0] for planes in (guide, reference))
    return Background(reference, old.unrest, old.fences.history, old.directions)


def _colour_mix(before: Planes, after: Planes, trusted: Tiles) -> Floats:
    """(4, 3): the affine mix of channels that best explains, say, a switch to infrared."""
    chosen = np.flatnonzero(pixels_of(trusted | ~trusted.any()))[::5]
    inputs, outputs = (picture.reshape(3, -1)[:, chosen].T for picture in (before, after))
    inputs = np.column_stack([inputs, np.full(len(inputs), _OFFSET_SCALE)])
    return np.linalg.lstsq(inputs, outputs, rcond=1e-3)[0].astype(np.float32)


def _mixed(picture: Planes, mix: Floats) -> Floats:
    mixed = np.einsum("ic,iyx->cyx", mix[:3], picture) + mix[3, :, None, None] * _OFFSET_SCALE
    return np.ascontiguousarray(np.clip(mixed, 0, 255), np.float32)
