"""Runs the tiled method on a feed, and gets its last verdicts out when the feed breaks off."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import av
import numpy as np

from videoscan.decode.footage import Frame, paced
from videoscan.decode.picture import Converter, Orientation
from videoscan.detect.detection import Upset
from videoscan.detect.detector import TiledDetector
from videoscan.detect.frames import LIVE, LONGEST_STEP_S
from videoscan.detect.selection import SHORTEST_PASS_S, least_confidence
from videoscan.live.events import Box, Counts, Judged
from videoscan.live.feed import Break
from videoscan.live.moment import Moment
from videoscan.settings import Settings
from videoscan.settings.regions import area_of
from videoscan.track.scoring import RunningScore, ScoredFrame
from videoscan.track.tracker import track_frames

# The method holds each verdict until it has seen a little further. When nothing further comes,
# it is shown the last picture again this much later, and those verdicts are thrown away.
_REPEATS_S = (0.2, 0.2 + LIVE.score_lag_s)
_OPENING_WITH_A_BASELINE_S = 1.0


class _Found(NamedTuple):
    strength: float
    xywh: Box
    counts: Counts


class Judge:
    def __init__(self, size_wh: tuple[int, int], fps: float, settings: Settings) -> None:
        window = (
            replace(LIVE, bootstrap_s=_OPENING_WITH_A_BASELINE_S) if settings.baseline else LIVE
        )
        self._detector = TiledDetector(size_wh, fps, settings, window)
        self._fps, self.notes = fps, self._detector.notes
        self._area, self._least = area_of(settings, size_wh), least_confidence(settings.sensitivity)
        self._shown: deque[Moment | None] = deque()  # awaiting verdicts; None for a repeat
        self._counts_until_s: dict[RunningScore, float] = {}

    def verdicts(
        self,
        feed: Iterable[tuple[Moment, av.VideoFrame] | Break],
        on_break: Callable[[Break], None],
    ) -> Iterator[Judged]:
        """One for every frame. One that was passed over holds what those on either side do."""
        row, upset = -1, Upset(0)
        before: dict[RunningScore, _Found] = {}
        frames = paced(self._frames(feed, on_break), LONGEST_STEP_S, self._fps)
        for scored in track_frames(
            self._detector.detect(frames), self._detector.size_wh, self._detector.window
        ):
            info, found = scored.info, self._believed(scored)
            yield from self._judged(info.row - row - 1, upset, found | before)
            yield from self._judged(1, info.global_change, found)
            row, upset, before = info.row, info.global_change, found
        yield from self._judged(len(self._shown), upset, before)

    def _frames(
        self,
        feed: Iterable[tuple[Moment, av.VideoFrame] | Break],
        on_break: Callable[[Break], None],
    ) -> Iterator[Frame]:
        convert: Converter | None = None
        last: Frame | None = None
        repeated_s = 0.0
        for item in feed:
            if isinstance(item, Break):
                if last:
                    for later_s in _REPEATS_S:
                        self._shown.append(None)
                        yield Frame(last.index, last.time_s + later_s, last.rgb)
                    last, repeated_s = None, repeated_s + _REPEATS_S[-1]
                on_break(item)
            else:
                moment, picture = item
                convert = convert or Converter(self._detector.size_wh, Orientation.of(picture))
                self._shown.append(moment)
                yield (last := Frame(moment.index, moment.time_s + repeated_s, convert(picture)))

    def _believed(self, scored: ScoredFrame) -> dict[RunningScore, _Found]:
        observations, now_s = scored.observations, scored.info.clock_s
        boxes, found = self._detector.xywh(observations["tracklet"]["box"]), {}
        until_s = {b: s for b, s in self._counts_until_s.items() if s > now_s}
        for running, seen, box, inside in zip(
            scored.running_scores,
            observations["detection"],
            boxes,
            self._area.holds(boxes),
            strict=True,
        ):
            if inside and running not in until_s:
                until_s[running] = now_s + SHORTEST_PASS_S
            if running in until_s and running.highest_confidence >= self._least:
                counts = tuple(seen["counts"].astype(int).tolist())
                found[running] = _Found(float(seen["strength"]), tuple(box.tolist()), counts)
        self._counts_until_s = until_s
        return found

    def _judged(
        self, frames: int, upset: Upset, found: dict[RunningScore, _Found]
    ) -> Iterator[Judged]:
        ranked = sorted(found.values(), reverse=True)
        for moment in filter(None, [self._shown.popleft() for _ in range(frames)]):
            regions = [(self._resized(f.xywh, moment.size_wh), f.counts) for f in ranked]
            yield Judged(moment, upset, regions, sum(f.strength for f in ranked))

    def _resized(self, box: Box, size_wh: tuple[int, int]) -> Box:
        """In the stream's present size, which need not be the one it began with."""
        scales = zip(box, size_wh * 2, self._area.size_wh * 2, strict=True)
        x, y, width, height = (value * now // first for value, now, first in scales)
        return x, y, width, height


def warm_up() -> None:
    """Compile or load every kernel, by judging a made-up scene in which a block appears."""
    detector = TiledDetector((64, 48), 2, Settings(), LIVE)
    scene = np.full((*detector.size_wh[::-1], 3), 100, np.uint8)
    visited = scene.copy()
    visited[40:70, 40:60] = 255
    frames = (Frame(n, n / 2, visited if n > 12 else scene) for n in range(20))
    deque(track_frames(detector.detect(frames), detector.size_wh, LIVE), maxlen=0)
