"""The one selection of tracks, for scanning, `find`, the page, exports and `watch`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.core.spans import Span
from videoscan.core.stays import with_stays
from videoscan.core.tracks import Tracks
from videoscan.enrich import ATTRIBUTE_FILTERS, UNUSUAL, enriched, measurements
from videoscan.enrich.geometry import HEADINGS
from videoscan.search.crossings import crossings_of, is_level
from videoscan.search.events import is_break
from videoscan.settings import Settings
from videoscan.settings.area import Area

_LOG_ODDS_A_STEP = 0.6


@dataclass(frozen=True, kw_only=True)
class Query:
    """What a track must meet, in the terms of one recording. By default, every track does."""

    sensitivity: float | None = None
    ids: Sequence[str] | None = None
    listed_only: bool = False  # only the rows of tracks.csv
    events_of: Settings | None = None  # only those that make an event by these settings
    area: Area | None = None  # in place of the one that the table's stays are in
    min_dwell_s: float | None = None  # with any value, it must come to the area
    spans: Sequence[Span] | None = None  # in order
    line: NDArray[np.float64] | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)  # by the name of the filter


def select(tracks: Tracks, query: Query) -> Tracks:
    """The rows that meet the query. With a line they gain `crossings`: when, and which way."""
    keeps, attributes = np.ones(len(tracks), bool), dict(query.attributes)
    if query.sensitivity is not None:
        keeps &= tracks["confidence"] >= least_confidence(query.sensitivity)
    if query.listed_only:
        keeps &= tracks["number"] > 0
    elif query.events_of:
        keeps &= (tracks["number"] > 0) | _make_events(tracks, keeps, query.events_of)
    if query.ids is not None:
        keeps &= np.isin(tracks["id"], query.ids)
    if query.area:
        tracks = enriched(with_stays(tracks, query.area), measurements(tracks))
    if query.min_dwell_s is not None:
        # Whatever is listed came to the scan's own area, if only between two observations.
        comes = (tracks["dwell_s"] > 0) | (query.listed_only and not query.area)
        keeps &= comes & (tracks["dwell_s"] >= query.min_dwell_s - 1e-6)
    if UNUSUAL.name in attributes:  # from here on, only its unusual part counts
        tracks = UNUSUAL.narrowed(tracks.take(np.flatnonzero(keeps & UNUSUAL.passes(tracks))))
        keeps = np.ones(len(tracks), bool)
    if query.line is not None:
        ways: Sequence[str] = HEADINGS[2:] if is_level(query.line) else HEADINGS[:2]
        if attributes.get("heading") in ways:  # then it is the way across the line
            ways = (attributes.pop("heading"),)
        crossings = _crossings_by_track(tracks, query.line, ways, query.spans)
        tracks = tracks.with_columns(crossings=crossings)
        keeps &= crossings.astype(bool)
    elif query.spans is not None:
        keeps &= _overlap(tracks["start_s"], tracks["end_s"], query.spans)
    for name, value in attributes.items():
        keeps &= ATTRIBUTE_FILTERS[name].passes(tracks, name, value)
    return tracks.take(np.flatnonzero(keeps))


def least_confidence(sensitivity: float) -> float:
    """
    >>> [round(least_confidence(sensitivity), 2) for sensitivity in (1, 5, 10)]
    [0.92, 0.5, 0.05]
    """
    return 1 / (1 + math.exp(_LOG_ODDS_A_STEP * (sensitivity - Settings.sensitivity)))


def _make_events(tracks: Tracks, among: NDArray[np.bool_], settings: Settings) -> NDArray[np.bool_]:
    """Brief tracks count if together they last long enough."""
    times_s, chosen = tracks.points.times_s, np.flatnonzero(among)
    chosen = chosen[times_s[tracks.first[chosen]].argsort()]
    starts_s = times_s[tracks.first[chosen]]
    reached_s = np.maximum.accumulate(times_s[tracks.last[chosen]])
    steps_s = starts_s - np.append(-np.inf, reached_s)[:-1]
    begins = is_break(steps_s, False, settings.merge_gap, tracks.fps)
    lengths_s = reached_s[np.roll(begins, -1)] - starts_s[begins] + 1 / tracks.fps
    makes = np.zeros(len(tracks), bool)
    makes[chosen] = (lengths_s.round(3) >= settings.min_length)[begins.cumsum() - 1]
    return makes


def _crossings_by_track(
    tracks: Tracks, line: NDArray[np.float64], ways: Sequence[str], spans: Sequence[Span] | None
) -> NDArray[np.object_]:
    owners, times_s, headings = crossings_of(tracks, line)
    counts = np.isin(headings, ways) & (spans is None or _overlap(times_s, times_s, spans))
    by_track = np.empty(len(tracks), object)
    by_track.fill(())
    columns = (values[counts].tolist() for values in (owners, times_s, headings))
    for track, time_s, heading in zip(*columns, strict=True):
        by_track[track] += ((time_s, heading),)
    return by_track


def _overlap(starts_s: NDArray[Any], ends_s: NDArray[Any], spans: Sequence[Span]) -> NDArray[Any]:
    begun = np.searchsorted([span.start_s for span in spans], ends_s, "right")
    over = np.searchsorted([span.end_s for span in spans], starts_s, "right")
    return begun > over
