"""Flat colour and sharp text on an RGB array, quickly enough for every frame of a video."""

from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw, ImageFont

Pixels = NDArray[np.uint8]  # (height, width, 3), RGB
LEFT, CENTRE, RIGHT = 0.0, 0.5, 1.0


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
        font = _font(round(ink.size * self.scale), ink.bold)
        shorter, keep = text, len(text) // 2
        while font.getlength(shorter) > room * self.scale:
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


@lru_cache(maxsize=1024)
def _stamp(text: str, ink: Ink, scale: float) -> Pixels:
    font = _font(round(ink.size * scale), ink.bold)
    image = Image.new("RGB", (round(font.getlength(text)), sum(font.getmetrics())), ink.background)
    ImageDraw.Draw(image).text((0, 0), text, ink.colour, font)
    return np.asarray(image)


@cache
def _font(size_px: int, bold: bool) -> ImageFont.FreeTypeFont:
    path = _font_folder() / ("DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf")
    # The basic layout is in every build of Pillow, so the pixels are the same everywhere.
    return ImageFont.truetype(path, size_px, layout_engine=ImageFont.Layout.BASIC)


@cache
def _font_folder() -> Path:
    """The fonts that matplotlib ships, found without its slow import where that is possible."""
    spec = find_spec("matplotlib")
    if spec and spec.origin and (data := Path(spec.origin).with_name("mpl-data")).is_dir():
        return data / "fonts" / "ttf"
    import matplotlib

    return Path(matplotlib.get_data_path()) / "fonts" / "ttf"
