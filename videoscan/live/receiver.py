"""Reads the stream on a thread that does nothing else, and reconnects when it is lost.

Packets are put on one timeline, even if their own timestamps restart, jump or are missing.
"""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import av

from videoscan.decode.file.container import DEFAULT_FPS, UNTIMED_FORMATS
from videoscan.live.address import Address
from videoscan.live.connection import Connection, connect
from videoscan.live.faults import StreamError
from videoscan.live.trust import SYSTEM, Trust

_LEAST_STEP_S = 0.001
_MOST_REORDERED_FRAMES = 16
_MOST_AHEAD_OF_THE_WALL_S = 10.0
_METER_HALF_LIFE_S = 5.0

_MOST_WAITING_PACKETS = 1500
_MOST_WAITING_BYTES = 32_000_000
_LONGEST_BURST_S = 10.0  # of footage that a live source may hand over at once, as HLS does
_SHORTEST_FILE_S = 2.0
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.5, 30.0
_HELD_FOR_S = 10.0  # after a connection that lasted this long, retries start quickly again
TICKS_PER_S = 1_000_000

_log = logging.getLogger(__name__)


class RealTimeMeter:
    """Tells a camera from a file: only a camera makes its reader wait as long as it shows."""

    def __init__(self) -> None:
        self._waited_s = self._shown_s = 0.0

    def add(self, waited_s: float, shown_s: float) -> None:
        kept = 0.5 ** (shown_s / _METER_HALF_LIFE_S)
        # One long stall says nothing of the pace.
        self._waited_s = self._waited_s * kept + min(waited_s, shown_s + 2)
        self._shown_s = self._shown_s * kept + shown_s

    @property
    def is_live(self) -> bool:
        return self._shown_s > 1 and self._waited_s > 0.6 * self._shown_s


class Clock:
    """Times one connection's packets, in seconds from `start_s`."""

    def __init__(self, form: str, usual_fps: float, start_s: float, fps: float | None) -> None:
        self.latest_s = start_s
        self._fixed_rate = fps is not None
        self._step_s = 1 / (fps or usual_fps)
        # Such packets are timed in decode order, which need not be presentation order.
        self.counts = self._fixed_rate or form in (*UNTIMED_FORMATS, "avi")
        self._untimed, self._stamp = form in UNTIMED_FORMATS, "dts" if form == "avi" else "pts"
        self._offset_s: float | None = None
        self._arrival: float | None = None

    def time_of(self, packet: Any, arrival: float, live: bool) -> float:
        """`arrival` is by the monotonic clock."""
        first, elapsed_s = self._arrival is None, arrival - (self._arrival or arrival)
        self._arrival = arrival
        time_s = self.latest_s + (0 if first else self._step_s)
        if self._fixed_rate:
            pass
        elif self._untimed:
            if live and not first:
                time_s = self.latest_s + max(elapsed_s, _LEAST_STEP_S)
        elif (ticks := getattr(packet, self._stamp)) is not None:
            stamp_s = float(ticks * packet.time_base)
            if self._offset_s is None:
                self._offset_s = time_s - stamp_s
            elif self._has_jumped(stamp_s + self._offset_s, elapsed_s, live):
                self._offset_s = max(time_s, self.latest_s + elapsed_s * live) - stamp_s
            time_s = stamp_s + self._offset_s
        self.latest_s = max(self.latest_s, time_s)
        return time_s

    def _has_jumped(self, time_s: float, elapsed_s: float, live: bool) -> bool:
        step_s = time_s - self.latest_s
        if live and step_s > elapsed_s + _MOST_AHEAD_OF_THE_WALL_S:
            return True
        return step_s < -_MOST_REORDERED_FRAMES * self._step_s


@dataclass(frozen=True, eq=False)
class Opened:
    """A connection has begun. `video` only describes the codec: its container may be closed."""

    video: av.VideoStream
    pixel_aspect: Any
    in_decode_order: bool  # whether that is the order in which packets' times rise
    assumed_fps: float | None = None  # for packets that have no timestamps and come all at once


@dataclass(frozen=True, slots=True)
class Arrival:
    packet: Any  # its `pts` and `dts` are `time_s` in TICKS_PER_S
    time_s: float
    opened: Opened
    received: float  # in seconds since the epoch
    due: float  # when to deal with it, by the monotonic clock; infinite if the source can wait


@dataclass(frozen=True)
class Closed:
    error: StreamError | None  # None at the proper end of a recording
    retry_s: float | None  # None when nothing will follow
    stated_end_s: float = 0.0  # of a recording


def back_off() -> Iterator[float]:
    """
    >>> from itertools import islice
    >>> list(islice(back_off(), 8))
    [0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 30.0, 30.0]
    """
    wait_s = _FIRST_RETRY_S
    while True:
        yield wait_s
        wait_s = min(2 * wait_s, _LONGEST_RETRY_S)


