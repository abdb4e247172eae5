"""From filters and some recordings to an answer."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from fnmatch import fnmatchcase

import numpy as np

from videoscan.core.scan import BLANK_START, LACKS_TRACKS
from videoscan.core.spans import Span
from videoscan.core.tracks import Tracks
from videoscan.enrich import ATTRIBUTE_FILTERS, UNUSUAL
from videoscan.enrich.attribute import Attribute
from videoscan.errors import UsageError, VideoscanError
from videoscan.search.answer import Answer, Match, matches_in
from videoscan.search.coverage import spans_asked, unseen_in
from videoscan.search.filters import Filters
from videoscan.search.places import Places
from videoscan.search.select import Query, select
from videoscan.settings.area import Area
from videoscan.settings.names import folded, has_words
from videoscan.settings.readers import flag_for
from videoscan.store.recordings import Listed, Recording, Unscanned
from videoscan.text.words import counted

_WHOLE_FRAME = "was scanned with --method whole-frame, which follows nothing; scan it without."
_NO_CLOCK = (
    "has no time of day; scan it with --start-time or --name-format, or use --start and --end."
)


def find(listed: Sequence[Listed], filters: Filters, needs_tracks: bool = True) -> Answer:
    """Without `needs_tracks`, a recording that has none is covered all the same."""
    listed, places = of_cameras(listed, filters.camera), Places(filters)
    asked: dict[Recording, list[Span]] = {}
    matches: list[Match] = []
    not_searched, unknown = [], Counter[Attribute]()
    for recording in sorted(listed, key=_start):
        if isinstance(recording, Unscanned):
            not_searched.append(f"{recording.label}: {recording.problem}")
        elif obstacle := _obstacle(recording, filters, needs_tracks):
            not_searched.append(f"{recording.label} {obstacle}")
        else:
            asked[recording] = spans = spans_asked(recording.source, filters)
            if spans and (tracks := recording.all_tracks):
                query = _query(recording, tracks, filters, places, spans)
                matches += matches_in(recording, select(tracks, query))
                unknown += _unknown(tracks, query)
            if spans:
                not_searched += (f"{recording.label}: {said}" for said in recording.coverage.unread)
    if not asked:
        raise VideoscanError(not_searched[0] if not_searched else "there is no scan to search.")
    _require_ids(filters.track or (), listed)
    if len(asked) > 1:
        zeros_s = {one: _seconds(one.start_time) for one in asked}
        matches.sort(key=lambda match: zeros_s[match.recording] + match.start_s)
    if UNUSUAL.name in filters.attributes:
        matches.sort(key=lambda match: -match.unusual)
    warnings = list(dict.fromkeys(places.notes))
    if blank := [one.label for one in asked if asked[one] and BLANK_START in one.warnings]:
        which = f"{blank[0]}{f' and {len(blank) - 1} more' if blank[1:] else ''}: "
        warnings.append(which * (len(listed) > 1) + BLANK_START)
    warnings += (
        f"{attribute.unknown} for {counted(count, 'track')}, so {attribute.noun} cannot be told "
        f"there; leave out {flag_for(attribute.name)} to see them."
        for attribute, count in unknown.items()
    )
    return Answer(filters, matches, asked, unseen_in(asked, filters, not_searched), tuple(warnings))


def of_cameras(listed: Sequence[Listed], names: Sequence[str] | None) -> list[Listed]:
    """A name is a camera's own, or else whole words of a file's label, or a pattern for it."""
    chosen: dict[Listed, None] = dict.fromkeys(() if names else listed)
    for name in map(folded, names or ()):
        found = [one for one in listed if folded(one.camera) == name] or [
            one
            for one in listed
            if has_words(label := folded(one.label), name.strip("/")) or fnmatchcase(label, name)
        ]
        if not found:
            cameras = sorted({one.camera for one in listed})
            raise UsageError(f"there is no camera {name!r}; choose from {', '.join(cameras[:12])}.")
        chosen |= dict.fromkeys(found)
    return list(chosen)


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
        attributes=filters.attributes,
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


def _obstacle(recording: Recording, filters: Filters, needs_tracks: bool) -> str | None:
    """What follows its label in a sentence on why it cannot be searched."""
    if (tracks := recording.all_tracks) is None and needs_tracks:
        return LACKS_TRACKS if recording.lacks_tracks else _WHOLE_FRAME
    for name in filters.attributes:
        if tracks and not (attribute := ATTRIBUTE_FILTERS[name]).is_known(tracks):
            return f"holds nothing on {attribute.noun}; scan it again to use {flag_for(name)}."
    if not recording.start_time and (filters.after is not None or filters.before is not None):
        return _NO_CLOCK
    return None


def _require_ids(ids: Sequence[str], listed: Sequence[Listed]) -> None:
    tables = [one.all_tracks for one in listed if isinstance(one, Recording) and one.all_tracks]
    for wanted in ids:
        if not any(wanted in tracks["id"] for tracks in tables):
            raise UsageError(f"there is no track {wanted} here; videoscan find lists their ids.")


def _start(one: Listed) -> datetime:
    return one.start_time.replace(tzinfo=None) if one.start_time else datetime.max


def _seconds(moment: datetime | None) -> float:
    return (moment.replace(tzinfo=None) - datetime.min).total_seconds() if moment else math.inf
