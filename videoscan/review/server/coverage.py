"""The page's one account of what was seen, for the range and the cameras in view."""

import time
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import Any

from videoscan.core.spans import Span, within
from videoscan.review.server.questions import Question, Range, in_page_words
from videoscan.review.server.results import Results
from videoscan.search.coverage import Unseen
from videoscan.search.finding import Search
from videoscan.store.record import clock_at
from videoscan.store.summaries import Summary
from videoscan.text.words import UNSEEN_LABELS, counted, legible, spoken_duration, timecode
from videoscan.track.across import CLOCK_SLACK_S

# From the gravest. Each is a layer of the lanes, and has its total in an `Unseen`.
STATES = {
    "unreadable": UNSEEN_LABELS["unreadable"],
    "unscanned": "not scanned",
    "unrecorded": UNSEEN_LABELS["unrecorded"],
    "skimmed": UNSEEN_LABELS["skimmed"],
    "gone": "footage gone",
}
_TOTALS = {
    "unreadable": "unreadable_s",
    "unscanned": "not_scanned_s",
    "unrecorded": "not_recorded_s",
    "skimmed": "skimmed_s",
    "gone": "gone_s",
}
_LEAST_S = 0.05  # less would be written as none
_CAMERAS_NAMED = 2
_AS_LONG = 0.9  # holes between files that are within the slack of their clocks count for nothing
_MOST_LOSSES = 50
_TROUBLED = """SELECT number FROM recordings WHERE state != 'scanned' OR coalesce(
    json_extract(text, '$.spans.unreadable'), json_extract(text, '$.spans.unscanned'),
    json_extract(text, '$.unread[0]'), json_extract(text, '$.warnings[0]')) NOTNULL"""
_REMEMBERED_S = 60  # since footage may go at any time
_AROUND_S = 5  # of a loss, when it is shown


def coverage_for(results: Results, question: Question) -> dict[str, Any]:
    """It reads a row for each recording in view, so it is remembered while other filters change."""
    filters = question.filters
    when = filters.after, filters.before, filters.start, filters.end, question.range
    which = filters.camera, filters.track, filters.is_about_tracks
    key = results.edition, time.monotonic() // _REMEMBERED_S, when, which, len(results.unopened)
    if (latest := results.latest_coverage)[0] != key:
        latest = results.latest_coverage = key, _account(results, question)
    return latest[1]


def _account(results: Results, question: Question) -> dict[str, Any]:
    filters = question.filters
    names_a_day = isinstance(filters.after, datetime) or isinstance(filters.before, datetime)
    is_of_offsets = (filters.start or filters.end) is not None
    has_own_range = (
        names_a_day or is_of_offsets or (filters.is_by_clock and len(results.axis.periods) == 1)
    )
    search = results.search(question, filters, None if has_own_range else results.axis.everything())
    for summary, spans in search.asked_about(results.unopened) if results.unopened else ():
        search.matches_in(summary, spans)  # so that it knows of each scan that is lost or damaged
    unseen = search.coverage
    names = [name for name in results.cameras() if name in unseen.cameras]
    seconds = {name: _seconds(unseen.cameras[name]) for name in names}
    if results.only() and (summary := next(results.catalogue.summaries())):
        for own in seconds.values():  # a lone scan's search does not look for its footage
            own["gone"] = (unseen.range_s - own["unrecorded"]) * results.is_gone(summary)
    present = [state for state in STATES if any(own[state] for own in seconds.values())]
    losses = list(islice(_losses(results, search), _MOST_LOSSES + 1))
    missed_s = sum(own[state] for own in seconds.values() for state in ("unreadable", "unscanned"))
    is_partial = bool(unseen.not_searched) or any(state != "gone" for state in present)
    return {
        "summary": _summary(unseen, seconds, present),
        "rows": _rows(unseen, seconds, present) if len(seconds) > 1 else [],
        "losses": losses[:_MOST_LOSSES],
        "moreLosses": "There is more; choose a shorter range." * (len(losses) > _MOST_LOSSES),
        "isGrave": bool(missed_s or unseen.not_searched),
        "nothingSeen": _nothing_seen(unseen, missed_s),
        "seen": "the part of this footage that was analysed" if is_partial else "this footage",
    }


def moment_in(results: Results, camera: str, at_s: float, dated: bool) -> dict[str, Any]:
    """Its recording there, if one can be played; and its state, unless all is well."""
    summary, seconds = results.axis.holding(camera, at_s, dated) or (None, 0.0)
    when = f"{clock_at(at_s):%Y-%m-%d %H:%M:%S}" if dated else timecode(at_s, 0)
    moment: dict[str, Any] = {"camera": legible(camera)}
    if summary is None:
        words = f"Nothing was recorded on {legible(camera)} at {when}."
        return moment | {"state": "unrecorded", "words": words}
    lost = (
        state
        for state in ("unreadable", "unrecorded")
        if any(span.start_s <= seconds < span.end_s for span in summary.spans(state))
    )
    if not results.recording(summary.number):
        state = next(lost, "unscanned")
        problem = results.unopened[summary.number]
        words = in_page_words(f"{summary.label} is {STATES[state]}: {problem}")
        return moment | {"state": state, "words": words}
    state = next(lost, "gone" if results.is_gone(summary) else "")
    return moment | {
        "recording": results.described(summary.number),
        "seconds": seconds,
        "state": state,
    }


