"""What a question needs of a scan: far less than all of it, so that answers are quick."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from videoscan.decode.file_names import without_times
from videoscan.detect.detection import Candidates
from videoscan.result import ScanResult
from videoscan.settings import DEFAULTS, Settings
from videoscan.source import Coverage, Source

NUMBERING = np.dtype([("track", "<i4"), ("segment", "<i4")])  # as in tracks.csv; 0 if not listed


@dataclass(frozen=True, eq=False)
class Paths:
    """Every track of a scan, doubtful ones too. Its points are one run of the long arrays."""

    candidates: Candidates
    numbering: NDArray[np.void]  # by track
    frames: NDArray[np.int32]  # these two are by the scan's row
    times_s: NDArray[np.float64]

    @classmethod
    def of(cls, result: ScanResult) -> Self | None:
        detection = result.detection
        if (candidates := detection.candidates) is None:
            return None
        numbers = np.zeros(len(candidates.confidences), np.int32)
        np.maximum.at(numbers, detection.region_tracks, result.box_tracks)
        listed = np.array([(0, 0), *((t.number, t.segment) for t in result.tracks)], NUMBERING)
        return cls(candidates, listed[numbers], detection.frame, detection.time_s)

    @cached_property
    def starts(self) -> NDArray[np.intp]:
        """Where each track's points begin, and where the last one's end."""
        return np.r_[0, np.bincount(self.owners, minlength=len(self.numbering)).cumsum()]

    @cached_property
    def owners(self) -> NDArray[np.int32]:
        return self.candidates.sightings["track"].copy()

    @cached_property
    def rows(self) -> NDArray[np.int32]:
        return self.candidates.sightings["row"].copy()

    @cached_property
    def boxes(self) -> NDArray[np.int32]:
        """(4, points): x, y, width and height."""
        return self.candidates.sightings["xywh"].T.astype(np.int32, order="C")

    @cached_property
    def heights(self) -> NDArray[np.int64]:
        """Each track's median."""
        ordered = np.sort(self.owners.astype(np.int64) << 16 | self.boxes[3])
        return ordered[(self.starts[:-1] + self.starts[1:]) // 2] & 0xFFFF

    @cached_property
    def ends_s(self) -> NDArray[np.float64]:
        """(2, tracks): when each is first seen, and last."""
        return self.times_s[self.rows[[self.starts[:-1], self.starts[1:] - 1]]]

    def points_of(self, track: int) -> slice:
        return slice(self.starts[track], self.starts[track + 1])


@dataclass(frozen=True, eq=False)
class Recording:
    label: str  # its name, or its path below an archive's root
    source: Source | None = None  # None if it could not be scanned
    settings: Settings = DEFAULTS
    coverage: Coverage = Coverage(0, 0, 0)  # noqa: RUF009 (frozen)
    paths: Paths | None = None  # None for the whole-frame method, and in format 1
    watched: NDArray[np.bool_] | None = None
    ignored: NDArray[np.bool_] | None = None
    folder: Path | None = None  # of its scan
    home: Path | None = None  # the folder that was opened: the scan's, or its archive's
    warnings: tuple[str, ...] = ()
    result: ScanResult | None = None  # of a scan that is in no folder
    failure: str | None = None
    start_time: datetime | None = None  # known from the name even of a file that failed
    segments: Sequence[Mapping[str, Any]] = ()  # the rows of segments.csv, where they were read

    @classmethod
    def of(cls, result: ScanResult, **more: Any) -> Self:
        source, masks = result.source, (result.watched, result.ignored)
        label = more.pop("label", source.name)
        more = more or {"result": result}
        facts = source, result.settings, result.coverage, Paths.of(result)
        return cls(
            label, *facts, *masks, warnings=result.warnings, start_time=source.start_time, **more
        )

    @cached_property
    def trackless(self) -> list[Mapping[str, Any]]:
        """The segments that no track stands for."""
        return [row for row in self.segments if row["kind"] != "activity" or not self.paths]

    @cached_property
    def camera(self) -> str:
        """Its label, less whatever changes from one of a camera's files to the next.

        >>> [Recording(label).camera for label in ("yard/2024-05-31/18.30.05.dav", "door.mp4")]
        ['yard', 'door']
        >>> Recording("NVR_ch1_main_20240531183005_20240531190000.dav").camera
        'NVR_ch1_main'
        """
        name, stream = re.fullmatch(r"(?s)(.*?)( \(stream \d+\))?", self.label).groups("")  # type: ignore[union-attr]
        path = PurePosixPath(name)
        words = without_times(f"/{path.parent / path.stem}").split("/")
        kept = (re.sub(r"\[.*?\]|^\d+$", "", word).strip("_-., ") for word in words)
        return ("/".join(filter(None, kept)) or "camera") + stream
