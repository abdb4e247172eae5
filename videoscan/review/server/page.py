"""The served page, and what its scripts are told from the start. That does not grow with time."""

import base64
from functools import cache
from typing import Any

import numpy as np

from videoscan.core.scan import Scan
from videoscan.enrich import ATTRIBUTES, LABEL
from videoscan.render.trace import Trace
from videoscan.review import PAGE_SOURCES, rendered
from videoscan.review.server.coverage import STATES
from videoscan.review.server.playback import PIECE_S
from videoscan.review.server.questions import COMMON, FIELDS, LABELS, ORDERS, TABS
from videoscan.review.server.results import Results
from videoscan.store.record import clock_at
from videoscan.text.words import (
    KIND_MEANINGS,
    TYPE_MEANINGS,
    clock,
    counted,
    legible,
    spoken_duration,
)

_MOST_COLUMNS = 120_000  # every frame of an hour, or 0.7 s of a day
_FULL_VOTE = 250  # votes travel as bytes
_NO_VOTE = 255


def review_page(title: str, results: Results, nonce: str) -> bytes:
    cameras, only = results.catalogue.cameras(), results.only()
    clocks_s = (s for c in cameras.values() for s in (c.first_clock_s, c.last_clock_s))
    days = {clock_at(seconds).date() for seconds in clocks_s if seconds is not None}
    data = {
        "title": legible(title),
        "edition": results.edition,
        "piece": PIECE_S,
        "cameras": list(map(legible, results.cameras())),
        "showsDates": len(days) > 1,
        "showsYears": len({day.year for day in days}) > 1,
        "attributes": [attribute.wording() for attribute in ATTRIBUTES],
        "labels": LABELS,
        "corrections": LABEL.choices if results.catalogue.has_labels() else (),
        "words": {"kinds": KIND_MEANINGS, "types": TYPE_MEANINGS, "unseen": STATES},
    }
    if only:
        facts = clock(only.source, only.coverage.start_s), spoken_duration(only.coverage.recorded_s)
    else:
        facts = counted(len(cameras), "camera"), counted(len(results.catalogue), "recording")
    return rendered(
        "page.html",
        title=title,
        subtitle=" · ".join(filter(None, facts)),
        recordings=[only] if only else [],
        tabs=TABS,
        orders=ORDERS,
        chips=chips_for(results),
        common=COMMON,
        is_dated=bool(days),
        filters=FIELDS,
        data=data,
        nonce=nonce,
        modules=_modules(),
    )


def chips_for(results: Results) -> dict[str, dict[str, str]]:
    """Filters that are one click away: for each one's name, its values and their labels."""
    words = {"person": "People", "vehicle": "Vehicles", "animal": "Animals", "none": "No label"}
    return {"label": words} if results.catalogue.has_labels() else {}


def waiting_page(title: str, nonce: str) -> bytes:
    return rendered("waiting.html", title=title, recordings=(), nonce=nonce, modules=_modules())


def door_page(nonce: str) -> bytes:
    return rendered("door.html", nonce=nonce)


def details_of(scan: Scan) -> dict[str, Any]:
    """What the page fetches of one recording only when it is wanted."""
    columns = min(max(1, round(scan.coverage.duration_s * scan.source.fps)), _MOST_COLUMNS)
    votes = np.rint(Trace.of(scan, columns).votes.T * _FULL_VOTE)
    lanes = np.nan_to_num(votes, nan=_NO_VOTE).astype(np.uint8)
    return {
        "votes": [_as_base64(lane.tobytes()) for lane in lanes],
        "fullVote": _FULL_VOTE,
        "thresholds": scan.settings.thresholds,
    }


@cache
def _modules() -> dict[str, str]:
    """An import map that holds the modules themselves, since an import cannot carry the key."""
    return {
        path.name: "data:text/javascript;base64,"
        + _as_base64(path.read_bytes().replace(b' from "./', b' from "'))
        for path in sorted(PAGE_SOURCES.glob("*.js"))
    }


def _as_base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
