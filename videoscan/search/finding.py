"""From filters and a catalogue to the tracks that match, one recording at a time."""

import math
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from videoscan.core.scan import BLANK_START, LACKS_TRACKS
from videoscan.core.spans import Span, bridged, total_s, within
from videoscan.core.tracks import Tracks
from videoscan.enrich import ATTRIBUTE_FILTERS, LABEL
from videoscan.enrich.attribute import Attribute
from videoscan.errors import VideoscanError
from videoscan.search.chains import Chains, FileTrack, whole
from videoscan.search.coverage import CameraLine, Unseen
from videoscan.search.filters import DEFAULT_TOP, Filters
from videoscan.search.labels import UNCLASSIFIED, LabelFilter
from videoscan.search.matches import Match, matches_in
from videoscan.search.places import NoSuchPlace, Places
from videoscan.search.ranking import NO_SIGNATURES, most_alike
from videoscan.search.scope import Scope
from videoscan.search.select import Query, select
from videoscan.search.windows import Window
from videoscan.settings.area import Area
from videoscan.settings.readers import flag_for
from videoscan.store.catalogue import Catalogue, Place
from videoscan.store.recordings import Recording
from videoscan.store.summaries import Summary
from videoscan.text.words import counted, spoken_duration
from videoscan.track.across import CLOCK_SLACK_S

_WHOLE_FRAME = "was scanned with --method whole-frame, which follows nothing; scan it without."
_NO_CLOCK = (
    "is undated: it has no time of day; scan it with --start-time or --name-format, "
    "or use --start and --end."
)


