"""The one value that every writer takes."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from videoscan.detect.detection import Detection
from videoscan.detect.selection import selected
from videoscan.errors import UsageError, VideoscanError
from videoscan.progress import Callback
from videoscan.segments import Segment, find_segments
from videoscan.settings import REVISABLE, SELECTING, Settings
from videoscan.settings.regions import AREA_NOTE, Area, area_of
from videoscan.source import Coverage, Source
from videoscan.tracks import Track, count_things, find_tracks

if TYPE_CHECKING:
    from videoscan.search import Answer

_TOO_OLD = "this scan was made before videoscan kept tracks; run videoscan scan on the video again."
_FEW_EVENTS = 10
_CLOSER_LOOKS = (8, 10)  # sensitivities
_BESIDE_S = 1.0  # nearer to an event, a faint track is mostly its subject coming or going


class Faint(NamedTuple):
    tracks: int
    sensitivity: int  # at which they become events


@dataclass(frozen=True, eq=False, repr=False)
class ScanResult:
    """A finished scan. Its arrays have a row for each frame that was analysed."""

    source: Source
    settings: Settings
    coverage: Coverage
    detection: Detection
    watched: NDArray[np.bool_] | None = None  # --region less --ignore; spans the picture
    warnings: tuple[str, ...] = ()
    ignored: NDArray[np.bool_] | None = None  # as `watched`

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
    def lacks_tracks(self) -> bool:
        """Whether it was stored before tracks were. The whole-frame method simply finds none."""
        return self.detection.candidates is None and self.settings.method == "tiled"

    @property
    def tracks(self) -> tuple[Track, ...]:
        """Each thing that was followed in an event. An error if the scan `lacks_tracks`."""
        if self.lacks_tracks:
            raise VideoscanError(f"there are no tracks: {_TOO_OLD}")
        return self._tracked[0]

    @cached_property
    def faint(self) -> Faint | None:
        """What more a higher sensitivity would show, if this one found little."""
        if self.detection.candidates is None or len(self.events) >= _FEW_EVENTS:
            return None
        for sensitivity in _CLOSER_LOOKS:
            closer = self.revised(sensitivity=max(sensitivity, self.settings.sensitivity))
            if count := count_things([t for t in closer.tracks if not self._is_shown(t)]):
                return Faint(count, sensitivity)
        return None

    @property
    def box_tracks(self) -> NDArray[np.int32]:
        """The number of each stored region's track, or 0."""
        return self._tracked[1]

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
        """The same scan under new values for any of REVISABLE, as a new scan would give it."""
        for name in changes:
            if name not in REVISABLE:
                raise UsageError(f"changing {name} needs a new scan; run videoscan scan again.")
        settings = replace(self.settings, **changes)
        changed = {n for n in SELECTING if getattr(settings, n) != getattr(self.settings, n)}
        if not changed:
            return replace(self, settings=settings)
        if self.lacks_tracks:
            raise UsageError(f"--{min(changed)} cannot be changed: {_TOO_OLD}")
        area, warnings = Area(self.source.size_wh, self.watched, self.ignored), self.warnings
        if changed != {"sensitivity"}:
            if settings.method != "tiled":
                raise UsageError("another area needs a new whole-frame scan; run videoscan scan.")
            area = area_of(settings, self.source)
            kept = (said for said in warnings if not said.startswith(AREA_NOTE))
            warnings = (*kept, *area.notes)
        detection = selected(self.detection, settings, area, self.source.fps)
        return replace(
            self,
            settings=settings,
            detection=detection,
            watched=area.watched,
            ignored=area.ignored,
            warnings=warnings,
        )

    def find(self, **filters: Any) -> "Answer":
        """The tracks that pass the filters of `videoscan find`, such as `heading="left"`."""
        return _api().find_in(self, **filters)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        report: bool = True,
        clips: bool = False,
        render: bool = False,
        progress: Callback | None = None,
    ) -> Path:
        """Write the folder that `videoscan scan` would."""
        return _api().save(self, folder, progress, report=report, clips=clips, render=render)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """The votes over time, as a matplotlib Figure; also saved, if there is a path."""
        return _api().plot(self, path)

    def render(
        self, path: str | os.PathLike[str], *, progress: Callback | None = None, **options: Any
    ) -> Path | None:
        """Takes the flags of `videoscan render`. None if there was nothing to show."""
        return _api().render(self, path, progress, **options)

    def to_pandas(self, table: str = "segments") -> Any:
        """The "segments", "tracks", "timeline" or "boxes", with the columns of their CSV files."""
        return _api().table(self, table)

    def _repr_png_(self) -> bytes:
        """What a notebook shows."""
        return _api().png(self)

    @cached_property
    def _tracked(self) -> tuple[tuple[Track, ...], NDArray[np.int32]]:
        return find_tracks(self.detection, self.events, self.settings, self.source.fps)

    def _is_shown(self, track: Track) -> bool:
        """Whether whoever watches the events sees all of it."""
        times_s = self.times_s[self.frames.searchsorted(track.frames), None]
        starts_s, ends_s = np.reshape([(e.start_s, e.end_s) for e in self.events], (-1, 2)).T
        is_near = (starts_s - _BESIDE_S <= times_s) & (times_s <= ends_s + _BESIDE_S)
        return bool(is_near.any(axis=1).all())


def _api() -> Any:
    """The writers all take a result, so they are loaded only when one is called for."""
    return import_module("videoscan.api")
