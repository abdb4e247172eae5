"""The whole scan in a thin strip, with a cursor."""

import numpy as np

from videoscan.core.scan import Scan
from videoscan.core.timeline import TYPES
from videoscan.render.paint import CENTRE, Canvas, Ink, mix, rgb
from videoscan.render.theme import DARK, KIND_COLOURS, TYPE_COLOURS, UNSEEN_COLOUR
from videoscan.render.trace import Trace, time_ticks

_BAND, _LANE, _GAP, _LABELS = 5, 14, 2, 17
STRIP_HEIGHT = _BAND + len(TYPES) * (_GAP + _LANE) + _LABELS
_TICK_ROOM = 90


class Strip:
    def __init__(self, scan: Scan, canvas: Canvas) -> None:
        self._coverage = scan.coverage
        self._chart = canvas.part(0, 0, canvas.width, canvas.height - _LABELS)
        self._cursor_px = max(2, round(1.5 * canvas.scale))
        self._under_cursor = slice(0)
        _draw_chart(self._chart, scan)
        self._bare = self._chart.pixels.copy()
        coverage, ink = scan.coverage, Ink(10, DARK.muted, DARK.page)
        ticks = time_ticks(coverage.start_s, coverage.end_s, int(canvas.width / _TICK_ROOM))
        for time_s, label in ticks.items():
            x, y = self._along(time_s) * canvas.width, canvas.height - _LABELS
            canvas.text(label, x, y + 10, ink, CENTRE)
            canvas.part(max(x - 1, 0), y, max(x, 1), y + 3).fill(DARK.muted)

    def point_at(self, time_s: float) -> None:
        pixels = self._chart.pixels
        pixels[:, self._under_cursor] = self._bare[:, self._under_cursor]
        left = round(self._along(time_s) * (pixels.shape[1] - self._cursor_px))
        self._under_cursor = slice(left, left + self._cursor_px)
        pixels[:, self._under_cursor] = rgb(DARK.ink)

    def _along(self, time_s: float) -> float:
        return min(max((time_s - self._coverage.start_s) / self._coverage.duration_s, 0), 1)


def _draw_chart(chart: Canvas, scan: Scan) -> None:
    # Columns two pixels wide keep their colour through the encoder's half-size chroma.
    width = chart.pixels.shape[1]
    trace = Trace.of(scan, width // 2)
    column = np.arange(width) * (width // 2) // width
    band = chart.part(0, 0, chart.width, _BAND)
    band.fill(DARK.surface)
    for kind, covered in trace.segments.items():
        band.pixels[:, covered[column]] = rgb(KIND_COLOURS[kind])
    for index, name in enumerate(TYPES):
        top = _BAND + _GAP + index * (_GAP + _LANE)
        lane = chart.part(0, top, chart.width, top + _LANE)
        lane.fill(DARK.surface)
        lane.pixels[:, trace.unseen["skimmed"][column]] = rgb(
            mix(DARK.surface, UNSEEN_COLOUR, 0.25)
        )
        height = len(lane.pixels)
        under_vote = np.arange(height)[::-1, None] + 0.5 < trace.votes[column, index] * height
        lane.pixels[under_vote] = rgb(TYPE_COLOURS[name])
        threshold = scan.settings.thresholds[index]
        lane.rule(0, lane.width, (1 - threshold) * lane.height, DARK.muted, weight=0.7)
    y, x = np.indices(chart.pixels.shape[:2])
    hatch = (x + y) // max(2, round(2 * chart.scale)) % 3 == 0
    for name, share in (("unrecorded", 0.0), ("unreadable", 0.5)):
        lost = trace.unseen[name][column]
        chart.pixels[:, lost] = rgb(mix(DARK.page, UNSEEN_COLOUR, share))
        chart.pixels[hatch & lost] = rgb(mix(DARK.page, UNSEEN_COLOUR, share + 0.4))
