"""A scan among others: with its label, its camera and its folder."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Self

from videoscan.core.scan import Outline, Scan
from videoscan.core.tracks import Tracks
from videoscan.decode.footage import Footage
from videoscan.store.cameras import proposed_name
from videoscan.store.former_archives import former_camera
from videoscan.store.layout import PAGE_FILES
from videoscan.store.lock import is_inside
from videoscan.store.reading import read_scan


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Labelled:
    label: str  # its name, or its path below an archive's root
    camera: str
    number: int = 0  # in its archive

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.label!r}>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recording(_Labelled, Outline):
    folder: Path | None = None  # of its scan
    home: Path | None = None  # the folder that was opened: the scan's, or its archive's
    former_camera: str = ""  # whose zones it has too
    held: Scan | None = None  # the whole scan, if it is in memory anyway

    @classmethod
    def of(cls, scan: Scan, folder: Path | None = None, label: str | None = None) -> Self:
        """One that stands alone."""
        outline, label = scan.fields_of(Outline), label or scan.source.name
        return cls(
            **outline,
            label=label,
            camera=scan.settings.camera or proposed_name(label, bool(scan.source.start_time)),
            former_camera=former_camera(label),
            folder=folder,
            home=folder,
            held=scan,
        )

    @property
    def digest(self) -> Tracks | None:
        """`all_tracks`, though one that is clear of the file's ends may have only its own ends."""
        return self.all_tracks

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

    def picture(self, name: str) -> bytes | None:
        """One of those that are stored with its scan, and outlast the footage."""
        if self.folder:
            path = self.folder / PAGE_FILES / name
            with suppress(OSError):
                if is_inside(self.folder, path) and not path.is_symlink():
                    return path.read_bytes()
        return None

    def footage(self, moved_to: Path | None = None, pad_s: float = 0) -> Footage:
        from videoscan.decode.opening import reopen  # a question alone loads no video library

        return reopen(self.source, self.settings, moved_to, pad_s)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Unscanned(_Labelled):
    """A file of an archive that has no scan to open."""

    problem: str
    start_time: datetime | None = None  # as far as its name says


Listed = Recording | Unscanned
