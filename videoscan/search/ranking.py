"""`--like`: the tracks that look most like one, from any camera."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from videoscan.core.likeness import Signatures, likeness
from videoscan.core.spans import Span
from videoscan.errors import VideoscanError
from videoscan.search.matches import Match
from videoscan.store.catalogue import Catalogue
from videoscan.store.recordings import Recording
from videoscan.store.summaries import Summary

NO_SIGNATURES = "holds nothing on what tracks look like; --like needs a new scan of its footage."

Asked = tuple[Summary, list[Span]]


def most_alike(
    track: str,
    holder: Summary,
    count: int,
    catalogue: Catalogue,
    asked: Iterable[Asked],
    matches_in: Callable[[Summary, list[Span]], list[Match]],
) -> dict[int, list[Match]]:
    """By recording, and with the column `likeness`. The track itself is left out.

    Branch and bound: recordings are opened in the order of their best signature, until none that
    is left could hold a better match than those in hand.
    """
    wanted = _signature_of(track, holder, catalogue)
    asked = [(summary, spans) for summary, spans in asked if summary.tracks]
    bounds = _bounds([summary for summary, _ in asked], wanted, catalogue)
    best: list[tuple[float, int, int, Match]] = []  # a heap, with the least alike on top
    for summary, spans in sorted(asked, key=lambda pair: -bounds[pair[0].number]):
        if len(best) == count and bounds[summary.number] <= best[0][0]:
            break
        for place, match in enumerate(_with_likeness(matches_in(summary, spans), wanted)):
            if match.id != track and all(part.id != track for part in match.by_file()):
                entry = match.likeness, -summary.number, -place, match
                (heapq.heappush if len(best) < count else heapq.heappushpop)(best, entry)
    found = defaultdict(list)
    for _, number, _, match in sorted(best, key=lambda entry: -entry[2]):
        found[-number].append(match)
    return found


def _signature_of(track: str, holder: Summary, catalogue: Catalogue) -> Signatures:
    recording = catalogue.recording(holder.number)
    tracks = recording.digest if isinstance(recording, Recording) else None
    if not tracks or "signature" not in tracks.columns or track not in tracks["id"]:
        raise VideoscanError(f"{holder.label} {NO_SIGNATURES}")
    return tracks["signature"][tracks.values("id").index(track)]


def _bounds(summaries: list[Summary], wanted: Signatures, catalogue: Catalogue) -> dict[int, float]:
    """The most alike that a match of each could be. One with no signatures must be opened."""
    own = dict.fromkeys((summary.number for summary in summaries), math.inf)
    for number, signatures in catalogue.signatures(list(own)):
        own[number] = float(_rounded(likeness(signatures, wanted)).max())
    bounds = dict(own)
    for summary in summaries:  # a track that goes on into the next file comes with the first
        if summary.follows in bounds:
            bounds[summary.follows] = max(bounds[summary.follows], own[summary.number])
    return bounds


def _with_likeness(matches: list[Match], wanted: Signatures) -> list[Match]:
    tables = {
        table: table.with_columns(likeness=_rounded(likeness(table["signature"], wanted)))
        for table in {match.table for match in matches}
        if "signature" in table.columns
    }
    matches = [match for match in matches if match.table in tables]
    for match in matches:
        match.table = tables[match.table]
    return matches


def _rounded(values: np.ndarray) -> np.ndarray:
    return values.astype(float).round(4)
