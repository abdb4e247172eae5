"""A video file as footage: every frame, its keyframes, or the frames nearest some times."""

import copy
import math
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from fractions import Fraction
from itertools import compress, groupby
from pathlib import Path
from typing import Any, Self

import av
import numpy as np
from numpy.typing import NDArray

from videoscan.core.source import Part, Recovery, Source
from videoscan.core.spans import Span, bridged, merged, within
from videoscan.decode.file.decoding import (
    Decoding,
    Picture,
    decode_alone,
    is_unfinished,
    new_decoder,
    stands_alone,
    thread_count,
)
from videoscan.decode.file.frame_index import DAMAGED, TOLERANCE_S, Index, PacketReader
from videoscan.decode.file.probe import probe
from videoscan.decode.file.survey import RangeS
from videoscan.decode.footage import (
    NO_KEYFRAME,
    NO_PICTURE,
    Frame,
    FrameSampler,
    Keyframe,
    Size,
    read_ahead,
)
from videoscan.decode.parts import body_of, changes_to, measure
from videoscan.decode.picture import Converter, shaped
from videoscan.decode.time_of_day import advice_on, dated, start_of
from videoscan.progress import Listener
from videoscan.settings import Settings
from videoscan.workers.tuning import usable_cores

_UNCOUNTED = "Without timestamps, lost frames cannot be counted for sure; later times may be off."

Opening = Callable[[float, float], AbstractContextManager[Decoding]]  # as `VideoFile.decoding`

_PICTURES_WORTH_A_SEEK = 8


class VideoFile:
    """Implements `Footage`."""

    def __init__(
        self,
        path: Path,
        settings: Settings,
        listener: Listener,
        range_s: RangeS,
        known: Recovery | None = None,
    ) -> None:
        # First, since a recorder may still be writing the file.
        self._modified_ns, measured = path.stat().st_mtime_ns, measure(path)
        body = body_of(path, measured[0])
        found = probe(path, settings, listener, range_s, known)
        self.media, self.index, self._orientation = found.media, found.index, found.orientation
        self.paths, self._unread = [path, *found.media.fragments], found.unread
        part = Part(
            str(path),
            *measured,
            self.index.duration_s,
            lead_s=self.index.lead_s,
            body=body,
            recovery=found.media.rebuilt.recovery if found.media.rebuilt else None,
        )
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
        lost = bridged((span for span in self._lost if span.reason != NO_KEYFRAME), TOLERANCE_S)
        has_hole = any(span.end_s < self.index.duration_s - TOLERANCE_S for span in lost)
        is_counted = self.index.has_timestamps or not has_hole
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


def key_pictures(decoding: Decoding, keys: range) -> Iterator[tuple[int, av.VideoFrame]]:
    """Each readable one of these keyframes, with its number among them all."""
    for key, frame in _each_alone(decoding, keys):
        pres_idx = decoding.index.key_pres_idx(key)
        if frame := frame or dict(decoding.pictures(range(pres_idx, pres_idx + 1))).get(pres_idx):
            yield key, frame


def nearest_pictures(
    opening: Opening, index: Index, times_s: Sequence[float], slack_s: float
) -> Iterator[Picture]:
    """A readable picture for each of the ascending times, if the file has any."""
    asked = [(index.nearest_presented(time_s, slack_s), time_s) for time_s in times_s]
    with opening(0, 0) as decoding:
        pictures = _pictures_in(decoding, sorted({pres_idx for pres_idx, _ in asked}))
        picture: Picture | None = None
        around: list[Picture] = []
        for pres_idx, repeats in groupby(asked, key=lambda pair: pair[0]):
            if picture is None or picture[0] < pres_idx:
                picture = next(pictures, None)
            if picture and picture[0] == pres_idx:
                around = [picture]
            elif len(around) < 2 or around[1][0] < pres_idx:
                with opening(0, math.inf) as searching:
                    around = _readable_around(searching, pres_idx)
            for _, time_s in repeats if around else ():
                yield min(around, key=lambda p: abs(index.time_s(p[0]) - time_s))


def _each_alone(decoding: Decoding, keys: range) -> Iterator[tuple[int, av.VideoFrame | None]]:
    """Several at a time. None stands for one that needs a closer look."""
    index, reader = decoding.index, decoding.reader
    threads = min(thread_count(reader.video), usable_cores())
    under_way: deque[Future[tuple[int, av.VideoFrame | None]]] = deque()

    def decode(key: int, decoder: Any, packet: Any) -> tuple[int, av.VideoFrame | None]:
        frame = packet and decode_alone(decoder, packet)
        is_whole = frame and stands_alone(frame) and not is_unfinished(frame)
        return key, frame if is_whole else None

    with ThreadPoolExecutor(threads) as pool:
        for key in keys:
            dec_idx, packet = next(reader.from_key(key), (0, None))
            decoder = new_decoder(reader.video, decoding.media.strict)
            is_intact = index.broken.isdisjoint(range(dec_idx, index.key_pres_idx(key) + 1))
            under_way.append(pool.submit(decode, key, decoder, packet if is_intact else None))
            if len(under_way) > threads:
                yield under_way.popleft().result()
        yield from (future.result() for future in under_way)


def _pictures_in(decoding: Decoding, pres_idxs: list[int]) -> Iterator[Picture]:
    """Decodes on from one picture to the next unless a keyframe well between them saves work."""
    index, wanted, first = decoding.index, set(pres_idxs), 0
    for last, pres_idx in enumerate(pres_idxs):
        following = index.key_for(pres_idxs[last + 1]) if last + 1 < len(pres_idxs) else None
        if following is None or index.key_pres_idx(following) > pres_idx + _PICTURES_WORTH_A_SEEK:
            run = decoding.some_pictures(range(pres_idxs[first], pres_idx + 1), wanted)
            yield from (
                (pres_idx, frame) for pres_idx, frame in run if frame and pres_idx in wanted
            )
            first = last + 1


def _readable_around(decoding: Decoding, pres_idx: int) -> list[Picture]:
    """The last picture before a lost one and the first after it, where they exist."""
    index, stop = decoding.index, pres_idx
    before: deque[Picture] = deque(maxlen=1)
    while not before and stop > index.shown.start:
        start = max(index.shown.start, index.key_pres_idx(index.key_for(stop - 1)))
        before.extend(decoding.pictures(range(start, stop)))
        stop = start
    after = next(decoding.pictures(range(pres_idx, index.shown.stop)), None)
    return [*before, after] if after else [*before]
