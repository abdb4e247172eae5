"""The watched part of a picture, from rectangles, polygons, mask images and region files."""

import math
import os
import re
import warnings
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.errors import UsageError
from videoscan.settings import limits
from videoscan.settings.textfiles import read_text_file
from videoscan.settings.values import Settings

Mask = NDArray[np.bool_]
_Size = tuple[int, int]

_MOSTLY = 0.75
AREA_NOTE = "The area"  # opens each of its notes, so that they can be told among stored warnings
_FAR_OUTSIDE, _LARGE_SIDE, _FEWEST_PIXELS = 1.25, 480, 3
_LARGEST_FRACTION = 1.05  # editors that write fractions let a corner slip off the picture
_ANY_SIZE = (1920, 1080)
_MASK_POINTS = 1280 * 720
_IMAGE_SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp", ".pgm"}
_SEPARATORS = re.compile(r"""[\s,;()\[\]"']+""")
_COORDINATE = re.compile(r"(-?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]\d\d)?)(%?)")
# As #DIV/0!, #¿NOMBRE? and #N/A. German and Turkish write the last with no punctuation.
_ERROR_NAME = re.compile(r"#(.*\w[!?]|\w+/\w+|NV|YOK)")
_FORMS = (
    "write LEFT,TOP,RIGHT,BOTTOM, or three or more X,Y corners, in pixels, percent or fractions"
)


@dataclass(frozen=True, eq=False)
class Area:
    """Masks that span a picture of `size_wh`. Without them, all of it is watched."""

    size_wh: _Size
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


