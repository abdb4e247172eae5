"""Holds what a file contains against what was read of it, and names what could be video."""

from collections.abc import Iterator

import numpy as np

from videoscan.decode.file.container import Media
from videoscan.decode.file.frame_index import CUT_OFF, NO_KEYFRAME, Index
from videoscan.decode.file.packet_survey import Survey
from videoscan.decode.file.signatures import could_be_video, start_of_container

_LEAST_BYTES = 2**13
_LEAST_SHARE_OF_A_STREAM = 0.1  # telemetry and subtitles are far smaller than the picture
_MOST_HOLES = 64
# In these, a packet is one run of bytes, so whatever lies between two belongs to neither.
_CONTIGUOUS = ("mov", "avi", "matroska", "flv", "dhav")


def unread_in(media: Media, survey: Survey, index: Index) -> tuple[str, ...]:
    """A sentence for each thing, with its cure. Other cameras' streams are not among them."""
    enough = max(_LEAST_BYTES, _LEAST_SHARE_OF_A_STREAM * survey.sizes.sum(dtype=float))
    found = [
        f"A stream of an unknown kind ({size:,} bytes) was not scanned; if it is video, "
        "export it as MP4 or AVI."
        for size in survey.unknown_stream_bytes
        if size > enough
    ]
    explained = {span.reason for span in index.losses} - {NO_KEYFRAME}
    stray = []
    with media.bytes() as file:
        for start, stop in _between_packets(survey, with_holes=not explained):
            if (at := start_of_container(file, start, stop)) is not None:
                found.append(
                    f"Another recording is appended at byte {at:,}, and was not scanned; "
                    "split the file there, or use the files that it was made from."
                )
            elif CUT_OFF not in explained and could_be_video(file, start, stop):
                stray.append((start, stop))
    if stray:
        found.append(
            f"{sum(stop - start for start, stop in stray):,} bytes, from byte {stray[0][0]:,}, "
            "belong to no frame and were not scanned; if they are video, export it again."
        )
    return tuple(found)


def _between_packets(survey: Survey, with_holes: bool) -> Iterator[tuple[int, int]]:
    if with_holes and survey.format in _CONTIGUOUS and len(survey.extents):
        starts, ends = survey.extents[np.argsort(survey.extents[:, 0])].T
        reached = np.maximum.accumulate(ends)[:-1]
        holes = np.flatnonzero(starts[1:] - reached > _LEAST_BYTES)[:_MOST_HOLES]
        yield from zip(reached[holes].tolist(), starts[1:][holes].tolist(), strict=True)
    if survey.file_bytes > survey.last_byte:
        yield survey.last_byte, survey.file_bytes
