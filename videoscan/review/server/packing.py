"""The page's packs: what one would hold, making it, and sending it as a ZIP."""

import os
import threading
from collections.abc import Iterator
from functools import partial
from io import BytesIO, RawIOBase
from itertools import count
from pathlib import Path
from typing import Any
from zipfile import ZipFile, ZipInfo

from msgspec import Struct

from videoscan.core.spans import bridged, total_s
from videoscan.errors import UsageError, VideoscanError
from videoscan.export.exhibits import Contents, Exhibit, contents_of, kept_exhibits, table_of
from videoscan.export.hiding import Hiding
from videoscan.export.pack import Case, as_file_name, files_of, write_pack
from videoscan.export.stills import best_moment
from videoscan.progress import Listener
from videoscan.review.previews import picture_at
from videoscan.review.server.questions import Range
from videoscan.review.server.results import Results
from videoscan.search.choosing import Choice
from videoscan.search.filters import Filters
from videoscan.settings.area import fit_points
from videoscan.store.folder import clear_abandoned
from videoscan.store.layout import PACKS
from videoscan.store.marks import KEEP
from videoscan.store.record import clock_at
from videoscan.store.recordings import Recording
from videoscan.text.words import legible, spoken_duration, when

_MOST_LISTED = 100
_PREVIEW_POINTS = 480 * 270
_SENT_AT_ONCE = 2**20


class PackOrder(Struct, rename="camel"):
    """Without a range, it is of what is kept."""

    name: str = ""
    notes: str = ""
    hide_others: bool = False
    range: Range | None = None
    camera: str = ""


class Packs:
    """The page cannot name a path, so they go beside the results."""

    def __init__(self, results: Path, moved_to: Path | None, listener: Listener) -> None:
        self._folder, self._moved_to, self._listener = results / PACKS, moved_to, listener
        self._made: set[str] = set()
        self._drawing = threading.Lock()
        clear_abandoned(self._folder)

    def make(self, contents: Contents, order: PackOrder, listener: Listener) -> dict[str, Any]:
        clear_abandoned(self._folder)
        stem = as_file_name(order.name) or "pack"
        paths = (self._folder / (f"{stem}-{n}" if n > 1 else stem) for n in count(1))
        path = next(path for path in paths if not os.path.lexists(path))
        hiding = Hiding(others=order.hide_others)
        case = Case(order.name, order.notes, moved_to=self._moved_to, hiding=hiding)
        for reason in (missing := write_pack(contents, case, path, listener)):
            listener.warn(f"Left out: {reason}")
        self._made.add(path.name)
        self._listener.note(f"Packed {contents.summary} in {path}")
        place = f"{self._folder.resolve().parent.name}/{PACKS}/{path.name}"
        hidden = "other people" if hiding else "nobody"
        said = f"Packed {contents.summary} in {place}, with {hidden} hidden"
        said += ", less some footage" * bool(missing)
        return {"name": path.name, "said": said, "hideOthers": order.hide_others}

    def zipped(self, name: str) -> Iterator[bytes] | None:
        """It is zipped as it is sent, so that no copy can be left behind."""
        pack = self._folder / name
        return _zipped(files_of(pack)) if name in self._made and pack.is_dir() else None

    def hidden_still(self, results: Results, recording: Recording, key: str) -> bytes:
        """Much as a pack that hides others would show this track."""
        kept = {k for k, opinion in results.opinions(recording).items() if opinion.verdict == KEEP}
        shown = {one: results.subject(recording, one) for one in kept | {key}}
        size_wh = fit_points(recording.source.size_wh, _PREVIEW_POINTS)
        time_s = best_moment(recording, shown[key], [shown[key].span])
        with self._drawing:
            plain = results.footage_of(recording).afresh()
            footage = Hiding(others=True).over(plain, recording, list(shown.values()))
            if picture := picture_at(footage, size_wh, time_s):
                return picture
        raise VideoscanError(f"{recording.label} can no longer be read there; scan it again.")


def contents_for(results: Results, order: PackOrder) -> Contents:
    catalogue, shown = results.catalogue, order.range
    if shown is None:
        _require_kept(results)
        return contents_of(Choice(catalogue))
    filters = partial(Filters, camera=(order.camera,) if order.camera else None)
    if not shown.dated:
        return contents_of(Choice(catalogue, filters()), True, results.axis.window(shown))
    by_clock = filters(after=clock_at(shown.start_s), before=clock_at(shown.end_s))
    return contents_of(Choice(catalogue, by_clock), True)


def preview_of(results: Results, contents: Contents) -> dict[str, Any]:
    footage_s = sum(total_s(bridged(spans)) for spans in contents.wanted.values())
    return {
        "summary": f"{contents.summary}, over {spoken_duration(footage_s)}",
        "entries": [_described(results, one) for one in contents.exhibits[:_MOST_LISTED]],
        "unlisted": max(0, len(contents.exhibits) - _MOST_LISTED),
        "gaps": list(map(legible, contents.whole.gaps[:_MOST_LISTED])) if contents.whole else [],
    }


def kept_table(results: Results) -> bytes:
    """The entries.csv of a pack of what is kept."""
    return table_of(_require_kept(results)).encode(errors="backslashreplace")


def _require_kept(results: Results) -> list[Exhibit]:
    if not (kept := kept_exhibits(results.catalogue)):
        raise UsageError(
            "nothing is kept yet; keep the tracks to hand over, or drag a range on the timeline."
        )
    return kept


def _described(results: Results, exhibit: Exhibit) -> dict[str, Any]:
    recording, subject = exhibit.views[0]
    described = [results.described(view.recording.number) for view in exhibit.views]
    return {
        "recording": {name: described[0][name] for name in ("number", "stamp")},
        "key": subject.key,  # a stretch has none
        "title": f"{legible(recording.camera)}, {when(recording.source, exhibit.start_s)}",
        "about": f"{spoken_duration(exhibit.duration_s)} in {legible(', '.join(exhibit.files))}",
        "note": exhibit.note,
        "gone": any(one["gone"] for one in described),
    }


class _Pipe(RawIOBase):
    """It cannot seek, so a ZIP is written into it from front to back."""

    def __init__(self) -> None:
        self._held = BytesIO()

    def write(self, content: Any) -> int:
        return self._held.write(content)

    def drained(self) -> bytes:
        held, self._held = self._held, BytesIO()
        return held.getvalue()


def _zipped(files: list[Path]) -> Iterator[bytes]:
    pipe = _Pipe()
    with ZipFile(pipe, "w") as zipped:  # type: ignore[call-overload]
        for path in files:
            about = ZipInfo.from_file(path, f"{path.parent.name}/{path.name}")
            with path.open("rb") as file, zipped.open(about, "w") as member:
                while block := file.read(_SENT_AT_ONCE):
                    member.write(block)
                    yield pipe.drained()
    yield pipe.drained()
