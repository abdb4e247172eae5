"""An init.mp4 and its .m4s fragments, which are one MP4 when laid end to end."""

import io
import os
import re
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

from videoscan.decode.file.signatures import boxes_of, is_fragment
from videoscan.decode.ordering import natural_order

_LARGEST_INIT_BYTES = 2**16
_MOST_PADDING_BYTES = 2**26


def is_init(path: Path) -> bool:
    """Whether it describes a picture or sound, and leaves the data to other files."""
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_INIT_BYTES:
            return False
        kinds = {kind for kind, _, _ in boxes_of(path)}
        return b"moov" in kinds and b"mdat" not in kinds and b"mvex" in path.read_bytes()
    except OSError:
        return False


def fragments_in(folder: Path) -> dict[Path, list[Path]]:
    """By init file. Of several, a fragment goes with the one whose name is most like its own."""
    files = sorted(folder.iterdir(), key=natural_order)
    families: dict[Path, list[Path]] = {path: [] for path in files if is_init(path)}
    for path in filter(is_fragment, files if families else ()):
        families[max(families, key=lambda init: _likeness(init, path))].append(path)
    return {init: fragments for init, fragments in families.items() if fragments}


def fragments_of(path: Path) -> tuple[Path, ...]:
    return tuple(fragments_in(path.parent).get(path, ())) if is_init(path) else ()


def _likeness(init: Path, fragment: Path) -> int:
    """The last number in a fragment's name counts the fragments."""
    counted = re.sub(r"\d+(?=\D*$)", "", fragment.stem)
    one, other = (set(re.findall(r"\d+|[^\W\d_]+", name)) for name in (init.stem, counted))
    return len(one & other)


class EndToEnd(io.RawIOBase):
    """The files as one. One that is cut off is filled with zeros, so that the rest are found."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths, self._position = paths, 0
        self._starts = [0, *accumulate(map(_intended_size, paths))]

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, self._starts[-1])[whence])
        return self._position

    def readinto(self, buffer: Any) -> int:
        number = bisect_right(self._starts, self._position) - 1
        if number == len(self._paths):
            return 0
        size = min(len(buffer), self._starts[number + 1] - self._position)
        with self._paths[number].open("rb") as file:
            file.seek(self._position - self._starts[number])
            buffer[:size] = file.read(size).ljust(size, b"\0")
        self._position += size
        return size


def _intended_size(path: Path) -> int:
    size = path.stat().st_size
    end = max((end for _, _, end in boxes_of(path)), default=size)
    return end if end < size + _MOST_PADDING_BYTES else size
