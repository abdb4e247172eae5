"""Runs work in processes on this machine."""

import io
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from typing import Any

from videoscan.progress import Listener
from videoscan.workers.logs import forwarding, log_level, replay
from videoscan.workers.tuning import tune_process
from videoscan.workers.updates import Update, Work

_CRASHED = "its scan crashed or was killed; run this again, with --verbose to see why."
_GRACE_S = 3
_REPORT_EVERY = 0.02  # of an item

_log = logging.getLogger(__name__)


def run_locally(work: Work, items: Sequence[object], workers: int) -> Generator[Update]:
    """A pipe to each worker, unlike a pool, shows which item a crash belongs to."""
    context = multiprocessing.get_context("spawn")
    waiting = deque(range(len(items)))
    processes: list[Any] = []
    busy: dict[Any, int] = {}

    def start_workers(count: int) -> None:
        """All are started before any is sent work, which waits until it can listen."""
        pipes = [context.Pipe() for _ in range(min(count, len(waiting)))]
        with _ctrl_c_held_back():
            for _, far_end in pipes:
                arguments = far_end, log_level()
                processes.append(context.Process(target=_serve, args=arguments, daemon=True))
                processes[-1].start()
                far_end.close()
        for pipe, _ in pipes:
            give(pipe, work)

    def give(pipe: Any, *first: Work) -> None:
        if not waiting:
            pipe.close()
            return
        busy[pipe] = waiting.popleft()
        with suppress(OSError):  # if it has just died, the next read says so
            for message in (*first, items[busy[pipe]]):
                pipe.send(message)

    _log.info("Sharing %d items among up to %d processes", len(items), workers)
    try:
        start_workers(workers)
        while busy:
            pipe: Any
            for pipe in wait(list(busy)):
                try:
                    message = pipe.recv()
                except (EOFError, OSError):
                    _log.info("The worker with item %d has died", busy[pipe])
                    update = Update(busy.pop(pipe), 1, crash=_CRASHED)
                    start_workers(1)
                else:
                    if isinstance(message, logging.LogRecord):
                        replay(message)
                        continue
                    update = Update(busy[pipe], **message)
                    if update.finished:
                        del busy[pipe]
                        give(pipe)
                yield update
    finally:
        for process in processes:
            process.terminate()
        for process in processes:
            process.join(_GRACE_S)
            process.kill()


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A worker inherits the block, and so is deaf to Ctrl-C until it can choose to ignore it."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the block
    heard: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _: heard.append(number))
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
        signal.signal(signal.SIGINT, handler)
    if heard:
        signal.raise_signal(signal.SIGINT)


class _Reporter(Listener):
    def __init__(self, pipe: Any) -> None:
        self._pipe, self._share = pipe, 0.0

    def progress(self, stage: str, done: float, total: float | None) -> None:
        if stage == "Scanning" and total and self._share + _REPORT_EVERY <= done / total < 1:
            self._share = done / total
            self._pipe.send({"share": self._share})

    def note(self, message: str) -> None:
        self._pipe.send({"share": self._share, "note": message})


def _serve(pipe: Any, level: int) -> None:
    def stop(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        sys.stderr = io.StringIO()  # whatever it was doing may complain, or fail in its own way
        raise KeyboardInterrupt

    tune_process()
    # The parent alone answers Ctrl-C. Its SIGTERM lets a worker remove half-written files.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, stop)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, OSError, KeyboardInterrupt), forwarding(pipe.send, level):
        work = pipe.recv()
        while True:
            item = pipe.recv()
            try:
                pipe.send({"share": 1, "outcome": work(item, _Reporter(pipe))})
            except Exception:
                _log.info("The work failed", exc_info=True)
                break
    os._exit(0)  # all is written, and unloading Numba takes a while


def _die_with_parent() -> None:
    """An orphan would go on writing under the feet of the next run."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
