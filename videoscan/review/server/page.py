"""The served page, and what its scripts are told of each recording and camera."""

import base64
import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from videoscan.core.scan import Scan
from videoscan.core.source import Coverage
from videoscan.enrich import ATTRIBUTES
from videoscan.render.paint import rgb
from videoscan.render.theme import HEAT_COLOURS
from videoscan.render.trace import TICK_STEPS_S, Trace, unseen_spans
from videoscan.review import PAGE_SOURCES, rendered
from videoscan.review.cards import wall_clock_s
from videoscan.review.server.playback import PIECE_S
from videoscan.search.filters import FILTERS
from videoscan.store.recordings import Listed, Recording
from videoscan.store.tables import SEGMENT_COLUMNS, segment_row
from videoscan.text.tables import as_text
from videoscan.text.words import KIND_MEANINGS, TYPE_MEANINGS, UNSEEN_LABELS, legible

GRID_HW = (48, 64)  # of the heat map
_WASH_WH = (128, 96)
_UNWATCHED = (20, 23, 28, 170)
_MOST_COLUMNS = 120_000  # every frame of an hour, or 0.7 s of a day
_FULL_VOTE = 250  # votes travel as bytes
_NO_VOTE = 255


def review_page(title: str, listed: Sequence[Listed], edition: str, nonce: str) -> bytes:
    cameras = defaultdict(list)
    for recording in listed:
        if isinstance(recording, Recording):
            cameras[legible(recording.camera)].append(recording)
    washes = {name: _heat_wash(own) for name, own in cameras.items()}
    data = {
        "title": legible(title),
        "edition": edition,
        "piece": PIECE_S,
        "recordings": list(map(_described, listed)),
        "heat": {name: _as_base64(wash) for name, wash in washes.items() if wash},
        "attributes": [attribute.wording() for attribute in ATTRIBUTES],
        "tickSteps": TICK_STEPS_S,
        "words": {"kinds": KIND_MEANINGS, "types": TYPE_MEANINGS, "unseen": UNSEEN_LABELS},
    }
    return rendered(
        "page.html",
        title=title,
        recordings=listed,
        cameras=sorted(cameras),
        filters={name: option for name, option in FILTERS.items() if option.label},
        data=data,
        nonce=nonce,
        modules=_modules(),
    )


def waiting_page(title: str, nonce: str) -> bytes:
    return rendered("waiting.html", title=title, recordings=(), nonce=nonce, modules=_modules())


def details_of(recording: Recording, scan: Scan) -> dict[str, Any]:
    """What the page fetches of one recording only when it is wanted."""
    columns = min(max(1, round(scan.coverage.duration_s * scan.source.fps)), _MOST_COLUMNS)
    votes = np.rint(Trace.of(scan, columns).votes.T * _FULL_VOTE)
    lanes = np.nan_to_num(votes, nan=_NO_VOTE).astype(np.uint8)
    name = as_text(legible(recording.label))
    return {
        "votes": [_as_base64(lane.tobytes()) for lane in lanes],
        "fullVote": _FULL_VOTE,
        "thresholds": scan.settings.thresholds,
        # The heading, and then each segment at its number.
        "csv": [
            _csv_line((*SEGMENT_COLUMNS, "source")),
            *(_csv_line((*segment_row(s, scan.source).values(), name)) for s in scan.segments),
        ],
    }


def _described(recording: Listed) -> dict[str, Any]:
    coverage = recording.coverage if isinstance(recording, Recording) else Coverage(0, 0, 0)
    described = {
        "label": legible(recording.label),
        "camera": legible(recording.camera),
        "clock": wall_clock_s(recording),
        "start": coverage.start_s,
        "end": coverage.end_s,
        "unseen": {
            state: [(span.start_s, span.end_s) for span in spans]
            for state, spans in unseen_spans(coverage).items()
        },
    }
    if not isinstance(recording, Recording):
        return described | {"failed": True}
    source = recording.source
    return described | {
        "clockChanges": source.clock_changes,
        "duration": source.duration_s,
        "fps": source.fps,
        "size": source.size_wh,
    }


def visits(boxes: NDArray[Any], size_wh: tuple[int, int]) -> NDArray[np.int64]:
    """How many of the boxes cover each cell."""
    grid_wh = np.array(GRID_HW[::-1])
    left, top = np.minimum(boxes[:, :2] * grid_wh // size_wh, grid_wh).T
    right, bottom = np.minimum(-(-boxes[:, 2:] * grid_wh // size_wh), grid_wh).T
    # Count only each box's corners; two running sums then fill all the boxes at once.
    rows, columns = grid_wh[::-1] + 1
    corners = sum(
        sign * np.bincount(y * columns + x, minlength=rows * columns)
        for y, x, sign in ((top, left, 1), (top, right, -1), (bottom, left, -1), (bottom, right, 1))
    )
    return np.reshape(corners, (rows, columns)).cumsum(axis=0).cumsum(axis=1)[:-1, :-1]


def _heat_wash(recordings: Sequence[Recording]) -> bytes | None:
    """A PNG to lay over one camera's view: where its tracks went, and what was not watched."""
    heat, watched = np.zeros(GRID_HW, np.float32), recordings[0].area.watched
    for recording in recordings:
        if tracks := recording.all_tracks:
            is_listed = tracks["number"][tracks.owners] > 0
            heat += visits(tracks.points.boxes[is_listed], tracks.size_wh)
    if not heat.any() and watched is None:
        return None
    # The root keeps a single passer-by visible beside a spot that is busy all day.
    level, touched = (
        cv2.resize(cv2.GaussianBlur(values.astype(np.float32), (0, 0), 0.8), _WASH_WH)
        for values in (np.sqrt(heat / max(heat.max(), 1)), heat > 0)
    )
    stops = np.linspace(0, max(level.max(), 1e-6), len(HEAT_COLOURS))
    colours = [np.interp(level, stops, side) for side in np.transpose(list(map(rgb, HEAT_COLOURS)))]
    wash = np.dstack([*colours, 255 * touched * (0.1 + 0.35 * level)]).astype(np.uint8)
    if watched is not None:
        wash[cv2.resize(watched.view(np.uint8), _WASH_WH) == 0] = _UNWATCHED
    return cv2.imencode(".png", cv2.cvtColor(wash, cv2.COLOR_RGBA2BGRA))[1].tobytes()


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


def _csv_line(cells: Iterable[Any]) -> str:
    csv.writer(line := io.StringIO(), lineterminator="\n").writerow(cells)
    return line.getvalue()
