"""The cards that answer a question, a page at a time. Only the recordings in hand are open."""

import heapq
import math
import threading
import time
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import replace
from datetime import time as time_of_day
from functools import cached_property
from typing import Any, NamedTuple

from videoscan.core.scan import KINDS
from videoscan.core.spans import Span
from videoscan.review.cards import FAINTEST, Card, cards_of, other_cards
from videoscan.review.server.questions import Question, in_page_words
from videoscan.review.server.results import Results
from videoscan.search.matches import Match
from videoscan.store.marks import Opinion
from videoscan.store.recordings import Recording
from videoscan.store.summaries import Summary

MOST_RANKED = 2000
_LISTINGS_KEPT = 8
_PATIENCE_S = 0.5  # then a page is sent however few cards it has, so that the search shows
_LEAST_RECORDINGS = 100  # in that time
_MOST_WARNINGS = 3  # about recordings that could not be searched
_NO_MARK = Opinion()


class FoundCard(NamedTuple):
    card: Card
    mark: Opinion
    summary: Summary  # of the recording that it begins in
    match: Match | None = None


class Finder:
    """One question's cards, whatever their tab, for one recording at a time."""

    def __init__(self, results: Results, question: Question, with_scores: bool = True) -> None:
        self._results, self._question, self._with_scores = results, question, with_scores
        self.search = results.search(question, question.filters)
        self._wider = results.search(question, replace(question.filters, sensitivity=FAINTEST))
        self.unopened: list[str] = []  # why, for each whose scan is lost or damaged

    def recordings(self, only_marked: bool = False) -> Iterator[tuple[Summary, list[Span]]]:
        marked = {one.number for one in self._results.catalogue.marked()} if only_marked else set()
        if only_marked and not marked:
            return
        for summary, spans in self.search.recordings(backwards=self._question.order.backwards):
            if not only_marked or not marked.isdisjoint((summary.number, summary.follows)):
                yield summary, spans

    def found_in(self, summary: Summary, spans: list[Span], with_faint: bool) -> list[FoundCard]:
        """Faint tracks that have a mark come either way."""
        results = self._results
        has_segments = summary.tracks is None or not summary.details.spans.keys().isdisjoint(
            KINDS[1:]
        )
        is_empty = not (summary.tracks or has_segments or results.has_marks(summary))
        if is_empty:
            return []
        if not (recording := results.recording(summary.number)):
            self.unopened.append(f"{summary.label}: {results.unopened[summary.number]}")
            return []
        confident, faint = self.search.matches_in(summary, spans), list[Match]()
        opinions = results.opinions(recording)
        if with_faint or opinions:
            ids = {match.id for match in confident}
            faint = [m for m in self._wider.matches_in(summary, spans) if m.id not in ids]
        found = [*self._of_matches(confident, False), *self._of_matches(faint, True)]
        if not self._question.filters.is_about_tracks and (has_segments or opinions):
            keys = {one.card.key for one in found if one.card.recording == recording.number}
            others = self._others(recording, spans, opinions.keys() - keys)
            found += (FoundCard(c, opinions.get(c.key, _NO_MARK), summary) for c in others)
        frame_s = 1 / recording.source.fps
        return [one for one in found if self._question.admits(one.card, frame_s)]

    def _of_matches(self, matches: list[Match], is_faint: bool) -> Iterator[FoundCard]:
        """One that began in an earlier file has its mark there."""
        opinions = {one: self._results.opinions(one) for one in {m.recording for m in matches}}
        for match, card in zip(
            matches, cards_of(matches, is_faint, self._with_scores), strict=True
        ):
            yield FoundCard(
                card, opinions[match.recording].get(card.key, _NO_MARK), match.summary, match
            )

    def _others(self, recording: Recording, spans: list[Span], marked: set[str]) -> Iterator[Card]:
        keys = sorted(key for key in marked if not key.startswith("segment"))
        subjects = [self._results.subject(recording, key) for key in keys]
        yield from other_cards(recording, recording.number, subjects, spans)

    def last_warnings(self) -> list[str]:
        """At the end, since some obstacles show only once a recording has been opened."""
        self.search.require_places()
        filters = self._question.filters
        if not (filters.is_about_tracks or filters.is_by_clock):
            return []
        unsearched = self.search.coverage.not_searched[:_MOST_WARNINGS]
        return [f"Not searched: {words}" for words in unsearched]


