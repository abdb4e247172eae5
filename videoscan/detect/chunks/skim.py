"""--fast: look at keyframes and packet sizes, and decode fully only around what changed."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from heapq import merge
from itertools import groupby, islice

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from videoscan.core.spans import Span
from videoscan.decode.footage import Footage, Frame, Keyframe
from videoscan.detect.detector import TiledDetector
from videoscan.detect.foreground.extraction import FrameDetections
from videoscan.detect.frames import TemporalWindow
from videoscan.detect.grid import Size
from videoscan.settings import Settings

_WINDOW = TemporalWindow(bootstrap_s=60, ahead_s=60, behind_s=150, update_s=60, score_lag_s=0)
_KEYFRAME_RATE = 0.5  # nominal
_BURST_S = 0.4  # packet sizes are averaged over this, which evens out frame types
_FEWEST_TO_TRIM = 4
_BURSTS_REMEMBERED = 60
_LONGEST_RUN = 32  # keyframe intervals that one seek serves
_LONG_INTERVAL_S = 4.5

# Says of each frame whether anything happened in it. The tracker supplies this.
ActivityTest = Callable[[Iterable[FrameDetections], Size, TemporalWindow], Iterator[bool]]


@dataclass
class _Interval:
    """A keyframe, and the frames up to the next."""

    key: Keyframe
    active: bool
    end_s: float = math.inf


class Skimmer:
    def __init__(
        self, footage: Footage, settings: Settings, first: bool, context: list, test: ActivityTest
    ) -> None:
        self._footage, self._context, self._has_activity = footage, context, test
        size_wh = footage.source.size_wh
        self._detector = TiledDetector(size_wh, _KEYFRAME_RATE, settings, _WINDOW, first)
        self._bursts: deque[float] = deque(maxlen=_BURSTS_REMEMBERED)
        self._longest_s = 0.0
        self.skimmed: list[Span] = []

    @property
    def notes(self) -> tuple[str, ...]:
        if self._longest_s < _LONG_INTERVAL_S:
            return ()
        return (
            f"Keyframes are up to {self._longest_s:.0f} s apart, so --fast can miss whatever "
            "came and went in less than that.",
        )

    def frames(
        self, size_wh: tuple[int, int], start_s: float, end_s: float, step_s: float
    ) -> Generator[Frame, None, None]:
        """Every keyframe, and all the frames of each active interval, in order."""
        with closing(self._footage.keyframes(size_wh, start_s, end_s)) as keys:
            for active, group in groupby(self._intervals(keys), lambda interval: interval.active):
                while run := list(islice(group, _LONGEST_RUN)):
                    stop_s = run[-1].end_s if active else run[0].key.frame.time_s
                    if start_s < stop_s:
                        yield from self._footage.frames(size_wh, start_s, stop_s, step_s)
                    if not active:
                        self._note_skimmed(run)
                        yield from (interval.key.frame for interval in run)
                    start_s = run[-1].end_s
        yield from self._footage.frames(size_wh, start_s, end_s, step_s)

    def _intervals(self, keys: Iterable[Keyframe]) -> Iterator[_Interval]:
        """An interval is active if the keyframe at either end is, or if its bit rate bursts."""
        waiting: deque[Keyframe] = deque()

        def key_frames() -> Iterator[Frame]:
            for key in keys:
                waiting.append(key)
                self._bursts.append(self._peak_bytes(key))
                yield key.frame

        frames = merge(self._context, key_frames(), key=lambda frame: frame.time_s)
        detections = self._detector.detect(frames, {frame.index for frame in self._context})
        previous = None
        for changed in self._has_activity(detections, self._detector.size_wh, _WINDOW):
            key = waiting.popleft()
            if previous:
                previous.end_s = key.frame.time_s
                between = key.frame.index - previous.key.frame.index - 1
                previous.active |= changed or between > len(previous.key.packet_bytes)  # or lost
                yield previous
            previous = _Interval(key, changed or self._is_burst(key))
        # The last interval has no keyframe after it to test, so it is left to be decoded.

    def _peak_bytes(self, key: Keyframe) -> float:
        """The peak moving mean of packet sizes, less the largest, which may be a refresh."""
        length = min(len(key.packet_bytes), math.ceil(_BURST_S * self._footage.source.fps))
        if not length:
            return 0.0
        windows = np.sort(sliding_window_view(key.packet_bytes, length))
        return float(windows[:, : -1 if length >= _FEWEST_TO_TRIM else None].mean(axis=1).max())

    def _is_burst(self, key: Keyframe) -> bool:
        low, usual = np.percentile(self._bursts, (15, 50))
        return bool(self._peak_bytes(key) > usual + max(3 * (usual - low), 0.1 * usual))

    def _note_skimmed(self, run: list[_Interval]) -> None:
        for interval in run:
            if not len(times_s := interval.key.packet_times_s):
                continue
            start_s = interval.key.frame.time_s
            # The next keyframe may lie beyond a gap in the recording.
            end_s = min(interval.end_s, float(times_s[-1]) + 1.5 / self._footage.source.fps)
            self._longest_s = max(self._longest_s, end_s - start_s)
            if self.skimmed and self.skimmed[-1].end_s == start_s:
                start_s = self.skimmed.pop().start_s
            self.skimmed.append(Span(start_s, end_s, "only keyframes were looked at"))
