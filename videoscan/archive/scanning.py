"""Adds to an archive's results what they lack. It never hides or removes what they hold."""

import os
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from msgspec import to_builtins

from videoscan.archive import rearranging
from videoscan.archive.finding import Found, find_recordings
from videoscan.archive.histories import judge_new_scans
from videoscan.archive.jobs import OUTSIDE, Job, is_whole, revisable, words_for
from videoscan.archive.recognising import Recogniser
from videoscan.archive.running import run_jobs
from videoscan.archive.standing import hold_across_cuts
from videoscan.archive.upkeep import INDEX, commit, note_scan, revise
from videoscan.archive.wishes import Wishes
from videoscan.decode.time_of_day import start_of, windows_within
from videoscan.disk.paths import Paths
from videoscan.errors import UsageError, VideoscanError
from videoscan.progress import Listener
from videoscan.settings import Settings
from videoscan.settings.changes import replaced_settings
from videoscan.settings.config import cameras_in_config
from videoscan.settings.values import RANGE
from videoscan.store.archives import give_cameras, is_archive, open_results, read_entries
from videoscan.store.catalogue import Catalogue
from videoscan.store.folder import OutputFolder
from videoscan.store.layout import ARCHIVE_NAMES, ARCHIVE_RECORD
from videoscan.store.lock import locked
from videoscan.store.reading import read_description
from videoscan.store.record import Entries, Entry, File, clock_at
from videoscan.text.words import counted, without_folders


class Outcome(NamedTuple):
    catalogue: Catalogue
    numbers: set[int] | None  # of the recordings that the run was about, unless that was all


def scan_archive(
    inputs: Sequence[str], results: Path, wishes: Wishes, listener: Listener
) -> Outcome:
    with locked(results):
        OutputFolder(results).check(n for n in ARCHIVE_NAMES if wishes.outputs.report or n != INDEX)
        return _Run(results, wishes, listener).of(inputs)


