"""Any moment of any footage, as a browser plays it: short pieces of H.264, made when asked for."""

import math
import threading
import wave
from collections.abc import Callable, Generator
from io import BytesIO
from typing import Any

import av
import numpy as np

from videoscan.core.scan import Scan
from videoscan.core.subjects import subjects_between, track_key
from videoscan.decode.footage import Footage, Frame
from videoscan.decode.joined import portions_of
from videoscan.errors import UsageError, VideoscanError
from videoscan.export.encoder import H264Writer
from videoscan.export.sound import formats_of, sound_of
from videoscan.review.previews import picture_at
from videoscan.settings.area import fit_points
from videoscan.store.recordings import Recording

PIECE_S = 2.0
_POINTS, _CRF = 1280 * 720, 20
_IDLE_S = 10  # then the file is let go, so that its recorder may delete it
_ROUNDING_S = 1e-4
_LONGEST_FRAME_S = 10.0
_SOUND_RATE = 48_000
_SHORTEST_DROPOUT = _SOUND_RATE // 50  # samples; a resampler holds back fewer
_SOUND_LEAD_S = 0.25  # for the decoder and the resampler to settle


class Player:
    """It converts one piece at a time, and reads on if the next is the one asked for."""

    def __init__(self, footage_of: Callable[[Recording], Footage]) -> None:
        self._footage_of, self._lock = footage_of, threading.Lock()
        self._reading: _Reading | None = None
        self._idle = threading.Timer(_IDLE_S, self.close)

    def piece(
        self, recording: Recording, number: int, may_give_up: Callable[[], None]
    ) -> tuple[bytes, list[float]]:
        """A fragmented MP4 that fills its time exactly, and the times of the frames in it."""
        _require_within(recording, number)
        with self._lock:
            may_give_up()
            self._idle.cancel()
            reading, self._reading = self._reading, None
            if not reading or (reading.recording, reading.next_piece) != (recording, number):
                if reading:
                    reading.frames.close()
                reading = _Reading(recording, self._footage_of(recording).afresh(), number)
            try:
                piece = reading.convert(may_give_up)
            except BaseException:
                reading.frames.close()
                raise
            self._reading, self._idle = reading, threading.Timer(_IDLE_S, self.close)
            self._idle.daemon = True
            self._idle.start()
            return piece

    def frame(self, recording: Recording, time_s: float) -> bytes:
        """A PNG at full size."""
        lost = (*recording.coverage.gaps, *recording.coverage.unreadable)
        if any(span.start_s + _ROUNDING_S <= time_s < span.end_s - _ROUNDING_S for span in lost):
            raise UsageError("there is no frame at this moment.")
        with self._lock:
            footage = self._footage_of(recording).afresh()
            time_s = min(max(time_s, 0), footage.source.duration_s)
            if picture := picture_at(footage, footage.source.size_wh, time_s, ".png"):
                return picture
        raise VideoscanError(f"{recording.label} can no longer be read; scan it again.")

    def close(self) -> None:
        with self._lock:
            self._idle.cancel()
            if self._reading:
                self._reading.frames.close()
            self._reading = None


class _Reading:
    def __init__(self, recording: Recording, footage: Footage, piece: int) -> None:
        self.recording, self.next_piece, self._fps = recording, piece, footage.source.fps
        self._end_s = footage.source.duration_s
        self._size_wh = fit_points(footage.source.size_wh, _POINTS)
        # From a little before, since a piece opens on the picture that is showing by then.
        start_s = max(0, piece * PIECE_S - 1 / self._fps + _ROUNDING_S)
        self.frames: Generator[Frame, None, None] = footage.frames(self._size_wh, start_s)
        self._showing: Frame | None = None
        self._coming = next(self.frames, None)
        if start_s and (not self._coming or self._coming.time_s > piece * PIECE_S + _ROUNDING_S):
            self.frames.close()  # the rate is uneven, and that picture came earlier
            self.frames = footage.frames(self._size_wh, max(0, start_s - _LONGEST_FRAME_S))
            self._coming = None

    def convert(self, may_give_up: Callable[[], None]) -> tuple[bytes, list[float]]:
        start_s, self.next_piece = self.next_piece * PIECE_S, self.next_piece + 1
        while self._advance(start_s + _ROUNDING_S):
            pass
        length_s = min(PIECE_S, max(self._end_s - start_s, 0.01))
        blank = np.zeros((*self._size_wh[::-1], 3), np.uint8)
        times_s = [self._showing.time_s] if self._showing else []
        piece = BytesIO()
        with H264Writer(piece, self._size_wh, self._fps, _CRF, length_s) as writer:
            writer.write(self._showing.rgb if self._showing else blank, start_s)
            while frame := self._advance(start_s + PIECE_S - _ROUNDING_S):
                may_give_up()
                writer.write(frame.rgb, frame.time_s)
                times_s.append(frame.time_s)
        return piece.getvalue(), [round(time_s, 5) for time_s in times_s]

    def _advance(self, before_s: float) -> Frame | None:
        self._coming = self._coming or next(self.frames, None)
        if self._coming is None or self._coming.time_s >= before_s:
            return None
        self._showing, self._coming = self._coming, None
        return self._showing


