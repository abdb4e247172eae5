"""Runs work on a Dask cluster whose workers see the same paths as this machine."""

import logging
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from videoscan.errors import UsageError, VideoscanError
from videoscan.progress import SILENT
from videoscan.workers.logs import forwarding, log_level, replay
from videoscan.workers.updates import Update, Work

_CONNECT_TIMEOUT_S, _CLOSE_TIMEOUT_S = 10, 2
_LOOK_EVERY_S = 1.0
_FEWEST_WORKERS = 2  # a cluster that is still starting has none

_log = logging.getLogger(__name__)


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