class _Run:
    def __init__(self, results: Path, wishes: Wishes, listener: Listener) -> None:
        self._results, self._wishes, self._listener = results, wishes, listener
        self._entries: Entries = {}
        self._exclude: Sequence[str] = wishes.settings.exclude
        self._is_changed, self._asked = True, 0
        if is_archive(results):
            self._entries, excluded = read_entries(results)
            self._exclude = self._exclude or (excluded if wishes.keeps else ())
            self._is_changed = list(excluded) != list(self._exclude)
            for entry in (entry for entry in self._entries.values() if entry.is_camera_guessed):
                entry.camera, entry.is_camera_guessed, self._is_changed = "", False, True

    def of(self, inputs: Sequence[str]) -> Outcome:
        results, entries, wishes = self._results, self._entries, self._wishes
        lone = rearranging.lone_scan(results, entries)
        recogniser = Recogniser(entries, results)
        known, name_format = recogniser.known_paths(), wishes.settings.name_format
        found = find_recordings(inputs, self._exclude, known, wishes.join, name_format)
        for note in found.notes:
            self._listener.warn(note)
        if found.thumbnails:
            self._listener.note(f"Passed over {counted(found.thumbnails, 'thumbnail')} of videos.")
        if wishes.settings.start_time and len(found.files) > 1 and not wishes.join:
            raise UsageError(
                "--start-time cannot be right for every file; leave it out, or add --join."
            )
        outside = found.outside(wishes.settings)

        # Nothing is written above this line, so a run that is refused changes nothing.
        if lone:
            rearranging.take_in_lone_scan(results, lone, entries)
        elif entries:
            self._check_folders()
        if wishes.join:
            places = {
                rearranging.join(found, outside, recogniser, results, wishes, self._listener): ""
            }
            self._is_changed = True
        else:
            places = recogniser.places_of(found, wishes.settings)
            rearranging.follow_footage(results, recogniser)
            self._is_changed |= recogniser.has_changed_entries
            if copies := recogniser.copies:
                some = f"{counted(len(copies), 'file')}, such as {found.label(min(copies))}"
                self._listener.note(f"Passed over as copies of others: {some}.")
            self._name_cameras()
            outside |= self._scanned_at_other_times(places, recogniser.changed)
            self._scan(self._jobs(places, outside, recogniser), found)
        places |= self._note_failures(found, recogniser)
        self._drop_what_left_nothing(places)

        ours = OutputFolder(results).ours()
        if self._is_changed or not ours >= {
            n for n in ARCHIVE_NAMES if wishes.outputs.report or n != INDEX
        }:
            give_cameras(entries, results)
            rearranging.retire_superseded(results, entries, places)
            hold_across_cuts(results, entries, wishes.outputs, self._listener)
            judge_new_scans(results, entries, self._listener)
            catalogue = commit(
                results, entries, self._exclude, self._listener, report=wishes.outputs.report
            )
        else:
            catalogue = open_results(results)
        asked = (entries[place] for place, path in places.items() if path not in outside)
        if not (numbers := {entry.number for entry in asked if entry.state != "skipped"}):
            raise UsageError("no recording lies in the time asked for; change --after or --before.")
        return Outcome(catalogue, numbers)

    def _scanned_at_other_times(self, places: dict[str, str], changed: set[str]) -> set[str]:
        """The files whose scans show them to lie outside --after and --before."""
        settings, outside = self._wishes.settings, set()
        ends = settings.after, settings.before
        for place, path in (
            places.items() if any(ends) and not any(w and w.tzinfo for w in ends) else ()
        ):
            entry = self._entries[place]
            if entry.state == "scanned" and entry.clock_s is not None and not settings.clock_offset:
                span = clock_at(entry.clock_s), clock_at(entry.clock_s + entry.duration_s)
                if place not in changed and not any(windows_within(*ends, *span)):
                    outside.add(path)
        return outside

    def _check_folders(self) -> None:
        """A scan that someone deleted files from is made again, and new marks reach files.csv.

        Its folder's time tells.
        """
        record = self._results / ARCHIVE_RECORD
        written_ns, inside = record.stat().st_mtime_ns, f"{self._results}/"
        for place, entry in self._entries.items():
            if entry.state == "scanned":
                try:
                    is_newer = os.stat(inside + place).st_mtime_ns >= written_ns  # noqa: PTH116
                except OSError:
                    rearranging.bring_back(self._results, place, self._entries)
                    is_newer = True
                if is_newer and not is_whole(self._results / place):
                    has_scan = os.path.lexists(f"{inside}{place}/scan.json")
                    entry.recipe, entry.state = "", "scanned" if has_scan else "waiting"
                self._is_changed |= is_newer

    def _jobs(
        self, places: dict[str, str], outside: set[str], recogniser: Recogniser
    ) -> dict[str, Job]:
        wishes, jobs = self._wishes, dict[str, Job]()
        wanted = set(words_for(wishes.outputs))
        for place, path in places.items():
            entry, is_changed = self._entries[place], place in recogniser.changed
            settings, recipe = wishes.of_camera(wishes.camera_of(path))
            if entry.state == "scanned" and not is_changed and not entry.is_partial:
                if wishes.keeps and not wishes.given and wanted - {"pictures"} <= {*entry.outputs}:
                    continue
                if entry.recipe == recipe and wanted.issubset(entry.outputs):
                    continue
            if wishes.keeps:
                settings = self._kept_settings(place, path)
                self._name_camera(entry, settings.camera or entry.camera)
            if entry.state != "scanned" and (start := start_of(Path(path), settings)):
                entry.start_time = start.moment.replace(tzinfo=None).isoformat()
            if path in outside:
                self._note(entry, OUTSIDE)
                continue
            settings = settings if entry.stream is None else replace(settings, stream=entry.stream)
            folder = self._results.absolute() / place
            jobs[place] = Job(Path(path), folder, settings, wishes.outputs, entry.salt, is_changed)
        self._asked = sum(path not in outside for path in places.values())
        return jobs

    def _scan(self, jobs: dict[str, Job], found: Found) -> None:
        entries, results = self._entries, self._results
        missing = {place: job for place, job in jobs.items() if not job.is_done()}
        if (done := self._asked - len(missing)) > 0:
            self._listener.note(f"Already scanned: {done:,} of {counted(self._asked, 'file')}.")
        replaced = self._say_what_is_replaced(missing)
        if any(entries[place].state != "failed" for place in missing):
            # Until they are scanned, they must not pass for time that was not recorded.
            for place in missing:
                entries[place].recipe = entries[place].judged_in = ""
            commit(results, self._with_cameras(), self._exclude, suspects=(), tables=False)
        sizes = {job: max(found.files[str(job.path)][0], 1) for job in missing.values()}
        failures = run_jobs(sizes, self._wishes.runner, self._listener)
        for place, job in jobs.items():
            before = to_builtins(entries[place])
            if job not in failures:
                note_scan(entries[place], job.folder, results)
            self._note(entries[place], failures.get(job, ""))
            self._is_changed |= to_builtins(entries[place]) != before
        for camera, settings in replaced.items():
            self._revise_gone(camera, settings, jobs)

    def _note(self, entry: Entry, failure: str) -> None:
        before = entry.state, entry.problem
        if entry.state != "scanned":
            entry.state = "skipped" if failure == OUTSIDE else "failed"
        entry.problem = "" if failure == OUTSIDE else without_folders(failure)
        self._is_changed |= (entry.state, entry.problem) != before

    def _with_cameras(self) -> Entries:
        """By their names alone, for now: their pictures have yet to be seen."""
        entries = {place: copy(entry) for place, entry in self._entries.items()}
        waiting = [entry for entry in entries.values() if not entry.camera]
        give_cameras(entries, self._results)
        for entry in waiting:
            entry.is_camera_guessed = True
        return entries

    def _name_cameras(self) -> None:
        """Also of the recordings that this run does not see."""
        paths, given = Paths(self._results), self._wishes.given
        if not given.get("config"):
            return
        for entry in self._entries.values():
            name = self._wishes.camera_of(paths.absolute(entry.files[0].path))
            self._name_camera(entry, name or "")
        named = {entry.camera for entry in self._entries.values()}
        for name in cameras_in_config(Path(given["config"])).keys() - named:
            self._listener.warn(f"No file fits the config's camera {name!r}; check its match.")

    def _name_camera(self, entry: Entry, name: str) -> None:
        """As a config calls it. The zones that were saved under its old name stay its own."""
        if name and entry.camera != name:
            entry.former_camera, entry.camera = entry.former_camera or entry.camera, name
            entry.is_camera_guessed, self._is_changed = False, True

    def _kept_settings(self, place: str, path: str) -> Settings:
        """Over its own scan's, or else the latest of its series, its folder or all."""
        entry, latest = self._entries[place], self._latest
        own = place if entry.state == "scanned" else latest.get(entry.series)
        model = own or latest.get(os.path.dirname(entry.series)) or latest.get(None)  # noqa: PTH120
        with suppress(VideoscanError):
            if model:
                kept = read_description(self._results / model)["settings"]
                kept = kept if model == place else replace(kept, start_time=None, stream=None)
                return self._wishes.over(kept, path, is_same_camera=bool(own))
        return self._wishes.of_camera(self._wishes.camera_of(path))[0]

    @cached_property
    def _latest(self) -> dict[str | None, str]:
        scanned = ((p, e.series) for p, e in self._entries.items() if e.state == "scanned")
        return {key: p for p, series in scanned for key in (series, os.path.dirname(series), None)}  # noqa: PTH120

    def _say_what_is_replaced(self, jobs: dict[str, Job]) -> dict[str, Settings]:
        """Returns the new settings of each camera that had others."""
        scanned = (
            (self._entries[p], job)
            for p, job in jobs.items()
            if self._entries[p].state == "scanned"
        )
        examples = {(entry.camera, entry.recipe): job for entry, job in scanned}
        replaced, said = {}, dict[str, None]()
        for (camera, _), job in examples.items():
            with suppress(VideoscanError):
                old = read_description(job.folder)["settings"]
                same_range = replace(job.settings, **{name: getattr(old, name) for name in RANGE})
                if sentence := replaced_settings(old, same_range):
                    replaced[camera], said[sentence] = job.settings, None
        for sentence in said:
            self._listener.warn(sentence)
        return replaced

    def _revise_gone(self, camera: str, settings: Settings, jobs: dict[str, Job]) -> None:
        """A camera has one clock and one area, also in the results that outlive its footage."""
        paths = Paths(self._results)
        gone = [
            place
            for place, entry in self._entries.items()
            if entry.camera == camera and entry.state == "scanned" and place not in jobs
            if entry.is_overwritten or not os.path.lexists(paths.absolute(entry.files[-1].path))
        ]
        changes = revisable(settings)
        outputs = replace(self._wishes.outputs, clips=False, render=False)
        for problem in revise(self._results, self._entries, gone, changes, outputs, self._listener):
            self._listener.warn(problem)

    def _note_failures(self, found: Found, recogniser: Recogniser) -> dict[str, str]:
        """Such as a folder that cannot be listed, which may hide footage."""
        places = {}
        for path, failure in found.failures.items():
            if not (own := recogniser.at_path.get(str(path))):
                file = File(Paths(self._results).stored(path), 0, 0, "")
                own = [recogniser.new_entry(found.label(path), [file], self._wishes.settings)[0]]
            self._note(self._entries[own[0]], failure)
            places[own[0]] = str(path)
        return places

    def _drop_what_left_nothing(self, places: dict[str, str]) -> None:
        """An entry with no scan stays only while its file does."""
        paths = Paths(self._results)
        for place in self._entries.keys() - places.keys():
            entry = self._entries[place]
            has_scan = entry.state == "scanned" or os.path.lexists(
                self._results / place / "scan.json"
            )
            if not has_scan and not os.path.isfile(paths.absolute(entry.files[0].path)):  # noqa: PTH113
                del self._entries[place]
                self._is_changed = True
