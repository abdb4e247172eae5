"""One camera's files as one recording."""

import math
import os
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Container, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from videoscan.core.source import Part, Source
from videoscan.core.spans import Span, merged, within
from videoscan.decode.file.frame_index import TOLERANCE_S
from videoscan.decode.file.video_file import VideoFile
from videoscan.decode.footage import (
    NO_KEYFRAME,
    STARTS_BETWEEN_KEYFRAMES,
    Footage,
    Frame,
    Keyframe,
    ReadAhead,
    Size,
    frames_to_queue,
    is_recorders_habit,
)
from videoscan.decode.layout import lay_out
from videoscan.decode.recording import Single, absolute, open_single
from videoscan.errors import FootageGone, VideoscanError
from videoscan.progress import SILENT, Listener
from videoscan.settings import DEFAULTS, Settings


def open_joined(
    paths: Iterable[str | os.PathLike[str]],
    settings: Settings = DEFAULTS,
    listener: Listener = SILENT,
    pad_s: float = 0.0,
    doubtful: Container[Path] = (),
    scanned: Part | None = None,
) -> Footage:
    """It is an error only if no file can be read. The settings' start time is the first file's.

    A `doubtful` file may be no video at all, so one that cannot be read gets no place in time.
    `scanned` is what an earlier scan made of a lone file.
    """
    files = list(dict.fromkeys(map(absolute, paths)))
    if not files:
        raise VideoscanError("there are no videos to join; check the folder or the pattern.")
    if len(files) == 1:
        return open_single(files[0], settings, listener, settings.range_s(pad_s), scanned)
    own = replace(settings, start_time=None)
    opened, unread = open_each(files, own, doubtful, listener)
    if not opened:
        raise VideoscanError(unread[0])
    source, notes = lay_out(opened, settings)
    return Joined(source, own, opened, notes, unread)


def open_each(
    files: Sequence[Path], settings: Settings, doubtful: Container[Path], listener: Listener
) -> tuple[dict[Path, Single | VideoscanError], list[str]]:
    """With a sentence on each doubtful one that cannot be read, which is left out."""
    opened: dict[Path, Single | VideoscanError] = {}
    unread = []
    for done, path in enumerate(files, start=1):
        opened[path] = try_to_open(path, settings)
        if path in doubtful and isinstance(opened[path], VideoscanError):
            unread.append(str(opened.pop(path)).replace(str(path), path.name))
        listener.progress("Opening", done, len(files))
    return opened, unread


def try_to_open(
    path: Path, settings: Settings, scanned: Part | None = None
) -> Single | VideoscanError:
    try:
        return open_single(path, settings, scanned=scanned)
    except VideoscanError as error:
        return error


@dataclass(frozen=True)
class Portion:
    """The part of one file that lies in a range. Its times are the file's own."""

    part: Part
    footage: Single
    start_s: float
    end_s: float

    def place(self, frame: Frame) -> Frame:
        part = self.part
        return Frame(frame.index + part.first_frame, frame.time_s + part.offset_s, frame.rgb)


def portions_of(footage: Footage, start_s: float, end_s: float) -> list[Portion]:
    """The readable files that a range of any recorded footage touches."""
    if isinstance(footage, Joined):
        return list(footage.portions(start_s, end_s))
    assert isinstance(footage, Single)
    return [Portion(footage.source.parts[0], footage, start_s, end_s)]


def gone_from(footage: Footage) -> tuple[Span, ...]:
    """Where its files have gone since the scan. Each reason names one, and the cure."""
    return getattr(footage, "gone", ())


def is_there(footage: Footage, span: Span) -> bool:
    """Unless all the files that hold this span have gone since the scan."""
    return not (isinstance(footage, Joined) and footage.lacks(span.start_s, span.end_s))


