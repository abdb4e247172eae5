"""A folder of evidence to hand over: footage, stills, one page about them, and their hashes."""

import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count
from pathlib import Path

from videoscan.core.source import Part
from videoscan.core.spans import Span, bridged, merged, total_s, within, without
from videoscan.decode.footage import Footage
from videoscan.decode.joined import Portion, gone_from, portions_of
from videoscan.errors import FootageGone
from videoscan.export.clips import (
    Excerpt,
    copied,
    copyable_portions,
    copyable_together,
    padded,
    reencoded,
    sha256_of,
    source_hashes,
)
from videoscan.export.encoder import write_picture
from videoscan.export.exhibits import (
    Contents,
    Exhibit,
    ExhibitView,
    files_in,
    subjects_of,
    table_of,
)
from videoscan.export.hiding import Hiding
from videoscan.export.ranges import long_gaps
from videoscan.export.remux import CannotCopy
from videoscan.export.stills import best_moment, marked
from videoscan.export.templating import template
from videoscan.progress import SILENT, Listener
from videoscan.settings import DEFAULT_PAD_S
from videoscan.settings.names import cleaned
from videoscan.store.folder import handed_over
from videoscan.store.recordings import Recording
from videoscan.text.words import spoken_duration, timecode, when

PAGE, TABLE, SUMS = "index.html", "entries.csv", "SHA256SUMS"
_LONGEST_NAME = 50
_ROUNDING_S = 1e-4
_SLACK_S = 0.5  # of an entry, that may lie outside its clips unremarked
_JPEG = {"quality": 95, "subsampling": 0}

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Case:
    name: str = ""
    notes: str = ""
    pad_s: float = DEFAULT_PAD_S
    moved_to: Path | None = None  # where the footage is now
    hiding: Hiding = field(default_factory=Hiding)


@dataclass(frozen=True)
class Missing:
    """Footage that was wanted, and is no longer there."""

    recording: Recording
    span: Span  # its reason has a path and a cure, so it is not for the page

    def __str__(self) -> str:
        start = when(self.recording.source, self.span.start_s)
        length = spoken_duration(self.span.duration_s)
        return f"{length} of {self.recording.camera} from {start}: {self.span.reason}"


@dataclass
class _Clip:
    recording: Recording
    span: Span
    playable: Excerpt
    unreadable: Sequence[Span]
    originals: list[Excerpt] = field(default_factory=list)
    not_copied: list[str] = field(default_factory=list)  # why some of it has no original

    @property
    def frame_times(self) -> Span:
        """Those whose nearest frame is in it. A still must not show more than was asked for."""
        half_frame_s = 0.5 / self.recording.source.fps
        return Span(self.playable.start_s - _ROUNDING_S, self.playable.end_s - half_frame_s)


@dataclass
class _Entry:
    exhibit: Exhibit
    stem: Path
    clips: list[tuple[_Clip, float]] = field(default_factory=list)  # and how far in it begins
    missing: list[Missing] = field(default_factory=list)
    still: Path | None = None
    marked: Path | None = None
    pictured: str = ""  # when; a stored still does not say
    pictured_s: float = 0  # the length of the view that the still is from
    held_s: float = 0  # how much of it the clips hold

    @property
    def is_cut_short(self) -> bool:
        """As when a kept track goes on outside the range that was asked for."""
        whole_s = total_s([view.subject.span for view in self.exhibit.views])
        lost_s = total_s([one.span for one in self.missing])
        return self.held_s + lost_s < whole_s - _SLACK_S


def write_pack(
    contents: Contents, case: Case, path: Path, listener: Listener = SILENT
) -> list[str]:
    """Returns what it lacks, in sentences. It is an error only if there is no footage at all."""
    for warning in contents.warnings:
        listener.warn(warning)
    case.hiding.warn_if_nobody(subjects_of(contents.exhibits).values(), listener)
    with handed_over(path) as folder:
        packing = _Packing(contents, case, folder.absolute(), listener)
        for recording, wanted in contents.wanted.items():
            _log.info("Packing %s into %s", recording.label, path)
            packing.add(recording, wanted)
        if not packing.clips:
            reasons = (missing.span.reason for missing in packing.missing)
            raise FootageGone(next(reasons, "nothing was recorded then; choose another time."))
        packing.finish()
    case.hiding.warn_of_doubts(listener)
    return [*map(str, packing.missing), *(contents.whole.unscanned if contents.whole else ())]


