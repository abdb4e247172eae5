"""Whether a track is of something that was left or taken; when; and who was beside it."""

import numpy as np
from numpy.typing import NDArray

from videoscan.core.ids import ID_LENGTH
from videoscan.core.tracks import Tracks


def change(tracks: Tracks) -> NDArray[np.float64] | None:
    """A car that is moved from one bay to another has both, and is called by the later."""
    if "change_times_s" not in tracks.columns:
        return None
    times_s = tracks["change_times_s"]
    return np.where(times_s >= 0, times_s + 1, 0)


def time_s(tracks: Tracks) -> NDArray[np.float64] | None:
    return tracks["change_times_s"].max(axis=1) if "change_times_s" in tracks.columns else None


def beside(tracks: Tracks) -> NDArray[np.uint8] | None:
    if "change_times_s" not in tracks.columns:
        return None
    latest = tracks["change_times_s"].argmax(axis=1)
    places = tracks["change_besides"][np.arange(len(tracks)), latest]
    ids = np.where(places >= 0, tracks["id"][places], "").astype(f"S{ID_LENGTH}")
    return ids.view(np.uint8).reshape(len(tracks), ID_LENGTH)