class Joined:
    """Implements `Footage`. Where parts overlap, the earlier one is read.

    `source` alone fixes every frame's number and time, and files are opened when first needed.
    A read passes over parts that are `gone`, and raises `FootageGone` if it asks for no others.
    """

    def __init__(
        self,
        source: Source,
        settings: Settings,
        opened: dict[Path, Single | VideoscanError] | None = None,
        notes: Sequence[str] = (),
        unread: Sequence[str] = (),
        gone: Mapping[int, str] | None = None,  # what to say of each, by its place in the parts
    ) -> None:
        self.source, self._settings, self._notes, self._unread = source, settings, notes, unread
        self._opened, self._gone = {} if opened is None else opened, gone or {}
        self._starts_s = [span.start_s for span in source.own_spans]
        self._ends_s = [span.end_s for span in source.own_spans]
        self._lost: list[Span] = []

    @property
    def unreadable(self) -> tuple[Span, ...]:
        spans, excused = list(self._lost), NO_KEYFRAME if self._is_cut_between_keyframes() else None
        for part, footage, start_s in self._open_files():
            for span in within(footage.unreadable, start_s, math.inf, part.offset_s):
                if span.reason != excused:
                    spans.append(replace(span, reason=f"{footage.source.name}: {span.reason}"))
        return merged(spans)

    @property
    def gaps(self) -> tuple[Span, ...]:
        is_chosen = self._settings.after is not None or self._settings.before is not None
        reason = "no file covers this time" + ", or it was not asked for" * is_chosen
        spans = [
            Span(end_s, start_s, reason)
            for end_s, start_s in zip(self._ends_s, self._starts_s[1:], strict=False)
            if start_s > end_s + TOLERANCE_S
        ]
        for part, footage, start_s in self._open_files():
            spans += within(footage.gaps, start_s, math.inf, part.offset_s)
        return merged(spans)

    @property
    def gone(self) -> tuple[Span, ...]:
        spans = (Span(self._starts_s[n], self._ends_s[n], why) for n, why in self._gone.items())
        return tuple(span for span in spans if span.duration_s > TOLERANCE_S)

    @property
    def unread(self) -> tuple[str, ...]:
        return (*self._unread, *self._said_of_files(lambda footage: footage.unread))

    @property
    def notes(self) -> tuple[str, ...]:
        habit = [STARTS_BETWEEN_KEYFRAMES] * self._is_cut_between_keyframes()
        return (*self._notes, *habit, *self._said_of_files(lambda footage: footage.notes))

    def afresh(self) -> Self:
        opened = {p: f.afresh() if isinstance(f, Single) else f for p, f in self._opened.items()}
        return type(self)(
            self.source, self._settings, opened, self._notes, self._unread, self._gone
        )

    def present(self) -> Self:
        """With gaps in place of the files that are gone."""
        parts = tuple(part for n, part in enumerate(self.source.parts) if n not in self._gone)
        return type(self)(replace(self.source, parts=parts), self._settings, self._opened)

    def frames(
        self, size_wh: Size, start_s: float = 0.0, end_s: float = math.inf, step_s: float = 0.0
    ) -> Generator[Frame]:
        """Each file starts decoding while the one before it is being read."""
        capacity = frames_to_queue(size_wh)
        with ExitStack() as running:
            current: Iterator[Frame] = iter(())
            for portion in self.portions(start_s, end_s):
                following = ReadAhead(self._read(portion, size_wh, step_s), capacity)
                with running.pop_all():
                    running.enter_context(following)
                    yield from current
                current = following
            yield from current

    def keyframes(
        self, size_wh: Size, start_s: float = 0.0, end_s: float = math.inf
    ) -> Generator[Keyframe]:
        for portion in self.portions(start_s, end_s):
            for key in portion.footage.keyframes(size_wh, portion.start_s, portion.end_s):
                times_s = key.packet_times_s + portion.part.offset_s
                yield Keyframe(portion.place(key.frame), times_s, key.packet_bytes)

    def keyframe_times_s(self, start_s: float, end_s: float) -> NDArray[np.float64]:
        portions = self.portions(start_s, end_s)
        own = (p.footage.keyframe_times_s(p.start_s, p.end_s) + p.part.offset_s for p in portions)
        return np.sort(np.concatenate([np.empty(0), *own]))

    def frames_at(
        self, size_wh: Size, times_s: Sequence[float], slack_s: float = 0.0
    ) -> Generator[Frame]:
        for number, times in groupby(times_s, key=self._nearest_readable):
            if number is None:
                continue
            if number in self._gone:
                raise FootageGone(self._gone[number])
            if portion := self._portion(number, 0, math.inf):
                local_s = [max(time_s - portion.part.offset_s, portion.start_s) for time_s in times]
                yield from map(portion.place, portion.footage.frames_at(size_wh, local_s, slack_s))

    def portions(self, start_s: float, end_s: float) -> Iterator[Portion]:
        numbers = self._numbers(start_s, end_s)
        if self.lacks(start_s, end_s):
            raise FootageGone(self._gone[numbers[0]])
        for number in numbers:
            if portion := self._portion(number, start_s, end_s):
                yield portion

    def lacks(self, start_s: float, end_s: float) -> bool:
        """Whether every file in this range is gone."""
        numbers = self._numbers(start_s, end_s)
        return bool(numbers) and all(number in self._gone for number in numbers)

    def _numbers(self, start_s: float, end_s: float) -> range:
        first = bisect_right(self._ends_s, start_s + TOLERANCE_S)
        return range(first, bisect_left(self._starts_s, end_s - TOLERANCE_S))

    def _portion(self, number: int, start_s: float, end_s: float) -> Portion | None:
        part = self.source.parts[number]
        start_s, end_s = max(start_s, self._starts_s[number]), min(end_s, self._ends_s[number])
        if end_s - start_s < TOLERANCE_S:
            return None
        footage = self._footage(number)
        if isinstance(footage, VideoscanError):
            reason = str(footage).replace(part.path, Path(part.path).name).rstrip(".")
            self._lost.append(Span(start_s, end_s, reason))
            return None
        return Portion(part, footage, start_s - part.offset_s, end_s - part.offset_s)

    def _read(self, portion: Portion, size_wh: Size, step_s: float) -> Generator[Frame]:
        """A recorder may delete its oldest files while they wait their turn."""
        reached_s = portion.start_s
        frames = portion.footage.frames_here(size_wh, portion.start_s, portion.end_s, step_s)
        try:
            for frame in frames:
                reached_s = frame.time_s
                yield portion.place(frame)
        except VideoscanError:
            lost = Span(reached_s, portion.end_s, f"{portion.footage.source.name} has gone")
            self._lost += within([lost], 0, math.inf, portion.part.offset_s)

    def _footage(self, number: int) -> Single | VideoscanError:
        if number in self._gone:
            return FootageGone(self._gone[number])
        path = Path(self.source.parts[number].path)
        if path not in self._opened:
            self._opened[path] = try_to_open(path, self._settings, self.source.parts[number])
        return self._opened[path]

    def _open_files(self) -> Iterator[tuple[Part, Single, float]]:
        for number, part in enumerate(self.source.parts):
            footage = self._opened.get(Path(part.path))
            if isinstance(footage, Single) and number not in self._gone:
                yield part, footage, self._starts_s[number]

    def _said_of_files(self, said: Callable[[Single], Iterable[str]]) -> Iterator[str]:
        names: dict[str, list[str]] = {}
        for _, footage, _ in self._open_files():
            for sentence in said(footage):
                names.setdefault(sentence, []).append(footage.source.name)
        for sentence, (first, *rest) in names.items():
            yield f"{first}{f' and {len(rest)} more' if rest else ''}: {sentence}"

    def _is_cut_between_keyframes(self) -> bool:
        files = [file for file in self._opened.values() if isinstance(file, VideoFile)]
        return is_recorders_habit(sum(not file.index.starts_with_key for file in files), len(files))

    def _nearest_readable(self, time_s: float) -> int | None:
        def distance_s(number: int) -> float:
            last_frame_s = self._ends_s[number] - 1 / self.source.fps
            return max(self._starts_s[number] - time_s, time_s - last_frame_s)

        after = bisect_right(self._starts_s, time_s)
        nearest: list[int] = []
        for side in (range(after - 1, -1, -1), range(after, len(self._ends_s))):
            usable = (n for n in side if self._ends_s[n] - self._starts_s[n] > TOLERANCE_S)
            for number in usable:
                if nearest and distance_s(number) >= distance_s(nearest[0]):
                    break
                if isinstance(self._footage(number), Single | FootageGone):
                    nearest = [number]
                    break
        return nearest[0] if nearest else None
