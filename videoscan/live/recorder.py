"""Saves a snapshot and a clip of each event, from the last few seconds kept in memory."""

import math
import secrets
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import av

from videoscan.live.clips import Clip
from videoscan.live.events import Event
from videoscan.live.lines import Lines, local_time
from videoscan.live.moment import Moment
from videoscan.live.receiver import Arrival
from videoscan.live.snapshots import Snapshots
from videoscan.settings import DEFAULT_PAD_S

LONGEST_CLIP_S = 600.0  # an MP4's index stays in memory until the file is closed

_MOST_KEPT_BYTES = 128_000_000
_BYTES_AROUND_A_PACKET = 1000
_SLACK_S = 0.0005  # times are rounded


@dataclass(frozen=True)
class Saving:
    folder: Path
    snapshots: bool = False
    clips: bool = False
    pad_s: float = DEFAULT_PAD_S


@dataclass
class _OpenClip:
    """A clip that is being fed."""

    event: Event
    clip: Clip
    fed: int  # the serial number of the next packet that it needs
    part: int = 1

    @property
    def limit_s(self) -> float:
        return self.clip.start_s + LONGEST_CLIP_S


class Recorder:
    def __init__(self, saving: Saving, lines: Lines) -> None:
        self._saving, self._lines = saving, lines
        self._run = secrets.token_hex(3)  # no other watch, earlier or alongside, has these names
        self._snapshots = Snapshots(lines)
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

    def keep_picture(self, moment: Moment, frame: av.VideoFrame) -> None:
        if self._saving.snapshots:
            self._snapshots.keep(moment, frame)

    def begin(self, event: Event, fps: float) -> Path | None:
        """Returns the snapshot, if one was saved."""
        if self._saving.clips:
            self._fps = fps
            self._takes.append(self._take(event, self._padded(event)[0], part=1))
        if self._saving.snapshots:
            return self._snapshots.begin(event, self._path(event, ".jpg"))
        return None

    def end(self, event: Event) -> None:
        self._snapshots.end(event)

    def advance(self, judged_s: float, undecided_s: float) -> None:
        """Frames are judged up to `judged_s`, and no new event can start before `undecided_s`."""
        self._snapshots.advance(judged_s)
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

    def _padded(self, event: Event) -> tuple[float, float]:
        pad_s = self._saving.pad_s + _SLACK_S
        start_s, end_s = self._origin_s + event.first.time_s, self._origin_s + event.last.time_s
        return start_s - pad_s, end_s + pad_s

    def _take(self, event: Event, start_s: float, part: int) -> _OpenClip:
        first = self._keyframe_before(start_s)
        lead_in = []
        for arrival in list(self._kept)[first - self._forgotten :]:
            if arrival.time_s > min(self._padded(event)[1], start_s + LONGEST_CLIP_S):
                break
            lead_in.append(arrival)
        path = self._path(event, f"{f'_part{part}' if part > 1 else ''}.mp4")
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

    def _path(self, event: Event, ending: str) -> Path:
        when = f"{local_time(event.first.received):%Y-%m-%d_%H-%M-%S}"
        return self._saving.folder / f"{when}_{event.kind}_{self._run}-{event.number}{ending}"
