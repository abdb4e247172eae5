"""What every kind of recorded input offers to the rest of the package, and how it reads ahead."""

import math
import threading
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from videoscan.core.source import Source
from videoscan.core.spans import Span
from videoscan.progress import Listener

Size = tuple[int, int]  # width, height

Item = TypeVar("Item")

NO_KEYFRAME = "the file starts without a keyframe"
STARTS_BETWEEN_KEYFRAMES = (
    "The recorder starts its files between keyframes, so the frames before the first keyframe "
    "cannot be decoded and were not scanned."
)

_QUEUED_BYTES = 32 * 2**20
_WAKE_S = 0.2  # on Windows, Ctrl-C cannot end a wait that has no limit


@dataclass(frozen=True, slots=True)
class Frame:
    index: int  # counted from the first frame of the source, even after a seek
    time_s: float  # from the first frame of the source; strictly increasing
    rgb: NDArray[np.uint8]  # (height, width, 3), contiguous, and the receiver's to keep


NO_PICTURE = np.empty((0, 0, 3), np.uint8)  # in a frame that was read but passed over


class FrameSampler:
    """Call it on each frame's time: it wants as few as leave no more than `step_s` between them.

    Its strides are counted from time 0, so reads that begin at different times soon agree.
    """

    def __init__(self, step_s: float, fps: float) -> None:
        self._fps, self.stride = fps, max(1, int(step_s * fps))
        self._least_s, self._last_s, self._stride_number = step_s - 1 / fps, -math.inf, -1

    def __call__(self, time_s: float) -> bool:
        number = round(time_s * self._fps) // self.stride
        if wanted := number != self._stride_number or time_s - self._last_s > self._least_s:
            self._last_s, self._stride_number = time_s, number
        return wanted


def paced(frames: Iterable[Frame], step_s: float, fps: float) -> Iterator[Frame]:
    """The same frames, without the pictures that a `FrameSampler` does not want."""
    wants = FrameSampler(step_s, fps)
    return (f if wants(f.time_s) else Frame(f.index, f.time_s, NO_PICTURE) for f in frames)


def reported(
    frames: Iterable[Frame], listener: Listener, start_s: float, end_s: float
) -> Iterator[Frame]:
    """The same frames, with word of how far through this range each lies."""
    for frame in frames:
        listener.progress("Scanning", max(frame.time_s - start_s, 0), max(end_s - start_s, 0))
        yield frame


@dataclass(frozen=True, slots=True)
class Keyframe:
    """A keyframe, and what can be known without decoding of the frames up to the next one."""

    frame: Frame
    packet_times_s: NDArray[np.float64]
    packet_bytes: NDArray[np.int64]


class Footage(Protocol):
    """Frames come upright, area-averaged (or stretched) to exactly `size_wh`.

    Ranges include `start_s` and leave out `end_s`. Each read seeks by itself and holds no file
    open once its generator is finished or closed.
    """

    @property
    def source(self) -> Source:
        """Its duration is an estimate until the end has been read."""

    @property
    def unreadable(self) -> tuple[Span, ...]:
        """Damage met by the reads so far, in order. Damaged frames are never yielded."""

    @property
    def gaps(self) -> tuple[Span, ...]:
        """Time for which nothing was recorded."""

    @property
    def unread(self) -> tuple[str, ...]:
        """Sentences on what else in the input could be video."""

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what had to be assumed or repaired."""

    def afresh(self) -> Self:
        """A copy that has read nothing yet, and need not be indexed again."""

    def frames(
        self, size_wh: Size, start_s: float = 0.0, end_s: float = math.inf, step_s: float = 0.0
    ) -> Generator[Frame]:
        """Every frame; but one that a `FrameSampler` of `step_s` does not want has NO_PICTURE."""

    def keyframes(
        self, size_wh: Size, start_s: float = 0.0, end_s: float = math.inf
    ) -> Generator[Keyframe]: ...

    def keyframe_times_s(self, start_s: float, end_s: float) -> NDArray[np.float64]:
        """Where decoding can begin for this range, known without decoding. It may say none."""

    def frames_at(
        self, size_wh: Size, times_s: Sequence[float], slack_s: float = 0.0
    ) -> Generator[Frame]:
        """The nearest readable frame to each of the ascending times, decoding little else.

        A keyframe within `slack_s` will do instead, since it costs far less.
        """


def is_recorders_habit(headless: int, files: int) -> bool:
    """Whether so many of a camera's files start without a keyframe that it is no damage.

    Some happen to start on one, as does the first after the recorder is switched on.
    """
    return headless >= 2 and headless > files / 2


def frames_to_queue(size_wh: tuple[int, int], one_in: int = 1) -> int:
    """If only `one_in` so many has a picture."""
    return min(384, one_in * max(3, _QUEUED_BYTES // (3 * size_wh[0] * size_wh[1])))


class ReadAhead(Generic[Item]):
    """Starts at once. Leaving its `with` block stops the thread and closes the generator."""

    def __init__(self, items: Generator[Item], capacity: int) -> None:
        self._capacity = capacity
        self._batch = max(1, capacity // 8)  # waking a thread can cost more than a small frame
        self._queue: deque[Item] = deque()
        self._changed = threading.Condition()
        self._stopped = False
        self._error: BaseException | None = None
        self._thread = threading.Thread(
            target=self._fill, args=(items,), name="videoscan-decode", daemon=True
        )
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        if self._thread is not threading.current_thread():  # as when garbage is collected there
            self._thread.join()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Item:
        with self._changed:
            while not self._queue:
                if self._stopped:
                    raise self._error or StopIteration
                self._changed.wait(_WAKE_S)
            if len(self._queue) == self._capacity - self._batch + 1:
                self._changed.notify()
            return self._queue.popleft()

    def _fill(self, items: Generator[Item]) -> None:
        try:
            with closing(items):
                for item in items:
                    if not self._put(item):
                        break
        except BaseException as error:
            self._error = error
        finally:
            self._stop()

    def _put(self, item: Item) -> bool:
        with self._changed:
            self._queue.append(item)
            if len(self._queue) == self._batch:
                self._changed.notify()
            while len(self._queue) >= self._capacity and not self._stopped:
                self._changed.wait()
            return not self._stopped

    def _stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._changed.notify_all()


def read_ahead(
    items: Generator[Item], size_wh: tuple[int, int], one_in: int = 1
) -> Generator[Item]:
    """The same items, each holding a frame of that size, made on another thread."""
    with ReadAhead(items, frames_to_queue(size_wh, one_in)) as ahead:
        yield from ahead