class Listing:
    def __init__(self, results: Results, question: Question) -> None:
        self._results, self._question, self._finder = results, question, Finder(results, question)
        self._lock, self._warnings = threading.Lock(), _remarks(results, question)
        self._items = self._ranked() if question.order.rank else self._in_turn()
        self.sent = 0

    def __iter__(self) -> Iterator[FoundCard]:
        return (item for item in self._items if isinstance(item, FoundCard))

    def page(self, most: int) -> dict[str, Any]:
        found, reached, visited = list[FoundCard](), "", 0
        deadline = time.monotonic() + _PATIENCE_S
        with self._lock:
            for item in self._items:
                if isinstance(item, FoundCard):
                    found.append(item)
                else:
                    reached, visited = f"{item.start_time or ''}"[:10], visited + 1
                is_late = visited > _LEAST_RECORDINGS and time.monotonic() > deadline
                if is_late or len(found) >= most:
                    is_whole = False
                    break
            else:
                is_whole = True
                self._warnings += self._finder.last_warnings()
            skipped, self.sent = self.sent, self.sent + len(found)
        unopened = (f"Not searched: {words}" for words in self._finder.unopened[:_MOST_WARNINGS])
        warnings = *self._warnings, *unopened, *self._finder.search.doubts
        return for_page(self._results, found) | {
            "skipped": skipped,
            "isWhole": is_whole,
            "reached": reached,
            "usualOrder": self._question.usual_order.label,
            "warnings": list(dict.fromkeys(map(in_page_words, warnings))),
        }

    def _each(self) -> Iterator[tuple[Summary, list[FoundCard]]]:
        tab = self._question.tab
        for summary, spans in self._finder.recordings(tab.is_of_marks):
            found = self._finder.found_in(summary, spans, tab.has_faint)
            yield summary, [one for one in found if tab.holds(one.card, one.mark)]

    def _in_turn(self) -> Iterator[FoundCard | Summary]:
        """By time; but tracks that could not be labelled may wait for a second pass."""
        has_deferred = False
        for item in self._by_time():
            if (
                isinstance(item, FoundCard)
                and item.card.nameless
                and self._question.order.defers_nameless
            ):
                has_deferred = True
            else:
                yield item
        if has_deferred:
            yield from (x for x in self._by_time() if isinstance(x, Summary) or x.card.nameless)

    def _by_time(self) -> Iterator[FoundCard | Summary]:
        """A merge: a card waits until no recording that is still to come could precede it."""
        sign = -1 if self._question.order.backwards else 1
        waiting: list[tuple[tuple[float, ...], int, FoundCard]] = []
        count = 0
        for summary, found in self._each():
            for one in found:
                at_s, number, start_s = self._place(one)
                place = sign * at_s, sign * number, sign * start_s
                heapq.heappush(waiting, (place, count := count + 1, one))
            frontier_s = sign * self._frontier_s(summary)
            while waiting and waiting[0][0][0] <= frontier_s:
                yield heapq.heappop(waiting)[-1]
            yield summary
        yield from (one for *_, one in sorted(waiting))

    def _ranked(self) -> Iterator[FoundCard | Summary]:
        rank, best, total = self._question.order.rank, list[FoundCard](), 0
        assert rank

        def cut(found: list[FoundCard]) -> list[FoundCard]:
            return sorted(found, key=lambda one: (-rank(one.card), self._place(one)))[:MOST_RANKED]

        for summary, found in self._each():
            best += (one._replace(match=None) for one in found)  # a match holds its scan
            best, total = cut(best) if len(best) > 2 * MOST_RANKED else best, total + len(found)
            yield summary
        if total > MOST_RANKED:
            self._warnings.append(
                f"In this order only the first {MOST_RANKED:,} of {total:,} cards are listed."
            )
        yield from cut(best)

    def _place(self, one: FoundCard) -> tuple[float, ...]:
        """As `Search.order`, and then by recording and track."""
        card, summary = one.card, one.summary
        start_s = summary.start_s if self._finder.search.has_one_line else summary.clock_s
        at_s = math.inf if start_s is None else start_s + card.start
        return at_s, card.recording, card.start

    def _frontier_s(self, summary: Summary) -> float:
        """No card of a recording that comes after this one lies before it, in the listing."""
        least_ahead_s, most_ahead_s, longest_s = self._slack_s
        if self._question.order.backwards:
            return summary.start_s + most_ahead_s + longest_s
        return summary.start_s + least_ahead_s - 1e-6

    @cached_property
    def _slack_s(self) -> tuple[float, float, float]:
        cameras = self._results.catalogue.cameras().values()
        dated = [camera for camera in cameras if camera.first_clock_s is not None]
        longest_s = max((camera.longest_s for camera in dated), default=0)
        if self._finder.search.has_one_line:
            return 0, 0, longest_s
        return min(c.least_ahead_s for c in dated), max(c.most_ahead_s for c in dated), longest_s


class Listings:
    """Those that pages are part of the way through."""

    def __init__(self) -> None:
        self._open, self._lock = OrderedDict[str, Listing](), threading.Lock()

    def page(
        self, results: Results, question: Question, name: str, skip: int, most: int
    ) -> dict[str, Any]:
        """It starts again, and says so, if the listing is not where the page takes it to be."""
        with self._lock:
            listing = self._open.pop(name, None)
        if listing is None or listing.sent != skip:
            listing, most = Listing(results, question), skip + most
        page = listing.page(most)
        with self._lock:
            if name and not page["isWhole"]:
                self._open[name] = listing
            while len(self._open) > _LISTINGS_KEPT:
                self._open.popitem(last=False)
        return page


def card_named(results: Results, recording: Recording, key: str) -> list[FoundCard]:
    """The one card with this key or id, or none."""
    if not key:
        return []
    summary = results.catalogue.summary(recording.number)
    found = Finder(results, Question()).found_in(summary, [Span(0, summary.duration_s)], True)
    own = (one for one in found if one.card.recording == recording.number)
    return [one for one in own if key in (one.card.key, one.card.trackId)]


def for_page(results: Results, found: list[FoundCard]) -> dict[str, Any]:
    """As cardsIn() of data.js takes them."""
    numbers = dict.fromkeys(one.card.recording for one in found)
    return {
        "fields": Card._fields,
        "cards": [one.card for one in found],
        "marks": {
            one.card.name: one.mark._asdict() | {"label": one.card.correction}
            for one in found
            if any(one.mark) or one.card.correction
        },
        "recordings": [results.described(number) for number in numbers],
    }


def _remarks(results: Results, question: Question) -> list[str]:
    """What can be said before anything is searched."""
    after, before = question.filters.after, question.filters.before
    said = []
    if isinstance(after, time_of_day) and before is None:
        said.append("--after alone runs to midnight each day; give --before too, to go past it.")
    if isinstance(before, time_of_day) and after is None:
        said.append(
            "--before alone runs from midnight each day; give --after too, to start sooner."
        )
    if only := results.only():
        said += only.warnings
    return said
