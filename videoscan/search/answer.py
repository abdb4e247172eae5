"""The tracks that pass some filters."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import middles_of
from videoscan.core.labels import LABELS
from videoscan.core.source import Source
from videoscan.core.spans import Span
from videoscan.core.tracks import Tracks
from videoscan.enrich import ATTRIBUTES, UNUSUAL
from videoscan.enrich.geometry import HEADINGS
from videoscan.errors import UsageError
from videoscan.search.filters import Filters
from videoscan.search.finding import Search
from videoscan.search.matches import Match
from videoscan.settings.readers import require_known
from videoscan.store.catalogue import Catalogue
from videoscan.store.record import clock_at, clock_s
from videoscan.store.recordings import Recording
from videoscan.text.tables import data_frame
from videoscan.text.words import clock_text, timecode

_FIRST_COLUMNS = (
    *("track", "segment", "start_frame", "end_frame", "start_s", "end_s", "confidence"),
    *("dwell_s", "height", "heading", "colour", "crossed", "start_time", "end_time"),
    *("camera", "source", "id"),
)
_ATTRIBUTE_COLUMNS = [name for each in ATTRIBUTES for name in each.names]
COLUMNS = tuple(dict.fromkeys((*_FIRST_COLUMNS, *_ATTRIBUTE_COLUMNS, "likeness")))
PERIODS_S = {"minute": 60, "hour": 3600, "day": 86_400}
_UNLABELLED = "unlabelled"


class Answer(Sequence[Match]):
    """A sequence of matches, in order of time; or with `like` or `unusual`, the most so first."""

    def __init__(self, search: Search, matches: Sequence[Match] | None = None) -> None:
        self.search, self.filters = search, search.filters
        self.matches = sorted(search, key=search.order) if matches is None else matches
        if UNUSUAL.name in self.filters.attributes:
            self.matches = sorted(self.matches, key=lambda match: -match.unusual)
        if self.filters.like:
            self.matches = sorted(self.matches, key=lambda match: -match.likeness)
        self.coverage, self.warnings = search.coverage, search.warnings
        self.unlabelled = search.unlabelled

    def __len__(self) -> int:
        return len(self.matches)

    def __getitem__(self, place: Any) -> Any:
        return self.matches[place]

    def __iter__(self) -> Iterator[Match]:
        return iter(self.matches)

    def __repr__(self) -> str:
        return f"<Answer: {len(self)} tracks. {self.coverage}>"

    @cached_property
    def by_recording(self) -> dict[Recording, list[Match]]:
        """What each file shows of the matches, in order of time."""
        found = defaultdict(list)
        parts = (part for match in self for part in match.by_file())
        for part in sorted(parts, key=lambda part: part.start_s):
            found[part.recording].append(part)
        return found

    @cached_property
    def asked(self) -> dict[Recording, list[Span]]:
        """The footage that the filters cover, and any other that a match is in; in order."""
        catalogue = self.search.catalogue
        listed = {summary.number: (summary, spans) for summary, spans in self.search.recordings()}
        others = [own[0].summary for own in self.by_recording.values() if own]
        others += catalogue.summaries() if len(catalogue) == 1 else ()  # whatever its range
        listed = {summary.number: (summary, list[Span]()) for summary in others} | listed
        in_order = sorted(listed.values(), key=lambda pair: (pair[0].start_s, pair[0].number))
        opened = ((catalogue.recording(summary.number), spans) for summary, spans in in_order)
        return {one: spans for one, spans in opened if isinstance(one, Recording)}

    def count_by(self, period: str) -> list[dict[str, Any]]:
        return count_by(period, self.search, self)[0]

    def rows(self, escaped: Callable[[str], str] = str) -> Iterator[tuple[Any, ...]]:
        """Each match's COLUMNS, with the names that users chose `escaped`."""
        left, tables = Counter(match.table for match in self), dict[Tracks, list[tuple]]()
        for match in self:
            if match.table not in tables:
                tables[match.table] = _rows(match, escaped)
            left[match.table] -= 1
            yield (tables[match.table] if left[match.table] else tables.pop(match.table))[
                match.place
            ]

    def paths(self, points: int = 32) -> NDArray[np.float64]:
        """(matches, points, 2), as `fastmuod.detect` takes: x and y of the middle of each one's
        box, in pixels, at even times from its start to its end."""
        if not isinstance(points, int) or points < 2:
            raise UsageError(f"points must be a whole number, 2 or more, not {points!r}.")
        curves = np.empty((len(self), points, 2))
        for curve, match in zip(curves, self, strict=True):
            times_s, seen = np.linspace(match.start_s, match.end_s, points), match.points
            curve.T[:] = [np.interp(times_s, seen.times_s, xs) for xs in middles_of(seen.boxes).T]
        return curves

    def to_pandas(self) -> Any:
        return data_frame(COLUMNS, self.rows())


