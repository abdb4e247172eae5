"""Scans what is missing from an archive's results, then rewrites their tables and index."""

import hashlib
import json
import os
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from videoscan.archive.finding import Found
from videoscan.archive.jobs import Job, recipe_for
from videoscan.decode.time_of_day.names import time_in_name
from videoscan.errors import UsageError, VideoscanError
from videoscan.outputs import ARCHIVE_RECORD, Outputs
from videoscan.progress import Listener, Tally
from videoscan.settings import Settings
from videoscan.settings.regions import check_areas, names_a_file
from videoscan.store.entries import Entry
from videoscan.store.evidence import keep_irreplaceable_clips
from videoscan.store.folder import OutputFolder
from videoscan.store.tables import SEGMENT_COLUMNS, as_text, write_csv
from videoscan.words import counted
from videoscan.workers.runner import Runner

SUFFIX = ".videoscan"
_FORMAT_VERSION = 1
_LONGEST_NAME_BYTES = 200
_NOT_SHARED = "its results are not visible here; -o must be on storage that the workers share."


def scan_archive(
    found: Found,
    results: Path,
    settings: Settings,
    outputs: Outputs,
    runner: Runner,
    listener: Listener,
) -> list[Entry]:
    if settings.start_time and len(found.recordings) > 1:
        raise UsageError(
            "--start-time cannot be right for every file; leave it out, or add --join."
        )
    check_areas(settings)
    folder, settings = OutputFolder(results), _with_absolute_paths(settings)
    folder.check([ARCHIVE_RECORD, "segments.csv", "files.csv", *["index.html"] * outputs.report])
    places = _places(found, results)
    keep_irreplaceable_clips(folder, listener)
    # The old index goes first: it must not vouch for a run that is killed part-way.
    with folder.replacing() as staging:
        record = {"schema_version": _FORMAT_VERSION, "folders": places}
        (staging / ARCHIVE_RECORD).write_text(json.dumps(record, indent=2) + "\n")
    recipe = recipe_for(settings, outputs)
    jobs = [
        Job(path, results.absolute() / places[str(path)], settings, outputs, recipe)
        for path in found.recordings
    ]
    failures = found.failures | _run_missing(jobs, runner, listener)
    entries = [
        Entry(found.label(path), failure=failures[path], start_time=time_in_name(path))
        if path in failures
        else Entry.read(found.label(path), results, places[str(path)])
        for path in (*found.recordings, *found.failures)
    ]
    with folder.writing() as staging:
        _write_tables(entries, staging)
        if outputs.report:
            from videoscan.render.archive import write_index

            write_index(found.root.name or "Recordings", entries, staging / "index.html")
    if unlisted := len(places) - len(jobs):
        listener.note(f"Kept, but no longer listed: {counted(unlisted, 'scan')} of other files.")
    return entries


def _run_missing(jobs: list[Job], runner: Runner, listener: Listener) -> dict[Path, str]:
    """Why each file that failed did."""
    missing = [job for job in jobs if not job.is_done()]
    if len(missing) < len(jobs):
        listener.note(
            f"Already scanned: {len(jobs) - len(missing)} of {counted(len(jobs), 'file')}."
        )
    sizes = {job: _size(job.path) for job in missing}
    missing.sort(key=lambda job: -sizes[job])  # so that none finishes alone
    long = _worth_sharing(sizes, runner.size())
    short = [job for job in missing if job not in long]
    stage = f"Scanning {counted(len(missing), 'file')}"
    tally = Tally(listener, stage, [sizes[job] for job in (*short, *long)])
    failures = {job.path: job.run(tally.of(n), runner) for n, job in enumerate(long, len(short))}
    with closing(runner.run(Job.run, short)) as updates:
        for update in updates:
            tally.reach(update.number, update.share, update.note)
            if update.finished:
                job = short[update.number]
                is_here = (job.folder / "scan.json").is_file()
                failures[job.path] = (
                    update.crash or update.outcome or ("" if is_here else _NOT_SHARED)
                )
    return {path: failure for path, failure in failures.items() if failure}


def _worth_sharing(sizes: dict[Job, int], workers: int) -> list[Job]:
    """Files that would leave workers idle, and are done sooner by all of them, one at a time."""
    share = sum(sizes.values()) / workers
    large = [job for job, size in sizes.items() if size > share]
    return [job for job in large if job.stretches() > len(large)]


def _size(path: Path) -> int:
    with suppress(OSError):
        return max(1, path.stat().st_size)
    return 1


def _with_absolute_paths(settings: Settings) -> Settings:
    """A cluster's workers start in other folders."""

    def placed(areas: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(str(Path(area).absolute()) if names_a_file(area) else area for area in areas)

    baseline = settings.baseline and str(Path(settings.baseline).absolute())
    region, ignore = placed(settings.region), placed(settings.ignore)
    return replace(settings, region=region, ignore=ignore, baseline=baseline)


def _places(found: Found, results: Path) -> dict[str, str]:
    """The folder of each file's scan, which it keeps when new files change the common root."""
    current = set(map(str, found.recordings))
    places = {
        path: name
        for path, name in _recorded_places(results).items()
        if name.endswith(SUFFIX) and not Path(name).anchor and ".." not in Path(name).parts
        if path in current or os.path.isdir(results / name)  # noqa: PTH112 (never raises)
    }
    taken = {name.casefold() for name in places.values()}  # some disks ignore case
    for path in found.recordings:
        if str(path) not in places:
            name = found.label(path)
            too_long = len(os.fsencode(path.name)) > _LONGEST_NAME_BYTES
            if too_long or Path(name).anchor or f"{name}{SUFFIX}".casefold() in taken:
                name = f"{path.name[:40]}-{hashlib.sha256(os.fsencode(path)).hexdigest()[:12]}"
            places[str(path)] = name + SUFFIX
            taken.add(places[str(path)].casefold())
    return places


def _recorded_places(results: Path) -> dict[str, str]:
    try:
        record = json.loads((results / ARCHIVE_RECORD).read_bytes())
        if record["schema_version"] > _FORMAT_VERSION:
            raise VideoscanError(
                f"{results} was written by a newer videoscan; upgrade to add to it."
            )
        return {path: str(name) for path, name in record["folders"].items()}
    except (OSError, AttributeError, LookupError, TypeError, ValueError):
        return {}


def _write_tables(entries: list[Entry], folder: Path) -> None:
    segments = (
        [*(segment[column] for column in SEGMENT_COLUMNS), as_text(entry.label)]
        for entry in entries
        for segment in entry.segments
    )
    write_csv(folder / "segments.csv", (*SEGMENT_COLUMNS, "source"), segments)
    files = (
        (
            *map(as_text, (entry.label, entry.folder)),
            "failed" if entry.failure else "partial" if entry.problem else "complete",
            *((None, None) if entry.failure else (round(entry.duration_s, 3), len(entry.events))),
            as_text(entry.problem or ""),
        )
        for entry in entries
    )
    columns = ("source", "folder", "status", "duration_s", "events", "problem")
    write_csv(folder / "files.csv", columns, files)