def files_of(pack: Path) -> list[Path]:
    """Those that we wrote, whatever else has come into the folder."""
    lines = (pack / SUMS).read_text("utf-8").splitlines()
    return [*(pack / Path(line.partition("  ")[2]).name for line in lines), pack / SUMS]


def as_file_name(text: str, keeps_end: bool = False) -> str:
    """
    >>> as_file_name("../yard/東 door: *1*"), as_file_name("?")
    ('yard-東-door-1', '')
    """
    name = "-".join(cleaned(text, "_", " ").split())
    return (name[-_LONGEST_NAME:] if keeps_end else name[:_LONGEST_NAME]).strip("-")


class _Packing:
    """Takes one recording at a time, so that only one is open."""

    def __init__(self, contents: Contents, case: Case, folder: Path, listener: Listener) -> None:
        self._contents, self._case, self._folder, self._listener = contents, case, folder, listener
        self.clips, self.missing = list[_Clip](), list[Missing]()
        self._sources: dict[tuple[Recording, Part], str] = {}
        self._clip_names, still_names = set[str](), set[str]()
        self._entries = [
            _Entry(one, folder / _name_for(one.recording, one.start_s, still_names))
            for one in contents.exhibits
        ]
        self._pad_s = 0 if contents.whole else case.pad_s
        self._done_s = 0.0
        self._total_s = sum(total_s(self._padded(*each)) for each in contents.wanted.items())

    def add(self, recording: Recording, wanted: Sequence[Span]) -> None:
        views = [
            (entry, view)
            for entry in self._entries
            for view in entry.exhibit.views
            if view.recording is recording
        ]
        try:
            # A whole range may lie outside the one that was scanned.
            reach_s = math.inf if self._contents.whole else self._pad_s
            plain = recording.footage(self._case.moved_to, reach_s)
        except FootageGone as error:
            self._note_missing(recording, wanted, [Span(0, math.inf, str(error))], views)
            return
        footage = self._case.hiding.over(plain, recording, [view.subject for _, view in views])
        lacking, clips, portions = list(gone_from(plain)), list[_Clip](), list[Portion]()
        for span in without(self._padded(recording, wanted), [*lacking, *long_gaps(recording)]):
            if not (inside := within(wanted, span.start_s, span.end_s)):
                continue
            start_s = min(one.start_s for one in inside)
            stem = self._folder / _name_for(recording, start_s, self._clip_names)
            if clip := self._clip(recording, footage, span, stem):
                clips.append(clip)
                portions += portions_of(plain, span.start_s, span.end_s)
            else:
                reason = f"{recording.label} cannot be read there; scan it again."
                lacking.append(Span(span.start_s, span.end_s, reason))
        self.clips += clips
        self._note_missing(recording, wanted, lacking, views)
        for entry, view in views:
            _picture(entry, view, clips, footage)
        hashes = source_hashes(portions, self._listener)
        self._sources |= {(recording, part): digest for part, digest in hashes.items()}

    def finish(self) -> None:
        folder, hiding = self._folder, self._case.hiding
        for reason in sorted({why for clip in self.clips for why in clip.not_copied if not hiding}):
            self._listener.note(f"Some footage has only its H.264 copy, because {reason}.")
        for number, entry in enumerate(self._entries, start=1):
            if entry.is_cut_short:
                held = spoken_duration(entry.held_s)
                self._listener.note(f"Only {held} of entry {number} is in this pack.")
            recording, subject = entry.exhibit.views[0]
            stored = not (entry.still or hiding) and recording.picture(f"{subject.key}.jpg")
            if stored:
                entry.still = _named(entry.stem, "still.jpg")
                entry.still.write_bytes(stored)
        table = table_of(self._contents.exhibits)
        (folder / TABLE).write_text(table, "utf-8", "backslashreplace", "\n")
        files = [one.path for clip in self.clips for one in (clip.playable, *clip.originals)]
        files += (path for entry in self._entries for path in (entry.still, entry.marked) if path)
        hashes = {file.name: sha256_of(file) for file in (*sorted(files), folder / TABLE)}
        page = template(Path(__file__).with_name("templates") / "pack.html").render(
            case=self._case,
            contents=self._contents,
            entries=self._entries,
            clips=self.clips,
            missing=self.missing,
            hashes=hashes,
            sources=self._sources,
            made=datetime.now().astimezone(),
            files_in=files_in,
        )
        (folder / PAGE).write_text(page, "utf-8", "replace", "\n")
        hashes[PAGE] = sha256_of(folder / PAGE)
        lines = "".join(f"{digest}  {name}\n" for name, digest in hashes.items())
        (folder / SUMS).write_text(lines, "utf-8", newline="\n")

    def _padded(self, recording: Recording, wanted: Sequence[Span]) -> list[Span]:
        """Those that overlap share a clip."""
        ends_s = (padded(span, self._pad_s, recording.coverage.unreadable) for span in wanted)
        return bridged(Span(*ends) for ends in ends_s)

    def _clip(self, recording: Recording, footage: Footage, span: Span, stem: Path) -> _Clip | None:
        def on_frame(time_s: float) -> None:
            self._listener.progress("Packing", self._done_s + time_s - span.start_s, self._total_s)

        playable = reencoded(_named(stem, "h264"), footage, span, "", True, on_frame)
        self._done_s += span.duration_s
        if not playable:
            return None
        lost = merged([*recording.coverage.unreadable, *footage.unreadable])
        clip = _Clip(recording, span, playable, lost)
        try:
            groups = list(_copyable_groups(footage, without([span], lost)))
        except CannotCopy as reason:
            groups, clip.not_copied = [], [str(reason)]
        for number, group in enumerate(groups, start=1):
            name = _named(stem, "original" + f"-{number}" * (len(groups) > 1))
            try:
                clip.originals += filter(None, [copied(name, group, lost)])
            except CannotCopy as reason:
                clip.not_copied.append(str(reason))
        return clip

    def _note_missing(
        self,
        recording: Recording,
        wanted: Sequence[Span],
        lacking: Sequence[Span],
        views: Sequence[tuple[_Entry, ExhibitView]],
    ) -> None:
        for span in bridged(wanted):
            for lost in within(lacking, span.start_s, span.end_s):
                self.missing.append(missing := Missing(recording, lost))
                for entry, view in views:
                    entry.missing += [missing] * view.subject.span.overlaps(lost)