def find(catalogue: Catalogue, filters: Filters, needs_tracks: bool = True) -> Answer:
    return Answer(Search(catalogue, filters, needs_tracks))


def count_by(period: str, search: Search, matches: Iterable[Match]) -> tuple[list[dict], int]:
    """A row for each period with footage, and how many matches there were. It keeps none of them.

    With a line, it counts crossings by direction. If any match has a label, it counts by that too.
    """
    require_known(period, PERIODS_S, "period")
    length_s, ways, total, has_labels = PERIODS_S[period], Counter[str](), 0, False
    counts = defaultdict[tuple[bool, float], Counter[str]](Counter)

    def counter(source: Source | Match, time_s: float) -> Counter[str]:
        moment = source.time_of_day(time_s)
        return counts[not moment, (clock_s(moment) if moment else time_s) // length_s * length_s]

    for match in matches:
        total += 1
        has_labels |= bool(match.label)
        for time_s, way in match.crossings or ((match.start_s, ""),):
            counter(match, time_s).update(("total", way, match.label or _UNLABELLED))
            ways[way] += 1
    for summary, spans in search.recordings():
        source, gaps = summary.source, summary.spans("unrecorded")
        for span in spans:
            times_s = np.arange(span.start_s, span.end_s, length_s).tolist()
            for time_s in (*times_s, span.end_s - 1e-3):
                if not any(gap.start_s <= time_s < gap.end_s for gap in gaps):
                    counter(source, time_s)
    pairs = (HEADINGS[:2], HEADINGS[2:])
    columns = ["total", *(way for pair in pairs if ways.keys() & pair for way in pair)]
    columns += [*LABELS, _UNLABELLED] * has_labels
    has_dated = any(not is_undated for is_undated, _ in counts)
    rows = []
    for (is_undated, start_s), counted in sorted(counts.items()):
        name = clock_at(start_s).isoformat(" ", "minutes")[: 10 if period == "day" else None]
        if is_undated:
            name = "undated " * has_dated + timecode(start_s, 0)
        rows.append({period: name} | {column: counted[column] for column in columns})
    return rows, total


def _rows(match: Match, escaped: Callable[[str], str]) -> list[tuple]:
    """Of all the tracks in its table, which is far quicker than one at a time."""
    recording, tracks, clock = match.recording, match.table, match.time_of_day
    crossings = tracks.columns.get("crossings", [()] * len(tracks))
    texts = {
        "crossed": [" ".join([way for _, way in own]) for own in crossings],
        "start_time": [clock_text(clock(time_s)) for time_s in tracks.values("start_s")],
        "end_time": [clock_text(clock(time_s)) for time_s in tracks.values("end_s")],
        "likeness": [] if "likeness" in tracks.columns else [None] * len(tracks),
        "camera": [escaped(recording.camera)] * len(tracks),
        "source": [escaped(recording.label)] * len(tracks),
    }
    return list(zip(*(texts.get(name) or tracks.values(name) for name in COLUMNS), strict=True))