def fit_points(size_wh: _Size, points: int) -> _Size:
    """The largest size of at most `points` pixels with the same aspect; never an enlargement.

    >>> fit_points((1920, 1080), 110_592), fit_points((160, 120), 110_592)
    ((443, 249), (160, 120))
    """
    width, height = size_wh
    if width * height <= points:
        return size_wh
    new_width = min(points, max(1, math.isqrt(points * width // height)))
    return new_width, min(points // new_width, max(1, math.isqrt(points * height // width)))


def area_of(settings: Settings, size_wh: _Size, stored_wh: _Size | None = None) -> Area:
    """For a picture that is displayed at one size, and may be stored at another."""
    stored_wh = stored_wh or size_wh
    if not settings.region and not settings.ignore:
        return Area(size_wh)
    mask_wh = fit_points(size_wh, _MASK_POINTS)
    region, ignored = np.zeros((2, *mask_wh[::-1]), bool)
    for areas, union in ((settings.region, region), (settings.ignore, ignored)):
        for area in areas:
            mask = _mask_of(area, size_wh, stored_wh, mask_wh)
            if not mask.any():
                raise UsageError(
                    f"the area {area!r} covers none of the {size_wh[0]} x {size_wh[1]} picture; "
                    "check its coordinates, or paint it white in a mask image."
                )
            union |= mask
    watched = (region | (not settings.region)) & ~ignored
    if not watched.any():
        raise UsageError("--ignore leaves nothing to watch; make it smaller, or --region larger.")
    drawn = [area for area in (*settings.region, *settings.ignore) if not _is_image(area)]
    notes = (doubt for area in drawn if (doubt := _doubt(area, size_wh, stored_wh)))
    return Area(size_wh, watched, ignored, tuple(notes))


def line_of(text: str, size_wh: _Size) -> NDArray[np.float64]:
    """Its two ends, (2, 2), in source pixels."""
    ends = _points(text, size_wh)
    if ends is None or len(ends) != 2 or (ends[0] == ends[1]).all():
        raise UsageError(f"{text!r} is not a line; write X1,Y1,X2,Y2, in pixels or percent.")
    if (ends < 0).all(axis=0).any() or (ends > size_wh).all(axis=0).any():
        raise UsageError(
            f"the line {text} misses the {size_wh[0]} x {size_wh[1]} picture; move it."
        )
    return ends


def check_areas(settings: Settings) -> None:
    """Fail on what is wrong for a picture of any size."""
    for area in (*settings.region, *settings.ignore):
        if not _is_image(area):
            _polygons(area, _ANY_SIZE)


def names_a_file(area: str) -> bool:
    return not all(_COORDINATE.fullmatch(word) for word in _words(area))


def _words(text: str) -> list[str]:
    return [word for word in _SEPARATORS.split(re.sub(r"\s+%", "%", text)) if word]


def _doubt(area: str, size_wh: _Size, stored_wh: _Size) -> str | None:
    """A sentence, if the shape was probably drawn for another picture or in other units."""
    shapes, (width, height) = _polygons(area, size_wh), size_wh
    corners = np.concatenate(shapes)
    in_pixels = np.array_equal(corners, np.concatenate(_polygons(area, (2 * width, 2 * height))))
    name, picture = Path(area).name if names_a_file(area) else area, f"{width} x {height} picture"
    if in_pixels and stored_wh != size_wh and names_a_file(area) and (corners <= stored_wh).all():
        return (
            f"{AREA_NOTE} {name} counts in the {picture} as displayed. If it was drawn on the "
            f"stored {stored_wh[0]} x {stored_wh[1]}, as DVR-Scan does, it is misplaced; "
            "write it in percent."
        )
    if in_pixels and (corners > np.multiply(size_wh, _FAR_OUTSIDE)).any():
        return (
            f"{AREA_NOTE} {name} reaches far outside the {picture}; was it drawn on a larger one?"
        )
    if in_pixels and corners.max() <= 100 and min(size_wh) >= _LARGE_SIDE:
        return f"{AREA_NOTE} {name} is a small corner of the {picture}; for percent, add % signs."
    if any(np.ptp(shape, axis=0).max() < _FEWEST_PIXELS for shape in shapes):
        return f"{AREA_NOTE} {name} is only a speck of the {picture}; check its coordinates."
    return None


def _mask_of(area: str, size_wh: _Size, stored_wh: _Size, mask_wh: _Size) -> Mask:
    if _is_image(area):
        return _mask_image(Path(area), (size_wh, stored_wh), mask_wh)
    mask = np.zeros(mask_wh[::-1], np.uint8)
    for corners in _polygons(area, size_wh):
        _fill(mask, np.clip(corners / size_wh, -100, 100) * mask_wh)
    return mask.view(np.bool_)


def _is_image(area: str) -> bool:
    return Path(area).suffix.lower() in _IMAGE_SUFFIXES and os.path.isfile(area)  # noqa: PTH113


def _polygons(area: str, size_wh: _Size) -> list[NDArray[np.float64]]:
    if not names_a_file(area):
        return [_corners(area, size_wh, f"the area {area!r}")]
    if not os.path.isfile(area):  # noqa: PTH113 (never raises)
        raise UsageError(f"the area {area!r} is neither a file nor coordinates; {_FORMS}.")
    return _region_file(Path(area), size_wh)


def _fill(mask: NDArray[np.uint8], corners: NDArray[np.float64]) -> None:
    if len(corners) == 2:
        (left, top), (right, bottom) = np.maximum(corners.round(), 0).astype(int)
        if (corners[1] > 0).all():  # however small, it keeps a pixel of the mask
            mask[top : max(bottom, top + 1), left : max(right, left + 1)] = 1
    else:
        import cv2

        cv2.fillPoly(mask, [corners.round().astype(np.int32)], (1,))


def _corners(text: str, size_wh: _Size, where: str) -> NDArray[np.float64]:
    """(corners, 2) in source pixels; two corners stand for a rectangle."""
    if (corners := _points(text, size_wh)) is None:
        raise UsageError(f"{where} is not a shape; {_FORMS}.")
    if len(corners) == 2 and (corners[1] < corners[0]).any():
        raise UsageError(f"{where} ends before it begins; a rectangle is LEFT,TOP,RIGHT,BOTTOM.")
    if len(corners) == 2 and (corners[1] == corners[0]).any():
        raise UsageError(f"{where} is empty; the single pixel at 50,20 is 50,20,51,21.")
    return corners


def _points(text: str, size_wh: _Size) -> NDArray[np.float64] | None:
    matches = [_COORDINATE.fullmatch(word) for word in _words(text)]
    if len(matches) < 4 or len(matches) % 2 or not all(matches):
        return None
    values = [
        float(match[1]) * (size_wh[position % 2] / 100 if match[2] else 1)
        for position, match in enumerate(filter(None, matches))
    ]
    corners = np.reshape(values, (-1, 2)).clip(-1e9, 1e9)
    if "%" not in text and abs(corners).max() <= _LARGEST_FRACTION:
        corners *= size_wh
    return corners


def _region_file(path: Path, size_wh: _Size) -> list[NDArray[np.float64]]:
    polygons = []
    lines = read_text_file(path, "region file", limits.REGION_FILE_BYTES).text.split("\n")
    for number, line in enumerate(lines, start=1):
        shape, where = line.partition("#")[0], f"line {number} of {path}"
        if cell := _error_cell(line):
            raise UsageError(
                f"{where} has the spreadsheet error {cell}; mend that cell or, if it is a comment, "
                "put a space after the #."
            )
        if re.search(r"\d,\d", shape) and re.search(r"\d;\s*\d", shape):
            raise UsageError(f"{where} mixes commas and semicolons; use a point for decimals.")
        if _words(shape) and not re.fullmatch(r'"?sep=."?', shape.strip()):
            polygons.append(_corners(shape, size_wh, where))
    if not polygons:
        raise UsageError(f"the region file {path} is empty; write a polygon of X Y pairs a line.")
    return polygons


def _error_cell(line: str) -> str | None:
    """What seems to open a comment, if it is a spreadsheet's error in place of a coordinate.

    Their names differ with the language, so one is known by its form, or by completing a row.
    """
    shape, mark, comment = line.partition("#")
    cell, *rest = _words(re.sub(r"\s(?=[!?])", "", mark + comment)) or ["#"]
    if cell == "#" or _COORDINATE.fullmatch(cell.lstrip("#")):  # a row that was commented out
        return None
    following = list(takewhile(_is_cell, rest))
    if _ERROR_NAME.fullmatch(cell) and cell == cell.upper() and (following or not rest):
        return cell
    cells = len(_words(shape)) + 1 + len(following)
    return cell if cells >= 4 and cells % 2 == 0 else None


def _is_cell(word: str) -> bool:
    return bool(_COORDINATE.fullmatch(word)) or (word.startswith("#") and word != "#")


def _mask_image(path: Path, shapes_wh: tuple[_Size, _Size], mask_wh: _Size) -> Mask:
    """Light, opaque pixels are the area. It may be shaped as the picture is shown, or as stored."""
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            limits.require_readable_size(image.size, f"the mask image {path}")
            aspects = [image.width / image.height * height / width for width, height in shapes_wh]
            pixels = np.asarray(image.resize(mask_wh, Image.Resampling.NEAREST).convert("RGBA"))
    except Image.DecompressionBombError:
        raise UsageError(
            f"the mask image {path} is beyond the limit of {limits.PICTURE_PIXELS // 10**6} "
            "million pixels; scale it down first."
        ) from None
    except (OSError, ValueError, SyntaxError):
        raise UsageError(f"cannot read the mask image {path}; save it as a PNG.") from None
    if not any(0.85 < aspect < 1 / 0.85 for aspect in aspects):
        size_wh = shapes_wh[0]
        raise UsageError(
            f"the mask image {path} is not the shape of the {size_wh[0]} x {size_wh[1]} picture; "
            "paint it over a frame of this camera."
        )
    return (pixels[..., :3].max(axis=2) > 127) & (pixels[..., 3] > 127)
