"""Runs work in processes on this machine, or on a Dask cluster that sees the same paths."""

import io
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from logging.handlers import QueueHandler
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from queue import Empty, SimpleQueue
from types import SimpleNamespace
from typing import Any

from videoscan.errors import UsageError, VideoscanError
from videoscan.progress import SILENT, Listener
from videoscan.settings.limits import WINDOWS_WORKERS
from videoscan.workers.tuning import tune_process, usable_cores

Work = Callable[[Any, Listener], Any]  # goes to each worker once, so it may be large

_package_log = logging.getLogger("videoscan")

_CRASHED = "its scan crashed or was killed; run this again, with --verbose to see why."
_GRACE_S = 3
_REPORT_EVERY = 0.02  # of an item

_log = logging.getLogger(__name__)

_CONNECT_TIMEOUT_S, _CLOSE_TIMEOUT_S = 10, 2
_LOOK_EVERY_S = 1.0
_FEWEST_WORKERS = 2  # a cluster that is still starting has none


@dataclass(frozen=True)
class Update:
    number: int  # the item's place among those given
    share: float  # of it that is done
    outcome: Any = None  # what the work returned
    crash: str | None = None  # or why it never did
    note: str | None = None

    @property
    def finished(self) -> bool:
        return self.share == 1


def log_level() -> int:
    return _package_log.getEffectiveLevel()


@contextmanager
def forwarding(send: Callable[[logging.LogRecord], object], level: int) -> Iterator[None]:
    """In a worker. Only this thread's records, since a Dask worker's others do other work."""
    queue: Any = SimpleNamespace(put_nowait=send)
    handler = QueueHandler(queue)  # it turns a traceback into text, which can be pickled
    thread = threading.get_ident()
    handler.addFilter(lambda record: record.thread == thread)
    _package_log.setLevel(level)
    _package_log.addHandler(handler)
    try:
        yield
    finally:
        _package_log.removeHandler(handler)


def replay(record: logging.LogRecord) -> None:
    logging.getLogger(record.name).handle(record)


@dataclass(frozen=True)
class Runner:
    """On a Dask scheduler, or else in this many local processes; by default, one a core."""

    scheduler: str | None = None
    workers: int | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers > 0):
            raise UsageError(f"--workers takes a whole number, 1 or more, not {self.workers!r}.")

    def size(self) -> int:
        """How many items it can take at once."""
        if self.scheduler:
            return cluster_size(self.scheduler)
        workers = self.workers or usable_cores()
        return min(workers, WINDOWS_WORKERS) if sys.platform == "win32" else workers

    def run(self, work: Work, items: Sequence[object]) -> Generator[Update]:
        """Items start in order. Closing the generator stops the workers."""
        if self.scheduler:
            return run_on_cluster(work, items, self.scheduler)
        return run_locally(work, items, self.size())


ALONE = Runner(workers=1)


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


def cluster_size(address: str) -> int:
    with _connect(address) as client:
        return max(_FEWEST_WORKERS, _threads(client, address))


def run_on_cluster(work: Work, items: Sequence[object], address: str) -> Generator[Update]:
    """Dask gives a dead worker's items to the others, so work must be safe to do twice."""
    with _connect(address) as client:
        from distributed import KilledWorker

        _log.info("Sharing %d items on the Dask cluster", len(items))
        # As a task, unlike scattered data, it outlives the workers that hold it.
        shared = client.submit(_itself, work, pure=False)
        numbers = {
            client.submit(_do, shared, item, log_level(), pure=False, priority=-number): number
            for number, item in enumerate(items)
        }
        done: SimpleQueue[Any] = SimpleQueue()
        for future in numbers:
            future.add_done_callback(done.put)
        has_workers = True
        while numbers:
            try:
                future = done.get(timeout=_LOOK_EVERY_S)
            except Empty:
                had_workers, has_workers = has_workers, bool(_threads(client, address))
                if had_workers and not has_workers:
                    yield Update(0, 0, note=f"Waiting for workers; run `dask worker {address}`.")
                continue
            if future.cancelled():
                raise _lost(address)
            outcome = crash = None
            try:
                outcome, records = future.result()
                for record in records:
                    replay(record)
            except KilledWorker:
                _log.info("The workers with item %d have died", numbers[future], exc_info=True)
                crash = "each worker that took it died; check their memory, and run this again."
            except Exception as error:
                _log.info("The work failed", exc_info=True)  # Dask adds the worker's frames
                _threads(client, address)  # it may be the scheduler that failed
                crash = f"a worker could not run it ({error!r}); install this videoscan there."
            yield Update(numbers.pop(future), 1, outcome, crash)


def _threads(client: Any, address: str) -> int:
    if client.status == "running":
        with suppress(Exception):
            return sum(client.nthreads().values())
    raise _lost(address)


def _lost(address: str) -> VideoscanError:
    return VideoscanError(f"lost the scheduler at {address}; run this again to resume.")


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise VideoscanError(
            '--scheduler needs Dask; in videoscan\'s folder, pip install ".[cluster]".'
        ) from None
    # They log whole tracebacks, and each of Dask's loggers has a level of its own.
    for name in list(logging.root.manager.loggerDict):
        if name.partition(".")[0] in ("distributed", "tornado", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except ValueError:
        raise UsageError(
            f"--scheduler takes an address like tcp://host:8786, not {address!r}."
        ) from None
    except OSError:
        raise VideoscanError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`."
        ) from None
    try:
        yield client
    finally:
        with suppress(Exception):
            client.close(_CLOSE_TIMEOUT_S)


def _itself(work: Work) -> Work:
    return work


def _do(work: Work, item: object, level: int) -> tuple[object, list[logging.LogRecord]]:
    records: list[logging.LogRecord] = []
    with forwarding(records.append, level):
        return work(item, SILENT), records
