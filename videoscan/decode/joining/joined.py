"""One camera's files as one recording."""

import math
import os
from bisect import bisect_right
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Self

from videoscan.decode.file.partial_survey import EVERYTHING, RangeS
from videoscan.decode.footage import Footage, Frame, Keyframe
from videoscan.decode.joining.layout import lay_out
from videoscan.decode.read_ahead import ReadAhead, frames_to_queue
from videoscan.decode.recording import Single, absolute, open_single
from videoscan.decode.spans import merged, within
from videoscan.errors import VideoscanError
from videoscan.progress import SILENT, Listener
from videoscan.source import Part, Source, Span

_ROUNDING_S = 1e-6


def open_joined(
    paths: Iterable[str | os.PathLike[str]],
    *,
    fps: float | None = None,
    start_time: datetime | None = None,
    listener: Listener = SILENT,
    range_s: RangeS = EVERYTHING,
) -> Footage:
    """`start_time` is that of the earliest file. It is an error only if no file can be read."""
    files = list(dict.fromkeys(map(absolute, paths)))
    if not files:
        raise VideoscanError("there are no videos to join; check the folder or the pattern.")
    if len(files) == 1:
        return open_single(files[0], fps, start_time, listener, range_s)
    opened: dict[Path, Single | VideoscanError] = {}
    for path in files:
        opened[path] = _try_to_open(path, fps)
        listener.progress("Opening", len(opened), len(files))
    source, notes = lay_out(opened)
    if start_time:
        source = replace(source, start_time=start_time, start_time_origin="--start-time")
    return Joined(source, fps, opened, notes)


def _try_to_open(path: Path, fps: float | None) -> Single | VideoscanError:
    try:
        return open_single(path, fps, None)
    except VideoscanError as error:
        return error


@dataclass(frozen=True)
class Piece:
    """The stretch of one file that lies in a range. Its times are the file's own."""

    part: Part
    footage: Single
    start_s: float
    end_s: float

    def place(self, frame: Frame) -> Frame:
        return Frame(
            frame.index + self.part.first_frame, frame.time_s + self.part.offset_s, frame.rgb
        )


def pieces_of(footage: Footage, start_s: float, end_s: float) -> list[Piece]:
    """The readable files that a range of any recorded footage touches."""
    if isinstance(footage, Joined):
        return list(footage.pieces(start_s, end_s))
    assert isinstance(footage, Single)
    return [Piece(footage.source.parts[0], footage, start_s, end_s)]


