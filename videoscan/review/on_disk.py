"""report.html and an archive's index.html: the page with its answer inside, needing no server."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from videoscan.core.scan import Scan
from videoscan.core.subjects import Subject
from videoscan.decode.footage import Footage
from videoscan.errors import VideoscanError
from videoscan.export.templating import link
from videoscan.progress import SILENT, Listener
from videoscan.review.cards import Card, Cards, cards_for
from videoscan.review.details import as_base64, details_of
from videoscan.review.places import visits
from videoscan.review.previews import VIEW, names_of, pictures_of, view_of
from videoscan.review.writing import page_for
from videoscan.search.filters import Filters
from videoscan.settings import DEFAULT_PAD_S
from videoscan.store.layout import ANNOTATED, PAGE_FILES
from videoscan.store.marks import Marks
from videoscan.store.recordings import Listed, Recording

_PREVIEW, _PREVIEW_HEIGHT = f"{PAGE_FILES}/preview.mp4", 288
# A noisy camera has many faint tracks, and each one's picture takes some seconds of decoding.
_FEWEST_FAINT, _FOOTAGE_S_FOR_A_FAINT = 5, 180
_FOOTPRINT_STEPS = 400


class Videos(NamedTuple):
    """What else the scan's folder holds."""

    has_annotated: bool = False
    clips: Mapping[int, Sequence[str]] = {}  # by segment
    pad_s: float = DEFAULT_PAD_S


def write_report(
    scan: Scan,
    footage: Footage,
    folder: Path,
    staging: Path,
    videos: Videos,
    listener: Listener = SILENT,
) -> None:
    """Into `staging`, for the scan in `folder`."""
    recording = Recording.of(scan, folder)
    marks = _readable_marks(recording, listener)
    cards = cards_for([recording], {recording: marks}, Filters())
    subjects = {card.key: marks.subject(card.key) for card in cards.cards}
    (files := staging / PAGE_FILES).mkdir(parents=True, exist_ok=True)
    pictured = [subjects[card.key] for card in _worth_pictures(cards, recording)]
    if view := view_of(recording, footage):
        (files / VIEW).write_bytes(view)
    for done, (name, picture) in enumerate(pictures_of(pictured, footage), start=1):
        (files / name).write_bytes(picture)
        listener.progress("Writing the report", done, 2 * len(pictured))
    details = details_of(recording, scan) | {
        "footprints": {key: _footprint(subject, scan) for key, subject in subjects.items()},
        "clips": {n: [(name, link(name)) for name in names] for n, names in videos.clips.items()},
        "player": _player(scan, footage, staging, videos, listener),
    }
    # A script, since that is all that a page on disk may load.
    (files / "details.js").write_text(f"document.currentScript.receive({json.dumps(details)});\n")
    _write(staging / "report.html", scan.source.name, [recording], cards, [files])


def write_index(title: str, listed: Sequence[Listed], path: Path) -> None:
    """It shows the pictures of each scan's own report."""
    marks = {one: _readable_marks(one, SILENT) for one in listed if isinstance(one, Recording)}
    cards = cards_for(listed, marks, Filters()) if marks else None
    folders = (one.folder if isinstance(one, Recording) else None for one in listed)
    _write(path, title, listed, cards, [folder and folder / PAGE_FILES for folder in folders])


def _write(
    path: Path,
    title: str,
    recordings: Sequence[Listed],
    cards: Cards | None,
    files: Sequence[Path | None],
) -> None:
    names = [set[str]() for _ in files]
    for own, folder in zip(names, files, strict=True):
        with suppress(OSError):
            own.update(os.listdir(folder) if folder else ())  # noqa: PTH208
    listed = cards.cards if cards else ()
    bare = [c for c in listed if names_of(c.key)[0] not in names[c.recording]]
    more = {
        "answer": cards and cards.for_page(),
        "unpictured": [f"{card.recording}/{card.key}" for card in bare],
    }
    path.write_text(page_for(title, recordings, more), "utf-8", "replace", "\n")


def _readable_marks(recording: Recording, listener: Listener) -> Marks:
    """Damaged marks must not cost a scan its report."""
    try:
        (marks := Marks(recording)).opinions()
    except VideoscanError as error:
        listener.note(f"The report shows no marks: {error}")
        return Marks(replace(recording, folder=None))
    return marks


def _worth_pictures(cards: Cards, recording: Recording) -> list[Card]:
    def is_optional(card: Card) -> bool:
        return card.faint and f"0/{card.key}" not in cards.marks

    faint = sorted(filter(is_optional, cards.cards), key=lambda card: -(card.confidence or 0))
    most = _FEWEST_FAINT + int(recording.coverage.recorded_s / _FOOTAGE_S_FOR_A_FAINT)
    return [card for card in cards.cards if not is_optional(card)] + faint[:most]


def _footprint(subject: Subject, scan: Scan) -> str | None:
    """The cells that it touched. None if it concerns the whole picture."""
    size_wh = scan.source.size_wh
    if len(subject.path):
        between_s = np.linspace(subject.start_s, subject.end_s, _FOOTPRINT_STEPS)
        corners = subject.boxes_at(np.r_[subject.path[:, 0], between_s]) * np.tile(size_wh, 2)
        boxes = corners.round().astype(int)
    else:  # a scan may have boxes, though no tracks
        rows = scan.times_s.searchsorted([subject.start_s - 1e-5, subject.end_s + 1e-5])
        boxes = scan.activity.boxes_in(*rows)["box"]
    has_place = subject.kind == "activity" and len(boxes)
    return as_base64(np.packbits(visits(boxes, size_wh) > 0)) if has_place else None


def _player(
    scan: Scan, footage: Footage, staging: Path, videos: Videos, listener: Listener
) -> dict[str, Any] | None:
    if not videos.has_annotated and not (videos.clips and scan.segments):
        return None
    from videoscan.render.video import padded_spans, whole_cue, write_annotated

    if videos.has_annotated:
        return {"url": ANNOTATED, "cues": [whole_cue(scan)]}
    # Clips keep the source's codec, which a browser may not know.
    spans = padded_spans(scan, scan.segments, videos.pad_s)
    cues = write_annotated(
        scan, footage, staging / _PREVIEW, spans=spans, height=_PREVIEW_HEIGHT, listener=listener
    )
    return {"url": _PREVIEW, "cues": cues}
