"""What the page fetches of one recording only when it is wanted."""

import base64
import csv
import io
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.render.trace import Trace
from videoscan.result import ScanResult
from videoscan.search import Recording
from videoscan.store.tables import SEGMENT_COLUMNS, as_text
from videoscan.words import legible

_MOST_COLUMNS = 120_000  # every frame of an hour, or 0.7 s of a day
_FULL_VOTE, _NO_VOTE = 250, 255  # votes travel as bytes


def details_of(recording: Recording, result: ScanResult) -> dict[str, Any]:
    columns = min(max(1, round(result.coverage.duration_s * result.source.fps)), _MOST_COLUMNS)
    votes = np.rint(Trace.of(result, columns).votes.T * _FULL_VOTE)
    name = as_text(legible(recording.label))
    return {
        "votes": list(map(as_base64, np.nan_to_num(votes, nan=_NO_VOTE))),
        "fullVote": _FULL_VOTE,
        "thresholds": result.settings.thresholds,
        # The heading, and then each segment at its number.
        "csv": [
            _csv_line((*SEGMENT_COLUMNS, "source")),
            *(_csv_line((*row.values(), name)) for row in recording.segments),
        ],
    }


def as_base64(values: NDArray[Any] | bytes) -> str:
    content = values if isinstance(values, bytes) else values.astype(np.uint8).tobytes()
    return base64.b64encode(content).decode()


def _csv_line(cells: Iterable[Any]) -> str:
    csv.writer(line := io.StringIO(), lineterminator="\n").writerow(cells)
    return line.getvalue()
