"""What the page fetches of one recording only when it is wanted."""

import base64
import csv
import io
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.core.scan import Scan
from videoscan.render.trace import Trace
from videoscan.store.recordings import Recording
from videoscan.store.tables import SEGMENT_COLUMNS, segment_row
from videoscan.text.tables import as_text
from videoscan.text.words import legible

_MOST_COLUMNS = 120_000  # every frame of an hour, or 0.7 s of a day
_FULL_VOTE, _NO_VOTE = 250, 255  # votes travel as bytes


def details_of(recording: Recording, scan: Scan) -> dict[str, Any]:
    columns = min(max(1, round(scan.coverage.duration_s * scan.source.fps)), _MOST_COLUMNS)
    votes = np.rint(Trace.of(scan, columns).votes.T * _FULL_VOTE)
    name = as_text(legible(recording.label))
    return {
        "votes": list(map(as_base64, np.nan_to_num(votes, nan=_NO_VOTE))),
        "fullVote": _FULL_VOTE,
        "thresholds": scan.settings.thresholds,
        # The heading, and then each segment at its number.
        "csv": [
            _csv_line((*SEGMENT_COLUMNS, "source")),
            *(_csv_line((*segment_row(s, scan.source).values(), name)) for s in scan.segments),
        ],
    }


def as_base64(values: NDArray[Any] | bytes) -> str:
    content = values if isinstance(values, bytes) else values.astype(np.uint8).tobytes()
    return base64.b64encode(content).decode()


def _csv_line(cells: Iterable[Any]) -> str:
    csv.writer(line := io.StringIO(), lineterminator="\n").writerow(cells)
    return line.getvalue()
