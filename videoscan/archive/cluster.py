"""Runs jobs on a Dask cluster whose workers see the same paths as this machine."""

import logging
from collections.abc import Generator, Sequence
from pathlib import Path

from videoscan.archive.jobs import Job, Update
from videoscan.errors import UsageError, VideoscanError

_CONNECT_TIMEOUT_S = 10


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[Update, None, None]:
    """Dask gives a dead worker's jobs to the others, and a job can safely be done twice."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise VideoscanError(
            '--scheduler needs Dask; in videoscan\'s folder, pip install ".[cluster]".'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs whole tracebacks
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
    with client:
        if jobs and not client.nthreads():
            yield Update(jobs[0], 0, note=f"Waiting for workers; run `dask worker {address}`.")
        job_of = {client.submit(Job.run, job, pure=False): job for job in jobs}
        for future in as_completed(job_of, loop=client.loop):
            if future.cancelled():
                raise VideoscanError(f"lost the scheduler at {address}; run this again to resume.")
            try:
                failure = future.result()
            except KilledWorker:
                failure = "each worker that took it died; check their memory, and run this again."
            except Exception as error:
                failure = f"a worker could not run it ({error!r}); install this videoscan there."
            yield Update(job_of[future], 1, failure or _unless_visible(job_of[future].folder))


def _unless_visible(folder: Path) -> str | None:
    if not (folder / "scan.json").is_file():
        return "its results are not visible here; -o must be on storage that the workers share."
    return None
