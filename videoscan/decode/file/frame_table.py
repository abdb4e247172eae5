"""A row for each frame, from a file's own index and without reading its packets."""

import av
import numpy as np
from numpy.typing import NDArray

from videoscan.decode.file.container import Media, main_video
from videoscan.decode.file.frame_index import UNKNOWN_SIZE

Table = NDArray[np.void]

_ENTRY = np.dtype(
    [("ticks", "f8"), ("position", "i8"), ("size", "i4"), ("key", "?"), ("hidden", "?")]
)
_AVI_CHUNK_HEAD = 8  # bytes
_SMALLEST_FRAME = 6  # bytes: an empty Matroska block


def frame_table(media: Media, kind: str, video: av.VideoStream) -> Table:
    """Empty if the file has no index that says which frames it holds."""
    if kind == "matroska":
        return _between_cues(media)
    table = _entries(video) if kind in ("mov", "avi") else np.empty(0, _ENTRY)
    table["position"] += _AVI_CHUNK_HEAD * (kind == "avi")
    return table


def is_steady(ticks: NDArray[np.float64]) -> bool:
    """Whether they are evenly spaced, but for rounding."""
    steps = np.diff(ticks)
    return bool(len(steps) and np.ptp(steps) <= min(2, steps.min() / 4))


def _entries(video: av.VideoStream) -> Table:
    entries = (
        (entry.timestamp, entry.pos, entry.size, entry.is_keyframe, entry.is_discard)
        for entry in video.index_entries
    )
    return np.fromiter(entries, _ENTRY, len(video.index_entries))


def _between_cues(media: Media) -> Table:
    """Matroska lists only keyframes. If they are evenly spaced, the frames between are implied.

    An encoder counts frames from one to the next, so a pause or a dropped frame breaks the spacing.
    """
    nothing = np.empty(0, _ENTRY)
    try:
        with media.open() as container:
            if (video := main_video(container, media.stream)) is None:
                return nothing
            container.seek(0, stream=video)  # FFmpeg reads the cues at the first seek
            cues, file_bytes = _entries(video), container.size or 0
            frames_a_tick = float((video.guessed_rate or 0) * (video.time_base or 0))
    except av.FFmpegError:
        return nothing
    if not is_steady(cues["ticks"]):
        return nothing
    group = round(np.diff(cues["ticks"]).mean() * frames_a_tick)
    if not 0 < (count := group * (len(cues) - 1)) < file_bytes / _SMALLEST_FRAME:
        return nothing
    table = np.zeros(count + 1, _ENTRY)
    table["ticks"] = np.interp(np.arange(count + 1) / group, np.arange(len(cues)), cues["ticks"])
    table["position"], table["size"] = -1, UNKNOWN_SIZE
    table["key"][::group] = True
    return table
