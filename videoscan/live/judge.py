"""Runs the tiled method on a feed, and gets its last verdicts out when the feed breaks off."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

import av
import numpy as np

from videoscan.decode.footage import Frame
from videoscan.decode.picture import Converter, Orientation
from videoscan.detect.tiled.follower import Verdict
from videoscan.detect.tiled.stream import LIVE, TiledStream
from videoscan.detect.tiled.tracks import Sighting
from videoscan.live.events import Box, Judged
from videoscan.live.feed import Break
from videoscan.live.moment import Moment
from videoscan.regions import watched_area
from videoscan.settings import Settings

# The method holds each verdict until it has seen a little further. When nothing further comes,
# it is shown the last picture again this much later, and those verdicts are thrown away.
_REPEATS_S = (LIVE.hindsight_s + 0.05, LIVE.hindsight_s + 0.45, LIVE.hindsight_s + 0.85)


class Judge:
    def __init__(self, size_wh: tuple[int, int], fps: float, settings: Settings) -> None:
        self._stream = TiledStream(size_wh, fps, settings, watched_area(settings, size_wh), LIVE)
        self.notes = self._stream.notes
        self._size_wh = size_wh
        self._shown: deque[Moment | None] = deque()  # awaiting verdicts; None for a repeat

    def verdicts(
        self,
        feed: Iterable[tuple[Moment, av.VideoFrame] | Break],
        on_break: Callable[[Break], None],
    ) -> Iterator[Judged]:
        for verdict in self._stream.verdicts(self._frames(feed, on_break)):
            if moment := self._shown.popleft():
                yield self._judged(verdict, moment)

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
                convert = convert or Converter(self._stream.size_wh, Orientation.of(picture))
                self._shown.append(moment)
                yield (last := Frame(moment.index, moment.time_s + repeated_s, convert(picture)))

    def _judged(self, verdict: Verdict, moment: Moment) -> Judged:
        ranked = verdict.sightings
        regions = [(self._box(sighting, moment.size_wh), sighting.counts) for sighting in ranked]
        return Judged(moment, verdict.upset, regions, sum(s.strength for s in ranked))

    def _box(self, sighting: Sighting, size_wh: tuple[int, int]) -> Box:
        """In the stream's present size, which need not be the one it began with."""
        scales = zip(self._stream.xywh(sighting), size_wh * 2, self._size_wh * 2, strict=True)
        x, y, width, height = (value * now // first for value, now, first in scales)
        return x, y, width, height


def warm_up() -> None:
    """Compile or load every kernel, by judging a made-up scene in which a block appears."""
    stream = TiledStream((64, 48), 2, Settings(), None, LIVE)
    scene = np.full((*stream.size_wh[::-1], 3), 100, np.uint8)
    visited = scene.copy()
    visited[40:70, 40:60] = 255
    frames = (Frame(n, n / 2, visited if n > 12 else scene) for n in range(20))
    deque(stream.verdicts(frames), maxlen=0)
