"""Takes out of a median whoever stayed so long that it holds them.

Against a picture without them, their outline is in the reference alone.
"""

import cv2
import numpy as np

from videoscan.detect.components import (
    POINTS,
    are_objects,
    find_components,
    foreground_mask,
    is_illumination,
)
from videoscan.detect.grid import Mask, Planes, difference

_LEAST_GHOST, _MOST_GHOSTS = 40, 8  # pixels; in one witness
_SAME, _SIMILAR = 0.2, 0.6  # of the distance between a witness and the reference
_QUORUM = 3
_MARGIN = np.ones((7, 7), np.uint8)


def remove_ghosts(
    reference: Planes, context: list[Planes], tolerance: int, same_light: bool
) -> Mask:
    """Alters the reference, and returns where."""
    mended = np.zeros(reference.shape[1:], bool)
    for witness in context:
        differs = foreground_mask(difference(witness, reference), tolerance)
        if cv2.countNonZero(differs) < _LEAST_GHOST:
            continue
        labels, patches = find_components(differs, witness, reference, _LEAST_GHOST, _MOST_GHOSTS)
        suspects = patches[(patches["erased"] > patches["drawn"]) & ~is_illumination(patches)]
        for ghost, is_plain in zip(suspects, are_objects(suspects, "erased", "drawn"), strict=True):
            where = labels == ghost["label"]
            empty, occupied = _look_alikes(where, witness, reference, *context)
            # Something large going past never looks the same twice. Where the median is a blur
            # of several people, its outline is not plain, but few pictures look like it.
            recurs = empty > (1 if is_plain else _QUORUM + occupied)
            # What only a lamp shows is in no picture without the lamp.
            if recurs and (same_light or occupied > 1):
                mended |= paste(witness, where, reference)
    return mended


def paste(source: Planes, where: Mask, reference: Planes) -> Mask:
    """Copy these pixels into the reference, with a margin, and return all that were copied."""
    copied = cv2.dilate(where.view(np.uint8), _MARGIN).view(np.bool_)
    np.copyto(reference, source, where=copied)
    return copied


def _look_alikes(where: Mask, *pictures: Planes) -> list[int]:
    """How many of the later pictures look like the first there, and how many like the second."""
    points = np.flatnonzero(where)
    points = points[:: len(points) // POINTS + 1]
    looks = np.array([picture.reshape(3, -1).take(points, 1) for picture in pictures], np.int16)
    apart = np.abs(looks - looks[:2, None]).sum(axis=(2, 3))
    return list((apart[:, 2:] < apart[0, 1] * np.c_[[_SAME, _SIMILAR]]).sum(axis=1))
