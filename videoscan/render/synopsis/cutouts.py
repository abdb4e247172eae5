"""Takes a thing out of its frame, and lays it into another picture."""

from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.render.paint import Pixels

_MARGIN = 0.22  # of a box's size, for limbs, hair and shadow
_FAINT, _PLAIN = 10, 26  # levels apart from the scene: where a thing begins to show, and is whole
_MOST_GAIN = 2.0
_WORKING_SIDE = 96  # pixels: a mask needs no more, since it is blurred


class Cutout(NamedTuple):
    rgba: Pixels
    left: int
    top: int
    box: tuple[int, ...]  # left, top, right and bottom of the thing itself
    around: NDArray[np.float32]  # the mean colour of the scene there, when it was cut


def cut_out(frame: Pixels, plate: Pixels, corners: NDArray[np.float64]) -> Cutout:
    """`corners` are fractions of the picture."""
    size_wh = np.array(frame.shape[1::-1])
    box = corners * np.tile(size_wh, 2)
    margin = _MARGIN * np.sqrt((box[2:] - box[:2]).prod()) + 5
    left, top = np.clip(box[:2] - margin, 0, size_wh - 2).astype(int)
    right, bottom = np.clip(box[2:] + margin, (left + 2, top + 2), size_wh).astype(int)
    own, scene = frame[top:bottom, left:right], plate[top:bottom, left:right]
    zoom = min(1, _WORKING_SIDE / np.sqrt(own[..., 0].size))
    small_wh = max(2, round(own.shape[1] * zoom)), max(2, round(own.shape[0] * zoom))
    small, empty = (
        cv2.resize(p, small_wh, interpolation=cv2.INTER_AREA).astype(np.float32)
        for p in (own, scene)
    )
    # A cloud may have passed since the plate was made; the rim shows by how much.
    empty *= np.median((_rim(small) + 4) / (_rim(empty) + 4), axis=0).clip(
        1 / _MOST_GAIN, _MOST_GAIN
    )
    shows = cv2.GaussianBlur(abs(small - empty).max(axis=2), (0, 0), 0.8)
    alpha: NDArray[Any] = ((shows - _FAINT) / (_PLAIN - _FAINT)).clip(0, 1)
    if alpha.mean() < 0.03:  # it has stood so long that it is in the plate, or is very faint
        alpha[:] = 1
    alpha = cv2.morphologyEx(
        alpha, cv2.MORPH_CLOSE, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (9, 9))
    )
    alpha = cv2.GaussianBlur(cv2.dilate(alpha, np.ones((3, 3), np.uint8)), (0, 0), 0.9)
    alpha = cv2.resize(alpha, own.shape[1::-1]).astype(np.float32)
    alpha *= _fade(top, bottom, size_wh[1], margin)[:, None] * _fade(
        left, right, size_wh[0], margin
    )
    rgba = np.dstack([own, (255 * alpha).astype(np.uint8)])
    return Cutout(
        rgba, int(left), int(top), tuple(box.astype(int).tolist()), empty.mean(axis=(0, 1))
    )


def lay_in(picture: Pixels, scene: Pixels, cutout: Cutout) -> None:
    """It is lit as the scene is, so that one from a brighter hour has no halo."""
    height, width = cutout.rgba.shape[:2]
    place = np.s_[cutout.top : cutout.top + height, cutout.left : cutout.left + width]
    gain = (np.add(cv2.mean(scene[place])[:3], 4) / (cutout.around + 4)).clip(
        1 / _MOST_GAIN, _MOST_GAIN
    )
    lit = cv2.transform(np.ascontiguousarray(cutout.rgba[..., :3]), np.diag(gain))
    alpha = cutout.rgba[..., 3] / np.float32(255)
    picture[place] = cv2.blendLinear(lit, np.ascontiguousarray(picture[place]), alpha, 1 - alpha)


def _rim(picture: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])


def _fade(start: int, stop: int, side: int, margin: float) -> NDArray[np.float32]:
    """To nothing at the cut, unless that is the edge of the picture."""
    places = np.arange(start, stop, dtype=np.float32)
    from_start = places - start if start else np.inf
    from_stop = stop - 1 - places if stop < side else np.inf
    return np.minimum(
        np.minimum(from_start, from_stop) / (margin / 2), np.ones_like(places), dtype=np.float32
    )
