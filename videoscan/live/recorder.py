"""Saves a clip of each event, from the last few seconds kept in memory."""

import math
import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, tzinfo
from itertools import chain
from pathlib import Path
from queue import Queue

from videoscan.decode.picture import Converter, Orientation, displayed_size
from videoscan.errors import VideoscanError
from videoscan.export.encoder import H264Writer
from videoscan.live.feed import ResyncDecoder, Timed
from videoscan.live.lines import Lines
from videoscan.live.moment import LiveEvent, LiveMoment
from videoscan.live.receiver import Arrival
from videoscan.settings import DEFAULT_PAD_S
from videoscan.settings.area import fit_points
from videoscan.store.lock import lone_file

_MOST_POINTS = 1920 * 1080
_MOST_WAITING_PACKETS = 250

LONGEST_CLIP_S = 600.0  # an MP4's index stays in memory until the file is closed

_MOST_KEPT_BYTES = 128_000_000
_BYTES_AROUND_A_PACKET = 1000
_SLACK_S = 0.0005  # times are rounded


class Clip:
    """Encodes one clip on a thread of its own, so that watching goes on meanwhile.

    Times are by the packets' clock. Packets must begin at a keyframe before `start_s`.
    """

    def __init__(self, path: Path, start_s: float, fps: float, lead_in: list[Arrival]) -> None:
        self.path, self.start_s, self._fps = path, start_s, fps
        self.end_s = math.inf
        self.written_s: tuple[float, float] | None = None
        self.error: Exception | None = None
        self._waiting: Queue[Arrival | None] = Queue(_MOST_WAITING_PACKETS)
        self._arrivals = chain(iter(lead_in), iter(self._waiting.get, None))
        self._thread = threading.Thread(target=self._run, name="clip", daemon=True)
        self._thread.start()

    def add(self, arrival: Arrival) -> None:
        """Waits if the encoder is far behind, which makes a live feed drop frames and say so."""
        self._waiting.put(arrival)

    def finish(self, end_s: float) -> None:
        self.end_s = end_s
        self._waiting.put(None)

    def is_done(self, wait: bool) -> bool:
        self._thread.join(None if wait else 0)
        return not self._thread.is_alive()

    def _run(self) -> None:
        try:
            self._encode()
        except Exception as error:
            self.error = error
            for _ in self._arrivals:  # so that `add` never waits for ever
                pass

    def _encode(self) -> None:
        pictures = (p for p in self._pictures() if self.start_s <= p[0] <= self.end_s)
        if (first := next(pictures, None)) is None:
            raise VideoscanError(f"no pictures were left for {self.path}; lower --pad.")
        size_wh = fit_points(displayed_size(first[1], self._pixel_aspect), _MOST_POINTS)
        convert = Converter(size_wh, Orientation.of(first[1]))
        with lone_file(self.path) as path, H264Writer(path, size_wh, self._fps) as writer:
            for time_s, frame in chain([first], pictures):
                writer.write(convert(frame), time_s)
        self.written_s = first[0], time_s

    def _pictures(self) -> Iterator[Timed]:
        decoder = None
        for arrival in self._arrivals:
            if decoder is None or decoder.opened is not arrival.opened:
                decoder = ResyncDecoder(arrival.opened)
                self._pixel_aspect = arrival.opened.pixel_aspect
            yield from decoder.decode(arrival.packet)
        if decoder:
            yield from decoder.drain()


@dataclass(frozen=True)
class Saving:
    folder: Path
    snapshots: bool = False
    clips: bool = False
    pad_s: float = DEFAULT_PAD_S
    zone: tzinfo | None = None  # of the times in names; else this machine's

    def path(self, first: LiveMoment, kind: str, ending: str) -> Path:
        began = datetime.fromtimestamp(first.received, self.zone)
        return self.folder / f"{began:%Y-%m-%d_%H-%M-%S}_{kind}_{ending}"


@dataclass
class _OpenClip:
    """A clip that is being fed."""

    event: LiveEvent
    clip: Clip
    fed: int  # the serial number of the next packet that it needs
    part: int = 1

    @property
    def limit_s(self) -> float:
        return self.clip.start_s + LONGEST_CLIP_S


