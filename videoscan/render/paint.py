"""Flat colour and sharp text on an RGB array, quickly enough for every frame of a video."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw, ImageFont

Pixels = NDArray[np.uint8]  # (height, width, 3), RGB
LEFT, CENTRE, RIGHT = 0.0, 0.5, 1.0

_LAST_CYRILLIC = "\u052f"  # DejaVu has all that comes before, and none of it needs shaping


class Ink(NamedTuple):
    """Text brings its own background, so that placing it is a plain copy."""

    size: float
    colour: str
    background: str
    bold: bool = False


@dataclass(frozen=True)
class Canvas:
    """Takes positions and sizes in design units, of `scale` pixels each."""

    pixels: Pixels
    scale: float

    @property
    def width(self) -> float:
        return self.pixels.shape[1] / self.scale

    @property
    def height(self) -> float:
        return self.pixels.shape[0] / self.scale

    def part(self, left: float, top: float, right: float, bottom: float) -> "Canvas":
        """Shares its pixels with this canvas."""
        x0, y0, x1, y1 = (round(edge * self.scale) for edge in (left, top, right, bottom))
        return Canvas(self.pixels[y0:y1, x0:x1], self.scale)

    def fill(self, colour: str) -> None:
        self.pixels[:1] = rgb(colour)
        self.pixels[1:] = self.pixels[:1]  # far quicker than spreading one pixel over all

    def rule(self, left: float, right: float, y: float, colour: str, weight: float = 1) -> None:
        """A dotted, level line."""
        dot = max(1, round(weight * self.scale))
        top = max(0, round(y * self.scale - dot / 2))
        columns = np.arange(round(left * self.scale), round(right * self.scale))
        self.pixels[top : top + dot, columns[columns // dot % 2 == 0]] = rgb(colour)

    def text(self, text: str, x: float, y: float, ink: Ink, align: float = LEFT) -> float:
        """Centres the line on `y`, and returns where it ends."""
        return self._place(_stamp(text, ink, self.scale), x, y, align)

    def counter(self, text: str, x: float, y: float, ink: Ink, align: float = LEFT) -> float:
        """Like `text`, for figures that never repeat: built from single cached glyphs."""
        return self._place(np.hstack([_stamp(c, ink, self.scale) for c in text]), x, y, align)

    def shortened(self, text: str, ink: Ink, room: float) -> str:
        """Cut in the middle to fit, since file names differ at both ends."""
        shorter, keep = text, len(text) // 2
        while _length_px(shorter, ink, self.scale) > room * self.scale:
            keep -= 1
            if keep < 2:
                return ""
            shorter = f"{text[:keep]}…{text[-keep:]}"
        return shorter

    def _place(self, stamp: Pixels, x: float, y: float, align: float) -> float:
        height, width = stamp.shape[:2]
        left = max(0, min(round(x * self.scale - align * width), self.pixels.shape[1] - width))
        top = max(0, round(y * self.scale - height / 2))
        target = self.pixels[top : top + height, left : left + width]
        target[:] = stamp[: target.shape[0], : target.shape[1]]
        return (left + width) / self.scale


def blank(size_wh: tuple[int, int], scale: float, colour: str) -> Canvas:
    canvas = Canvas(np.empty((size_wh[1], size_wh[0], 3), np.uint8), scale)
    canvas.fill(colour)
    return canvas


def even(pixels: float) -> int:
    return max(2, 2 * round(pixels / 2))


@cache
def rgb(colour: str) -> tuple[int, ...]:
    return ImageColor.getrgb(colour)


@cache
def mix(base: str, tint: str, share: float) -> str:
    """
    >>> mix("#000000", "#FF8000", 0.5)
    '#804000'
    """
    pairs = zip(rgb(base), rgb(tint), strict=True)
    return "#" + "".join(f"{round(a + (b - a) * share):02X}" for a, b in pairs)


def fit_into(room: Pixels, picture: Pixels) -> None:
    """As large as it can be, in the middle, on black."""
    if picture.shape == room.shape:
        np.copyto(room, picture)
        return
    zoom = min(np.divide(room.shape[:2], picture.shape[:2]))
    height, width = (max(1, int(side * zoom)) for side in picture.shape[:2])
    top, left = (len(room) - height) // 2, (room.shape[1] - width) // 2
    room[:] = 0
    room[top : top + height, left : left + width] = cv2.resize(
        picture, (width, height), interpolation=cv2.INTER_AREA
    )


def _length_px(text: str, ink: Ink, scale: float) -> float:
    shaped = runs(text, round(ink.size * scale), ink.bold)
    return sum(font.getlength(run) for run, font in shaped)


@lru_cache(maxsize=1024)
def _stamp(text: str, ink: Ink, scale: float) -> Pixels:
    size_px = round(ink.size * scale)
    ascent, descent = runs(" ", size_px, ink.bold)[0][1].getmetrics()
    size_wh = round(_length_px(text, ink, scale)), ascent + descent
    image = Image.new("RGB", size_wh, ink.background)
    x = 0.0
    for run, font in runs(text, size_px, ink.bold):
        ImageDraw.Draw(image).text((x, ascent), run, ink.colour, font, anchor="ls")
        x += font.getlength(run)
    return np.asarray(image)


def runs(text: str, size_px: int, bold: bool) -> list[tuple[str, ImageFont.FreeTypeFont]]:
    """The text in runs, each in DejaVu Sans or, for scripts that it lacks, a system font."""
    usual = _own_folder() / ("DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf")
    groups = groupby(text, key=lambda letter: file_for(letter) or usual)
    joined = ((path, "".join(letters)) for path, letters in groups)
    return [(run, _font(path, size_px, _is_plain(run))) for path, run in joined]


@lru_cache(maxsize=4096)
def file_for(letter: str) -> Path | None:
    """A system font, if DejaVu lacks the letter and there is one that has it."""
    if _is_plain(letter) or ord(letter) in _letters_in(_own_folder() / "DejaVuSans.ttf"):
        return None
    return next((path for path in _system_fonts() if ord(letter) in _letters_in(path)), None)


def _is_plain(text: str) -> bool:
    return all(letter <= _LAST_CYRILLIC or letter in "…\ufffd" for letter in text)


@cache
def _font(path: Path, size_px: int, is_plain: bool) -> ImageFont.FreeTypeFont:
    # The basic layout is in every build of Pillow, so the pixels are the same everywhere.
    layout = ImageFont.Layout.BASIC if is_plain else None
    return ImageFont.truetype(path, size_px, layout_engine=layout)


@cache
def _system_fonts() -> list[Path]:
    from matplotlib.font_manager import findSystemFonts

    def plainest_first(path: Path) -> tuple[bool, bool, str]:
        name = path.name.lower()
        return any(style in name for style in ("bold", "italic", "oblique")), "serif" in name, name

    return sorted(map(Path, findSystemFonts()), key=plainest_first)


@cache
def _letters_in(path: Path) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    with suppress(OSError, RuntimeError):
        _font(path, 12, True)  # one made of bitmaps, as for emoji, comes in one size alone
        return frozenset(FT2Font(str(path)).get_charmap())
    return frozenset()


@cache
def _own_folder() -> Path:
    """Where matplotlib keeps DejaVu; found without its slow import, where that is possible."""
    spec = find_spec("matplotlib")
    if spec and spec.origin and (data := Path(spec.origin).with_name("mpl-data")).is_dir():
        return data / "fonts" / "ttf"
    import matplotlib

    return Path(matplotlib.get_data_path()) / "fonts" / "ttf"
