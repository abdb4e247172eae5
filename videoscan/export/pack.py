"""A folder of evidence to hand over: footage, stills, one page about them, and their hashes."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count, groupby
from pathlib import Path

from videoscan.core.spans import Span, within
from videoscan.decode.footage import Footage
from videoscan.decode.joined import portions_of
from videoscan.errors import VideoscanError
from videoscan.export.clips import (
    Excerpt,
    copied,
    copyable_together,
    padded,
    reencoded,
    sha256_of,
    source_hashes,
)
from videoscan.export.encoder import write_picture
from videoscan.export.exhibits import Exhibit, chosen_exhibits, dismissed_in, kept_exhibits
from videoscan.export.remux import CannotCopy
from videoscan.export.templating import template
from videoscan.progress import SILENT, Listener
from videoscan.search.answer import Answer
from videoscan.search.choosing import Choice
from videoscan.search.filters import Filters
from videoscan.settings import DEFAULT_PAD_S
from videoscan.settings.names import cleaned
from videoscan.store.folder import handed_over
from videoscan.text.words import counted, timecode

PAGE, SUMS = "index.html", "SHA256SUMS"
_LONGEST_NAME = 50

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Case:
    name: str = ""
    notes: str = ""
    pad_s: float = DEFAULT_PAD_S
    moved_to: Path | None = None  # where the footage is now


@dataclass
class _Packed:
    exhibit: Exhibit
    padded: Span
    playable: Excerpt
    still: Path
    still_s: float
    originals: list[Excerpt] = field(default_factory=list)
    not_copied: list[str] = field(default_factory=list)  # why some of it has no original


def pack(choice: Choice, case: Case, path: Path, listener: Listener = SILENT) -> int:
    """What is chosen; or, with no choice, what was kept. Returns the number of events."""
    is_chosen = choice.numbers or choice.filters != Filters(config=choice.filters.config)
    exhibits = chosen_exhibits(choice) if is_chosen else kept_exhibits(choice.catalogue.marked())
    if not exhibits:
        raise VideoscanError(
            "no event matches, so nothing was packed; try fewer filters."
            if is_chosen
            else "nothing is kept; keep some in videoscan review, or give --track or a filter."
        )
    if is_chosen and not choice.numbers and (dismissed := dismissed_in(choice.answer)):
        listener.warn(f"the filters also take {counted(dismissed, 'dismissed track')}.")
    write_pack(exhibits, choice.answer, case, path, listener)
    return len(exhibits)


def write_pack(
    exhibits: Sequence[Exhibit],
    searched: Answer,
    case: Case,
    path: Path,
    listener: Listener = SILENT,
) -> None:
    """`searched` says how much footage the exhibits were chosen from."""
    with handed_over(path) as folder:
        packed, taken = list[_Packed](), set[str]()
        for recording, own in groupby(exhibits, lambda exhibit: exhibit.recording):
            footage = recording.footage(case.moved_to, case.pad_s)
            for exhibit in own:
                listener.progress("Packing", len(packed), len(exhibits))
                stem = folder.absolute() / _name_for(exhibit, taken)
                _log.info("Packing %s into %s", stem.name, path)
                packed.append(_pack(exhibit, footage, stem, case.pad_s))
        for reason in sorted({reason for one in packed for reason in one.not_copied}):
            listener.note(f"Some footage has only its H.264 copy, because {reason}.")
        hashes = {file.name: sha256_of(file) for file in sorted(folder.iterdir())}
        page = template(Path(__file__).with_name("templates") / "pack.html").render(
            case=case,
            packed=sorted(packed, key=lambda one: _moment(one.exhibit) or datetime.max),
            searched=searched,
            hashes=hashes,
            sources=source_hashes((one.playable for one in packed), listener),
            made=datetime.now().astimezone(),
        )
        (folder / PAGE).write_text(page, "utf-8", "replace", "\n")
        hashes[PAGE] = sha256_of(folder / PAGE)
        lines = "".join(f"{digest}  {name}\n" for name, digest in hashes.items())
        (folder / SUMS).write_text(lines, "utf-8", newline="\n")


def as_file_name(text: str) -> str:
    """
    >>> as_file_name("../yard/東 door: *1*"), as_file_name("?")
    ('yard-東-door-1', '')
    """
    return "-".join(cleaned(text, "_", " ").split())[-_LONGEST_NAME:].strip("-")


def _moment(exhibit: Exhibit) -> datetime | None:
    moment = exhibit.recording.source.time_of_day(exhibit.span.start_s)
    return moment and moment.replace(tzinfo=None)


def _name_for(exhibit: Exhibit, taken: set[str]) -> str:
    moment, offset = _moment(exhibit), timecode(int(exhibit.span.start_s), 0).replace(":", "-")
    when = f"{moment:%Y-%m-%d_%H-%M-%S}" if moment else offset
    stem = f"{as_file_name(exhibit.recording.camera) or 'camera'}_{when}"
    names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
    name = next(name for name in names if name.casefold() not in taken)
    taken.add(name.casefold())
    return name


def _pack(exhibit: Exhibit, footage: Footage, stem: Path, pad_s: float) -> _Packed:
    def named(ending: str) -> Path:
        return stem.with_name(f"{stem.name}_{ending}")

    lost = exhibit.recording.coverage.unreadable
    start_s, end_s = padded(exhibit.span, pad_s, lost)
    pieces = portions_of(footage, start_s, end_s)
    playable = pieces and reencoded(named("h264"), footage, pieces, "", portable=True)
    with closing(footage.frames_at(footage.source.size_wh, [exhibit.still_s])) as frames:
        frame = next(frames, None)
    if not playable or not frame:
        raise VideoscanError(
            f"{exhibit.recording.label} is now unreadable at {timecode(start_s)}; scan it again."
        )
    write_picture(named("still.jpg"), frame.rgb, quality=95, subsampling=0)
    packed = _Packed(exhibit, Span(start_s, end_s), playable, named("still.jpg"), frame.time_s)
    readable = (portions_of(footage, *ends) for ends in _between(lost, start_s, end_s))
    groups = [group for some in readable for group in copyable_together(some) if group]
    for number, group in enumerate(groups, start=1):
        try:
            original = copied(named("original" + f"-{number}" * (len(groups) > 1)), group, lost)
            packed.originals += filter(None, [original])
        except CannotCopy as reason:
            packed.not_copied.append(str(reason))
    return packed


def _between(lost: Sequence[Span], start_s: float, end_s: float) -> Iterator[tuple[float, float]]:
    """The stretches that damage leaves, each of which can be copied by itself."""
    for span in (*within(lost, start_s, end_s), Span(end_s, end_s)):
        if span.start_s > start_s:
            yield start_s, span.start_s
        start_s = span.end_s
