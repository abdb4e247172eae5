"""Lets an earlier background correct a new one, which may have learnt someone who stood still."""

import numpy as np

from videoscan.detect.tiled.background import Background
from videoscan.detect.tiled.change import Change
from videoscan.detect.tiled.grid import Tiles, grown, pixels_of, tile_means
from videoscan.detect.tiled.light import gain_field, relight
from videoscan.fastmuod.tiles import Floats, Planes

_LEAST_CORE = 0.5


def same_view(old: Background, new: Background) -> bool | None:
    """None if there is too little pattern to tell."""
    change = Change(old.picture, new.picture)
    patterned = change.patterned
    if patterned.mean() < 0.05:
        return None
    # Under infrared, dark and light can swap.
    return bool((np.abs(change.correlation[patterned]) > 0.6).mean() > 0.4) and not change.moved()


def carry_over(old: Background, new: Background, where: Tiles | None, removals: bool) -> None:
    """Put `old`, in the new light, back wherever `new` holds an object that it lacks.

    With `removals`, also where `new` lacks an object that it holds.
    """
    picture = new.picture
    change = Change(old.picture, picture)
    trusted = ~grown(~(change.kept | change.plain)) if where is None else ~grown(where)
    if trusted.mean() < 0.1:
        trusted = change.kept | change.plain
    recoloured = _recoloured(old.reference, picture, trusted)
    gains = gain_field(tile_means(picture), tile_means(recoloured), trusted, np.inf)
    expected = old.with_reference(relight(recoloured, gains, picture)[0])
    seen = expected.compare(picture, trusted)
    for blob in expected.blobs(seen, picture, None):
        is_object = blob.is_outlined or (removals and blob.is_ghost)
        solid = blob.core > max(_LEAST_CORE, 0.4 * blob.area)
        if is_object and solid and (where is None or (blob.tiles & where).any()):
            new.take_from(expected, grown(blob.tiles))


def _recoloured(reference: Floats, picture: Planes, trusted: Tiles) -> Floats:
    """The best affine mix of the reference's channels, as for a switch to infrared."""
    inputs = np.vstack([reference.reshape(3, -1), np.full(picture[0].size, 64, np.float32)])
    chosen = np.flatnonzero(pixels_of(trusted | ~trusted.any()))[::5]
    mix = np.linalg.lstsq(inputs[:, chosen].T, picture.reshape(3, -1)[:, chosen].T, rcond=1e-3)[0]
    mixed = np.einsum("ic,ip->cp", mix.astype(np.float32), inputs)
    return np.ascontiguousarray(np.clip(mixed, 0, 255).reshape(picture.shape))
