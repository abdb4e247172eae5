"""A track's id: a hash of its footage, and of where and when it was first seen there."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.core.source import Source
from videoscan.core.tracks import Tracks

# With no vowel, and a letter first, an id is no word, and no spreadsheet takes it for a number.
_LETTERS = "bcdfghjkmnpqrstvwxyz"
_SYMBOLS = _LETTERS + "23456789"
ID_LENGTH = 10  # two of a million tracks share one in about one archive of 400
ID_PATTERN = f"[{_LETTERS}][{_SYMBOLS}]{{{ID_LENGTH - 1}}}"


def ids_of(tracks: Tracks, source: Source, stream: int | None, salt: str = "") -> NDArray[np.str_]:
    """A `salt` tells apart two copies of one file."""
    firsts = tracks.points[tracks.first]
    offsets = np.array([part.first_frame for part in source.parts])
    part = (offsets.searchsorted(firsts.frames, "right") - 1).clip(0)
    seeds = [_seed(part.fingerprint, stream or 0, salt) for part in source.parts]
    hashes = np.array(seeds, np.uint64)[part]
    for values in (firsts.frames - offsets[part], *firsts.boxes.T):
        hashes = _mixed(hashes + values.astype(np.uint64))
    while len(repeats := np.setdiff1d(np.arange(len(hashes)), np.unique(hashes, True)[1])):
        hashes[repeats] = _mixed(hashes[repeats] + np.uint64(1))  # two began as one component
    return _spelt(hashes)


def id_from(*facts: object) -> str:
    """For what was seen in a stream, which has no fingerprint."""
    return str(_spelt(np.array([_seed(*facts)], np.uint64))[0])


def _spelt(hashes: NDArray[np.uint64]) -> NDArray[np.str_]:
    characters = []
    for alphabet in (_LETTERS, *[_SYMBOLS] * (ID_LENGTH - 1)):
        hashes, digits = np.divmod(hashes, np.uint64(len(alphabet)))
        characters.append(np.array(list(alphabet))[digits])
    return np.stack(characters, axis=1).view(f"U{ID_LENGTH}")[:, 0]


def _seed(*facts: object) -> int:
    return int.from_bytes(hashlib.sha256(ascii(facts).encode()).digest()[:8])


def _mixed(values: NDArray[Any]) -> NDArray[Any]:
    """SplitMix64's finaliser."""
    values = (values ^ values >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ values >> 27) * np.uint64(0x94D049BB133111EB)
    return values ^ values >> 31