def beside(results: Results, number: int, backwards: bool) -> dict[str, Any]:
    """Where the camera's footage goes on. There are `words` unless it does so directly."""
    own = results.catalogue.summary(number)
    if (other := results.axis.beside(own, backwards)) is None:
        return {"words": "This camera has no more footage that can be read."}
    earlier, later = (other, own) if backwards else (own, other)
    if own.clock_s is None:
        hole_s, words = 0.0, "This file ends here. With no time of day, the next may not follow on."
    else:
        hole_s = later.start_s - earlier.start_s - earlier.duration_s
        words = f"There is no readable footage for the next {spoken_duration(max(hole_s, 0))}."
        words *= hole_s > CLOCK_SLACK_S
    overlap_s = max(-hole_s, 0)
    seconds = other.duration_s - overlap_s if backwards else overlap_s
    return {"recording": results.described(other.number), "seconds": seconds, "words": words}


def _seconds(unseen: Unseen) -> dict[str, float]:
    seconds = {state: getattr(unseen, name) for state, name in _TOTALS.items()}
    least = {"unreadable": 0}  # one damaged frame is worth saying
    return {state: s * (s > least.get(state, _LEAST_S)) for state, s in seconds.items()}


def _spoken(seconds: float) -> str:
    return spoken_duration(seconds) if seconds >= _LEAST_S else "under 0.1 s"


def _summary(unseen: Unseen, seconds: dict[str, dict[str, float]], present: list[str]) -> str:
    """No time is summed over cameras: each that has some is named, or they are counted."""
    lengths_s = [own.range_s for own in unseen.cameras.values()] or [0]
    whole = counted(len(seconds), "camera")
    if len(seconds) < 2:
        whole = f"{spoken_duration(lengths_s[0])} in view"
    elif min(lengths_s) > _AS_LONG * max(lengths_s):
        whole += f", {spoken_duration(max(lengths_s))} each"
    parts = []
    for state in present:
        having = {legible(name): own[state] for name, own in seconds.items() if own[state]}
        if len(seconds) == 1:
            where = _spoken(*having.values())
        elif len(having) > _CAMERAS_NAMED:
            where = f"up to {_spoken(max(having.values()))} on {len(having)} cameras"
        else:
            where = ", ".join(f"{_spoken(s)} of {name}" for name, s in having.items())
        parts.append(f"{STATES[state].capitalize()}: {where}.")
    if unseen.not_searched and not {"unreadable", "unscanned"} & set(present):
        parts.append(f"Not searched in full: {counted(len(unseen.not_searched), 'recording')}.")
    if unseen.undated_s:
        parts.append(f"With no time of day: {_spoken(unseen.undated_s)} in all.")
    if not unseen.range_s:
        return " ".join(parts) or "Nothing was recorded."
    return " ".join([f"{whole}.", *parts]) if parts else f"{whole}, all recorded and scanned."


def _rows(
    unseen: Unseen, seconds: dict[str, dict[str, float]], present: list[str]
) -> list[list[str]]:
    rows = [["Camera", "In view", *(STATES[state].capitalize() for state in present)]]
    for name, own in seconds.items():
        lengths = (_spoken(own[state]) if own[state] else "" for state in present)
        rows.append([legible(name), spoken_duration(unseen.cameras[name].range_s), *lengths])
    return rows


def _nothing_seen(unseen: Unseen, missed_s: float) -> str:
    """Why there could be no cards at all, if that is so."""
    if unseen.range_s - unseen.not_recorded_s - missed_s >= _LEAST_S:
        return ""
    if missed_s or (unseen.not_searched and not unseen.range_s):
        return "None of this could be searched: it is unreadable, not scanned or not recorded."
    return "Nothing was recorded in this time. Anything may have happened."


def _losses(results: Results, search: Search) -> Iterator[dict[str, Any]]:
    """Each stretch that is unreadable or not scanned, and what the scans warned of."""
    troubled = {number for (number,) in results.catalogue.rows(_TROUBLED)}
    is_archive = len(results.catalogue) > 1
    for summary, asked in search.asked_about(troubled) if troubled else ():
        details = summary.details
        for state in ("unreadable", "unscanned"):
            for span in summary.spans(state):
                if not span.duration_s or within(asked, span.start_s, span.end_s):
                    yield _loss(results, summary, state, span)
        warnings = details.warnings if is_archive else ()
        for said in (*details.unread, *warnings):
            yield {"words": in_page_words(f"{summary.label}: {said}")}


def _loss(results: Results, summary: Summary, state: str, span: Span) -> dict[str, Any]:
    placed, dated = results.axis.placed(summary, span), summary.clock_s is not None
    start_s, end_s = min(s.start_s for s in placed), max(s.end_s for s in placed)
    when = f"{clock_at(start_s):%Y-%m-%d %H:%M:%S}" if dated else timecode(span.start_s, 1)
    about = "about " * (summary.state != "scanned")
    length = f" for {about}{_spoken(span.duration_s)}" * bool(span.duration_s)
    problem = summary.details.problem if state == "unreadable" or about else ""
    words = f"{STATES[state].capitalize()}{length} from {when}, in {summary.label}"
    margin_s = max(_AROUND_S, (end_s - start_s) / 2)
    return {
        "words": in_page_words(f"{words}: {problem}" if problem else f"{words}."),
        "camera": legible(summary.camera),
        "range": Range(
            max(start_s - margin_s, 0) if not dated else start_s - margin_s, end_s + margin_s, dated
        ).for_page(),
    }