class Recorder:
    def __init__(self, saving: Saving, lines: Lines) -> None:
        self._saving, self._lines = saving, lines
        self._kept: deque[Arrival] = deque()
        self._keyframes: deque[tuple[int, float]] = deque()  # the serial number and time of each
        self._forgotten = self._kept_bytes = 0
        self._origin_s = 0.0  # the first frame's time, by the packets' clock
        self._fps = 0.0
        self._takes: list[_OpenClip] = []
        self._closing: list[_OpenClip] = []

    def keep_packet(self, arrival: Arrival, origin_s: float) -> None:
        if not self._saving.clips:
            return
        self._origin_s = origin_s
        if arrival.packet.is_keyframe:
            self._keyframes.append((self._forgotten + len(self._kept), arrival.time_s))
        self._kept.append(arrival)
        self._kept_bytes += arrival.packet.size + _BYTES_AROUND_A_PACKET
        while self._kept_bytes > _MOST_KEPT_BYTES:
            self._forget_before(self._forgotten + 1)

    def begin(self, event: LiveEvent, fps: float) -> None:
        if self._saving.clips:
            self._fps = fps
            self._takes.append(self._take(event, self._padded(event)[0], part=1))

    def advance(self, judged_s: float, undecided_s: float) -> None:
        """Frames are judged up to `judged_s`, and no new event can start before `undecided_s`."""
        for take in list(self._takes):
            end_s = self._padded(take.event)[1]
            if min(end_s, self._origin_s + judged_s) > take.limit_s + 1:
                take = self._split(take)
            if self._feed(take, min(end_s, take.limit_s)) > end_s and take.event.ended_by:
                self._finish(take, end_s)
        splits_s = [take.limit_s for take in self._takes]
        needed_s = min([self._origin_s + undecided_s - self._saving.pad_s, *splits_s])
        self._forget_before(min([self._keyframe_before(needed_s), *(t.fed for t in self._takes)]))
        self.collect(wait=False)

    def cut(self) -> None:
        """End every clip with what there is."""
        while self._takes:
            take = self._takes[0]
            end_s, limit_s = self._padded(take.event)[1], take.limit_s
            if self._feed(take, min(end_s, limit_s)) <= end_s:
                self._split(take)
            else:
                self._finish(take, end_s)

    def collect(self, wait: bool) -> None:
        """Tell of the clips that are complete."""
        for take in [take for take in self._closing if take.clip.is_done(wait)]:
            self._closing.remove(take)
            if take.clip.written_s:
                start_s, end_s = (time_s - self._origin_s for time_s in take.clip.written_s)
                self._lines.clip(take.event.number, take.clip.path, start_s, end_s)
            else:
                self._lines.failed_to_write(f"a clip was not saved: {take.clip.error}")

    def _padded(self, event: LiveEvent) -> tuple[float, float]:
        pad_s = self._saving.pad_s + _SLACK_S
        start_s, end_s = self._origin_s + event.first.time_s, self._origin_s + event.last.time_s
        return start_s - pad_s, end_s + pad_s

    def _take(self, event: LiveEvent, start_s: float, part: int) -> _OpenClip:
        first = self._keyframe_before(start_s)
        lead_in = []
        for arrival in list(self._kept)[first - self._forgotten :]:
            if arrival.time_s > min(self._padded(event)[1], start_s + LONGEST_CLIP_S):
                break
            lead_in.append(arrival)
        name = f"{self._lines.mark}-{event.number}" + f"_part{part}" * (part > 1)
        path = self._saving.path(event.first, event.kind, f"{name}.mp4")
        return _OpenClip(event, Clip(path, start_s, self._fps, lead_in), first + len(lead_in), part)

    def _feed(self, take: _OpenClip, until_s: float) -> float:
        """Returns the time of the packet that has to wait, or NaN if none has."""
        take.fed = max(take.fed, self._forgotten)
        while take.fed - self._forgotten < len(self._kept):
            arrival = self._kept[take.fed - self._forgotten]
            if arrival.time_s > until_s:
                return arrival.time_s
            take.clip.add(arrival)
            take.fed += 1
        return math.nan

    def _split(self, take: _OpenClip) -> _OpenClip:
        end_s = take.limit_s
        self._finish(take, end_s)
        self._takes.append(following := self._take(take.event, end_s, take.part + 1))
        return following

    def _finish(self, take: _OpenClip, end_s: float) -> None:
        take.clip.end_s = end_s
        self._feed(take, end_s + 0.5)  # the last pictures may be coded after later ones
        take.clip.finish(end_s)
        self._takes.remove(take)
        self._closing.append(take)

    def _keyframe_before(self, time_s: float) -> int:
        earlier = (serial for serial, key_s in reversed(self._keyframes) if key_s <= time_s)
        return next(earlier, self._forgotten)

    def _forget_before(self, serial: int) -> None:
        while self._forgotten < serial:
            self._kept_bytes -= self._kept.popleft().packet.size + _BYTES_AROUND_A_PACKET
            self._forgotten += 1
        while self._keyframes and self._keyframes[0][0] < self._forgotten:
            self._keyframes.popleft()
