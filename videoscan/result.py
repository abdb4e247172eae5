"""The one value that every writer takes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.detection import Detection
from videoscan.errors import UsageError
from videoscan.segments import Segment, find_segments
from videoscan.settings import Settings
from videoscan.source import Coverage, Source

REVISABLE = ("thresholds", "merge_gap", "min_length")


@dataclass(frozen=True, eq=False, repr=False)
class ScanResult:
    """A finished scan. Its arrays have a row for each frame that was analysed."""

    source: Source
    settings: Settings
    coverage: Coverage
    detection: Detection
    watched: NDArray[np.bool_] | None = None  # --region less --ignore; spans the picture
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<ScanResult of {self.source.name!r}: {len(self.segments)} segments>"

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        return find_segments(self.detection, self.settings, self.source.fps)

    @property
    def events(self) -> tuple[Segment, ...]:
        """The segments of kind `activity`."""
        return tuple(segment for segment in self.segments if segment.kind == "activity")

    @property
    def frames(self) -> NDArray[np.int32]:
        return self.detection.frame

    @property
    def times_s(self) -> NDArray[np.float64]:
        return self.detection.time_s

    @property
    def directions(self) -> NDArray[np.float64]:
        return self.detection.directions

    @cached_property
    def votes(self) -> NDArray[np.float64]:
        """(rows, 3) vote proportions: shape, amplitude, magnitude."""
        return self.detection.votes()

    @cached_property
    def flags(self) -> NDArray[np.bool_]:
        """(rows, 3): which votes reach their thresholds."""
        return self.detection.reaches(self.detection.counts, self.settings.thresholds)

    @cached_property
    def flagged(self) -> NDArray[np.bool_]:
        return self.detection.flagged(self.detection.counts, self.settings.thresholds)

    def row_of(self, frame: int) -> int | None:
        """Where a frame stands in the arrays, or None if it was not analysed."""
        row = int(np.searchsorted(self.frames, np.int32(frame)))
        return row if row < len(self.frames) and self.frames[row] == frame else None

    def boxes(self, frame: int) -> NDArray[np.int64]:
        """(boxes, 4): x, y, width and height in source pixels, for a flagged frame."""
        row = self.row_of(frame)
        regions = self.detection.regions[:0] if row is None else self.detection.regions_in(row, row)
        flagged = self.detection.flagged(regions["counts"], self.settings.thresholds)
        return regions["xywh"][flagged].astype(np.int64)

    def revised(self, **changes: Any) -> Self:
        """The same scan under new `thresholds`, `merge_gap` or `min_length`."""
        for name in changes:
            if name not in REVISABLE:
                raise UsageError(f"changing {name} needs a new scan; run videoscan scan again.")
        return replace(self, settings=replace(self.settings, **changes))
