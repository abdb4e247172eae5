"""Detects and tracks in a live feed, and flushes the last scores when the feed breaks off."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import av
import numpy as np

from videoscan.core.boxes import from_xywh, to_xywh
from videoscan.core.stays import SHORTEST_PASS_S
from videoscan.core.timeline import FRAME_BOX, TYPES, Activity, GlobalChange, Timeline
from videoscan.decode.footage import Frame, paced
from videoscan.decode.picture import Converter, Orientation
from videoscan.detect.detector import TiledDetector
from videoscan.detect.frames import LIVE, LONGEST_STEP_S
from videoscan.live.feed import Break
from videoscan.live.moment import LiveMoment
from videoscan.search.select import least_confidence
from videoscan.settings import Settings
from videoscan.settings.area import area_of
from videoscan.track.scoring import RunningScore, ScoredFrame
from videoscan.track.tracker import track_frames

# Scores lag behind the frames. To flush them at a break, the last picture is repeated this much
# later, and the results of the repeats are dropped.
_REPEATS_S = (0.2, 0.2 + LIVE.score_lag_s)
_WITH_A_BASELINE = replace(LIVE, bootstrap_s=1.0)

Feed = Iterable[tuple[LiveMoment, av.VideoFrame] | Break]


class _Hit(NamedTuple):
    """A confident tracklet in one frame. They sort by strength."""

    strength: float
    box: list[int]
    counts: list[int]


class Block(NamedTuple):
    """One frame, as the event builder takes it."""

    timeline: Timeline
    activity: Activity
    moment: LiveMoment


class LiveTracker:
    def __init__(self, size_wh: tuple[int, int], fps: float, settings: Settings) -> None:
        window = _WITH_A_BASELINE if settings.baseline else LIVE
        self._detector = TiledDetector(size_wh, fps, settings, window)
        self._fps, self.notes = fps, self._detector.notes
        self._area, self._least = area_of(settings, size_wh), least_confidence(settings.sensitivity)
        self._pending: deque[LiveMoment | None] = deque()  # awaiting scores; None for a repeat
        self._counts_until_s: dict[RunningScore, float] = {}

    def track(self, feed: Feed, on_break: Callable[[Break], None]) -> Iterator[Block]:
        """A block for every frame. One that is not analysed gets the hits on either side of it."""
        detector, row, change = self._detector, -1, GlobalChange(0)
        before: dict[RunningScore, _Hit] = {}
        frames = paced(self._frames(feed, on_break), LONGEST_STEP_S, self._fps)
        for frame in track_frames(detector.detect(frames), detector.size_wh, detector.window):
            info, hits = frame.info, self._hits(frame)
            yield from self._results(info.row - row - 1, change, hits | before)
            yield from self._results(1, info.global_change, hits)
            row, change, before = info.row, info.global_change, hits
        yield from self._results(len(self._pending), change, before)

    def _frames(self, feed: Feed, on_break: Callable[[Break], None]) -> Iterator[Frame]:
        convert: Converter | None = None
        last: Frame | None = None
        repeated_s = 0.0
        for item in feed:
            if isinstance(item, Break):
                if last:
                    for later_s in _REPEATS_S:
                        self._pending.append(None)
                        yield Frame(last.index, last.time_s + later_s, last.rgb)
                    last, repeated_s = None, repeated_s + _REPEATS_S[-1]
                on_break(item)
            else:
                moment, picture = item
                convert = convert or Converter(self._detector.size_wh, Orientation.of(picture))
                self._pending.append(moment)
                yield (last := Frame(moment.index, moment.time_s + repeated_s, convert(picture)))

    def _hits(self, frame: ScoredFrame) -> dict[RunningScore, _Hit]:
        """The confident tracklets that are in the watched area, or entered it a moment ago."""
        detections, now_s, hits = frame.observations["detection"], frame.info.clock_s, {}
        boxes = self._detector.in_source_pixels(frame.observations["tracklet"]["box"])
        until_s = {run: end_s for run, end_s in self._counts_until_s.items() if end_s > now_s}
        rows = zip(frame.running_scores, detections, boxes, self._area.holds(boxes), strict=True)
        for run, detection, box, inside in rows:
            if inside and run not in until_s:
                until_s[run] = now_s + SHORTEST_PASS_S
            if run in until_s and run.highest_confidence >= self._least:
                counts = detection["counts"].astype(int).tolist()
                hits[run] = _Hit(float(detection["strength"]), box.tolist(), counts)
        self._counts_until_s = until_s
        return hits

    def _results(self, frames: int, change: GlobalChange, hits: dict) -> Iterator[Block]:
        """A frame has the votes of its strongest hit, and the strength of them all."""
        ranked = sorted(hits.values(), reverse=True)
        counts = np.array([ranked[0].counts if ranked else [0] * len(TYPES)], np.uint16)
        strength = np.array([sum(hit.strength for hit in ranked)])
        for moment in filter(None, [self._pending.popleft() for _ in range(frames)]):
            boxes = np.array([(0, hit.box, hit.counts, -1) for hit in ranked], FRAME_BOX)
            # In the stream's present size, which need not be the one it began with.
            resized = to_xywh(boxes["box"]) * (moment.size_wh * 2) // (self._area.size_wh * 2)
            boxes["box"] = from_xywh(resized)
            timeline = Timeline(
                self._detector.directions,
                frames=np.array([moment.index]),
                times_s=np.array([moment.time_s]),
                changes=np.array([change], np.uint8),
            )
            yield Block(timeline, Activity(counts, strength, boxes), moment)


def load_kernels() -> None:
    """Compile or load every kernel, by tracking a block that appears in a plain picture."""
    detector = TiledDetector((64, 48), 2, Settings(), LIVE)
    empty = np.full((*detector.size_wh[::-1], 3), 100, np.uint8)
    visited = empty.copy()
    visited[40:70, 40:60] = 255
    frames = (Frame(n, n / 2, visited if n > 12 else empty) for n in range(20))
    deque(track_frames(detector.detect(frames), detector.size_wh, LIVE), maxlen=0)
