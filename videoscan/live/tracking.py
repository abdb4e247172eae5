"""Detects and tracks in a live feed, and flushes the last scores when the feed breaks off."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from videoscan.core.boxes import from_xywh, to_xywh
from videoscan.core.stays import SHORTEST_PASS_S
from videoscan.core.timeline import FRAME_BOX, TYPES, Activity, GlobalChange, Timeline
from videoscan.core.tracks import Points, Tracks
from videoscan.decode.footage import NO_PICTURE, Frame, FrameSampler
from videoscan.decode.picture import Converter, Orientation
from videoscan.detect.detector import TiledDetector
from videoscan.detect.frames import LIVE, LONGEST_STEP_S
from videoscan.live.feed import Break, Item
from videoscan.live.moment import LiveMoment
from videoscan.live.views import LiveObservation, Still, View
from videoscan.search.select import least_confidence
from videoscan.settings import Settings
from videoscan.settings.area import area_of
from videoscan.track.association import TrackedFrame, associate, at_edge
from videoscan.track.gathering import colour_shares
from videoscan.track.scoring import RunningScore, ScoredFrame
from videoscan.track.tracker import scored_frames, track_frames
from videoscan.track.tracklets import Observations, Tracklet, with_scores

# Scores lag behind the frames. To flush them at a break, the last picture is repeated this much
# later, and the results of the repeats are dropped.
_REPEATS_S = (0.2, 0.2 + LIVE.score_lag_s)
_WHOLE = 0.7  # the merit of a view that is clear of the edges; 1 is a factor of e in area
_WITH_A_BASELINE = replace(LIVE, bootstrap_s=1.0)


class _Hit(NamedTuple):
    """A confident tracklet in one frame. They sort by strength."""

    strength: float
    box: list[int]
    counts: list[int]


class Block(NamedTuple):
    """One frame, as the event builder takes it. One that was analysed has a still."""

    timeline: Timeline
    activity: Activity
    moment: LiveMoment
    hits: Sequence[RunningScore]  # the tracklets that its activity comes from
    still: Still | None = None
    observations: Sequence[LiveObservation] = ()


class LiveTracker:
    def __init__(self, size_wh: tuple[int, int], fps: float, settings: Settings) -> None:
        window = _WITH_A_BASELINE if settings.baseline else LIVE
        self._detector = TiledDetector(size_wh, fps, settings, window)
        self.fps, self.notes = fps, self._detector.notes
        self.size_wh, self.source_wh = self._detector.size_wh, size_wh
        self.area, self._least = area_of(settings, size_wh), least_confidence(settings.sensitivity)
        self._pending: deque[LiveMoment | None] = deque()  # awaiting scores; None for a repeat
        self._stills: dict[int, Still] = {}  # those of them that are analysed, by row
        self._unscored: deque[TrackedFrame] = deque()
        self._numbers: WeakKeyDictionary[RunningScore, int] = WeakKeyDictionary()  # of tracklets
        self._counts_until_s: dict[RunningScore, float] = {}

    def track(self, feed: Iterable[Item], on_break: Callable[[Break], None]) -> Iterator[Block]:
        """A block for every frame. One that is not analysed gets the hits on either side of it."""
        detector, row, change = self._detector, -1, GlobalChange(0)
        before: dict[RunningScore, _Hit] = {}
        tracked = self._noted(associate(detector.detect(self._frames(feed, on_break))))
        for frame in scored_frames(tracked, detector.size_wh, detector.window):
            self._unscored.popleft()
            info, hits = frame.info, self._hits(frame)
            yield from self._results(info.row - row - 1, change, hits | before)
            for block in self._results(1, info.global_change, hits):
                still = self._stills.pop(info.row)
                yield block._replace(still=still, observations=self._observations(frame, still))
            row, change, before = info.row, info.global_change, hits
        yield from self._results(len(self._pending), change, before)

    def later_views(self, scores: Iterable[RunningScore]) -> list[View]:
        """Of these tracklets, in the frames that are newer than any score. Someone who is
        just coming in is further in by then."""
        numbers, views = [self._numbers.get(score, -1) for score in scores], list[View]()
        for frame in self._unscored:
            own = frame.observations[np.isin(frame.observations["tracklet"]["number"], numbers)]
            if len(own) and (still := self._stills.get(frame.info.row)):
                views += self._views(with_scores(own, 0), still)
        return views

    def table_of(self, track: Tracklet) -> Tracks:
        """With this one row."""
        rows = track.observations
        boxes = self._detector.in_source_pixels(rows["box"])
        points = Points(rows["row"], rows["clock_s"], boxes, rows["counts"], rows["strength"])
        columns = {
            "index": np.arange(1),
            "confidence": np.array([track.confidence]),
            "votes": rows["counts"][[rows["strength"].argmax()]] / len(self._detector.directions),
            "colour_shares": colour_shares(rows)[None].astype(np.uint8),
        }
        return Tracks(points, np.array([len(rows)]), columns, self.source_wh, self.fps)

    def _frames(self, feed: Iterable[Item], on_break: Callable[[Break], None]) -> Iterator[Frame]:
        """Only those that are analysed have a picture."""
        convert: Converter | None = None
        last: Still | None = None
        wants, rows, repeated_s = FrameSampler(LONGEST_STEP_S, self.fps), count(), 0.0

        def frame_of(still: Still, later_s: float, is_repeat: bool) -> Frame:
            nonlocal convert
            row, time_s = next(rows), still.moment.time_s + later_s
            self._pending.append(None if is_repeat else still.moment)
            if not wants(time_s):
                return Frame(still.moment.index, time_s, NO_PICTURE)
            if not is_repeat:
                self._stills[row] = still
            convert = convert or Converter(self.size_wh, Orientation.of(still.frame))
            return Frame(still.moment.index, time_s, convert(still.frame))

        for item in feed:
            if isinstance(item, Break):
                if last:
                    for later_s in _REPEATS_S:
                        yield frame_of(last, repeated_s + later_s, is_repeat=True)
                    last, repeated_s = None, repeated_s + _REPEATS_S[-1]
                on_break(item)
            else:
                yield frame_of(last := Still(*item), repeated_s, is_repeat=False)

    def _noted(self, frames: Iterable[TrackedFrame]) -> Iterator[TrackedFrame]:
        for frame in frames:
            self._unscored.append(frame)
            yield frame

    def _observations(self, frame: ScoredFrame, still: Still) -> list[LiveObservation]:
        if not frame.scores:
            return []
        rows, scores = with_scores(frame.observations, frame.scores), frame.running_scores
        rows["row"], rows["clock_s"] = still.moment.index, still.moment.time_s
        self._numbers.update(zip(scores, frame.observations["tracklet"]["number"], strict=True))
        return list(map(LiveObservation, scores, rows[:, None], self._views(rows, still)))

    def _views(self, rows: Observations, still: Still) -> list[View]:
        """Large and distinct is best, and not sharing its box. An edge costs less than in a scan,
        since someone at a doorbell touches two."""
        scale = np.tile(np.divide(still.moment.size_wh, self.size_wh), 2)
        boxes = (rows["box"] * scale).round().astype(int)
        is_whole = ~at_edge(rows["box"], self.size_wh)
        merits = np.log(rows["area"]) + rows["own_edge"] - rows["merged"] + _WHOLE * is_whole
        return [View(still, *each) for each in zip(boxes, merits, is_whole, strict=True)]

    def _hits(self, frame: ScoredFrame) -> dict[RunningScore, _Hit]:
        """The confident tracklets that are in the watched area, or entered it a moment ago."""
        detections, now_s, hits = frame.observations["detection"], frame.info.clock_s, {}
        boxes = self._detector.in_source_pixels(frame.observations["tracklet"]["box"])
        until_s = {score: end_s for score, end_s in self._counts_until_s.items() if end_s > now_s}
        rows = zip(frame.running_scores, detections, boxes, self.area.holds(boxes), strict=True)
        for score, detection, box, inside in rows:
            if inside and score not in until_s:
                until_s[score] = now_s + SHORTEST_PASS_S
            if score in until_s and score.highest_confidence >= self._least:
                counts = detection["counts"].astype(int).tolist()
                hits[score] = _Hit(float(detection["strength"]), box.tolist(), counts)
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
            resized = to_xywh(boxes["box"]) * (moment.size_wh * 2) // (self.area.size_wh * 2)
            boxes["box"] = from_xywh(resized)
            timeline = Timeline(
                self._detector.directions,
                frames=np.array([moment.index]),
                times_s=np.array([moment.time_s]),
                changes=np.array([change], np.uint8),
            )
            yield Block(timeline, Activity(counts, strength, boxes), moment, list(hits))


def load_kernels() -> None:
    """Compile or load every kernel, by tracking a block that appears in a plain picture."""
    detector = TiledDetector((64, 48), 2, Settings(), LIVE)
    empty = np.full((*detector.size_wh[::-1], 3), 100, np.uint8)
    visited = empty.copy()
    visited[40:70, 40:60] = 255
    frames = (Frame(n, n / 2, visited if n > 12 else empty) for n in range(20))
    deque(track_frames(detector.detect(frames), detector.size_wh, LIVE), maxlen=0)