class Search:
    """Lazy: it opens only the recordings in its range that have tracks, and keeps none of them.

    Without `needs_tracks`, a recording that has no table of them is covered all the same.
    Without `reads_files`, an area is coordinates or a zone's name, and never a file's.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        filters: Filters,
        needs_tracks: bool = True,
        window: Window | None = None,
        reads_files: bool = True,
    ) -> None:
        self.catalogue, self.filters, self._needs_tracks = catalogue, filters, needs_tracks
        self._scope = Scope(catalogue, filters, window)
        self._places, self._chains = Places(filters, reads_files), Chains(catalogue)
        self._obstacles: dict[int, str] = {}  # those that show only once a recording is open
        self._lacking: dict[str, NoSuchPlace] = {}  # cameras without the zone or line
        self._having = set[str]()
        self._unknown = Counter[Attribute]()
        word = filters.attributes.get(LABEL.name)
        self._labels = LabelFilter(word) if word else None

    def __iter__(self) -> Iterator[Match]:
        """A recording at a time, in the order in which those start."""
        for summary, spans in self.recordings():
            yield from self.matches_in(summary, spans)
        self.require_places()

    def recordings(
        self, beyond: Place | None = None, backwards: bool = False
    ) -> Iterator[tuple[Summary, list[Span]]]:
        """Those that can be searched, each with the part of it that is asked about."""
        for summary in self._scope.summaries(beyond, backwards):
            if not self._obstacle(summary) and (spans := self._scope.spans(summary)):
                yield summary, spans

    def asked_about(
        self, among: Container[int] | None = None
    ) -> Iterator[tuple[Summary, list[Span]]]:
        """Those that cannot be searched too, unless they have no time to be asked about."""
        for summary in (s for s in self._scope.summaries() if among is None or s.number in among):
            if summary.clock_s is not None or not self.filters.is_by_clock:
                length_s = max(summary.duration_s, 1e-3)
                if spans := self._scope.spans(replace(summary, duration_s=length_s)):
                    yield summary, spans

    def matches_in(self, summary: Summary, spans: list[Span]) -> list[Match]:
        """In order of time. One that is in several files comes with the first asked about."""
        if self.filters.like:
            return self._most_alike.get(summary.number, [])
        return self._passing_in(summary, spans)

    @property
    def unlabelled(self) -> int:
        """How many tracks `label` left out for having none. Read it after the matches."""
        return self._labels.unlabelled if self._labels else 0

    @cached_property
    def _most_alike(self) -> dict[int, list[Match]]:
        track, count = self.filters.like or "", self.filters.top or DEFAULT_TOP
        holder, asked = self._scope.holding(track)[0], self.recordings()
        return most_alike(track, holder, count, self.catalogue, asked, self._passing_in)

    def _passing_in(self, summary: Summary, spans: list[Span]) -> list[Match]:
        if not summary.tracks or not self.has_places(summary):
            return []
        recording = self.catalogue.recording(summary.number)
        if not isinstance(recording, Recording):
            self._obstacles[summary.number] = f"{summary.label}: {recording.problem}"
            return []
        matches = self._matches(summary, recording, spans)
        if self._labels and not self._labels.can_tell(matches):
            self._obstacles[summary.number] = f"{summary.label} {UNCLASSIFIED}"
        if self.filters.like and matches and "signature" not in matches[0].table.columns:
            self._obstacles[summary.number] = f"{summary.label} {NO_SIGNATURES}"
        return self._labels.passing(matches, summary.number) if self._labels else matches

    @cached_property
    def coverage(self) -> Unseen:
        """It opens no scan. Read it after the matches, which may add to what was not searched."""
        every, is_archive = self._scope.every, bool(self.catalogue.results)
        names = set(every if self._scope.cameras is None else self._scope.cameras)
        names = (
            names
            if self._scope.files is None
            else {summary.camera for summary in self._scope.files}
        )
        lines = {
            name: CameraLine(
                every[name],
                self.filters,
                every.values(),
                self._scope.files is None,
                self._scope.window,
            )
            for name in sorted(names)
            if name not in self._lacking
        }
        not_searched, is_any_searched = [], False
        for summary in (s for s in self._scope.summaries() if s.camera in lines):
            obstacle, line = self._obstacle(summary), lines[summary.camera]
            is_undated = summary.clock_s is None
            if is_undated and self._scope.window and not self._scope.window.has_undated(summary):
                continue
            spans = [] if is_undated and self.filters.is_by_clock else self._scope.spans(summary)
            if is_undated and is_archive:
                line.add_undated(total_s(spans) if spans else summary.duration_s)
            is_scanned = is_archive and summary.state == "scanned"
            missing = self.catalogue.missing_parts(summary) if is_scanned else ()
            gone = [summary.part_spans[number] for number in missing]
            line.add(
                summary, spans, "unscanned" if obstacle and summary.state == "scanned" else "", gone
            )
            is_any_searched |= not obstacle
            could_be_asked = (
                is_undated
                or spans
                or self._scope.spans(replace(summary, duration_s=summary.reach_s))
            )
            if obstacle and could_be_asked and summary.state != "skipped":
                not_searched.append(obstacle)
            elif spans:
                not_searched += (f"{summary.label}: {said}" for said in summary.details.unread)
        if not_searched and not is_any_searched and len(not_searched) == len(self.catalogue):
            raise VideoscanError(not_searched[0])
        return Unseen.of(list(lines.values()), not_searched)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Read them after the matches."""
        said = self.doubts + (self._labels.warnings() if self._labels else [])
        notable = (summary for summary, _ in self.recordings() if summary.is_notable)
        if blank := [s.label for s in notable if BLANK_START in s.details.warnings]:
            which = f"{blank[0]}{f' and {len(blank) - 1} more' if blank[1:] else ''}: "
            said.append(which * (len(self.catalogue) > 1) + BLANK_START)
        if skipped := sum(summary.state == "skipped" for summary, _ in self.asked_about()):
            which = counted(skipped, "recording")
            said.append(f"No scan has taken in {which} of this time; scan without a range.")
        if gone_s := self.coverage.gone_s:
            said.append(
                f"The footage of {spoken_duration(gone_s)} is gone; "
                "what was found in it is still listed."
            )
        return tuple(said)

    @property
    def doubts(self) -> list[str]:
        """The warnings that are about the filters, from the recordings searched so far."""
        said = list(dict.fromkeys(self._places.notes))
        if self._lacking:
            place = next(iter(self._lacking.values())).place
            said.append(f"Not searched, as they have no {place}: {', '.join(self._lacking)}.")
        said += (
            f"{attribute.unknown} for {counted(count, 'track')}, so {attribute.noun} cannot be "
            f"told there; leave out {flag_for(attribute.name)} to see them."
            for attribute, count in self._unknown.items()
        )
        return said

    def has_places(self, summary: Summary) -> bool:
        """Whether its camera has the zones and line that are named. Each belongs to its camera."""
        if summary.camera not in self._having and summary.camera not in self._lacking:
            try:
                if isinstance(recording := self.catalogue.recording(summary.number), Recording):
                    self._places.area(recording)
                    self._places.line(recording)
                    self._having.add(summary.camera)
            except NoSuchPlace as error:
                self._lacking[summary.camera] = error
        return summary.camera not in self._lacking

    def require_places(self) -> None:
        if self.filters.region or self.filters.ignore or self.filters.crossing:
            having = [self.has_places(summary) for summary, _ in self.recordings()]
            if having and not any(having):
                raise next(iter(self._lacking.values()))

    def _matches(self, summary: Summary, recording: Recording, spans: list[Span]) -> list[Match]:
        filters = self.filters
        needs_points = filters.region is not None or filters.ignore is not None
        needs_points |= bool(filters.crossing or filters.track)
        if not (tracks := recording.all_tracks if needs_points else recording.digest):
            return []
        for name in filters.attributes:
            if not (attribute := ATTRIBUTE_FILTERS[name]).is_known(tracks):
                self._obstacles[summary.number] = (
                    f"{summary.label} holds nothing on {attribute.noun}; "
                    f"scan it again to use {flag_for(name)}."
                )
                return []
        chains = self._chains.through(summary, tracks)
        query = _query(recording, tracks, filters, self._places, spans)
        self._unknown += _unknown(tracks, query)
        matches = [
            m
            for m in matches_in(summary, recording, select(tracks, query))
            if m.index not in chains
        ]
        by_head = {(own[0].summary.number, own[0].index): own for own in chains.values()}
        for chain in by_head.values():
            matches += self._whole_match(chain, summary)
        return matches if not chains else sorted(matches, key=self.order)

    def _whole_match(self, chain: list[FileTrack], summary: Summary) -> list[Match]:
        asked = [(p, self._scope.spans(p.summary)) for p in chain]
        ids = {part.table["id"][part.index] for part in chain}
        if self._scope.files is not None:
            numbers = {file.number for file in self._scope.files}
            first = next(part for part in chain if part.summary.number in numbers)
        else:
            first = next(part for part, spans in asked if spans)
        if first.summary.number != summary.number or ids.isdisjoint(self.filters.track or ids):
            return []
        moved = (s for part, own in asked for s in within(own, -math.inf, math.inf, part.shift_s))
        recording, track = chain[0].recording, whole(chain)
        filters = replace(self.filters, track=self.filters.track and tuple(track["id"].tolist()))
        query = _query(recording, track, filters, self._places, bridged(moved, 2 * CLOCK_SLACK_S))
        return matches_in(chain[0].summary, recording, select(track, query), chain)

    def order(self, match: Match) -> tuple[float, ...]:
        """By one line of time if every camera's zone is known, and otherwise by their clocks."""
        start_s = match.summary.start_s if self.has_one_line else match.summary.clock_s
        if start_s is None or start_s == math.inf:
            return math.inf, match.summary.number, match.start_s
        return (start_s + match.start_s,)

    @cached_property
    def has_one_line(self) -> bool:
        dated = (c for c in self._scope.every.values() if c.first_clock_s is not None)
        return all(camera.timezone for camera in dated)

    def _obstacle(self, summary: Summary) -> str:
        """A sentence on why it cannot be searched."""
        if summary.state != "scanned":
            return f"{summary.label}: {summary.details.problem}"
        if summary.tracks is None and self._needs_tracks:
            is_tiled = summary.details.method == "tiled"
            return f"{summary.label} {LACKS_TRACKS if is_tiled else _WHOLE_FRAME}"
        if summary.clock_s is None and self.filters.is_by_clock:
            return f"{summary.label} {_NO_CLOCK}"
        return self._obstacles.get(summary.number, "")


