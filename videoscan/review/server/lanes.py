"""Each camera's lane of the timeline, as columns of time. Its size does not grow with the range."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from videoscan.core.scan import KINDS
from videoscan.core.spans import Span, bridged
from videoscan.review.server.questions import Range
from videoscan.review.server.results import Results
from videoscan.store.summaries import Summary
from videoscan.text.words import legible
from videoscan.track.across import CLOCK_SLACK_S

MOST_COLUMNS = 2400
_MOST_OPENED = 300  # recordings; of more, the tracks are spread over their events
_WIDE_COLUMNS = 2  # to a recording
_OWN_STATES = ("unreadable", "skimmed", "unscanned", "unusual", *KINDS[1:])
_ROUNDING = 1e-4  # of a column


def lanes_for(
    results: Results, shown: Range | None, columns: int, camera: str | None
) -> dict[str, Any]:
    """Without a range, of the period that has the most footage."""
    periods = results.axis.periods
    axis = results.axis
    its = (one.range for one in periods if not camera or camera in axis.cameras(one.range.dated))
    shown = shown or next(its, Range(0, 1, False))
    names = [camera] if camera else list(axis.cameras(shown.dated))
    lanes = {name: _Lane(results, shown, columns) for name in names}
    with_tracks: list[Summary] = []  # until there are too many to open
    is_exact = True
    for summary in results.axis.summaries(shown, names):
        lanes[summary.camera].add(summary)
        with_tracks += [summary] * bool(summary.tracks)
        is_exact &= len(with_tracks) <= _MOST_OPENED
        while with_tracks and not is_exact:
            lanes[with_tracks[-1].camera].spread_tracks(with_tracks.pop())
    for summary in with_tracks:
        lanes[summary.camera].add_tracks(summary)
    layers = {name: lane.layers() for name, lane in lanes.items()}
    only = results.only()
    return {
        "range": shown.for_page(),
        "columns": columns,
        "lanes": [{"camera": legible(name), "layers": own} for name, own in layers.items()],
        "most": max((max(own.get("activity", [0])) for own in layers.values()), default=0),
        "isExact": is_exact,
        "periods": [one.range.for_page() | {"recordings": one.recordings} for one in periods],
        "only": only and results.described(only.number),
    }


class _Lane:
    def __init__(self, results: Results, shown: Range, columns: int) -> None:
        self._results, self._shown = results, shown
        self._edges_s = np.linspace(shown.start_s, shown.end_s, columns + 1)
        self._spans = defaultdict[str, list[Span]](list)  # by state
        self._tracks: list[Span] = []
        self._spread: list[NDArray[np.float64]] = []  # rows of start, end and tracks a second

    def add(self, summary: Summary) -> None:
        def note(spans: list[Span], own: Iterable[Span]) -> None:
            spans += (span for one in own for span in self._results.axis.placed(summary, one))

        whole = [Span(0, summary.duration_s)]
        note(self._spans["files"], whole)
        note(self._spans["unrecorded"], summary.spans("unrecorded"))
        for state in _OWN_STATES:
            note(self._spans[state], summary.spans(state))
        if summary.state == "scanned" and self._results.is_gone(summary):
            note(self._spans["gone"], whole)
        if summary.tracks is None:
            note(self._tracks, summary.spans("activity"))

    def add_tracks(self, summary: Summary) -> None:
        if not (recording := self._results.recording(summary.number)):  # its scan is lost
            whole = Span(0, summary.duration_s)
            self._spans["unscanned"] += self._results.axis.placed(summary, whole)
        if not recording or not (tracks := recording.digest):
            return
        ends_s = np.column_stack([tracks["start_s"], tracks["end_s"] + 1 / tracks.fps])
        for ends in ends_s[tracks["number"] > 0].tolist():
            self._tracks += self._results.axis.placed(summary, Span(*ends))

    def spread_tracks(self, summary: Summary) -> None:
        """Evenly over its events; or over all of it, if the columns are too wide to tell."""
        is_wide = summary.duration_s < _WIDE_COLUMNS * (self._edges_s[1] - self._edges_s[0])
        events = summary.details.spans.get("activity")
        ends_s = np.array(events if events and not is_wide else [(0, summary.duration_s)])
        density = summary.listed / max(np.diff(ends_s).sum(), 1e-3)
        placed_s = ends_s + self._results.axis.zero_s(summary)
        self._spread.append(np.column_stack([placed_s, np.full(len(ends_s), density)]))

    def layers(self) -> dict[str, list[int]]:
        """Those that have anything. A state is in percent of each column, and never rounds to 0."""
        files = bridged(self._spans.pop("files", ()), CLOCK_SLACK_S)
        shares = {state: self._shares(bridged(spans)) for state, spans in self._spans.items()}
        recorded = (self._shares(files) - shares.get("unrecorded", 0)).clip(0)
        shares |= {"recorded": recorded, "unrecorded": 1 - recorded}
        layers = {state: np.ceil(100 * (share - _ROUNDING)) for state, share in shares.items()}
        for state in ("unreadable", "unscanned"):  # however brief, even with no known length
            if spans := self._spans.get(state):
                layers[state] = np.maximum(layers[state], self._counts(spans) > 0)
        layers["activity"] = self._counts(self._tracks)
        if self._spread:
            spread = self._integral(*np.concatenate(self._spread).T)
            layers["activity"] = layers["activity"] + np.ceil(spread - _ROUNDING)
        return {name: own.astype(int).tolist() for name, own in layers.items() if own.max() > 0}

    def _shares(self, spans: Sequence[Span]) -> NDArray[np.float64]:
        """Of each column, for spans that lie apart."""
        starts_s, ends_s = _ends_of(spans)
        return self._integral(starts_s, ends_s, np.ones(len(spans))) / np.diff(self._edges_s)

    def _integral(
        self, starts_s: NDArray[Any], ends_s: NDArray[Any], heights: NDArray[Any]
    ) -> NDArray[np.float64]:
        """Over each column, of a sum of box functions."""
        if not len(heights):
            return np.zeros(len(self._edges_s) - 1)
        times_s, steps = np.r_[starts_s, ends_s], np.r_[heights, -heights]
        order = times_s.argsort(kind="stable")
        areas = np.r_[0, (steps[order].cumsum()[:-1] * np.diff(times_s[order])).cumsum()]
        return np.diff(np.interp(self._edges_s, times_s[order], areas))

    def _counts(self, spans: Sequence[Span]) -> NDArray[Any]:
        """How many of the spans touch each column."""
        starts_s, ends_s = _ends_of(spans)
        begun = np.sort(starts_s).searchsorted(self._edges_s[1:])
        over = np.sort(np.maximum(ends_s, starts_s + 1e-4)).searchsorted(
            self._edges_s[:-1], "right"
        )
        return begun - over


def _ends_of(spans: Sequence[Span]) -> NDArray[np.float64]:
    return np.reshape([(span.start_s, span.end_s) for span in spans], (-1, 2)).T
