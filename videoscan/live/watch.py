"""Receive, judge, report."""

import statistics
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise
from pathlib import Path

import av

from videoscan.decode.file.frame_index import assumed_rate
from videoscan.detect.background.baseline import load_baseline
from videoscan.errors import UsageError, VideoscanError
from videoscan.fastmuod.fences import FEWEST_CURVES
from videoscan.fastmuod.jit import COMPILING, on_first_compile
from videoscan.live.address import Address
from videoscan.live.faults import StreamError
from videoscan.live.feed import Break, Feed, Inbox
from videoscan.live.lines import Line, Lines
from videoscan.live.moment import LiveEvent, LiveMoment
from videoscan.live.receiver import Receiver
from videoscan.live.recorder import Recorder, Saving
from videoscan.live.tracking import LiveTracker, load_kernels
from videoscan.live.trust import SYSTEM, Trust
from videoscan.progress import Listener
from videoscan.search.events import EventBuilder
from videoscan.settings import Settings

_FRAMES_THAT_TELL_THE_RATE = 13

Item = tuple[LiveMoment, av.VideoFrame] | Break


def prepare(settings: Settings, listener: Listener) -> None:
    """Do before connecting whatever is slow or can be found wrong without a picture."""
    if settings.method != "tiled":
        raise UsageError("only the tiled method can watch a stream; take `method` out of --config.")
    if settings.baseline:
        load_baseline(Path(settings.baseline))
    with on_first_compile(lambda: listener.note(COMPILING)):
        load_kernels()


class Watch:
    def __init__(
        self,
        address: Address,
        settings: Settings,
        saving: Saving,
        timeout_s: float,
        send: Callable[[Line], None],
    ) -> None:
        self._address, self._settings, self._timeout_s = address, settings, timeout_s
        self.lines = Lines(address.name, send)
        self._recorder = Recorder(saving, self.lines)
        self.is_stopping = False

    def stop(self) -> None:
        """Safe in a signal handler or on another thread."""
        self.is_stopping = True

    def run(self, trust: Trust = SYSTEM) -> None:
        with Receiver(self._address, self._timeout_s, self._settings.fps, trust) as receiver:
            self.follow(receiver)

    def follow(self, inbox: Inbox) -> None:
        feed = Feed(inbox, self.lines, self._timeout_s, self._poll, self._recorder.keep_packet)
        self._feed, items = feed, self._noted(feed)
        try:
            opening = self._opening(items)
        except StreamError as error:
            name = self._address.name
            raise VideoscanError(f"cannot watch {name}: {error.cause}; {error.cure}.") from None
        moments = [item[0] for item in opening if not isinstance(item, Break)]
        if len(moments) < FEWEST_CURVES:
            self._require_stopped(len(moments))
            self.lines.stopped("stopped")
            return
        if feed.assumed_fps:
            self.lines.warning(assumed_rate(feed.assumed_fps))
        self._fps = self._settings.fps or _rate_of(moments)
        self._events = EventBuilder[LiveMoment](self._settings, self._fps)
        reason = "failed"
        try:
            self._judge(moments[0].size_wh, chain(_emptying(opening), items))
            reason = "stopped" if self.is_stopping else "ended"
        finally:
            self._break_off(Break(reason))
            self._recorder.collect(wait=True)
            feed.close()
            self.lines.stopped(reason)

    def _poll(self) -> bool:
        self._recorder.collect(wait=False)
        return self.is_stopping or self._feed.waited_until_s >= self._settings.stop_s

    def _noted(self, feed: Feed) -> Iterator[Item]:
        for item in feed:
            if not isinstance(item, Break):
                if item[0].time_s >= self._settings.stop_s:
                    return
                self.lines.now_s = item[0].time_s
                self._recorder.keep_picture(*item)
            yield item

    def _opening(self, items: Iterator[Item]) -> deque[Item]:
        opening: deque[Item] = deque()
        for item in items:
            if not isinstance(item, Break):
                opening.append(item)
            if len(opening) == _FRAMES_THAT_TELL_THE_RATE:
                break
        return opening

    def _require_stopped(self, frames: int) -> None:
        if not self.is_stopping:
            raise VideoscanError(
                f"cannot watch {self._address.name}: it ended after {frames} of the "
                f"{FEWEST_CURVES} frames that are needed; give a video stream, not a still picture."
            )

    def _judge(self, size_wh: tuple[int, int], items: Iterable[Item]) -> None:
        tracker, told = LiveTracker(size_wh, self._fps, self._settings), 0
        for timeline, activity, moment in tracker.track(items, self._break_off):
            self.lines.frames += 1
            self._tell(self._events.add(timeline, activity, [moment].__getitem__))
            unsure = (e.first.time_s for e in self._events.under_way.values() if not e.number)
            self._recorder.advance(moment.time_s, min(unsure, default=moment.time_s))
            for note in tracker.notes[told:]:
                self.lines.warning(note)
                told += 1

    def _break_off(self, pause: Break) -> None:
        self._tell(self._events.end_all(pause.reason))
        self._recorder.cut()

    def _tell(self, events: Iterable[LiveEvent]) -> None:
        for event in events:
            if event.ended_by:
                self._recorder.end(event)
                self.lines.end(event)
            else:
                self.lines.start(event, self._recorder.begin(event, self._fps))


def _emptying(items: deque[Item]) -> Iterator[Item]:
    while items:
        yield items.popleft()


def _rate_of(moments: list[LiveMoment]) -> float:
    """Measured, since the rate that a stream states is often wrong."""
    steps_s = [(b.time_s - a.time_s) / (b.index - a.index) for a, b in pairwise(moments)]
    # Not the median, as frames that came in a burst may be timed by their arrival.
    usual_s = sorted(steps_s)[len(steps_s) * 3 // 4]
    return 1 / statistics.mean(s for s in steps_s if usual_s / 2 <= s <= usual_s * 1.5)
