"""timeline.png: the three votes over time, with thresholds, segments and what was not seen."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from videoscan.core.scan import Scan
from videoscan.core.timeline import TYPES
from videoscan.render.paint import file_for
from videoscan.render.theme import KIND_COLOURS, LIGHT, TYPE_COLOURS, UNSEEN_COLOUR
from videoscan.render.trace import Trace, time_ticks
from videoscan.text.words import (
    TYPE_MEANINGS,
    UNSEEN_LABELS,
    clock,
    legible,
    scan_summary,
    spoken_duration,
)

_SIZE_WH, _DPI = (1600, 720), 125
_LEFT, _WIDTH = 96, 1456  # of the axes, in pixels
_COLUMNS = _WIDTH // 2  # a single frame in two million is still two pixels wide
# The lanes share one axes, which draws several times faster than three. Each is 1 high.
_LANE_BASES = (2.7, 1.35, 0.0)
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
    key = _draw_spans(axes, trace)
    _number_events(axes, scan)
    for lane, threshold in enumerate(scan.settings.thresholds):
        _draw_lane(axes, trace, lane, threshold)
    _label_time(axes, scan)
    name = legible(scan.source.name)
    title = name if len(name) <= 80 else f"{name[:79]}…"
    figure.text(left, 0.94, title, size=14, weight="bold", family=_families_for(title))
    figure.text(left, 0.895, scan_summary(scan), color=LIGHT.muted)
    caption = "share of directions voting"
    figure.text(0.018, 0.48, caption, rotation=90, va="center", color=LIGHT.muted)
    key.insert(0, Line2D([], [], color=LIGHT.ink, lw=1, ls=":", label="threshold"))
    figure.legend(handles=key, loc=(left, 0.012), ncols=7, frameon=False, borderpad=0)
    return figure


def _draw_lane(axes: Axes, trace: Trace, lane: int, threshold: float) -> None:
    name, base = TYPES[lane], _LANE_BASES[lane]
    colour = TYPE_COLOURS[name]
    # NaN breaks both the line and the fill, so neither crosses what was not analysed.
    times_s, heights = trace.edges_s.repeat(2)[1:-1], base + trace.votes[:, lane].repeat(2)
    axes.fill_between(times_s, base, heights, color=colour, alpha=0.45, lw=0)
    axes.plot(times_s, heights, color=colour, lw=1, label=name, clip_on=False)
    across = axes.get_yaxis_transform()
    axes.plot((0, 1), [base + threshold] * 2, color=LIGHT.ink, lw=1, ls=":", transform=across)
    axes.plot((0, 1), [base + 1] * 2, color=LIGHT.line, lw=0.6, transform=across, zorder=0)
    axes.text(0, base + 1.06, name.capitalize(), weight="bold", transform=across)
    axes.text(0.075, base + 1.06, TYPE_MEANINGS[name], color=LIGHT.muted, transform=across)
    for level in (threshold, *(end for end in (0, 1) if abs(end - threshold) > 0.12)):
        ink = LIGHT.ink if level == threshold else LIGHT.muted
        label = f"{level:.2g}"
        axes.text(-0.006, base + level, label, color=ink, ha="right", va="center", transform=across)


def _draw_spans(axes: Axes, trace: Trace) -> list[Any]:
    """Returns a legend entry for each sort of span that occurs."""
    lanes = [(base, base + 1) for base in _LANE_BASES]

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
        notes.insert(0, f"the highest vote in each {spoken_duration(column_s)}")
    top = _LANE_BASES[0] + 1.06
    axes.text(coverage.end_s, top, "  ·  ".join(notes), color=LIGHT.muted, size=8, ha="right")
