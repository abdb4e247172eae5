"""Runs a generator on a thread of its own, a bounded way ahead of its reader."""

import threading
from collections import deque
from collections.abc import Generator
from contextlib import closing
from typing import Generic, Self, TypeVar

Item = TypeVar("Item")

_QUEUED_BYTES = 32 * 2**20
_WAKE_S = 0.2  # on Windows, Ctrl-C cannot end a wait that has no limit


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
