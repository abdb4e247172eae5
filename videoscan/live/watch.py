"""Receive, judge, report."""

import statistics
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from pathlib import Path

from videoscan.decode.file.frame_index import assumed_rate
from videoscan.detect.background.baseline import load_baseline
from videoscan.errors import UsageError, VideoscanError
from videoscan.fastmuod.fences import FEWEST_CURVES
from videoscan.fastmuod.jit import COMPILING, on_first_compile
from videoscan.live.address import Address
from videoscan.live.alerts import Alerts, Wanted
from videoscan.live.delivery.courier import Courier
from videoscan.live.faults import StreamError
from videoscan.live.feed import Break, Feed, Inbox, Item
from videoscan.live.lines import Line, Lines
from videoscan.live.moment import LiveEvent, LiveMoment
from videoscan.live.receiver import Receiver
from videoscan.live.recorder import Recorder, Saving
from videoscan.live.snapshots import Snapshots
from videoscan.live.tracking import Block, LiveTracker, load_kernels
from videoscan.live.trust import SYSTEM, Trust
from videoscan.live.views import best_of
from videoscan.progress import Listener
from videoscan.search.events import EventBuilder
from videoscan.settings import Settings
from videoscan.settings.area import check_areas

_FRAMES_THAT_TELL_THE_RATE = 13


def prepare(settings: Settings, listener: Listener) -> None:
    """Do before connecting whatever is slow or can be found wrong without a picture."""
    if settings.method != "tiled":
        raise UsageError("only the tiled method can watch a stream; take `method` out of --config.")
    check_areas(settings)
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
        wanted: Wanted | None = None,
        couriers: Sequence[Courier] = (),
    ) -> None:
        self._address, self._settings, self._timeout_s = address, settings, timeout_s
        self._wanted = wanted or Wanted()
        camera, saving = settings.camera or address.camera, replace(saving, zone=settings.zone)
        self.lines = Lines(address.name, camera, send, couriers, settings.zone)
        self._recorder = Recorder(saving, self.lines)
        self._snapshots = Snapshots(saving, self.lines)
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
        tracker = self._tracker = LiveTracker(moments[0].size_wh, self._fps, self._settings)
        for note in tracker.area.notes:
            self.lines.warning(note)
        save = self._snapshots.of_thing
        self._alerts = Alerts(tracker, self._settings, self._wanted, self.lines, save)
        reason = "failed"
        try:
            self._judge(chain(_emptying(opening), items))
            reason = "stopped" if self.is_stopping else "ended"
        finally:
            self._break_off(Break(reason))
            self._alerts.close()
            self._recorder.collect(wait=True)
            feed.close()
            self.lines.stopped(reason)

    def _poll(self) -> bool:
        self._recorder.collect(wait=False)
        self.lines.tell_of_deliveries()
        return self.is_stopping or self._feed.waited_until_s >= self._settings.stop_s

    def _noted(self, feed: Feed) -> Iterator[Item]:
        for item in feed:
            if not isinstance(item, Break):
                if item[0].time_s >= self._settings.stop_s:
                    return
                self.lines.now_s = item[0].time_s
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

    def _judge(self, items: Iterable[Item]) -> None:
        tracker, told, still_s = self._tracker, 0, 0.0
        for block in tracker.track(items, self._break_off):
            moment = block.moment
            self.lines.frames += 1
            if block.still:
                self._still, self._observations = block.still, block.observations
            for event in self._events.add(block.timeline, block.activity, [moment].__getitem__):
                if event.ended_by:
                    self._end(event)
                else:
                    self._start(event, block)
            if block.still:
                self._snapshots.advance(block.still, still_s)
                self._alerts.add(moment, block.observations, self._feed.can_wait)
                still_s = moment.time_s
            unsure = (e.first.time_s for e in self._events.under_way.values() if not e.number)
            self._recorder.advance(moment.time_s, min(unsure, default=moment.time_s))
            for note in tracker.notes[told:]:
                self.lines.warning(note)
                told += 1

    def _break_off(self, pause: Break) -> None:
        self._alerts.end_all(pause.reason, self._feed.can_wait)
        for event in self._events.end_all(pause.reason):
            self._end(event)
        self._recorder.cut()

    def _start(self, event: LiveEvent, block: Block) -> None:
        """Its picture is the best view so far of what set it off."""
        hits = block.hits if event.kind == "activity" else ()
        views = [one.view for one in self._observations if one.score in hits]
        views += self._tracker.later_views(hits)
        still = best_of(*views).still if views else self._still
        self._recorder.begin(event, self._fps)
        self.lines.start(event, self._snapshots.begin(event, still))

    def _end(self, event: LiveEvent) -> None:
        self._snapshots.end(event)
        self.lines.end(event)


def _emptying(items: deque[Item]) -> Iterator[Item]:
    while items:
        yield items.popleft()


def _rate_of(moments: list[LiveMoment]) -> float:
    """Measured, since the rate that a stream states is often wrong."""
    steps_s = [(b.time_s - a.time_s) / (b.index - a.index) for a, b in pairwise(moments)]
    # Not the median, as frames that came in a burst may be timed by their arrival.
    usual_s = sorted(steps_s)[len(steps_s) * 3 // 4]
    return 1 / statistics.mean(s for s in steps_s if usual_s / 2 <= s <= usual_s * 1.5)
