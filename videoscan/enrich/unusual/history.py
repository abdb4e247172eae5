"""A camera's history: a sample of its paths, of bounded size, in which a track counts once a place.

The sample is the tracks with the lowest hashes (bottom-k sampling), so it is the same in whatever
order recordings are added, and however often.
"""

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from videoscan.core.motion import PATH_STEPS
from videoscan.core.scan import Scan

_CELLS = 12  # along each side of the picture
_TRACKS_A_CELL = 48
MOST_SAMPLES = _CELLS**2 * _TRACKS_A_CELL

# `track` and `recording` are hashes. The rest is as in PATH.
SAMPLE = np.dtype(
    [
        *[("track", "<u8"), ("recording", "<u8"), ("time_s", "<f8")],
        *[("place", "<f4", 2), ("steps", "<f4", (PATH_STEPS, 2))],
        *[("foot", "<f4"), ("height", "<f4")],
    ]
)
Samples = NDArray[np.void]


def samples_of(scan: Scan, recording: str = "") -> Samples:
    """One for each of its paths. `recording` is a name that outlasts changes to its footage."""
    assert scan.all_tracks is not None
    paths, samples = scan.paths, np.empty(len(scan.paths), SAMPLE)
    for name in ("place", "steps", "foot", "height"):
        samples[name] = paths[name]
    owners, owner_of = np.unique(paths["track"], return_inverse=True)
    samples["track"] = _hashes(scan.all_tracks["id"][owners].tolist())[owner_of]
    samples["recording"] = _hashes([recording or scan.source.parts[0].fingerprint])
    samples["time_s"] = scan.times_s[paths["row"]]
    return samples


def history_of(*batches: Samples) -> Samples:
    """In order of track. Of a track's paths in a cell, the one of median speed stands for all."""
    samples = np.concatenate(batches)
    columns, rows = (samples["place"] * _CELLS).astype(int).clip(0, _CELLS - 1).T
    cells = rows * _CELLS + columns
    order = np.lexsort((lengths_of(samples), samples["track"], cells))
    cells, tracks = cells[order], samples["track"][order]
    is_first = np.ones(len(order), bool)
    is_first[1:] = (cells[1:] != cells[:-1]) | (tracks[1:] != tracks[:-1])
    firsts = np.flatnonzero(is_first)
    medians = order[firsts + np.diff(firsts, append=len(order)) // 2]
    ranks = np.arange(len(firsts)) - cells[firsts].searchsorted(cells[firsts])
    kept = samples[medians[ranks < _TRACKS_A_CELL]]
    return kept[kept["track"].argsort(kind="stable")]


def samples_from(history: Samples, recordings: Iterable[str]) -> Samples:
    return history[np.isin(history["recording"], _hashes(recordings))]


def is_sound(history: Samples) -> bool:
    """Whether one that was stored can be trusted."""
    if history.dtype != SAMPLE or history.ndim != 1:
        return False
    is_finite = all(np.isfinite(history[name]).all() for name in SAMPLE.names or ())
    return is_finite and bool((lengths_of(history) > 0).all())


def tracks_in(history: Samples) -> int:
    return len(np.unique(history["track"]))


def lengths_of(samples: Samples) -> NDArray[np.float32]:
    """The distance along each path, in picture heights."""
    return np.linalg.norm(samples["steps"], axis=2).sum(axis=1)


def _hashes(texts: Iterable[str]) -> NDArray[np.uint64]:
    digests = (
        hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=8).digest()
        for text in texts
    )
    return np.frombuffer(b"".join(digests), "<u8")
