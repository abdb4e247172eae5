"""The pictures to analyse, without falling behind, and an account of every one that was missed.

No picture that damage may have smeared is given out.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import av

from videoscan.decode.file.bitstream import HeaderParser, has_blank_run
from videoscan.decode.file.decoding import is_unfinished_keyframe, new_decoder
from videoscan.decode.picture import displayed_size
from videoscan.live.faults import StreamError, silence
from videoscan.live.lines import Lines
from videoscan.live.moment import LiveMoment
from videoscan.live.receiver import TICKS_PER_S, Arrival, Closed, Opened
from videoscan.settings.limits import require_readable_size

Timed = tuple[float, av.VideoFrame]

_HABIT = 3  # what this many groups of pictures do in a row is a quirk of the encoder

THIN_OUT_S = 1.0  # this far behind, pictures are decoded but few are judged
SKIP_AHEAD_S = 3.0  # this far behind, nothing is decoded until the next keyframe

_THINNED_STEP_S = 0.5
_SHORTEST_GAP_S = 1.0  # or five frames; a shorter pause is an uneven rate
_TELL_DROPS_EVERY_S = 5.0
_POLL_S = 0.1
_LOSSES = ("disconnected", "stalled")
_MOST_UNDECODED_S = 60.0  # before the first picture


class ResyncDecoder:
    """After any damage, it gives nothing until the next keyframe."""

    def __init__(self, opened: Opened) -> None:
        self.opened = opened
        self.is_waiting = True  # for a keyframe
        self._decoder = new_decoder(opened.video, strict=True)
        self._parser = HeaderParser(self._decoder.name, self._decoder.extradata)
        self._times_s: deque[float] = deque(maxlen=8)  # of the packets inside the decoder
        self._has_decoded = False
        self._refused_keyframes = 0
        self._since_keyframe = 0
        self._skips: deque[int | None] = deque([None], maxlen=_HABIT)  # each group's first

    @property
    def held(self) -> int:
        """How many pictures wait inside it to be reordered."""
        return min(len(self._times_s), self._decoder.reorder_depth)

    def decode(self, packet: Any) -> list[Timed]:
        looks_damaged = self._looks_damaged(packet)
        if looks_damaged or (self.is_waiting and not packet.is_keyframe):
            self.skip_to_keyframe()
            return []
        self.is_waiting = False
        if not packet.is_discard:
            self._times_s.append(packet.pts / TICKS_PER_S)
        return self._through_decoder(packet)

    def drain(self) -> list[Timed]:
        """The pictures still held back for reordering."""
        pictures = [] if self.is_waiting else self._through_decoder(None)
        self.skip_to_keyframe()
        return pictures

    def skip_to_keyframe(self) -> None:
        if not self.is_waiting:
            self.is_waiting = True
            self._times_s.clear()
            if self._decoder.is_open:
                self._decoder.flush_buffers()

    def _through_decoder(self, packet: Any) -> list[Timed]:
        try:
            frames = self._decoder.decode(packet)
        except av.FFmpegError:
            self.skip_to_keyframe()
            if packet is not None and packet.is_keyframe and not self._has_decoded:
                self._stop_being_strict()
            return []
        if any(frame.is_corrupt for frame in frames):
            self.skip_to_keyframe()
            return []
        self._has_decoded |= bool(frames)
        timed = ((self._time_of(frame), frame) for frame in frames)
        return [(time_s, frame) for time_s, frame in timed if time_s is not None]

    def _time_of(self, frame: av.VideoFrame) -> float | None:
        if self.opened.in_decode_order:
            return self._times_s.popleft() if self._times_s else None
        return None if frame.pts is None else frame.pts / TICKS_PER_S

    def _stop_being_strict(self) -> None:
        """Some cameras break the standard in every picture, so strict decoding gives none."""
        self._refused_keyframes += 1
        if self._refused_keyframes == _HABIT:
            self._decoder = new_decoder(self.opened.video, strict=False)

    def _looks_damaged(self, packet: Any) -> bool:
        codec = self._decoder.name
        if packet.is_corrupt or codec not in ("h264", "hevc"):
            return bool(packet.is_corrupt)
        payload = bytes(packet)
        self._parser.parse(payload)
        if self._follows_loss(packet.is_keyframe) or has_blank_run(payload):
            return True
        return is_unfinished_keyframe(self.opened.video, packet)

    def _follows_loss(self, is_keyframe: bool) -> bool:
        self._since_keyframe = 0 if is_keyframe else self._since_keyframe + 1
        if is_keyframe:
            self._skips.append(None)
        if not self._parser.follows_loss:
            return False
        if self._skips[-1] is None:
            self._skips[-1] = self._since_keyframe
        return self._skips.count(self._skips[-1]) < _HABIT


class Inbox(Protocol):
    def take(self, patience_s: float) -> Arrival | Closed | None: ...


@dataclass(frozen=True)
class Break:
    """No pictures are coming, for the time being."""

    reason: str


Item = tuple[LiveMoment, av.VideoFrame] | Break


@dataclass
class _Drops:
    first: LiveMoment
    last: LiveMoment
    frames: int = 0


class Feed:
    def __init__(
        self,
        inbox: Inbox,
        lines: Lines,
        timeout_s: float,
        should_stop: Callable[[], bool],
        on_packet: Callable[[Arrival, float], None],
    ) -> None:
        """`on_packet` gets each packet that is decoded, and the first frame's time by its clock."""
        self._inbox, self._lines, self._timeout_s = inbox, lines, timeout_s
        self._should_stop, self._on_packet = should_stop, on_packet
        self._decoder: ResyncDecoder | None = None
        self._origin_s = 0.0
        self._last: LiveMoment | None = None  # judged or dropped
        self._judged_s = self._step_s = 0.0
        self._unseen = 0  # packets passed over since then
        self._latest_s, self._latest_at = 0.0, time.monotonic()  # of the latest packet
        self._missing: str | None = None  # why, while there are no pictures
        self._drops: _Drops | None = None
        self.can_wait = True  # the source can, as a file does and a camera does not
        self._announced: tuple[Opened, tuple[int, int]] | None = None

    def __iter__(self) -> Iterator[Item]:
        while not self._should_stop():
            item = self._inbox.take(_POLL_S)
            if isinstance(item, Arrival):
                yield from self._receive(item)
            elif isinstance(item, Closed):
                if self._decoder:
                    yield from self._admit(self._decoder.drain(), time.time(), behind_s=-math.inf)
                if item.error:
                    self._latest_s = max(self._latest_s, item.stated_end_s)
                    yield from self._lose(item.error, item.retry_s)
                if item.retry_s is None:
                    return
            elif self._has_stalled():
                yield from self._lose(silence(self._timeout_s), None, "stalled")

    @property
    def waited_until_s(self) -> float:
        """How far the timeline has run on while the stream is lost; otherwise 0."""
        is_lost = self._missing in _LOSSES
        return self._latest_s + time.monotonic() - self._latest_at if is_lost else 0.0

    def close(self) -> None:
        """Account for what is still missing."""
        self._tell_drops()
        if self.waited_until_s > self._judged_s + self._step_s:
            self._tell_gap(self.waited_until_s, time.time())
        elif self._missing == "damaged":
            self._tell_gap(self._latest_s + self._step_s, time.time())

    def _has_stalled(self) -> bool:
        """Only a pipe needs this: a connection times out by itself."""
        if self._last is None or self._missing in _LOSSES:
            return False
        return time.monotonic() - self._latest_at > self._timeout_s + 5 * _POLL_S

    def _lose(
        self, error: StreamError, retry_s: float | None, reason: str = "disconnected"
    ) -> Iterator[Break]:
        if self._last is None:
            raise error
        self._tell_drops()
        self._missing = reason
        yield Break(reason)
        self._lines.lost(error.cause, retry_s)

    def _receive(self, arrival: Arrival) -> Iterator[Item]:
        if self._decoder is None or self._decoder.opened is not arrival.opened:
            self._decoder = ResyncDecoder(arrival.opened)
        decoder, self._latest_at = self._decoder, time.monotonic()
        self._latest_s = max(self._latest_s, arrival.time_s - self._origin_s)
        self.can_wait = arrival.due == math.inf
        behind_s = self._latest_at - arrival.due if self._last else -math.inf
        is_skipping = self._missing == "dropped" and decoder.is_waiting
        if behind_s > SKIP_AHEAD_S or (is_skipping and not arrival.packet.is_keyframe):
            yield from self._admit(decoder.drain(), arrival.received, behind_s)
            self._missing = self._missing or "dropped"
            self._drop(arrival)
        else:
            held, pictures = decoder.held, decoder.decode(arrival.packet)
            yield from self._admit(pictures, arrival.received, behind_s)
            if decoder.is_waiting:
                self._unseen += held + 1
                self._missing = self._missing or "damaged"
            else:
                self._on_packet(arrival, self._origin_s if self._last else arrival.time_s)
        if self._last is None and self._latest_s > _MOST_UNDECODED_S:
            raise StreamError("none of its pictures can be decoded", "choose H.264 or H.265")
        if self._missing == "damaged" and self._latest_s - self._judged_s > self._timeout_s:
            yield Break("damaged")

    def _admit(
        self, pictures: list[Timed], received: float, behind_s: float
    ) -> Iterator[tuple[LiveMoment, av.VideoFrame]]:
        for time_s, frame in pictures:
            moment = self._moment_of(time_s, frame, received)
            if behind_s > THIN_OUT_S and moment.time_s - self._judged_s < _THINNED_STEP_S:
                self._count_drop(moment)
                continue
            if self._drops and moment.time_s - self._drops.last.time_s > _THINNED_STEP_S:
                self._tell_drops()
            self._judged_s = moment.time_s
            yield moment, frame

    def _moment_of(self, time_s: float, frame: av.VideoFrame, received: float) -> LiveMoment:
        assert self._decoder is not None
        opened = self._decoder.opened
        size_wh = displayed_size(frame, opened.pixel_aspect)
        if (last := self._last) is None:
            self._origin_s, self._latest_s = time_s, 0.0
            moment = LiveMoment(0, 0.0, received, size_wh)
        else:
            time_s = max(round(time_s - self._origin_s, 6), last.time_s + 0.001)
            moment = LiveMoment(last.index + 1 + self._unseen, time_s, received, size_wh)
            step_s = time_s - last.time_s
            if self._missing in ("disconnected", "damaged") or self._is_pause(step_s):
                self._tell_gap(time_s, received)
            if not self._missing:  # follows a change of rate within a few frames
                self._step_s += (min(step_s, 10.0) - self._step_s) * (0.3 if self._step_s else 1)
        if self._missing == "stalled" or self._announced != (opened, size_wh):
            require_readable_size(size_wh, "the stream")
            self._announced = opened, size_wh
            self._lines.connected(moment, opened.video.codec_context.name)
        self._last, self._unseen, self._missing = moment, 0, None
        return moment

    @property
    def assumed_fps(self) -> float | None:
        return self._announced[0].assumed_fps if self._announced else None

    def _is_pause(self, step_s: float) -> bool:
        return 0 < self._step_s < step_s / 5 and step_s > _SHORTEST_GAP_S

    def _tell_gap(self, end_s: float, end_received: float) -> None:
        if last := self._last:
            self._tell_drops()
            start_s = min(last.time_s + self._step_s, end_s)
            reason = self._missing if self._missing in ("disconnected", "damaged") else "stalled"
            self._lines.gap(reason, start_s, end_s, last.received, end_received)

    def _drop(self, arrival: Arrival) -> None:
        assert self._last is not None
        if self._missing != "dropped":
            self._tell_gap(self._latest_s, arrival.received)
        index, size_wh = self._last.index + 1 + self._unseen, self._last.size_wh
        self._last = LiveMoment(index, self._latest_s, arrival.received, size_wh)
        self._unseen, self._missing = 0, "dropped"
        self._count_drop(self._last)

    def _count_drop(self, moment: LiveMoment) -> None:
        if self._drops and moment.time_s - self._drops.first.time_s >= _TELL_DROPS_EVERY_S:
            self._tell_drops()
        self._drops = self._drops or _Drops(moment, moment)
        self._drops.last = moment
        self._drops.frames += 1

    def _tell_drops(self) -> None:
        if drops := self._drops:
            self._drops = None
            self._lines.dropped(drops.frames, drops.first, drops.last)
