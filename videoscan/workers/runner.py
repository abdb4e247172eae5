"""Where work runs."""

import sys
from collections.abc import Generator, Sequence
from dataclasses import dataclass

from videoscan.decode.file.codec_setup import usable_cores
from videoscan.limits import WINDOWS_WORKERS
from videoscan.workers.cluster import cluster_size, run_on_cluster
from videoscan.workers.local import run_locally
from videoscan.workers.updates import Update, Work


@dataclass(frozen=True)
class Runner:
    """On a Dask scheduler, or else in this many local processes; by default, one a core."""

    scheduler: str | None = None
    workers: int | None = None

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
