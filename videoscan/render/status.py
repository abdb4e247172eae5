"""What the annotated video says about a frame."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from videoscan.core.scan import KINDS, Scan
from videoscan.core.timeline import TYPES
from videoscan.render.theme import KIND_COLOURS, UNSEEN_COLOUR

_CHANGE_DETAILS = {
    "lighting": "the light changed abruptly",
    "camera": "covered, moved or no picture",
}


@dataclass(frozen=True)
class Status:
    title: str
    detail: str
    colour: str | None = None  # None when there is nothing to point out
    alarm: bool = False  # fills the banner with the colour, instead of only its edge
    votes: tuple[float, ...] | None = None
    segment: int | None = None


UNREADABLE = Status("Unreadable", "this footage is damaged", UNSEEN_COLOUR, alarm=True)
UNRECORDED = Status("Not recorded", "there is no footage here", UNSEEN_COLOUR, alarm=True)


class Statuses:
    def __init__(self, scan: Scan) -> None:
        self._scan = scan
        self._starts = np.array([segment.start_frame for segment in scan.segments])
        self._ends = np.array([segment.end_frame for segment in scan.segments])

    def at(self, frame: int) -> Status:
        scan = self._scan
        row = scan.timeline.row_of(frame)
        if row is None:
            why = "skipped by --fast" if scan.settings.fast else "the scan did not see this frame"
            return Status("Not analysed", why, UNSEEN_COLOUR)
        within = np.flatnonzero((self._starts <= frame) & (frame <= self._ends))
        numbers = {scan.segments[i].kind: scan.segments[i].number for i in within}
        kinds = [kind for kind in KINDS if kind in numbers]
        votes = tuple((scan.activity.counts[row] / len(scan.directions)).tolist())
        types = " + ".join(compress(TYPES, scan.flags[row]))
        if not kinds and types:
            return Status("Flagged briefly", types, KIND_COLOURS["activity"], True, votes)
        if not kinds:
            return Status("Quiet", "no vote reaches its threshold", votes=votes)
        kind = kinds[0]
        title = " + ".join(kinds[:2]).capitalize()
        if kind == "activity":
            detail, alarm = types or "a pause between flagged frames", bool(types)
        else:
            detail, alarm = _CHANGE_DETAILS[kind], True
        return Status(title, detail, KIND_COLOURS[kind], alarm, votes, numbers[kind])
