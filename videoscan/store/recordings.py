"""A scan among others: with its label, its camera and its folder."""

import re
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Self

from videoscan.core.scan import Outline, Scan
from videoscan.decode.file_names import without_times
from videoscan.decode.footage import Footage
from videoscan.decode.opening import reopen
from videoscan.store.reading import read_scan


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Labelled:
    label: str  # its name, or its path below an archive's root

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.label!r}>"

    @cached_property
    def camera(self) -> str:
        """Its label, less whatever changes from one of a camera's files to the next.

        >>> [_Labelled(label=name).camera for name in ("yard/2024-05-31/18.30.05.dav", "door.mp4")]
        ['yard', 'door']
        >>> _Labelled(label="NVR_ch1_main_20240531183005_20240531190000.dav").camera
        'NVR_ch1_main'
        """
        name, stream = re.fullmatch(r"(?s)(.*?)( \(stream \d+\))?", self.label).groups("")  # type: ignore[union-attr]
        path = PurePosixPath(name)
        words = without_times(f"/{path.parent / path.stem}").split("/")
        kept = (re.sub(r"\[.*?\]|^\d+$", "", word).strip("_-., ") for word in words)
        return ("/".join(filter(None, kept)) or "camera") + stream


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recording(_Labelled, Outline):
    folder: Path | None = None  # of its scan
    home: Path | None = None  # the folder that was opened: the scan's, or its archive's
    held: Scan | None = None  # the whole scan, if it is in memory anyway

    @classmethod
    def of(cls, scan: Scan, folder: Path | None = None, label: str | None = None) -> Self:
        """One that stands alone."""
        outline, label = scan.fields_of(Outline), label or scan.source.name
        return cls(**outline, label=label, folder=folder, home=folder, held=scan)

    @property
    def start_time(self) -> datetime | None:
        return self.source.start_time

    @property
    def problem(self) -> str | None:
        """Why some of it went unseen."""
        reasons = "; ".join(dict.fromkeys(span.reason for span in self.coverage.unreadable))
        said = [f"partly unreadable, as {reasons}."] if reasons else []
        return " ".join([*said, *self.coverage.unread]) or None

    def scan(self) -> Scan:
        return self.held or read_scan(self.folder or Path())

    def footage(self, moved_to: Path | None = None, pad_s: float = 0) -> Footage:
        return reopen(self.source, self.settings, moved_to, pad_s)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Unscanned(_Labelled):
    """A file of an archive that has no scan to open."""

    problem: str
    start_time: datetime | None = None  # as far as its name says


Listed = Recording | Unscanned
