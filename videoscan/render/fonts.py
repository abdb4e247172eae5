"""DejaVu Sans, which matplotlib ships, and the system's fonts for the scripts that it lacks."""

from contextlib import suppress
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path

from PIL import ImageFont

_LAST_CYRILLIC = "\u052f"  # DejaVu has all that comes before, and none of it needs shaping


def runs(text: str, size_px: int, bold: bool) -> list[tuple[str, ImageFont.FreeTypeFont]]:
    """The text in pieces, each with a font that can draw it."""
    usual = _own_folder() / ("DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf")
    pieces = groupby(text, key=lambda letter: file_for(letter) or usual)
    joined = ((path, "".join(letters)) for path, letters in pieces)
    return [(piece, _font(path, size_px, _is_plain(piece))) for path, piece in joined]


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
    return ImageFont.truetype(
        path, size_px, layout_engine=ImageFont.Layout.BASIC if is_plain else None
    )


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
    """Found without matplotlib's slow import, where that is possible."""
    spec = find_spec("matplotlib")
    if spec and spec.origin and (data := Path(spec.origin).with_name("mpl-data")).is_dir():
        return data / "fonts" / "ttf"
    import matplotlib

    return Path(matplotlib.get_data_path()) / "fonts" / "ttf"
