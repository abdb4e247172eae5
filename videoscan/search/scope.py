"""Which recordings a question is about, and which time in each. It opens no scan."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from fnmatch import fnmatchcase

from videoscan.core.spans import Span
from videoscan.errors import UsageError
from videoscan.search.coverage import spans_asked
from videoscan.search.filters import Filters
from videoscan.search.windows import Window
from videoscan.settings.names import folded, has_words
from videoscan.store.catalogue import Catalogue, Place
from videoscan.store.record import clock_s
from videoscan.store.summaries import Summary

_DAY_S = 86_400


class Scope:
    """`cameras` and `files` are those that the filters name, or None where they name none."""

    def __init__(self, catalogue: Catalogue, filters: Filters, window: Window | None) -> None:
        self._catalogue, self._filters, self.window = catalogue, filters, window
        self.every = catalogue.cameras()
        self.cameras, self.files = _chosen_by(filters.camera, catalogue)
        if filters.like:
            self.holding(filters.like)
        if filters.track:
            holders = [s for track in filters.track for s in self.holding(track)]
            self.files = [s for s in holders if self.cameras is None or s.camera in self.cameras]

    def summaries(self, beyond: Place | None = None, backwards: bool = False) -> Iterator[Summary]:
        if self.files is None:
            clocks_s = _clocks_s(self._filters)
            clocks_s = self.window.narrowed(*clocks_s) if self.window else clocks_s
            return self._catalogue.summaries(self.cameras, clocks_s, beyond, backwards)
        files = {(summary.start_s, summary.number): summary for summary in self.files}
        places = sorted(files, reverse=backwards)
        return (files[p] for p in places if not beyond or (p < beyond if backwards else p > beyond))

    def spans(self, summary: Summary) -> list[Span]:
        source = summary.source
        if summary.state != "scanned":  # its zone is its camera's
            source = replace(source, timezone=self.every[summary.camera].timezone)
        spans = spans_asked(source, self._filters)
        return self.window.cut(summary, spans) if self.window else spans

    def holding(self, track: str) -> list[Summary]:
        if not (holders := self._catalogue.holding(track)):
            raise UsageError(f"there is no track {track} here; videoscan find lists their ids.")
        return holders


def _chosen_by(
    names: Sequence[str] | None, catalogue: Catalogue
) -> tuple[list[str] | None, list[Summary] | None]:
    """The cameras; and the files, if a name is no camera's own but words or a pattern of labels."""
    if not names:
        return None, None
    every, cameras, files = catalogue.cameras(), set[str](), list[Summary]()
    for name in map(folded, names):
        if found := {camera for camera in every if folded(camera) == name}:
            cameras |= found
        elif own := [s for s in catalogue.summaries() if _is_called(folded(s.label), name)]:
            files += own
        else:
            raise UsageError(
                f"there is no camera {name!r}; choose from {', '.join(list(every)[:12])}."
            )
    # A camera all of whose files are chosen is asked about whole.
    counts = Counter(camera for _, camera in {(file.number, file.camera) for file in files})
    if all(count == every[camera].recordings for camera, count in counts.items()):
        return sorted(cameras | counts.keys()), None
    return None, files + list(catalogue.summaries(list(cameras)))


def _is_called(label: str, name: str) -> bool:
    return has_words(label, name.strip("/")) or fnmatchcase(label, name)


def _clocks_s(filters: Filters) -> tuple[float, float]:
    """The readings of any camera's clock that the filters may take in."""
    after, before = filters.after, filters.before
    first_s = (
        clock_s(after) - 2 * _DAY_S * bool(after.tzinfo) if isinstance(after, datetime) else None
    )
    last_s = (
        clock_s(before) + 2 * _DAY_S * bool(before.tzinfo) if isinstance(before, datetime) else None
    )
    if first_s is None:  # a bare time goes with the other's date
        first_s = -math.inf if last_s is None or after is None else last_s - 5 * _DAY_S
    if last_s is None:
        last_s = math.inf if before is None or first_s == -math.inf else first_s + 5 * _DAY_S
    return first_s, last_s
