"""What `videoscan render` was asked for, and the checks that come before any long work."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from videoscan.decode.file.signatures import is_our_render
from videoscan.decode.footage import Footage
from videoscan.errors import UsageError
from videoscan.progress import Listener
from videoscan.render.gif import write_gif
from videoscan.render.overlay import picture_size
from videoscan.render.sheet import write_contact_sheet
from videoscan.render.video import padded_spans, scanned_span, write_annotated
from videoscan.result import ScanResult
from videoscan.segments import Segment
from videoscan.settings import DEFAULT_PAD_S
from videoscan.source import Span
from videoscan.store.folder import placed
from videoscan.store.layout import ANNOTATED
from videoscan.timecode import timecode
from videoscan.words import counted

_SUFFIXES = {"video": (".mp4",), "gif": (".gif",), "contact sheet": (".png", ".jpg", ".jpeg")}
_SCAN_FILES = (ANNOTATED, "timeline.png", "clips", "report_files")  # that a render could hit
_HEIGHTS = range(64, 2161)
_TALLEST_GIF = 360


@dataclass(frozen=True)
class Request:
    form: str = "video"  # or "gif", or "contact sheet"
    events_only: bool = False
    segment: int | None = None
    within: Span | None = None
    pad_s: float = DEFAULT_PAD_S
    heat: bool = False
    height: int | None = None

    def __post_init__(self) -> None:
        if self.segment is not None and (self.within or self.events_only):
            raise UsageError("--segment already says what to render; leave out the other choices.")
        if self.height is not None and self.height not in _HEIGHTS:
            raise UsageError(
                f"--height takes {_HEIGHTS[0]} to {_HEIGHTS[-1]} pixels, not {self.height}."
            )

    @property
    def default_name(self) -> str:
        """Differs with what is shown, so that one render does not replace another."""
        words = ["contact-sheet"] if self.form == "contact sheet" else []
        if self.events_only:
            words.append("events")
        if self.segment is not None:
            words.append(f"segment-{self.segment:03}")
        if self.within:
            start, end = (
                f"{s:.3f}".rstrip("0").rstrip(".") for s in (self.within.start_s, self.within.end_s)
            )
            words.append(f"from-{start}s" if end == "inf" else f"from-{start}s-to-{end}s")
        return "-".join(words or ["annotated"]) + _SUFFIXES[self.form][0]

    def segments(self, result: ScanResult) -> list[Segment]:
        if self.segment is not None:
            if not 1 <= self.segment <= len(result.segments):
                has = counted(len(result.segments), "segment")
                raise UsageError(
                    f"there is no segment {self.segment}: this scan has {has}; see segments.csv."
                )
            return [result.segments[self.segment - 1]]
        span = self._range(result)
        candidates = result.events if self.events_only else result.segments
        return [s for s in candidates if s.start_s < span.end_s and s.end_s >= span.start_s]

    def spans(self, result: ScanResult) -> list[Span]:
        """The footage to show. Empty when it would be made of segments, and there are none."""
        span = self._range(result)
        if self.form != "contact sheet" and not self.events_only and self.segment is None:
            return [span]
        padded = padded_spans(result, self.segments(result), self.pad_s)
        return [Span(max(p.start_s, span.start_s), min(p.end_s, span.end_s)) for p in padded]

    def write(self, result: ScanResult, footage: Footage, path: Path, listener: Listener) -> None:
        if self.form == "contact sheet":
            segments = self.segments(result)
            write_contact_sheet(result, footage, path, segments, heat=self.heat, listener=listener)
        elif self.form == "video":
            self._write_video(result, footage, path, self.height, listener)
        else:
            height = self.height or min(picture_size(result.source.size_wh)[1], _TALLEST_GIF)
            with tempfile.TemporaryDirectory(prefix="videoscan-") as scratch:
                self._write_video(result, footage, Path(scratch, ANNOTATED), height, listener)
                write_gif(Path(scratch, ANNOTATED), path, listener)

    def _write_video(
        self,
        result: ScanResult,
        footage: Footage,
        path: Path,
        height: int | None,
        listener: Listener,
    ) -> None:
        spans = self.spans(result)
        write_annotated(
            result, footage, path, spans=spans, heat=self.heat, height=height, listener=listener
        )

    def _range(self, result: ScanResult) -> Span:
        scanned, coverage = scanned_span(result), result.coverage
        asked = self.within or Span(0, math.inf)
        if asked.start_s >= coverage.end_s or asked.end_s <= coverage.start_s:
            raise UsageError(
                f"the scan covers {timecode(coverage.start_s)} to {timecode(coverage.end_s)}; "
                "choose a range within that."
            )
        return Span(max(asked.start_s, scanned.start_s), min(asked.end_s, scanned.end_s))


def form_of(output: Path | None, asked: str | None) -> str:
    """The form that a flag asked for, or else the one that the output's name implies."""
    if output is None:
        return asked or "video"
    allowed = {form: suffixes for form, suffixes in _SUFFIXES.items() if asked in (None, form)}
    for form, suffixes in allowed.items():
        if output.suffix.lower() in suffixes and not output.is_dir():
            return form
    choices = " or ".join(suffixes[0] for suffixes in allowed.values())
    raise UsageError(f"-o takes the name of a file that ends in {choices}, not {str(output)!r}.")


@contextmanager
def destination(
    request: Request, result: ScanResult, footage: Footage, folder: Path, path: Path
) -> Iterator[Path]:
    """Yield where to write what will become `path`, once sure that nothing would be lost."""
    settings, target = result.settings, path.parent.resolve() / path.name
    inputs = [*(part.path for part in footage.source.parts), *settings.region, *settings.ignore]
    if any(_is_or_holds(name, target) for name in inputs):
        raise UsageError(f"writing {path} would alter the scan's input; choose another -o.")
    inside = target.is_relative_to(folder.resolve())
    name = target.relative_to(folder.resolve()) if inside else Path(target.name)
    is_whole_video = inside and name.as_posix() == request.default_name == ANNOTATED
    in_a_scan = inside or target.with_name("scan.json").exists()
    if in_a_scan and name.parts[0].lower() in _SCAN_FILES and not is_whole_video:
        raise UsageError(f"{name.parts[0]} belongs to the scan there; choose another name with -o.")
    is_taken = target.suffix.lower() == ".mp4" and target.is_file() and target.stat().st_size
    if is_taken and not inside and not is_our_render(target):
        raise UsageError(f"{path} is someone's recording, not a render; choose another -o.")
    with placed(folder, path) as unfinished:
        yield unfinished


def _is_or_holds(name: str, target: Path) -> bool:
    """A picture put into a folder of numbered images would become one of its frames."""
    for candidate in (target, target.parent) if target.suffix.lower() != ".mp4" else (target,):
        with suppress(OSError, ValueError):
            if candidate.samefile(name):
                return True
    return False
