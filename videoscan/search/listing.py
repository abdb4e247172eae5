"""What a scan's settings make of its tracks: passes, events and numbers. It needs no footage."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from videoscan.core.boxes import intersection, sizes_of
from videoscan.core.scan import LACKS_TRACKS, Faint, Scan
from videoscan.core.stays import passes_through, with_stays
from videoscan.core.tracks import Track
from videoscan.decode.time_of_day import redated
from videoscan.enrich import enriched, measurements
from videoscan.errors import UsageError
from videoscan.search.events import segments_of
from videoscan.search.select import Query, select
from videoscan.settings.area import AREA_NOTE, area_of
from videoscan.settings.values import CHANGES, Stage

_FEW_EVENTS = 10
_CLOSER_LOOKS = (8, 10)  # sensitivities
_BESIDE_S = 1.0  # nearer to an event, a faint track is mostly its subject coming or going
_HANDOVER_S = 0.2

S = TypeVar("S", bound=Scan)


def with_passes(scan: S) -> S:
    """Where the tracks that are confident lie in the scan's area."""
    if scan.all_tracks is None:
        return scan
    confident = select(scan.all_tracks, Query(sensitivity=scan.settings.sensitivity))
    return replace(scan, passes=passes_through(confident.in_every_frame(scan.timeline), scan.area))


def with_events(scan: S) -> S:
    scan = replace(scan, segments=segments_of(scan))
    return replace(scan.numbered(), faint=_faint(scan))


def revised(scan: S, **changes: Any) -> S:
    """The same scan under other settings, as a new scan would give it."""
    for name in changes:
        if CHANGES.get(name, Stage.DETECTION) is Stage.DETECTION:
            raise UsageError(f"changing {name} needs a new scan; run videoscan scan again.")
    old, settings = scan.settings, replace(scan.settings, **changes)
    if (stage := old.first_changed(settings)) is None:
        return replace(scan, settings=settings)
    scan = replace(scan, settings=settings)
    if (settings.timezone, settings.clock_offset) != (old.timezone, old.clock_offset):
        scan = replace(scan, source=redated(scan.source, old, settings))
    if stage is Stage.CLOCK:
        return scan
    if stage is Stage.EVENTS:
        return with_events(scan)
    if scan.lacks_tracks:
        raise UsageError(f"other tracks cannot be chosen: {scan.source.name} {LACKS_TRACKS}")
    if (settings.region, settings.ignore) != (old.region, old.ignore):
        scan = _with_new_area(scan)
    return with_events(with_passes(scan))


def count_things(tracks: Sequence[Track]) -> int:
    """A track that begins where another has just ended is the same thing, seen better or worse."""
    end_of = attrgetter("end_s")
    ended = sorted(tracks, key=end_of)

    def carries_on(track: Track) -> bool:
        first = bisect(ended, track.start_s - _HANDOVER_S, key=end_of)
        stop = bisect(ended, track.start_s + _HANDOVER_S, key=end_of)
        earlier = (other for other in ended[first:stop] if other.start_s < track.start_s)
        shared = (intersection(other.points.boxes[-1], track.points.boxes[0]) for other in earlier)
        return any(sizes_of(box).min() >= 0 for box in shared)

    return sum(not carries_on(track) for track in tracks)


def count_faint_tracks(scan: Scan) -> int:
    """All that the highest sensitivity would add, also beside events and in several parts."""
    assert scan.all_tracks
    widest = Query(sensitivity=_CLOSER_LOOKS[-1], events_of=scan.settings, min_dwell_s=0)
    return int((select(scan.all_tracks, widest)["number"] == 0).sum())


def _with_new_area(scan: S) -> S:
    if (tracks := scan.all_tracks) is None:
        raise UsageError("another area needs a new whole-frame scan; run videoscan scan.")
    area = area_of(scan.settings, scan.source.size_wh, scan.source.stored_wh)
    warnings = (said for said in scan.warnings if not said.startswith(AREA_NOTE))
    tracks = enriched(with_stays(tracks, area), measurements(tracks))
    return replace(scan, area=area, all_tracks=tracks, warnings=(*warnings, *area.notes))


def _faint(scan: Scan) -> Faint | None:
    """What more a higher sensitivity would show, if this one found little."""
    if scan.all_tracks is None or len(scan.events) >= _FEW_EVENTS:
        return None
    starts_s, ends_s = np.reshape([(e.start_s, e.end_s) for e in scan.events], (-1, 2)).T

    def is_seen_anyway(track: Track) -> bool:
        times_s = track.points.times_s[:, None]
        is_near = (starts_s - _BESIDE_S <= times_s) & (times_s <= ends_s + _BESIDE_S)
        return bool(is_near.any(axis=1).all())

    for sensitivity in (closer for closer in _CLOSER_LOOKS if closer > scan.settings.sensitivity):
        settings = replace(scan.settings, sensitivity=sensitivity)
        closer = with_passes(replace(scan, settings=settings))
        tracks = replace(closer, segments=segments_of(closer)).tracks
        if count := count_things([track for track in tracks if not is_seen_anyway(track)]):
            return Faint(count, sensitivity)
    return None
