"""Runs jobs in processes on this machine."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from videoscan.archive.jobs import Job, Update
from videoscan.decode.decoders import usable_cores
from videoscan.progress import Listener

_GRACE_S = 3
_REPORT_EVERY = 0.02  # of a file


def run_locally(jobs: Sequence[Job], workers: int | None) -> Generator[Update, None, None]:
    """A pipe to each worker, unlike a pool, shows which file a crash belongs to."""
    context = multiprocessing.get_context("spawn")
    waiting = deque(jobs)
    processes: list[Any] = []
    busy: dict[Any, Job] = {}

    def give_work(pipe: Any = None) -> None:
        if not waiting:
            if pipe:
                pipe.close()
            return
        if pipe is None:
            pipe, far_end = context.Pipe()
            processes.append(context.Process(target=_serve, args=(far_end,), daemon=True))
            processes[-1].start()
            far_end.close()
        busy[pipe] = waiting.popleft()
        with suppress(OSError):  # if it has just died, the next read says so
            pipe.send(busy[pipe])

    try:
        for _ in range(workers or usable_cores()):
            give_work()
        while busy:
            pipe: Any
            for pipe in wait(list(busy)):
                job = busy[pipe]
                try:
                    update = Update(job, **pipe.recv())
                except (EOFError, OSError):
                    update = Update(job, 1, "its scan crashed or was killed; run this again.")
                    del busy[pipe]
                    give_work()
                else:
                    if update.finished:
                        del busy[pipe]
                        give_work(pipe)
                yield update
    finally:
        for process in processes:
            process.terminate()
        for process in processes:
            process.join(_GRACE_S)
            process.kill()


class _Reporter(Listener):
    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._share = pipe, 0.0

    def progress(self, stage: str, done: float, total: float | None) -> None:
        if stage == "Scanning" and total and self._share + _REPORT_EVERY <= done / total < 1:
            self._share = done / total
            self._pipe.send({"share": self._share})

    def note(self, message: str) -> None:
        self._pipe.send({"share": self._share, "note": message})


def _serve(pipe: Connection) -> None:
    def stop(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        raise KeyboardInterrupt

    # The parent alone answers Ctrl-C. Its SIGTERM lets a worker remove half-written files.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, stop)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, OSError, KeyboardInterrupt):
        while True:
            job = pipe.recv()
            pipe.send({"share": 1, "failure": job.run(_Reporter(pipe))})
    os._exit(0)  # all is written, and unloading Numba takes a while


def _die_with_parent() -> None:
    """An orphan would go on writing under the feet of the next run."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
