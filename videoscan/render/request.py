"""What `videoscan render` was asked for, and the checks that come before any long work."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path

from videoscan.core.scan import Segment
from videoscan.core.spans import Span, within
from videoscan.core.subjects import Subject
from videoscan.decode.file.signatures import is_our_render
from videoscan.decode.footage import Footage
from videoscan.decode.joined import gone_from, is_there
from videoscan.enrich import UNUSUAL
from videoscan.errors import FootageGone, UsageError
from videoscan.export.exhibits import meant_by, subjects_of
from videoscan.export.hiding import Hiding
from videoscan.progress import Listener
from videoscan.render.gif import write_gif
from videoscan.render.overlay import Look
from videoscan.render.sheet import write_contact_sheet
from videoscan.render.synopsis.writing import DEFAULT_DENSITY, write_synopsis
from videoscan.render.video import Reel, padded_spans, scanned_span, write_reels
from videoscan.search.answer import find
from videoscan.search.choosing import Choice, Chosen
from videoscan.search.filters import Filters
from videoscan.search.matches import Match
from videoscan.settings import DEFAULT_PAD_S
from videoscan.store.folder import placed
from videoscan.store.layout import ANNOTATED, PAGE_FILES
from videoscan.store.recordings import Recording
from videoscan.text.words import timecode

_SUFFIXES = {"video": (".mp4",), "gif": (".gif",), "contact sheet": (".png", ".jpg", ".jpeg")}
_SCAN_FILES = (ANNOTATED, "timeline.png", "clips", PAGE_FILES)  # that a render could hit
OPTIONS = "events_only", "synopsis", "density", "heat", "height", "widescreen"  # passed on as given
_HEIGHTS = range(64, 2161)
_TALLEST_GIF = 360
_MOMENT_S = 0.005  # shorter than a frame
_RECORDINGS_OPEN = 64


@dataclass(frozen=True)
class Request:
    choice: Choice
    form: str = "video"  # or "gif", or "contact sheet"
    events_only: bool = False
    synopsis: bool = False
    density: float | None = None
    pad_s: float = DEFAULT_PAD_S
    heat: bool = False
    height: int | None = None
    widescreen: bool = False
    hiding: Hiding = field(default_factory=Hiding)
    missing: dict[str, None] = field(default_factory=dict)  # what `write` found gone, in sentences

    def __post_init__(self) -> None:
        if self.choice.numbers and self.events_only:
            raise UsageError("--segment already says what to render; leave out the other choices.")
        if self.height is not None and self.height not in _HEIGHTS:
            raise UsageError(
                f"--height takes {_HEIGHTS[0]} to {_HEIGHTS[-1]} pixels, not {self.height}."
            )
        if self.density is not None and not (self.synopsis and 1 <= self.density <= 10):
            raise UsageError("--density goes with --synopsis, and takes a number from 1 to 10.")
        if self.synopsis and (self.form == "contact sheet" or self.heat or self.widescreen):
            raise UsageError(
                "a synopsis is a video of the picture alone; leave out the other forms."
            )

    @property
    def default_name(self) -> str:
        """Differs with what is shown, so that one render does not replace another."""
        filters, suffix = self.choice.filters, _SUFFIXES[self.form][0]
        suffix = "-hidden" * bool(self.hiding) + suffix
        if self.synopsis:
            return f"synopsis{suffix}"
        words = ["contact-sheet"] if self.form == "contact sheet" else []
        is_named = words or self.choice.numbers or filters.track
        if self.events_only or (self._is_reel and not is_named):
            words.append("events")
        if self.choice.numbers:
            words += ["segment", *(f"{n:03}" for n in sorted(set(self.choice.numbers))[:20])]
        if filters.start is not None or filters.end is not None:
            ends_s = filters.start or 0, filters.end or 0
            start, end = (f"{s:.3f}".rstrip("0").rstrip(".") for s in ends_s)
            words.append(f"from-{start}s-to-{end}s" if filters.end else f"from-{start}s")
        if filters.track:
            words += ["track", *filters.track[:10]]
        named = {UNUSUAL.name: True} if UNUSUAL.name in filters.attributes else {}
        words += named
        plain = Filters(start=filters.start, end=filters.end, track=filters.track, attributes=named)
        if filters != plain:
            words.append("filtered")
        return "-".join(words or ["annotated"]) + "-wide" * self.widescreen + suffix

    def is_empty(self) -> bool:
        """Whether it would be made of segments or tracks, and there are none."""
        self._require_in_range()
        if self.synopsis:
            return not self._tracks
        return self._is_reel and not any(chosen.segments for chosen in self._each())

    def write(self, path: Path, listener: Listener) -> None:
        """Without whatever is `missing`. It is an error only if everything is."""
        self.hiding.warn_if_nobody(self._left_sharp.values(), listener)
        if self.form == "contact sheet":
            write_contact_sheet(self._each_there(), path, heat=self.heat, listener=listener)
        elif self.form == "video":
            self._write_video(path, None, listener)
        else:
            with tempfile.TemporaryDirectory(prefix="videoscan-") as scratch:
                self._write_video(Path(scratch, ANNOTATED), _TALLEST_GIF, listener)
                write_gif(Path(scratch, ANNOTATED), path, listener)
        self.hiding.warn_of_doubts(listener)

    @property
    def _is_reel(self) -> bool:
        choice = self.choice
        is_picked = choice.numbers or choice.filters.is_about_tracks or len(choice.catalogue) > 1
        return bool(self.events_only or is_picked or self.form == "contact sheet")

    def _each(self) -> Iterator[Chosen]:
        return self.choice.each(self.events_only or self.form != "contact sheet")

    @cached_property
    def _tracks(self) -> list[Match]:
        catalogue, filters = self.choice.catalogue, self.choice.filters
        # With no filter on tracks, the choice's own answer also covers scans that have none.
        answer = self.choice.answer if filters.is_about_tracks else find(catalogue, filters)
        matches = [match for one in answer.asked for match in answer.by_recording[one]]
        if not self.choice.numbers:
            return matches
        numbers = {segment.number for chosen in self._each() for segment in chosen.segments}
        return [match for match in matches if match.segment in numbers]

    def _each_there(self) -> Iterator[Chosen]:
        """With only the segments that can still be shown."""
        has_any = False
        for chosen in self._each():
            spans = self._spans(chosen)
            if not spans or not (footage := self._open(chosen.recording)):
                continue
            gone = gone_from(footage)
            wanted = [segment.span for segment in chosen.segments] if self._is_reel else spans
            self.missing.update((g.reason, None) for g in gone if any(map(g.overlaps, wanted)))
            segments = tuple(s for s in chosen.segments if is_there(footage, self._shown(s)))
            if segments if self._is_reel else any(is_there(footage, span) for span in spans):
                has_any = True
                yield replace(
                    chosen, segments=segments, opened=self._hidden(chosen.recording, footage)
                )
        if self.missing and not has_any:
            raise FootageGone(next(iter(self.missing)))

    def _hidden(self, recording: Recording, footage: Footage | None = None) -> Footage:
        """Whatever is drawn comes through here."""
        footage = footage or recording.footage(self.choice.moved_to)
        return self.hiding.over(footage, recording, self._left_sharp[recording])

    @cached_property
    def _left_sharp(self) -> dict[Recording, list[Subject]]:
        return subjects_of(meant_by(self.choice) if self.hiding.others else ())

    def _shown(self, segment: Segment) -> Span:
        if self.form == "contact sheet":
            return Span(segment.peak_s, segment.peak_s + _MOMENT_S)
        return segment.span

    def _tracks_there(self) -> list[Match]:
        """Those whose footage is all there."""
        there = []
        for match in self._tracks:
            if footage := self._open(match.recording):
                span = Span(match.start_s, match.end_s + _MOMENT_S)
                gone = [gone.reason for gone in gone_from(footage) if gone.overlaps(span)]
                self.missing.update(dict.fromkeys(gone))
                there += [] if gone else [match]
        if not there:
            raise FootageGone(next(iter(self.missing)))
        return there

    @cached_property
    def _open(self) -> Callable[[Recording], Footage | None]:
        @lru_cache(_RECORDINGS_OPEN)
        def opened(recording: Recording) -> Footage | None:
            try:
                return recording.footage(self.choice.moved_to)
            except FootageGone as error:
                self.missing[str(error)] = None
                return None

        return opened

    def _write_video(self, path: Path, tallest: int | None, listener: Listener) -> None:
        if self.synopsis:
            density, height = self.density or DEFAULT_DENSITY, self.height or tallest
            write_synopsis(
                self._tracks_there(),
                self._hidden,
                path,
                density=density,
                height=height,
                listener=listener,
            )
            return
        reels = (
            Reel(chosen.scan, chosen.footage, spans)
            for chosen in self._each_there()
            if (spans := self._spans(chosen))
        )
        write_reels(reels, path, Look(self.heat, self.height, tallest, self.widescreen), listener)

    def _spans(self, chosen: Chosen) -> list[Span]:
        filters, shown = self.choice.filters, [scanned_span(chosen.scan)]
        if self._is_reel:
            shown = padded_spans(chosen.scan, chosen.segments, self.pad_s)
        if filters.is_about_tracks or filters == Filters():
            return shown
        asked = self.choice.answer.asked[chosen.recording]
        return [part for span in asked for part in within(shown, span.start_s, span.end_s)]

    def _require_in_range(self) -> None:
        asked = self.choice.answer.asked
        scanned = {one: Span(one.coverage.start_s, one.coverage.end_s) for one in asked}
        if not any(scanned[one].overlaps(span) for one in asked for span in asked[one]):
            covers = "no scan covers that time"
            for span in scanned.values() if len(self.choice.catalogue) == 1 else ():
                covers = f"the scan covers {timecode(span.start_s)} to {timecode(span.end_s)}"
            raise UsageError(f"{covers}; choose a range within the footage.")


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
def destination(request: Request, folder: Path | None, path: Path) -> Iterator[Path]:
    """Yield where to write what will become `path`, once sure that nothing would be lost."""
    target, choice = path.parent.resolve() / path.name, request.choice
    inputs: list[str] = []
    for one in choice.recordings:
        inputs += [part.path for part in one.source.parts]
        inputs += [*one.settings.region, *one.settings.ignore]
    if choice.moved_to and len(choice.recordings) == 1:
        inputs += [part.path for part in choice.recordings[0].footage(choice.moved_to).source.parts]
    if any(_is_or_holds(name, target) for name in inputs):
        raise UsageError(f"writing {path} would alter the scan's input; choose another -o.")
    inside = folder and target.is_relative_to(folder.resolve())
    name = target.relative_to(folder.resolve()) if folder and inside else Path(target.name)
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
