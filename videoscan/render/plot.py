"""timeline.png: the three votes over time, with thresholds, segments and what was not seen.

For a busy recording it shows instead how many are in view, and how unusual their motion is.
"""

import logging
import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import IO, Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from videoscan.core.motion import FENCE
from videoscan.core.scan import Scan
from videoscan.core.timeline import TYPES
from videoscan.render.paint import file_for
from videoscan.render.theme import KIND_COLOURS, LIGHT, TYPE_COLOURS, UNSEEN_COLOUR, UNUSUAL_COLOUR
from videoscan.render.trace import Trace, highest, time_ticks
from videoscan.text.words import (
    TYPE_MEANINGS,
    UNSEEN_LABELS,
    clock,
    legible,
    scan_summary,
    spoken_duration,
    why_unjudged,
)

_SIZE_WH, _DPI = (1600, 720), 125
_LEFT, _WIDTH = 96, 1456  # of the axes, in pixels
_COLUMNS = _WIDTH // 2  # a single frame in two million is still two pixels wide
# The lanes share one axes, which draws several times faster than three.
_LANES_TOP, _LANE_GAP = 3.7, 0.35
_BAND = (4.0, 4.16)  # the segments, above the lanes
_DIGIT_WIDTH = 9  # pixels
_UNSEEN_STYLES: dict[str, dict[str, Any]] = {
    "skimmed": {"facecolor": (UNSEEN_COLOUR, 0.14)},
    "unrecorded": {"facecolor": (UNSEEN_COLOUR, 0.14), "edgecolor": UNSEEN_COLOUR, "hatch": ".."},
    "unreadable": {
        "facecolor": (UNSEEN_COLOUR, 0.6),
        "edgecolor": LIGHT.muted,
        "hatch": "////",
        "lw": 0.6,
    },
}
_STYLE: Any = {
    "font.size": 9,
    "text.hinting": "no_hinting",  # a tenth of the time, and no sharper at this size
    "text.color": LIGHT.ink,
    "text.parse_math": False,  # a file name may hold dollar signs
    "patch.linewidth": 0,
    "hatch.linewidth": 0.6,
    "xtick.color": LIGHT.muted,
}
_STYLE_LOCK = threading.Lock()  # matplotlib's style is global, and cluster workers have threads


class _Lane(NamedTuple):
    name: str
    meaning: str
    colour: str
    values: NDArray[np.float64]  # for each column
    most: float = 1
    threshold: float | None = None


def write_plot(scan: Scan, file: Path | IO[bytes]) -> None:
    with in_our_style():
        draw_plot(scan).savefig(file, format="png", dpi=_DPI, pil_kwargs={"compress_level": 3})


@contextmanager
def in_our_style() -> Iterator[None]:
    with _STYLE_LOCK, matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # no font here has that script
        matplotlib.rcdefaults()  # a user's own style must not change the file
        matplotlib.rcParams.update(_STYLE)
        logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
        yield


def _families_for(text: str) -> list[str]:
    files = list(dict.fromkeys(filter(None, map(file_for, text))))
    for path in files:
        font_manager.fontManager.addfont(path)
    return ["DejaVu Sans", *(font_manager.get_font(path).family_name for path in files)]


def draw_plot(scan: Scan) -> Figure:
    width, height = _SIZE_WH
    figure = Figure(figsize=(width / _DPI, height / _DPI), dpi=_DPI)
    left = _LEFT / width
    axes = figure.add_axes((left, 0.14, _WIDTH / width, 0.72))
    trace = Trace.of(scan, _COLUMNS)
    lanes = (_busy_lanes if scan.is_busy else _vote_lanes)(scan, trace)
    tops = np.linspace(_LANES_TOP, -_LANE_GAP, len(lanes) + 1).tolist()
    extents = [(below + _LANE_GAP, top) for top, below in pairwise(tops)]
    key = _draw_spans(axes, trace, extents)
    _number_events(axes, scan)
    for lane, extent in zip(lanes, extents, strict=True):
        _draw_lane(axes, trace, lane, *extent)
    _label_time(axes, scan)
    name = legible(scan.source.name)
    title = name if len(name) <= 80 else f"{name[:79]}…"
    figure.text(left, 0.94, title, size=14, weight="bold", family=_families_for(title))
    figure.text(left, 0.895, scan_summary(scan), color=LIGHT.muted)
    caption = "" if scan.is_busy else "share of directions voting"
    figure.text(0.018, 0.48, caption, rotation=90, va="center", color=LIGHT.muted)
    key.insert(0, Line2D([], [], color=LIGHT.ink, lw=1, ls=":", label="threshold"))
    figure.legend(handles=key, loc=(left, 0.012), ncols=8, frameon=False, borderpad=0)
    return figure


def _vote_lanes(scan: Scan, trace: Trace) -> list[_Lane]:
    return [
        _Lane(name, TYPE_MEANINGS[name], TYPE_COLOURS[name], votes, threshold=threshold)
        for name, votes, threshold in zip(
            TYPES, trace.votes.T, scan.settings.thresholds, strict=True
        )
    ]


