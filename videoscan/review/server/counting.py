"""How many cards each tab has, and what those in view add up to."""

from collections import Counter
from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from videoscan.core.spans import Span
from videoscan.enrich import ATTRIBUTES
from videoscan.review.cards import Card
from videoscan.review.server.listing import Finder, FoundCard
from videoscan.review.server.questions import TABS, Question, Tab, in_page_words
from videoscan.review.server.results import Results
from videoscan.search.places import Places
from videoscan.store.summaries import Summary
from videoscan.text.words import counted, label_counts

_MOST_RECORDINGS = 150  # with tracks; beyond them a count is only a least value
_MOST_TRACKS = 50_000
_HEADING = [attribute.name for attribute in ATTRIBUTES].index("heading")


def counts_for(results: Results, question: Question) -> dict[str, Any]:
    """What is marked is counted in full, however large the archive."""
    finder, near = Finder(results, question, with_scores=False), _NearMisses(results, question)
    counts, tally = Counter[str](), _Tally(question.filters.crossing is not None)

    def add(found: list[FoundCard], of_marks: bool) -> None:
        for name, tab in TABS.items():
            if tab.is_of_marks == of_marks:
                held = [one.card for one in found if tab.holds(one.card, one.mark)]
                counts[name] += len(held)
                tally.add(held if tab is question.tab else [])

    opened, tracks, is_whole, done = 0, 0, True, set[int]()
    for summary, spans in finder.recordings():
        if summary.tracks and (opened >= _MOST_RECORDINGS or tracks >= _MOST_TRACKS):
            is_whole = False
            break
        opened, tracks = opened + bool(summary.tracks), tracks + (summary.tracks or 0)
        found = finder.found_in(summary, spans, with_faint=True)
        add(found, of_marks=False)
        add(found, of_marks=True)
        done.add(summary.number)
        near.add(summary, spans)
    for summary, spans in () if is_whole else finder.recordings(only_marked=True):
        if summary.number not in done:
            add(finder.found_in(summary, spans, with_faint=False), of_marks=True)
    return {
        "tabs": {
            name: {"count": counts[name], "isWhole": is_whole or tab.is_of_marks}
            for name, tab in TABS.items()
        },
        "tally": tally.words(is_whole or question.tab.is_of_marks, question.tab),
        "warnings": list(map(in_page_words, near.warnings())),
        "unlabelled": {"count": finder.search.unlabelled, "isWhole": is_whole},
        "command": question.command,
    }


class _Tally:
    def __init__(self, has_line: bool) -> None:
        self._has_line, self._nouns, self._ways = has_line, Counter[str](), Counter[str]()
        self._labels = Counter[str]()

    def add(self, cards: list[Card]) -> None:
        for card in cards:
            is_event = card.key.startswith("segment")
            noun = "event" if is_event else "track"
            self._nouns[noun if card.kind == "activity" else f"{card.kind} segment"] += 1
            self._labels[card.label] += card.trackId is not None
            if self._has_line:  # then a track's heading lists each way that it crossed
                self._ways.update(card.attributes[_HEADING].split(", "))

    def words(self, is_whole: bool, tab: Tab) -> str:
        """Such as "9 tracks (8 up, 1 down), 1 lighting segment"."""
        if not self._nouns:
            return ""
        nouns = ", ".join(counted(count, noun) for noun, count in self._nouns.most_common())
        ways = ", ".join(f"{count:,} {way}" for way, count in self._ways.items())
        labels = f": {label_counts(self._labels)}" if len(+self._labels) > 1 else ""
        words = "At least " * (not is_whole) + nouns + f" ({ways})" * bool(ways) + labels
        return words if tab is TABS["all"] else f"{tab.label}: {words}"


class _NearMisses:
    """Tracks that touch a line and are not counted, as happens at the edge of the picture."""

    def __init__(self, results: Results, question: Question) -> None:
        self._has_line, self._count = question.filters.crossing is not None, 0
        self._places = Places(question.filters)
        self._search = results.search(question, replace(question.filters, crossing=None))
        self._crossing = results.search(question, replace(question.filters, attributes={}))

    def add(self, summary: Summary, spans: list[Span]) -> None:
        if not self._has_line or not self._crossing.has_places(summary):
            return
        crossed = {match.id for match in self._crossing.matches_in(summary, spans)}
        for match in self._search.matches_in(summary, spans):
            if match.id not in crossed and (line := self._places.line(match.recording)) is not None:
                ends = [tuple(end) for end in np.rint(line).astype(int).tolist()]
                boxes = match.path()[1].tolist()
                self._count += any(cv2.clipLine(box, *ends)[0] for box in boxes)

    def warnings(self) -> list[str]:
        said = (
            f"Not counted: {counted(self._count, 'track')} that touched the line without the "
            "middle passing over it. If the line is near an edge, draw it further in."
        )
        return [said] * bool(self._count)
