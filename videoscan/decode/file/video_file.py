"""A video file as footage."""

import copy
import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from itertools import compress
from pathlib import Path
from typing import Self

import av
import numpy as np
from numpy.typing import NDArray

from videoscan.decode.aspect import shaped
from videoscan.decode.file.frame_index import DAMAGED, NO_KEYFRAME
from videoscan.decode.file.packet_reader import PacketReader
from videoscan.decode.file.partial_survey import RangeS
from videoscan.decode.file.probe import probe
from videoscan.decode.file.sampling import key_pictures, nearest_pictures
from videoscan.decode.file.trusted_pictures import Decoding
from videoscan.decode.fingerprint import changes_to, measure
from videoscan.decode.footage import NO_PICTURE, Frame, FrameSampler, Keyframe, Size
from videoscan.decode.picture import Converter
from videoscan.decode.read_ahead import read_ahead
from videoscan.decode.spans import merged, within
from videoscan.decode.time_of_day.start import advice_on, dated, start_of
from videoscan.progress import Listener
from videoscan.settings import Settings
from videoscan.source import Part, Source, Span

_UNCOUNTED = "Without timestamps, lost frames cannot be counted for sure; later times may be off."


class VideoFile:
    """Implements `Footage`."""

    def __init__(self, path: Path, settings: Settings, listener: Listener, range_s: RangeS) -> None:
        # First, since a recorder may still be writing the file.
        self._modified_ns, measured = path.stat().st_mtime_ns, measure(path)
        found = probe(path, settings, listener, range_s)
        self.media, self.index, self._orientation = found.media, found.index, found.orientation
        self.paths, self._unread = [path, *found.media.fragments], found.unread
        part = Part(str(path), *measured, self.index.duration_s, lead_s=self.index.lead_s)
        name = path.parent.name if found.media.fragments else path.name
        source = Source(name, (part,), found.size_wh, self.index.fps, found.codec)
        source, self._advice = shaped(source, found.stored_wh, settings.aspect)
        self.start = start_of(path, settings, found.tags, found.stamped)
        self.source = dated(source, [(0, self.start)]) if self.start else source
        self._advice += advice_on(path, self.start, settings)
        self.gaps = self.index.gaps
        # In HEVC, FFmpeg also skips pictures that those of a higher layer depend on.
        self._can_skip = found.codec == "h264"
        self._lost: dict[Span, None] = {}  # a set, in a repeatable order

    @property
    def unreadable(self) -> tuple[Span, ...]:
        return merged(tuple(self._lost))

    @property
    def unread(self) -> tuple[str, ...]:
        return *self._unread, *changes_to(self.media.path, self.source.parts[0], self._modified_ns)

    @property
    def notes(self) -> tuple[str, ...]:
        is_counted = self.index.has_timestamps or {s.reason for s in self._lost} <= {NO_KEYFRAME}
        return (*self.index.notes, *self._advice, *([] if is_counted else [_UNCOUNTED]))

    @property
    def pixel_aspect(self) -> Fraction | None:
        """What a player must be told to show the stored picture in the source's shape."""
        if not self.source.stored_wh:
            return None
        shown, stored = (
            Fraction(*self._orientation.turn_size(size_wh))
            for size_wh in (self.source.size_wh, self.source.stored_wh)
        )
        return (shown / stored).limit_denominator(1000)

    def afresh(self) -> Self:
        fresh = copy.copy(self)
        fresh._lost = {}
        return fresh

    def frames(
        self, size_wh: Size, start_s: float = 0.0, end_s: float = math.inf, step_s: float = 0.0
    ) -> Generator[Frame]:
        stride = FrameSampler(step_s, self.index.fps).stride
        return read_ahead(self.frames_here(size_wh, start_s, end_s, step_s), size_wh, stride)

    def frames_here(
        self, size_wh: Size, start_s: float, end_s: float, step_s: float = 0.0
    ) -> Generator[Frame]:
        """Like `frames`, but on the caller's thread."""
        index, convert = self.index, Converter(size_wh, self._orientation)
        pres_idxs, wants = index.presented_between(start_s, end_s), FrameSampler(step_s, index.fps)
        only = self._wanted(pres_idxs, step_s) if step_s and self._can_skip else None
        with self.decoding(start_s, end_s) as decoding:
            for pres_idx, frame in decoding.some_pictures(pres_idxs, only):
                is_wanted = frame and wants(index.time_s(pres_idx))
                yield self._frame(pres_idx, frame if is_wanted else None, convert)

    def keyframes(
        self, size_wh: Size, start_s: float = 0.0, end_s: float = math.inf
    ) -> Generator[Keyframe]:
        """The packets are those of the frames after the keyframe, in presentation order."""
        return read_ahead(self._keyframes(size_wh, start_s, end_s), size_wh)

    def keyframe_times_s(self, start_s: float, end_s: float) -> NDArray[np.float64]:
        index = self.index
        first = index.key_for(index.nearest_presented(start_s))
        last = index.key_for(index.nearest_presented(end_s))
        return index.times_s[index.key_pres_idxs[first : last + 1]]

    def frames_at(
        self, size_wh: Size, times_s: Sequence[float], slack_s: float = 0.0
    ) -> Generator[Frame]:
        convert = Converter(size_wh, self._orientation)
        pictures = nearest_pictures(self.decoding, self.index, times_s, slack_s)
        return read_ahead((self._frame(*picture, convert) for picture in pictures), size_wh)

    @contextmanager
    def decoding(self, start_s: float = 0.0, end_s: float = 0.0) -> Iterator[Decoding]:
        """Opens the file. What is lost between the two times goes into `unreadable`."""
        index = self.index

        def record(start: int, stop: int) -> None:
            headless = start <= index.shown.start and not index.starts_with_key
            reason = NO_KEYFRAME if headless else DAMAGED
            span = Span(index.time_s(start), index.time_s(stop), reason)
            self._lost.update(dict.fromkeys(within([span], start_s, end_s)))

        self._lost.update(dict.fromkeys(within(index.losses, start_s, end_s)))
        with PacketReader(self.media, index) as reader:
            yield Decoding(self.media, index, reader, record)

    def _wanted(self, pres_idxs: range, step_s: float) -> set[int]:
        times_s = self.index.times_s[pres_idxs.start : pres_idxs.stop].tolist()
        return set(compress(pres_idxs, map(FrameSampler(step_s, self.index.fps), times_s)))

    def _frame(self, pres_idx: int, frame: av.VideoFrame | None, convert: Converter) -> Frame:
        rgb = convert(frame) if frame else NO_PICTURE
        return Frame(self.index.number(pres_idx), self.index.time_s(pres_idx), rgb)

    def _keyframes(self, size_wh: Size, start_s: float, end_s: float) -> Generator[Keyframe]:
        index, convert = self.index, Converter(size_wh, self._orientation)
        pres_idxs, sizes = index.presented_between(start_s, end_s), index.presented_sizes()
        keys = range(*np.searchsorted(index.key_pres_idxs, [pres_idxs.start, pres_idxs.stop]))
        with self.decoding(start_s, end_s) as decoding:
            for key, frame in key_pictures(decoding, keys):
                pres_idx = index.key_pres_idx(key)
                after = slice(pres_idx + 1, min(index.key_pres_idx(key + 1), pres_idxs.stop))
                packets = index.times_s[after].copy(), sizes[after].astype(np.int64)
                yield Keyframe(self._frame(pres_idx, frame, convert), *packets)
