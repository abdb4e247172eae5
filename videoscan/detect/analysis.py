"""What a method makes of the frames, and how few are too few."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from videoscan.core.spans import Span
from videoscan.core.timeline import Timeline
from videoscan.core.tracks import Tracks
from videoscan.decode.footage import Footage
from videoscan.decode.images import ImageSequence
from videoscan.errors import UsageError, VideoscanError
from videoscan.fastmuod.fences import FEWEST_CURVES
from videoscan.settings import Settings
from videoscan.text.words import counted, timecode


@dataclass(frozen=True)
class Analysis:
    timeline: Timeline
    tracks: Tracks | None = None  # of the whole picture, doubtful ones too
    notes: Sequence[str] = ()
    unreadable: Sequence[Span] = ()
    skimmed: Sequence[Span] = ()
    paths: NDArray[np.void] | None = None  # of TILE_PATH


def require_enough_frames(count: int, footage: Footage, settings: Settings) -> None:
    source = footage.source
    if not count and any(gap.start_s <= settings.start < gap.end_s for gap in footage.gaps):
        raise VideoscanError("nothing was recorded in that range; choose another with --start.")
    if not count and settings.start >= source.duration_s > 0:
        could_be_a_clock = 60 <= settings.start < 86_400
        raise UsageError(
            f"--start lies past the end of {source.name}; "
            f"give a time before {timecode(source.duration_s)}"
            f"{', or for a time of day use --after and --before' * could_be_a_clock}."
        )
    if isinstance(footage, ImageSequence) and len(footage.paths) < FEWEST_CURVES:
        raise VideoscanError(
            f"{source.name} has only {counted(len(footage.paths), 'photo')}, and it takes "
            f"{FEWEST_CURVES} to tell what moved from the scene; look for yourself, or add more "
            "of that camera's photos to the folder."
        )
    if count < FEWEST_CURVES:
        raise VideoscanError(
            f"too few frames could be read from {source.name} ({count}, and {FEWEST_CURVES} are "
            "needed); give a longer recording or range, or export it from the recorder again."
        )
