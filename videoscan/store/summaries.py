"""What the catalogue holds of a recording: a summary, and a digest of its tracks."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from msgspec import Struct, convert, msgpack, to_builtins

from videoscan.core.labels import in_words
from videoscan.core.motion import LONGEST_LAPSE_S
from videoscan.core.scan import Faint
from videoscan.core.source import Part, Source
from videoscan.core.spans import Span, bridged, within
from videoscan.core.tracks import Points, Tracks
from videoscan.decode.file_names import time_in_name
from videoscan.decode.time_of_day import Start
from videoscan.enrich import ATTRIBUTES, UNUSUAL
from videoscan.settings.time_words import read_zone
from videoscan.store.record import Entry, State, clock_at, clock_s
from videoscan.store.recordings import Listed, Recording
from videoscan.track.across import near_an_end

UNDATED_S = float("inf")  # as a start, so that these come last


class Details(Struct, omit_defaults=True):
    label: str
    place: str = ""  # its scan's folder, relative to the results
    former_camera: str = ""
    paths: Sequence[str] = ()  # as they are stored
    parts: Sequence[tuple[float, float]] = ()  # the span of each, if there are several
    is_overwritten: bool = False
    problem: str = ""
    timezone: str | None = None
    is_in_doubt: bool = False  # its start lies in an hour that came twice
    clock_changes: tuple[tuple[float, float], ...] = ()
    # What is "unreadable", "unrecorded", "skimmed", "unscanned" or "unusual", and each segment.
    spans: dict[str, list[tuple[float, float]]] = {}
    unread: Sequence[str] = ()
    warnings: Sequence[str] = ()
    faint: Faint | None = None
    method: str = "tiled"
    confidence: float | None = None  # the highest of its listed tracks
    labels: Sequence[str] = ()  # of those, in words


@dataclass
class Summary:
    """A row of the catalogue."""

    number: int
    camera: str
    state: State
    start_s: float  # in UTC if its zone is known, and otherwise by its clock
    clock_s: float | None  # when it starts by that clock
    duration_s: float = 0  # without a scan, an estimate
    reach_s: float = 0  # how long it could be, by the clock
    follows: int | None = None  # the recording of its camera that it starts in, or at the end of
    overlaps: bool = False  # with another of its camera
    tracks: int | None = None  # however faint; None if its scan has no table of them
    events: int = 0
    activity_s: float = 0
    seen_s: float = 0
    is_notable: bool = True  # it has something to warn of
    text: str = ""  # of its details
    listed: int = 0  # the rows of its tracks.csv

    @classmethod
    def of(cls, one: Listed, entry: Entry | None = None, place: str = "") -> Self:
        """Its place among its camera's other recordings is still to be settled."""
        details = Details(one.label, place, problem=one.problem or "")
        state: State = "scanned" if isinstance(one, Recording) else "failed"
        if entry:
            state = state if entry.state in ("scanned", "failed") else entry.state
            details.former_camera, details.is_overwritten = (
                entry.former_camera,
                entry.is_overwritten,
            )
            details.paths = [file.path for file in entry.files]
        reading_s = clock_s(one.start_time) if one.start_time else None
        start_s = UNDATED_S if reading_s is None else reading_s
        summary = cls(one.number, one.camera, state, start_s, reading_s)
        if isinstance(one, Recording):
            details.problem = f"{entry.problem if entry else ''} {details.problem}".strip()
            summary._take_in(one, details)
        summary.text = json.dumps(to_builtins(details))
        return summary

    @cached_property
    def details(self) -> Details:
        return convert(json.loads(self.text), Details)

    @property
    def label(self) -> str:
        return self.details.label

    @property
    def start_time(self) -> datetime | None:
        return None if self.clock_s is None else clock_at(self.clock_s)

    @property
    def source(self) -> Source:
        """Only its name, its length and its clock are true."""
        details, parts = self.details, (Part("", 0, "", self.duration_s),)
        clock = self.start_time, None, details.timezone, details.clock_changes
        return Source(details.label, parts, (0, 0), 1, "", *clock)

    @property
    def part_spans(self) -> list[Span]:
        """The time that each of its files shows."""
        return [Span(*ends) for ends in self.details.parts] or [Span(0, self.duration_s)]

    def spans(self, state: str) -> list[Span]:
        if self.state != "scanned":
            is_that = state == ("unreadable" if self.state == "failed" else "unscanned")
            return [Span(0, self.duration_s)] * is_that
        return [Span(*ends) for ends in self.details.spans.get(state, ())]

    def _take_in(self, one: Recording, details: Details) -> None:
        source, coverage = one.source, one.coverage
        outside = Span(0, coverage.start_s), Span(coverage.end_s, source.duration_s)
        spans: dict[str, Any] = {
            "unreadable": coverage.unreadable,
            "unrecorded": coverage.gaps,
            "skimmed": coverage.skimmed,
            "unscanned": within(outside, 0, source.duration_s),
        }
        for segment in one.segments:
            spans.setdefault(segment.kind, []).append(segment.span)
        if (tracks := one.all_tracks) and UNUSUAL.is_known(tracks):
            is_unusual = UNUSUAL.passes(tracks) & (tracks["number"] > 0)
            parts = UNUSUAL.narrowed(tracks.take(np.flatnonzero(is_unusual)))
            ends_s = parts["start_s"], parts["end_s"] + 1 / source.fps
            spans["unusual"] = bridged(map(Span, *(s.tolist() for s in ends_s)), LONGEST_LAPSE_S)
        details.spans = {
            state: [(round(span.start_s, 6), round(span.end_s, 6)) for span in some]
            for state, some in spans.items()
            if some
        }
        details.timezone, details.clock_changes = source.timezone, source.clock_changes
        details.unread, details.warnings, details.faint = coverage.unread, one.warnings, one.faint
        if len(source.parts) > 1:
            details.parts = [(span.start_s, span.end_s) for span in source.own_spans]
        details.method = one.settings.method
        if source.start_time and source.timezone:
            start = _start_of(source)
            self.start_s, details.is_in_doubt = start.moment.timestamp(), start.comes_twice
        self.duration_s = source.duration_s
        self.reach_s = source.duration_s + max([0, *(shift for _, shift in source.clock_changes)])
        self.tracks = None if one.all_tracks is None else len(one.all_tracks)
        self.listed = int((one.all_tracks["number"] > 0).sum()) if one.all_tracks else 0
        if one.all_tracks and self.listed:
            listed = one.all_tracks.take(np.flatnonzero(one.all_tracks["number"]))
            details.confidence = round(float(listed["confidence"].max()), 3)
            words = map(in_words, listed.values("label"), listed.values("label_detail"))
            details.labels = sorted(set(filter(None, words)))
        self.events = len(one.events)
        self.activity_s = sum(event.duration_s for event in one.events)
        self.seen_s = coverage.recorded_s * coverage.readable_fraction
        said = details.problem, one.warnings, one.faint, coverage.skimmed, "camera" in spans
        self.is_notable = any(said)


