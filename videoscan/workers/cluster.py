"""Runs work on a Dask cluster whose workers see the same paths as this machine."""

import logging
from collections.abc import Generator, Sequence
from typing import Any

from videoscan.errors import UsageError, VideoscanError
from videoscan.progress import SILENT
from videoscan.workers.updates import Update, Work

_CONNECT_TIMEOUT_S = 10
_FEWEST_WORKERS = 2  # a cluster that is still starting has none


def cluster_size(address: str) -> int:
    with _connect(address) as client:
        return max(_FEWEST_WORKERS, sum(client.nthreads().values()))


def run_on_cluster(
    work: Work, items: Sequence[object], address: str
) -> Generator[Update, None, None]:
    """Dask gives a dead worker's items to the others, so work must be safe to do twice."""
    with _connect(address) as client:
        from distributed import KilledWorker, as_completed

        if items and not client.nthreads():
            yield Update(0, 0, note=f"Waiting for workers; run `dask worker {address}`.")
        # As a task, unlike scattered data, it outlives the workers that hold it.
        shared = client.submit(_itself, work, pure=False)
        numbers = {
            client.submit(_do, shared, item, pure=False, priority=-number): number
            for number, item in enumerate(items)
        }
        for future in as_completed(numbers, loop=client.loop):
            if future.cancelled():
                raise VideoscanError(f"lost the scheduler at {address}; run this again to resume.")
            outcome = crash = None
            try:
                outcome = future.result()
            except KilledWorker:
                crash = "each worker that took it died; check their memory, and run this again."
            except Exception as error:
                crash = f"a worker could not run it ({error!r}); install this videoscan there."
            yield Update(numbers.pop(future), 1, outcome, crash)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise VideoscanError(
            '--scheduler needs Dask; in videoscan\'s folder, pip install ".[cluster]".'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs whole tracebacks
    try:
        return Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except ValueError:
        raise UsageError(
            f"--scheduler takes an address like tcp://host:8786, not {address!r}."
        ) from None
    except OSError:
        raise VideoscanError(
            f"no Dask scheduler answers at {address}; start one with `dask scheduler`."
        ) from None


def _itself(work: Work) -> Work:
    return work


def _do(work: Work, item: object) -> object:
    return work(item, SILENT)