class Receiver:
    def __init__(
        self, address: Address, timeout_s: float, fps: float | None, trust: Trust = SYSTEM
    ) -> None:
        self._name, self._trust = address.name, trust
        self._url, self._timeout_s, self._fps = address.url, timeout_s, fps
        self._waiting: deque[Arrival | Closed | Exception] = deque()
        self._waiting_bytes = 0
        self._changed = threading.Condition()
        self._stopping = threading.Event()
        self._stated_end_s = 0.0
        self._may_reconnect = self._url != "-"
        self._latest: tuple[float, float] | None = None  # a packet's time, and when it came
        # A daemon, because a read that is under way cannot be called off.
        self._thread = threading.Thread(target=self._run, name="receiver", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        with self._changed:
            self._changed.notify_all()
        self._thread.join(1)  # time to say goodbye, as cameras allow few sessions

    def take(self, patience_s: float) -> Arrival | Closed | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._waiting, patience_s):
                return None
            item = self._waiting.popleft()
            self._waiting_bytes -= item.packet.size if isinstance(item, Arrival) else 0
            if len(self._waiting) <= _MOST_WAITING_PACKETS // 2:
                self._changed.notify_all()
        if isinstance(item, Exception):
            raise item
        return item

    def _put(self, item: Arrival | Closed | Exception) -> None:
        with self._changed:
            self._changed.wait_for(self._has_room)
            self._waiting.append(item)
            self._waiting_bytes += item.packet.size if isinstance(item, Arrival) else 0
            self._changed.notify_all()

    def _has_room(self) -> bool:
        return self._stopping.is_set() or (
            len(self._waiting) < _MOST_WAITING_PACKETS and self._waiting_bytes < _MOST_WAITING_BYTES
        )

    def _run(self) -> None:
        try:
            self._keep_connected()
        except Exception as error:
            self._put(error)

    def _keep_connected(self) -> None:
        waits = back_off()
        while not self._stopping.is_set():
            began, error = time.monotonic(), None
            _log.info("Connecting to %s", self._name)
            try:
                with connect(self._url, self._timeout_s, self._trust) as connection:
                    _log.info("Reading %s", connection.format)
                    self._may_reconnect &= not connection.is_recording
                    self._stated_end_s = connection.duration_s
                    self._read(connection)
            except StreamError as caught:
                _log.info("No stream from %s: %s", self._name, caught.cause)
                error = caught
            if not self._may_reconnect or self._latest is None:
                self._put(Closed(error, None, self._stated_end_s))
                return
            if self._latest[1] - began > _HELD_FOR_S:
                waits = back_off()
            wait_s = next(waits)
            self._put(Closed(error or StreamError("the stream ended"), wait_s))
            self._stopping.wait(wait_s)

    def _read(self, connection: Connection) -> None:
        video, meter = connection.video, RealTimeMeter()
        rate = float(video.codec_context.framerate or video.average_rate or video.guessed_rate or 0)
        fps = rate if 0.01 < rate <= 240 else DEFAULT_FPS
        start_s = self._latest[0] + time.monotonic() - self._latest[1] if self._latest else 0.0
        clock = Clock(connection.format, fps, start_s, self._fps)
        # Only pipes are in doubt, but a server may begin with a burst of what it has buffered.
        is_camera = self._may_reconnect and connection.format in ("rtsp", "mpjpeg")
        is_assumed = connection.format in UNTIMED_FORMATS and not (self._fps or is_camera)
        opened = Opened(video, video.sample_aspect_ratio, clock.counts, fps if is_assumed else None)
        due, asked, was_live = -math.inf, time.monotonic(), False
        for packet in connection.packets():
            if self._stopping.is_set():
                return
            now, before_s = time.monotonic(), clock.latest_s
            live = is_camera or (meter.is_live and not connection.is_recording)
            was_live |= live
            time_s = clock.time_of(packet, now, live)
            step_s = clock.latest_s - before_s
            meter.add(now - asked if connection.ran_dry else 0.0, step_s)
            # A burst need only be dealt with a little faster than it plays.
            due = min(max(now, due + 0.8 * step_s), now + _LONGEST_BURST_S)
            packet.pts = packet.dts = round(time_s * TICKS_PER_S)
            self._latest = clock.latest_s, now
            self._put(Arrival(packet, time_s, opened, time.time(), due if live else math.inf))
            asked = time.monotonic()
        # A file of unstated length gives itself away by coming all at once, and ending properly.
        self._may_reconnect &= was_live or start_s > 0 or clock.latest_s < _SHORTEST_FILE_S
        if clock.latest_s - start_s < connection.duration_s - max(1.0, 2 / fps) and not self._fps:
            raise StreamError("it broke off before its stated end", "fetch or export it again")