def _query(
    recording: Recording, tracks: Tracks, filters: Filters, places: Places, spans: list[Span]
) -> Query:
    settings = recording.settings
    query = Query(
        ids=filters.track,
        area=places.area(recording),
        min_dwell_s=filters.min_dwell or 0,
        spans=spans,
        line=places.line(recording),
        # A label is judged afterwards, on whole tracks, by LabelFilter.
        attributes={name: v for name, v in filters.attributes.items() if name != LABEL.name},
    )
    if filters.track:  # it may have been found at another sensitivity, or in another area
        is_elsewhere = (tracks["dwell_s"][np.isin(tracks["id"], filters.track)] == 0).any()
        return replace(query, area=query.area or (Area(tracks.size_wh) if is_elsewhere else None))
    # The tracks of tracks.csv, and those that it would gain under the filters' settings.
    sensitivity = filters.sensitivity or settings.sensitivity
    has_other_area = recording.area.watched is not None and query.area is not None
    gains = sensitivity > settings.sensitivity or has_other_area
    return replace(query, sensitivity=sensitivity, listed_only=not gains, events_of=settings)


def _unknown(tracks: Tracks, query: Query) -> Counter[Attribute]:
    """How many tracks fail a filter only because nothing is known of that attribute."""
    counts = Counter[Attribute]()
    for name in query.attributes:
        if (attribute := ATTRIBUTE_FILTERS[name]).unknown:
            others = {k: value for k, value in query.attributes.items() if not k.startswith(name)}
            counts[attribute] = (
                select(tracks, replace(query, attributes=others)).values(name).count("")
            )
    return counts
