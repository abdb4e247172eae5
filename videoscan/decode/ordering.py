"""The order in which people number their files."""

import re
from collections import defaultdict
from pathlib import Path

IMAGE_SUFFIXES = {".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".webp", ".ppm", ".pgm"}
_DIGITS = re.compile(r"([0-9]+)")


def natural_order(path: Path) -> tuple[list[str | int], str]:
    """A sort key that puts 2 before 10."""
    tokens = _DIGITS.split(path.as_posix().casefold())
    return [int(token) if n % 2 else token for n, token in enumerate(tokens)], str(path)


def numbered_images(folder: Path) -> list[Path]:
    """The largest family of images whose names differ only in their numbers, in order."""
    families = defaultdict(list)
    for path in folder.iterdir():
        numbered = _DIGITS.search(path.stem) and not path.name.startswith(".")
        if numbered and path.suffix.lower() in IMAGE_SUFFIXES and path.is_file():
            families[_DIGITS.sub("0", path.stem.casefold())].append(path)
    largest = max(sorted(families), key=lambda name: len(families[name]), default="")
    return sorted(families[largest], key=natural_order)