class Joined:
    """Implements `Footage`. Where parts overlap, the earlier one is read.

    `source` alone fixes every frame's number and time, and files are opened when first needed.
    """

    def __init__(
        self,
        source: Source,
        fps: float | None,
        opened: dict[Path, Single | VideoscanError] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self.source, self._fps, self._notes = source, fps, notes
        self._opened = opened or {}
        self._ends_s = [part.offset_s + part.duration_s for part in source.parts]
        self._starts_s = [
            max(part.offset_s, end_s)
            for part, end_s in zip(source.parts, [0.0, *self._ends_s], strict=False)
        ]
        self._lost: list[Span] = []

    @property
    def unreadable(self) -> tuple[Span, ...]:
        spans = list(self._lost)
        for part, footage, start_s in self._open_files():
            for span in within(footage.unreadable, start_s, math.inf, part.offset_s):
                spans.append(replace(span, reason=f"{footage.source.name}: {span.reason}"))
        return merged(spans)

    @property
    def gaps(self) -> tuple[Span, ...]:
        spans = [
            Span(end_s, start_s, "no file covers this time")
            for end_s, start_s in zip(self._ends_s, self._starts_s[1:], strict=False)
            if start_s > end_s + _ROUNDING_S
        ]
        for part, footage, start_s in self._open_files():
            spans += within(footage.gaps, start_s, math.inf, part.offset_s)
        return merged(spans)

    @property
    def notes(self) -> tuple[str, ...]:
        names: dict[str, list[str]] = {}
        for _, footage, _ in self._open_files():
            for note in footage.notes:
                names.setdefault(note, []).append(footage.source.name)
        return (
            *self._notes,
            *(
                f"{first}{f' and {len(rest)} more' if rest else ''}: {note}"
                for note, (first, *rest) in names.items()
            ),
        )

    def afresh(self) -> Self:
        opened = {p: f.afresh() if isinstance(f, Single) else f for p, f in self._opened.items()}
        return type(self)(self.source, self._fps, opened, self._notes)

    def frames(
        self,
        size_wh: tuple[int, int],
        start_s: float = 0.0,
        end_s: float = math.inf,
        step_s: float = 0.0,
    ) -> Generator[Frame, None, None]:
        """Each file starts decoding while the one before it is being read."""
        with ExitStack() as running:
            current: Iterator[Frame] = iter(())
            for piece in self.pieces(start_s, end_s):
                following = ReadAhead(self._read(piece, size_wh, step_s), frames_to_queue(size_wh))
                with running.pop_all():
                    running.enter_context(following)
                    yield from current
                current = following
            yield from current

    def keyframes(
        self, size_wh: tuple[int, int], start_s: float = 0.0, end_s: float = math.inf
    ) -> Generator[Keyframe, None, None]:
        for piece in self.pieces(start_s, end_s):
            for key in piece.footage.keyframes(size_wh, piece.start_s, piece.end_s):
                times_s = key.packet_times_s + piece.part.offset_s
                yield Keyframe(piece.place(key.frame), times_s, key.packet_bytes)

    def frames_at(
        self, size_wh: tuple[int, int], times_s: Sequence[float], slack_s: float = 0.0
    ) -> Generator[Frame, None, None]:
        for number, times in groupby(times_s, key=self._nearest_readable):
            if number is not None and (piece := self._piece(number, 0, math.inf)):
                local_s = [max(time_s - piece.part.offset_s, piece.start_s) for time_s in times]
                yield from map(piece.place, piece.footage.frames_at(size_wh, local_s, slack_s))

    def pieces(self, start_s: float, end_s: float) -> Iterator[Piece]:
        for number in range(bisect_right(self._ends_s, start_s), len(self._ends_s)):
            if self._starts_s[number] >= end_s:
                break
            if piece := self._piece(number, start_s, end_s):
                yield piece

    def _piece(self, number: int, start_s: float, end_s: float) -> Piece | None:
        part = self.source.parts[number]
        start_s, end_s = max(start_s, self._starts_s[number]), min(end_s, self._ends_s[number])
        if end_s - start_s < _ROUNDING_S:
            return None
        footage = self._footage(number)
        if isinstance(footage, VideoscanError):
            reason = str(footage).replace(part.path, Path(part.path).name).rstrip(".")
            self._lost.append(Span(start_s, end_s, reason))
            return None
        return Piece(part, footage, start_s - part.offset_s, end_s - part.offset_s)

    def _read(
        self, piece: Piece, size_wh: tuple[int, int], step_s: float
    ) -> Generator[Frame, None, None]:
        """A recorder may delete its oldest files while they wait their turn."""
        reached_s = piece.start_s
        try:
            for frame in piece.footage.frames_here(size_wh, piece.start_s, piece.end_s, step_s):
                reached_s = frame.time_s
                yield piece.place(frame)
        except VideoscanError:
            lost = Span(reached_s, piece.end_s, f"{piece.footage.source.name} has gone")
            self._lost += within([lost], 0, math.inf, piece.part.offset_s)

    def _footage(self, number: int) -> Single | VideoscanError:
        path = Path(self.source.parts[number].path)
        if path not in self._opened:
            self._opened[path] = _try_to_open(path, self._fps)
        return self._opened[path]

    def _open_files(self) -> Iterator[tuple[Part, Single, float]]:
        for part, start_s in zip(self.source.parts, self._starts_s, strict=True):
            if isinstance(footage := self._opened.get(Path(part.path)), Single):
                yield part, footage, start_s

    def _nearest_readable(self, time_s: float) -> int | None:
        def distance_s(number: int) -> float:
            last_frame_s = self._ends_s[number] - 1 / self.source.fps
            return max(self._starts_s[number] - time_s, time_s - last_frame_s)

        after = bisect_right(self._starts_s, time_s)
        nearest: list[int] = []
        for side in (range(after - 1, -1, -1), range(after, len(self._ends_s))):
            usable = (n for n in side if self._ends_s[n] - self._starts_s[n] > _ROUNDING_S)
            for number in usable:
                if nearest and distance_s(number) >= distance_s(nearest[0]):
                    break
                if isinstance(self._footage(number), Single):
                    nearest = [number]
                    break
        return nearest[0] if nearest else None
