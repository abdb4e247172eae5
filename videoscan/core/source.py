"""What was scanned, and how much of it was really seen."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import PurePath, PurePosixPath, PureWindowsPath

from videoscan.core.spans import Span, total_s


@dataclass(frozen=True)
class Recovery:
    """What stands in for an MP4's lost index. With it, the file can be read again by itself."""

    codec: str
    configuration: str  # the decoder's, in hexadecimal
    fps: float
    origin: str  # the name of the file that these came from, or words for the stream itself
    matrix: tuple[int, ...] = ()  # turns the picture upright
    pixel_aspect: tuple[int, int] = (1, 1)


@dataclass(frozen=True)
class Part:
    """One file or image folder, and its place on the scan's timeline."""

    path: str
    size_bytes: int
    fingerprint: str  # tells a moved file from a changed one, without reading all of it
    duration_s: float
    offset_s: float = 0.0
    first_frame: int = 0
    lead_s: float = 0.0  # what a player's clock shows at its first frame
    body: tuple[int, str] | None = None  # where its header ends, and a fingerprint of the rest
    recovery: Recovery | None = None
    photos: tuple[tuple[str, float], ...] = ()  # if they have own times: each frame's name and time
    is_unsaved: bool = False  # it was watched live, and `path` is only the journal

    @property
    def span(self) -> Span:
        return Span(self.offset_s, self.offset_s + self.duration_s)

    @property
    def pure_path(self) -> PurePath:
        """In the style of the system that made the scan."""
        windows = PureWindowsPath(self.path)
        return windows if windows.drive and self.path[0] != "/" else PurePosixPath(self.path)


@dataclass(frozen=True)
class Source:
    """One camera's recording: a single part, or several that were joined."""

    name: str
    parts: tuple[Part, ...]
    size_wh: tuple[int, int]  # as displayed: upright, with square pixels. Boxes use these pixels.
    fps: float
    codec: str
    start_time: datetime | None = None
    start_time_origin: str | None = None  # as in docs/files.md
    timezone: str | None = None  # of the times of day, where it is known
    clock_changes: tuple[tuple[float, float], ...] = ()  # from when, the clock is how far ahead
    stored_wh: tuple[int, int] | None = None  # upright, if it differs from `size_wh`

    @property
    def path(self) -> str:
        return self.parts[0].path

    @property
    def duration_s(self) -> float:
        return self.parts[-1].offset_s + self.parts[-1].duration_s

    @cached_property
    def has_photos(self) -> bool:
        """That each have their own time."""
        return any(part.photos for part in self.parts)

    @cached_property
    def own_spans(self) -> tuple[Span, ...]:
        """For each part, the time that it shows. Where two overlap, that is the earlier's."""
        ends_s = [part.span.end_s for part in self.parts]
        return tuple(
            Span(max(part.offset_s, before_s), end_s)
            for part, before_s, end_s in zip(self.parts, [0.0, *ends_s], ends_s, strict=False)
        )

    def number_at(self, time_s: float) -> int:
        """The place of the last part that has begun by then."""
        return max(bisect_right(self.own_spans, time_s, key=lambda span: span.start_s) - 1, 0)

    def part_at(self, time_s: float) -> Part:
        return self.parts[self.number_at(time_s)]

    def time_of_day(self, time_s: float) -> datetime | None:
        if self.start_time is None:
            return None
        shifts_s = (shift for since_s, shift in reversed(self.clock_changes) if since_s <= time_s)
        return self.start_time + timedelta(milliseconds=round((time_s + next(shifts_s, 0)) * 1000))


@dataclass(frozen=True)
class Coverage:
    """Keeps a scan that missed footage from looking like a quiet one."""

    start_s: float
    end_s: float
    frames: int  # how many were analysed
    unreadable: tuple[Span, ...] = ()  # damaged or cut off
    gaps: tuple[Span, ...] = ()  # never recorded, as between joined files
    skimmed: tuple[Span, ...] = ()  # with --fast, where only keyframes were looked at
    unread: tuple[str, ...] = ()  # what could be video, has no place in time, and was not seen

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def recorded_s(self) -> float:
        return self.duration_s - total_s(self.gaps)

    @property
    def complete(self) -> bool:
        return not self.unreadable and not self.unread

    @property
    def readable_fraction(self) -> float:
        """Of what was recorded."""
        recorded_s = self.recorded_s
        return max(0.0, 1 - total_s(self.unreadable) / recorded_s) if recorded_s > 0 else 0.0