def _start_of(source: Source) -> Start:
    """A stored time does not say which of two hours it lies in, but a name in UTC does."""
    assert source.start_time
    start = Start(source.start_time, "", read_zone(source.timezone or "UTC"))
    named = start.comes_twice and time_in_name(Path(source.parts[0].pure_path.as_posix()))
    if named and named.moment.tzinfo:
        fold = named.moment.astimezone(start.zone).fold
        return replace(start, written=source.start_time.replace(tzinfo=start.zone, fold=fold))
    return start


def digest_of(tracks: Tracks, duration_s: float) -> bytes:
    """Every column; but of the points only the ends, unless the track may go on in another file."""
    is_kept = near_an_end(tracks, duration_s)[tracks.owners]
    is_kept[tracks.first] = is_kept[tracks.last] = True
    thin = tracks.where(is_kept)
    plain = {name: column for name, column in thin.columns.items() if column.dtype != object}
    groups = vars(thin.points), {"lengths": thin.lengths}, plain
    packed = [
        {name: (array.dtype.str, array.shape, array.tobytes()) for name, array in group.items()}
        for group in groups
    ]
    return zlib.compress(msgpack.encode(packed), 1)


def tracks_in(digest: bytes, source: Source) -> Tracks:
    points, more, columns = (
        {name: np.frombuffer(data, kind).reshape(shape) for name, (kind, shape, data) in g.items()}
        for g in msgpack.decode(zlib.decompress(digest))
    )
    for each in ATTRIBUTES:
        if each.names - columns.keys() and each.measurement in columns:
            columns |= each.columns(columns[each.measurement], len(more["lengths"]))
    return Tracks(Points(**points), more["lengths"], columns, source.size_wh, source.fps)