def boxes_in(
    recording: Recording, piece: int, scan_of: Callable[[Recording], Scan]
) -> list[dict[str, Any]]:
    """Each track's path through a piece, as a Subject has it."""
    _require_within(recording, piece)
    start_s, end_s = piece * PIECE_S, (piece + 1) * PIECE_S
    if recording.all_tracks is None:
        return _untracked_boxes(scan_of(recording), start_s, end_s)
    found, frame_s = [], 1 / recording.source.fps
    listed = set(map(track_key, np.flatnonzero(recording.all_tracks["number"]).tolist()))
    for subject in subjects_between(recording, start_s - frame_s, end_s):
        first, stop = subject.path[:, 0].searchsorted([start_s - frame_s, end_s])
        if len(path := subject.path[max(first - 1, 0) : stop + 1]):
            is_faint = subject.key not in listed
            found.append({"key": subject.key, "path": path.round(5).tolist(), "faint": is_faint})
    return found


def sound_in(recording: Recording, footage: Footage, piece: int) -> bytes:
    """A WAV file as long as a piece, of its first sound track; or nothing, if it has none."""
    _require_within(recording, piece)
    start_s, end_s = piece * PIECE_S - _SOUND_LEAD_S, (piece + 1) * PIECE_S
    portions = portions_of(footage.afresh(), max(start_s, 0), end_s)
    if portions and not any(map(formats_of, portions)):
        return b""
    samples = np.zeros(round((end_s - start_s) * _SOUND_RATE), np.int16)
    resampler, reached = av.AudioResampler("s16", "mono", _SOUND_RATE), -_SOUND_RATE
    packets = sound_of(portions, start_s, end_s + _SOUND_LEAD_S) if portions else ()
    for packet in (packet for packet in packets if packet.track == 0):
        due = round(packet.time_s * _SOUND_RATE)
        reached = due if due - reached > _SHORTEST_DROPOUT else reached
        for frame in packet.frames:
            frame.pts = None
            for heard in (each.to_ndarray()[0] for each in resampler.resample(frame)):
                room = samples[max(reached, 0) : max(reached + len(heard), 0)]
                room[:] = heard[max(-reached, 0) :][: len(room)]
                reached += len(heard)
    with wave.open(content := BytesIO(), "wb") as file:
        file.setparams((1, samples.itemsize, _SOUND_RATE, 0, "NONE", ""))
        file.writeframes(samples[round(_SOUND_LEAD_S * _SOUND_RATE) :].tobytes())
    return content.getvalue()


def _untracked_boxes(scan: Scan, start_s: float, end_s: float) -> list[dict[str, Any]]:
    boxes = scan.flagged_boxes(*scan.times_s.searchsorted([start_s, end_s]))
    fractions = boxes["box"] / np.tile(scan.source.size_wh, 2)
    points = np.column_stack([scan.times_s[boxes["row"]], fractions])
    return [{"path": [point]} for point in points.tolist()]


def _require_within(recording: Recording, piece: int) -> None:
    if piece >= math.ceil(recording.source.duration_s / PIECE_S - 0.005):
        raise UsageError("that moment lies outside the recording.")
