"""A video file as footage."""

import copy
import math
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import partial
from itertools import compress, groupby
from pathlib import Path
from typing import Any, Self

import av
import numpy as np
from numpy.typing import NDArray

from videoscan.decode.aspect import shaped
from videoscan.decode.damage.lost_pictures import Damage
from videoscan.decode.file.codec_setup import (
    decode_alone,
    is_unfinished,
    is_worth_threads,
    new_decoder,
    stands_alone,
    thread_count,
    usable_cores,
)
from videoscan.decode.file.frame_index import DAMAGED, NO_KEYFRAME
from videoscan.decode.file.packet_reader import PacketReader
from videoscan.decode.file.partial_survey import RangeS
from videoscan.decode.file.probe import probe
from videoscan.decode.file.trusted_pictures import Decoding, Picture
from videoscan.decode.file.turns import DECODERS, in_turns, turns_in
from videoscan.decode.fingerprint import changes_to, measure
from videoscan.decode.footage import NO_PICTURE, Frame, Keyframe, Pace
from videoscan.decode.picture import Converter
from videoscan.decode.read_ahead import frames_to_queue, read_ahead
from videoscan.decode.spans import merged, within
from videoscan.decode.time_of_day.start import advice_on, dated, start_of
from videoscan.progress import Listener
from videoscan.settings import Settings
from videoscan.source import Part, Source, Span

