"""Scans what is missing from an archive's results, then rewrites their tables and index."""

import hashlib
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from videoscan.archive.finding import Found, size_of
from videoscan.archive.jobs import OUTSIDE, Job, recipe_for
from videoscan.archive.outputs import Outputs
from videoscan.decode.file.probe import cameras_in
from videoscan.decode.parts import measure
from videoscan.decode.time_of_day import start_of
from videoscan.errors import UsageError
from videoscan.progress import Listener, Tally
from videoscan.settings import Settings
from videoscan.settings.area import check_areas, names_a_file
from videoscan.store.archives import (
    SUFFIX,
    Entry,
    open_entries,
    recorded_places,
    write_record,
    write_tables,
)
from videoscan.store.folder import OutputFolder
from videoscan.store.layout import ARCHIVE_NAMES, ARCHIVE_RECORD
from videoscan.store.lock import locked
from videoscan.store.recordings import Listed
from videoscan.store.shelter import make_room
from videoscan.text.words import counted
from videoscan.workers.runner import Runner

_LONGEST_NAME_BYTES = 200
_NOT_SHARED = "its results are not visible here; -o must be on storage that the workers share."


class _Stream(NamedTuple):
    path: Path
    stream: int | None  # in a file that holds several cameras

    @property
    def suffix(self) -> str:
        return "" if self.stream is None else f" (stream {self.stream})"

    @property
    def key(self) -> str:
        return f"{self.path}{self.suffix}"

    def settings(self, shared: Settings) -> Settings:
        return shared if self.stream is None else replace(shared, stream=self.stream)


def scan_archive(
    found: Found,
    results: Path,
    settings: Settings,
    outputs: Outputs,
    runner: Runner,
    listener: Listener,
) -> list[Listed]:
    if settings.start_time and len(found.recordings) > 1:
        raise UsageError(
            "--start-time cannot be right for every file; leave it out, or add --join."
        )
    check_areas(settings)
    folder, settings = OutputFolder(results), _with_absolute_paths(settings)
    with locked(results):
        folder.check(name for name in ARCHIVE_NAMES if outputs.report or name != "index.html")
        recordings = _each_camera(found.recordings, settings)
        places = _places(recordings, found, results)
        with folder.changing() as change:
            # The old index must not vouch for a run that is killed part-way.
            if set_aside := make_room(
                folder, change, None, keeps_assets=ARCHIVE_RECORD in folder.ours()
            ):
                listener.note(set_aside)
            write_record(change.staging, places)
        entries = _scan_each(
            recordings, places, found, results, settings, outputs, runner, listener
        )
        listed = open_entries(entries, results)
        with folder.writing() as staging:
            write_record(staging, places, entries)
            write_tables(listed, staging)
            if outputs.report:
                from videoscan.review.report import write_index

                write_index(found.root.name or "Recordings", listed, staging / "index.html")
    if unlisted := len(places) - len(recordings):
        listener.note(f"Kept, but no longer listed: {counted(unlisted, 'scan')} of other files.")
    return listed


def _scan_each(
    recordings: list[_Stream],
    places: dict[str, str],
    found: Found,
    results: Path,
    settings: Settings,
    outputs: Outputs,
    runner: Runner,
    listener: Listener,
) -> list[Entry]:
    recipe = recipe_for(settings, outputs)
    jobs, originals = dict[_Stream, Job](), dict[object, Path]()
    for one in recordings:
        is_copy = originals.setdefault(measure(one.path), one.path) != one.path
        folder, salt = results.absolute() / places[one.key], found.label(one.path) * is_copy
        jobs[one] = Job(one.path, folder, one.settings(settings), outputs, recipe, salt)
    failures = _run_missing(list(jobs.values()), runner, listener)
    entries = []
    for one, job in jobs.items():
        label = found.label(one.path) + one.suffix
        if job not in failures:
            entries.append(Entry(label, places[one.key]))
        elif failures[job] != OUTSIDE:
            start = start_of(one.path, settings)
            start_time = start.moment.replace(tzinfo=None) if start else None
            entries.append(Entry(label, failure=failures[job], start_time=start_time))
    entries += (Entry(found.label(path), failure=why) for path, why in found.failures.items())
    if not entries:
        raise UsageError("no recording lies in the time asked for; change --after or --before.")
    return entries


def _each_camera(paths: list[Path], settings: Settings) -> list[_Stream]:
    with ThreadPoolExecutor() as pool:  # each takes a few milliseconds, or a trip to a server
        counts = [1] * len(paths) if settings.stream is not None else pool.map(cameras_in, paths)
        return [
            _Stream(path, stream if count > 1 else None)
            for path, count in zip(paths, counts, strict=True)
            for stream in range(max(count, 1))
        ]


def _run_missing(jobs: list[Job], runner: Runner, listener: Listener) -> dict[Job, str]:
    """Why each file that failed did."""
    missing = [job for job in jobs if not job.is_done()]
    if len(missing) < len(jobs):
        listener.note(
            f"Already scanned: {len(jobs) - len(missing)} of {counted(len(jobs), 'file')}."
        )
    sizes = {job: size_of(job.path) for job in missing}
    missing.sort(key=lambda job: -sizes[job])  # so that none finishes alone
    long = _worth_sharing(sizes, runner.size())
    short = [job for job in missing if job not in long]
    stage = f"Scanning {counted(len(missing), 'file')}"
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


def _worth_sharing(sizes: dict[Job, int], workers: int) -> list[Job]:
    """Files that would leave workers idle, and are done sooner by all of them, one at a time."""
    share = sum(sizes.values()) / workers
    large = [job for job, size in sizes.items() if size > share]
    return [job for job in large if job.stretches() > len(large)]


def _with_absolute_paths(settings: Settings) -> Settings:
    """A cluster's workers start in other folders."""

    def placed(areas: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(str(Path(area).absolute()) if names_a_file(area) else area for area in areas)

    baseline = settings.baseline and str(Path(settings.baseline).absolute())
    region, ignore = placed(settings.region), placed(settings.ignore)
    return replace(settings, region=region, ignore=ignore, baseline=baseline)


def _places(recordings: list[_Stream], found: Found, results: Path) -> dict[str, str]:
    """The folder of each file's scan, which it keeps when new files change the common root."""
    current = {one.key for one in recordings}
    places = {
        path: name
        for path, name in recorded_places(results).items()
        if path in current or os.path.isdir(results / name)  # noqa: PTH112 (never raises)
    }
    taken = {name.casefold() for name in places.values()}  # some disks ignore case
    for one in recordings:
        if one.key not in places:
            name = found.label(one.path) + one.suffix
            too_long = len(os.fsencode(one.path.name)) > _LONGEST_NAME_BYTES
            if too_long or Path(name).anchor or f"{name}{SUFFIX}".casefold() in taken:
                digest = hashlib.sha256(os.fsencode(one.key)).hexdigest()
                name = f"{one.path.name[:40]}-{digest[:12]}"
            places[one.key] = name + SUFFIX
            taken.add(places[one.key].casefold())
    return places
