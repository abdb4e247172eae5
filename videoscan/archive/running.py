"""Shares an archive's jobs among workers."""

from collections.abc import Mapping
from contextlib import closing

from videoscan.archive.jobs import Job
from videoscan.progress import Listener, Tally
from videoscan.text.words import counted
from videoscan.workers.runner import Runner

_NOT_SHARED = "its results are not visible here; -o must be on storage that the workers share."


def run_jobs(sizes: Mapping[Job, int], runner: Runner, listener: Listener) -> dict[Job, str]:
    """Takes the size of each one's footage. Returns why each that failed did."""
    if not sizes:
        return {}
    jobs = sorted(sizes, key=lambda job: -sizes[job])  # so that none finishes alone
    long = _worth_sharing(sizes, runner.size())
    short = [job for job in jobs if job not in long]
    stage = f"Scanning {counted(len(jobs), 'file')}"
    tally = Tally(listener, stage, [sizes[job] for job in (*short, *long)])
    failures = {job: job.run(tally.of(n), runner) for n, job in enumerate(long, len(short))}
    with closing(runner.run(Job.run, short)) as updates:
        for update in updates:
            tally.reach(update.number, update.share, update.note)
            if update.finished:
                job = short[update.number]
                is_here = (job.folder / "scan.json").is_file()
                failures[job] = update.crash or update.outcome or ("" if is_here else _NOT_SHARED)
    return {job: failure for job, failure in failures.items() if failure}


def _worth_sharing(sizes: Mapping[Job, int], workers: int) -> list[Job]:
    """Files that would leave workers idle, and are done sooner by all of them, one at a time."""
    share = sum(sizes.values()) / workers
    large = [job for job, size in sizes.items() if size > share]
    return [job for job in large if job.chunk_count() > len(large)]