def _picture(entry: _Entry, view: ExhibitView, clips: Sequence[_Clip], footage: Footage) -> None:
    """Ties an entry to the clips of one of its views. Its stills are from the longest."""
    recording, subject = view
    showing = [c for c in clips if within([c.frame_times], subject.start_s, subject.span.end_s)]
    entry.clips += ((c, max(0, subject.start_s - c.playable.start_s)) for c in showing)
    entry.held_s += total_s(within([c.span for c in showing], subject.start_s, subject.span.end_s))
    if not showing or subject.span.duration_s <= entry.pictured_s:
        return
    time_s = best_moment(recording, subject, [clip.frame_times for clip in showing])
    with closing(footage.frames_at(footage.source.size_wh, [time_s])) as frames:
        frame = next(frames)
    entry.pictured, entry.pictured_s = when(recording.source, frame.time_s), subject.span.duration_s
    entry.still = _named(entry.stem, "still.jpg")
    write_picture(entry.still, frame.rgb, **_JPEG)
    if len(subject.path):
        entry.marked = _named(entry.stem, "marked.jpg")
        write_picture(entry.marked, marked(frame, subject), **_JPEG)


def _copyable_groups(footage: Footage, spans: Sequence[Span]) -> Iterator[list[Portion]]:
    for span in spans:
        yield from filter(None, copyable_together(copyable_portions(footage, span)))


def _name_for(recording: Recording, time_s: float, taken: set[str]) -> str:
    moment = recording.source.time_of_day(time_s)
    start = f"{moment:%Y-%m-%d_%H-%M-%S}" if moment else timecode(int(time_s), 0).replace(":", "-")
    stem = f"{as_file_name(recording.camera, keeps_end=True) or 'camera'}_{start}"
    names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
    name = next(name for name in names if name.casefold() not in taken)
    taken.add(name.casefold())
    return name


def _named(stem: Path, ending: str) -> Path:
    return stem.with_name(f"{stem.name}_{ending}")
