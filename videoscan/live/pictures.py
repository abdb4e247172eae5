"""Decodes a connection's packets, giving out no picture that damage may have smeared."""

from collections import deque
from typing import Any

import av

from videoscan.decode.damage.bitstream import HeaderParser, has_blank_run
from videoscan.decode.file.codec_setup import is_unfinished_keyframe, new_decoder
from videoscan.live.receiver import TICKS_PER_S, Opened

Timed = tuple[float, av.VideoFrame]

_HABIT = 3  # what this many groups of pictures do in a row is a quirk of the encoder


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