_SLOTS_WORTH_A_SEEK = 8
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
        self._advice += advice_on(self.start, settings)
        self.gaps, self._stored_pixels = self.index.gaps, math.prod(found.stored_wh)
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
        self,
        size_wh: tuple[int, int],
        start_s: float = 0.0,
        end_s: float = math.inf,
        step_s: float = 0.0,
    ) -> Generator[Frame, None, None]:
        slots, done = self.index.slots_between(start_s, end_s), 0
        length = frames_to_queue(size_wh) * max(1, int(step_s * self.index.fps)) * 2 // 3
        if is_worth_threads(self._stored_pixels) and (turns := turns_in(self.index, slots, length)):
            wanted = self._wanted(slots, step_s)
            with suppress(Damage):  # from there on, one decoder alone decides what is lost
                decode = partial(self._flawless_frames, size_wh, start_s, end_s, wanted)
                for frame in in_turns(decode, turns):
                    yield frame
                    done += 1
                return
        yield from read_ahead(self.frames_here(size_wh, start_s, end_s, step_s, done), size_wh)

    def frames_here(
        self,
        size_wh: tuple[int, int],
        start_s: float,
        end_s: float,
        step_s: float = 0.0,
        done: int = 0,
    ) -> Generator[Frame, None, None]:
        """Like `frames`, but on the caller's thread, and without the first `done` of them."""
        index, convert = self.index, Converter(size_wh, self._orientation)
        slots, wants = index.slots_between(start_s, end_s), Pace(step_s, index.fps)
        only = self._wanted(slots, step_s) if step_s and self._can_skip else None
        for slot in slots[:done]:
            wants(index.time_s(slot))
        with self.decoding(start_s, end_s) as decoding:
            for slot, frame in decoding.some_pictures(slots[done:], only):
                time_s = index.time_s(slot)
                rgb = convert(frame) if frame and wants(time_s) else NO_PICTURE
                yield Frame(index.number(slot), time_s, rgb)

    def keyframes(
        self, size_wh: tuple[int, int], start_s: float = 0.0, end_s: float = math.inf
    ) -> Generator[Keyframe, None, None]:
        """The packets are those of the frames after the keyframe, in the order of showing."""
        return read_ahead(self._keyframes(size_wh, start_s, end_s), size_wh)

    def keyframe_times_s(self, start_s: float, end_s: float) -> NDArray[np.float64]:
        index = self.index
        first, last = (index.key_for(index.nearest_slot(time_s)) for time_s in (start_s, end_s))
        return index.times_s[index.key_slots[first : last + 1]]

    def frames_at(
        self, size_wh: tuple[int, int], times_s: Sequence[float], slack_s: float = 0.0
    ) -> Generator[Frame, None, None]:
        return read_ahead(self._frames_at(size_wh, times_s, slack_s), size_wh)

    @contextmanager
    def decoding(self, start_s: float = 0.0, end_s: float = 0.0) -> Iterator[Decoding]:
        """Opens the file. What is lost between the two times goes into `unreadable`."""
        index = self.index

        def record(start: int, stop: int) -> None:
            headless = start <= index.shown.start and not index.starts_with_key
            span = Span(
                index.time_s(start), index.time_s(stop), NO_KEYFRAME if headless else DAMAGED
            )
            self._lost.update(dict.fromkeys(within([span], start_s, end_s)))

        self._lost.update(dict.fromkeys(within(index.losses, start_s, end_s)))
        with PacketReader(self.media, index) as reader:
            yield Decoding(self.media, index, reader, record)

    def _wanted(self, slots: range, step_s: float) -> set[int]:
        times_s = self.index.times_s[slots.start : slots.stop].tolist()
        return set(compress(slots, map(Pace(step_s, self.index.fps), times_s)))

    def _flawless_frames(
        self,
        size_wh: tuple[int, int],
        start_s: float,
        end_s: float,
        wanted: set[int],
        turns: list[range],
    ) -> Generator[Frame, None, None]:
        index, convert = self.index, Converter(size_wh, self._orientation)
        only = wanted if self._can_skip else None
        with self.decoding(start_s, end_s) as decoding:
            threads = thread_count(decoding.reader.video, only is not None, DECODERS)
            for turn in turns:
                for slot, frame in decoding.flawless_pictures(turn, only, threads):
                    rgb = convert(frame) if frame and slot in wanted else NO_PICTURE
                    yield Frame(index.number(slot), index.time_s(slot), rgb)

    def _frame(self, picture: Picture, convert: Converter) -> Frame:
        slot, frame = picture
        return Frame(self.index.number(slot), self.index.time_s(slot), convert(frame))

    def _keyframes(
        self, size_wh: tuple[int, int], start_s: float, end_s: float
    ) -> Generator[Keyframe, None, None]:
        index, convert = self.index, Converter(size_wh, self._orientation)
        slots = index.slots_between(start_s, end_s)
        keys = range(*np.searchsorted(index.key_slots, [slots.start, slots.stop]))
        sizes = index.sizes_by_slot()
        with self.decoding(start_s, end_s) as decoding:
            for key, frame in self._decode_keys(keys, decoding.reader):
                slot = index.slot_of_key(key)
                if frame is None:
                    frame = dict(decoding.pictures(range(slot, slot + 1))).get(slot)
                if frame is not None:
                    after = slice(slot + 1, min(index.slot_of_key(key + 1), slots.stop))
                    yield Keyframe(
                        self._frame((slot, frame), convert),
                        index.times_s[after].copy(),
                        sizes[after].astype(np.int64),
                    )

    def _decode_keys(
        self, keys: range, reader: PacketReader
    ) -> Iterator[tuple[int, av.VideoFrame | None]]:
        """Several at a time, each by itself. None stands for one that needs a closer look."""
        threads = min(thread_count(reader.video), usable_cores())
        under_way: deque[Future[tuple[int, av.VideoFrame | None]]] = deque()

        def decode(key: int, decoder: Any, packet: Any) -> tuple[int, av.VideoFrame | None]:
            frame = packet and decode_alone(decoder, packet)
            return key, frame if frame and stands_alone(frame) and not is_unfinished(
                frame
            ) else None

        with ThreadPoolExecutor(threads) as pool:
            for key in keys:
                row, packet = next(reader.from_key(key), (0, None))
                decoder = new_decoder(reader.video, self.media.strict)
                rows = range(row, self.index.slot_of_key(key) + 1)
                sound = packet if self.index.broken.isdisjoint(rows) else None
                under_way.append(pool.submit(decode, key, decoder, sound))
                if len(under_way) > threads:
                    yield under_way.popleft().result()
            yield from (future.result() for future in under_way)

    def _frames_at(
        self, size_wh: tuple[int, int], times_s: Sequence[float], slack_s: float
    ) -> Generator[Frame, None, None]:
        index, convert = self.index, Converter(size_wh, self._orientation)
        asked = [(index.nearest_slot(time_s, slack_s), time_s) for time_s in times_s]
        with self.decoding() as decoding:
            pictures = self._pictures_in(sorted({slot for slot, _ in asked}), decoding)
            picture: Picture | None = None
            around: list[Picture] = []
            for slot, repeats in groupby(asked, key=lambda pair: pair[0]):
                if picture is None or picture[0] < slot:
                    picture = next(pictures, None)
                if picture and picture[0] == slot:
                    around = [picture]
                elif len(around) < 2 or around[1][0] < slot:
                    around = self._readable_around(slot)
                for _, time_s in repeats if around else ():
                    nearest = min(around, key=lambda p: abs(index.time_s(p[0]) - time_s))
                    yield self._frame(nearest, convert)

    def _pictures_in(self, slots: list[int], decoding: Decoding) -> Iterator[Picture]:
        """Decodes on from one slot to the next unless a keyframe well between them saves work."""
        wanted, first = set(slots), 0
        for last, slot in enumerate(slots):
            following = self.index.key_for(slots[last + 1]) if last + 1 < len(slots) else None
            if following is None or self.index.slot_of_key(following) > slot + _SLOTS_WORTH_A_SEEK:
                run = decoding.some_pictures(range(slots[first], slot + 1), wanted)
                yield from ((slot, frame) for slot, frame in run if frame and slot in wanted)
                first = last + 1

    def _readable_around(self, slot: int) -> list[Picture]:
        """The last picture before a lost slot and the first after it, where they exist."""
        index = self.index
        around: deque[Picture] = deque(maxlen=1)
        with self.decoding(0, math.inf) as decoding:
            stop = slot
            while not around and stop > index.shown.start:
                start = max(index.shown.start, index.slot_of_key(index.key_for(stop - 1)))
                around.extend(decoding.pictures(range(start, stop)))
                stop = start
            after = next(decoding.pictures(range(slot, index.shown.stop)), None)
        return [*around, after] if after else [*around]
