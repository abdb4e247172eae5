"""A thing that is in view across the cuts between a camera's files, as one track."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from videoscan.core.stays import with_stays
from videoscan.core.tracks import Tracks
from videoscan.enrich import UNUSUAL, enriched, measurements
from videoscan.store.catalogue import Catalogue
from videoscan.store.recordings import Recording
from videoscan.store.summaries import Summary
from videoscan.track.across import Link, continued, links, near_an_end

_LINKS_KEPT = 256


class FileTrack(NamedTuple):
    """One file's track of a thing."""

    summary: Summary
    recording: Recording
    table: Tracks  # of all that file's tracks
    index: int  # type: ignore[assignment]
    shift_s: float = 0.0  # when that file starts in the first


class _Cut(NamedTuple):
    earlier: Summary
    later: Summary
    links: dict[int, Link]


class Chains:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._cut_before = lru_cache(_LINKS_KEPT)(self._find_cut_before)
        self._cuts_after = lru_cache(_LINKS_KEPT)(self._find_cuts_after)

    def through(self, summary: Summary, tracks: Tracks) -> dict[int, list[FileTrack]]:
        """For each of a recording's tracks that is in another too, each file's track in order."""
        if not summary.overlaps and not near_an_end(tracks, summary.duration_s).any():
            return {}
        before = self._cut_before(summary.number) if summary.follows is not None else None
        indices = set(before.links if before else ())
        for cut in self._cuts_after(summary.number):
            indices |= {link.earlier for link in cut.links.values()}
        return {index: list(self._from(*self._head(summary, index))) for index in sorted(indices)}

    def _head(self, summary: Summary, index: int) -> tuple[Summary, int]:
        while (cut := self._cut_before(summary.number)) and index in cut.links:
            summary, index = cut.earlier, cut.links[index].earlier
        return summary, index

    def _from(self, summary: Summary, index: int) -> Iterator[FileTrack]:
        waiting = [(summary, index, 0.0)]
        while waiting:
            summary, index, shift_s = waiting.pop(0)
            recording = self._catalogue.recording(summary.number)
            assert isinstance(recording, Recording)
            table = recording.all_tracks if summary.overlaps else recording.digest
            assert table
            yield FileTrack(summary, recording, table, index, shift_s)
            for cut in self._cuts_after(summary.number):
                onward = sorted(i for i, link in cut.links.items() if link.earlier == index)
                waiting += ((cut.later, i, shift_s + cut.links[i].shift_s) for i in onward)

    def _find_cuts_after(self, number: int) -> list[_Cut]:
        cuts = (self._cut_before(s.number) for s in self._catalogue.followers(number) if s.tracks)
        return [cut for cut in cuts if cut]

    def _find_cut_before(self, number: int) -> _Cut | None:
        later = self._catalogue.summary(number)
        if later.follows is None or not (earlier := self._catalogue.summary(later.follows)).tracks:
            return None
        start_s = later.start_s - earlier.start_s
        overlaps = earlier.overlaps and later.overlaps  # then the digests have too few points
        one, other = (
            isinstance(each, Recording) and (each.all_tracks if overlaps else each.digest)
            for each in map(self._catalogue.recording, (earlier.number, number))
        )
        if not (one and other):
            return None
        return _Cut(earlier, later, links(one, other, earlier.duration_s, start_s))


def whole(chain: list[FileTrack]) -> Tracks:
    """A table of the one track, in its first file's frames and times and with that file's id."""
    first = chain[0]
    rows = [part.table.take(np.array([part.index])) for part in chain]
    points = rows[0].points
    for part, row in zip(chain[1:], rows[1:], strict=True):
        points = continued(points, row.points, part.shift_s, first.table.fps)
    longest = max(rows, key=lambda row: np.ptp(row.points.times_s))
    columns = {**longest.columns, **{n: rows[0][n] for n in ("index", "id", "number", "segment")}}
    columns["confidence"] = np.max([row["confidence"] for row in rows], axis=0)
    surest = max(rows, key=lambda row: row["label_confidence"][0] or 0)
    columns |= {name: each for name, each in surest.columns.items() if name.startswith("label")}
    track = replace(rows[0], points=points, lengths=np.array([len(points)]), columns=columns)
    measured = measurements(track)
    for part, row in zip(chain, rows, strict=True):
        if row["change"][0]:
            measured |= {name: measurements(row)[name] for name in ("change", "change_s", "beside")}
            measured["change_s"] = measured["change_s"] + part.shift_s
    if "best_s" in columns:
        track = track.with_columns(best_s=longest["best_s"] + chain[rows.index(longest)].shift_s)
    if judged := [pair for pair in zip(chain, rows, strict=True) if UNUSUAL.is_known(pair[1])]:
        measured |= _most_unusual(judged, first.table.fps)
    return enriched(with_stays(track, first.recording.area), measured)


def _most_unusual(judged: list[tuple[FileTrack, Tracks]], fps: float) -> dict[str, NDArray[Any]]:
    """The verdict on the part with the highest score, in the first file's times."""
    part, row = max(judged, key=lambda pair: pair[1][UNUSUAL.measurement][0, 0])
    verdict = {name: value for name, value in measurements(row).items() if UNUSUAL.name in name}
    return verdict | {UNUSUAL.name: UNUSUAL.shifted(verdict[UNUSUAL.name], part.shift_s, fps)}
