"""The part of a picture that is watched, and the size at which a picture is looked at."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]

_MOSTLY = 0.75


@dataclass(frozen=True, eq=False)
class Area:
    """Masks that span a picture of `size_wh`. Without them, all of it is watched."""

    size_wh: tuple[int, int]
    watched: Mask | None = None  # --region less --ignore
    ignored: Mask | None = None
    notes: tuple[str, ...] = ()  # on shapes that may not mean what was meant

    def holds(self, boxes: NDArray[Any]) -> Mask:
        """Which boxes touch what is watched, and are not nearly all ignored.

        Touching is enough, since a region may be far smaller than whoever covers it.
        """
        if self.watched is None:
            return np.ones(len(boxes), bool)
        (rows, columns), (width, height) = self.watched.shape, self.size_wh
        (before_x, after_x), (before_y, after_y) = _cells(width, columns), _cells(height, rows)
        left, top = before_x[boxes[:, 0]], before_y[boxes[:, 1]]
        right, bottom = after_x[boxes[:, 2]], after_y[boxes[:, 3]]
        above, below = top * (columns + 1), bottom * (columns + 1)

        def within(sums: NDArray[Any]) -> NDArray[Any]:
            return (
                sums[below + right] - sums[above + right] - sums[below + left] + sums[above + left]
            )

        watched_sums, ignored_sums = self._sums
        watched = within(watched_sums)
        if not ignored_sums[-1]:
            return watched > 0
        is_seen = within(ignored_sums) <= _MOSTLY * (right - left) * (bottom - top)
        # What --ignore leaves may be smaller than a person too.
        return (watched > 0) & is_seen | (watched >= _MOSTLY * watched_sums[-1])

    @cached_property
    def _sums(self) -> list[NDArray[Any]]:
        """Summed-area tables, which give the cells under any box in four look-ups."""
        import cv2

        return [
            cv2.integral(np.asarray(mask, np.uint8)).ravel()
            for mask in (self.watched, self.ignored)
        ]


@cache
def _cells(pixels: int, cells: int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """For any edge of a box, in pixels: the edge of a mask's cell before it, and after it."""
    scaled = np.arange(2**17) * cells
    before, after = np.minimum([scaled // pixels, -(-scaled // pixels)], cells).astype(np.int32)
    return before, after


def fit_points(size_wh: tuple[int, int], points: int) -> tuple[int, int]:
    """The largest size of at most `points` pixels with the same aspect; never an enlargement.

    >>> fit_points((1920, 1080), 110_592), fit_points((160, 120), 110_592)
    ((443, 249), (160, 120))
    """
    width, height = size_wh
    if width * height <= points:
        return size_wh
    new_width = min(points, max(1, math.isqrt(points * width // height)))
    return new_width, min(points // new_width, max(1, math.isqrt(points * height // width)))