def _busy_lanes(scan: Scan, trace: Trace) -> list[_Lane]:
    """A busy recording's votes are a solid block."""
    rows = scan.flagged_boxes(0, len(scan.timeline))["row"]
    in_view = highest(scan, np.bincount(rows, minlength=len(scan.timeline)), trace.edges_s)
    most = math.ceil(np.fmax.reduce(trace.unusual, initial=2 * FENCE))
    meaning = "moves unlike what this camera usually sees" if scan.is_judged else why_unjudged(scan)
    return [
        _Lane("in view", "tracks at once", KIND_COLOURS["activity"], in_view, np.nanmax(in_view)),
        _Lane("unusual", meaning, UNUSUAL_COLOUR, trace.unusual, most, FENCE),
    ]


def _draw_lane(axes: Axes, trace: Trace, lane: _Lane, base: float, top: float) -> None:
    def y(value: Any) -> Any:
        return base + value / lane.most * (top - base)

    # NaN breaks both the line and the fill, so neither crosses what was not analysed.
    times_s, heights = trace.edges_s.repeat(2)[1:-1], y(lane.values).repeat(2)
    axes.fill_between(times_s, base, heights, color=lane.colour, alpha=0.45, lw=0)
    axes.plot(times_s, heights, color=lane.colour, lw=1, label=lane.name, clip_on=False)
    across, levels = axes.get_yaxis_transform(), [0, lane.most]
    if (threshold := lane.threshold) is not None:
        axes.plot((0, 1), [y(threshold)] * 2, color=LIGHT.ink, lw=1, ls=":", transform=across)
        levels = [threshold, *(end for end in levels if abs(y(end) - y(threshold)) > 0.12)]
    axes.plot((0, 1), [top] * 2, color=LIGHT.line, lw=0.6, transform=across, zorder=0)
    axes.text(0, top + 0.06, lane.name.capitalize(), weight="bold", transform=across)
    axes.text(0.075, top + 0.06, lane.meaning, color=LIGHT.muted, transform=across)
    for level in levels:
        ink, label = LIGHT.ink if level == threshold else LIGHT.muted, f"{level:.3g}"
        axes.text(-0.006, y(level), label, color=ink, ha="right", va="center", transform=across)


def _draw_spans(axes: Axes, trace: Trace, lanes: list[tuple[float, float]]) -> list[Any]:
    """Returns a legend entry for each sort of span that occurs."""

    def shade(covered: NDArray[np.bool_], rows: list[tuple[float, float]], **style: Any) -> None:
        changes = np.flatnonzero(np.diff(covered, prepend=False, append=False))
        corners = [
            [(start, low), (start, high), (end, high), (end, low)]
            for start, end in trace.edges_s[changes].reshape(-1, 2)
            for low, high in rows
        ]
        axes.add_collection(PolyCollection(corners, **style), autolim=False)

    key: list[Any] = []
    for kind, covered in trace.segments.items():
        if covered.any():
            shade(covered, lanes, facecolor=(KIND_COLOURS[kind], 0.13))
            shade(covered, [_BAND], facecolor=KIND_COLOURS[kind])
            key.append(Patch(facecolor=KIND_COLOURS[kind], label=kind))
    if (is_unusual := trace.unusual > FENCE).any():
        shade(is_unusual, [_BAND], facecolor=UNUSUAL_COLOUR)
        key.append(Patch(facecolor=UNUSUAL_COLOUR, label="unusual"))
    for name, covered in trace.unseen.items():
        if covered.any():
            # Over the votes where footage was lost, so that a busy stretch cannot hide the loss.
            order = 3 if name == "unreadable" else 0
            shade(covered, [*lanes, _BAND], zorder=order, **_UNSEEN_STYLES[name])
            key.append(Patch(label=UNSEEN_LABELS[name], **_UNSEEN_STYLES[name]))
    return key


def _number_events(axes: Axes, scan: Scan) -> None:
    """As in the table, wherever the number fits on its bar."""
    digit_s, middle = scan.coverage.duration_s * _DIGIT_WIDTH / _WIDTH, sum(_BAND) / 2
    for event in scan.events:
        if event.duration_s >= (len(number := str(event.number)) + 0.5) * digit_s:
            place = event.start_s + event.duration_s / 2, middle
            axes.text(*place, number, color="white", size=8, ha="center", va="center_baseline")


def _label_time(axes: Axes, scan: Scan) -> None:
    coverage = scan.coverage
    ticks = time_ticks(coverage.start_s, coverage.end_s, most=10)
    labels = [f"{ticks[s]}\n{clock(scan.source, s, date=False)}".strip() for s in ticks]
    axes.set_xticks(list(ticks), labels)
    axes.set(xlim=(coverage.start_s, coverage.end_s), ylim=(-0.06, _BAND[1]))
    axes.yaxis.set_visible(False)
    axes.spines[:].set_visible(False)
    notes = ["times are the offset, then the time of day"] if scan.source.start_time else []
    if (column_s := coverage.duration_s / _COLUMNS) >= 1:
        notes.insert(
            0,
            f"the highest value in each {spoken_duration(column_s)}",
        )
    top = _LANES_TOP + 0.06
    axes.text(coverage.end_s, top, "  ·  ".join(notes), color=LIGHT.muted, size=8, ha="right")
