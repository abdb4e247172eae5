"""All that one run of `videoscan review` holds: the results, and what is being made of them."""

import logging
import os
import threading
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self
from zipfile import ZipFile

from videoscan.disk.atomic import atomic_path, unfinished_beside
from videoscan.errors import UsageError, VideoscanError
from videoscan.export.exhibits import contents_of, kept_exhibits
from videoscan.export.pack import Case, as_file_name, write_pack
from videoscan.progress import SILENT, Listener
from videoscan.review.server.results import Results
from videoscan.search.choosing import Choice
from videoscan.search.matches import Match
from videoscan.settings import limits
from videoscan.store.folder import clear_abandoned
from videoscan.store.layout import PACKS, SUFFIX
from videoscan.text.words import counted, without_folders

_PATH_POINTS = 200  # enough to tell who was clicked

_log = logging.getLogger(__name__)


class Progress(Listener):
    """Remembers the latest for the page, and passes it on."""

    def __init__(self, listener: Listener = SILENT) -> None:
        self._listener, self._stage, self._notes = listener, ("Starting", 0.0, 0.0), list[str]()
        self.is_cancelled = False

    def progress(self, stage: str, done: float, total: float | None) -> None:
        if self.is_cancelled:
            raise VideoscanError("it was cancelled.")
        self._stage = stage, done, total or 0.0
        self._listener.progress(stage, done, total)

    def note(self, message: str) -> None:
        self._notes.append(without_folders(message))
        self._listener.note(message)

    def state(self) -> dict[str, Any]:
        stage, done, total = self._stage
        return {"stage": stage, "share": done / total if total else None, "notes": self._notes}


class Jobs:
    """Long work that the page waits for, one at a time."""

    def __init__(self) -> None:
        self._progress, self._outcome, self._lock = Progress(), dict[str, Any](), threading.Lock()
        self._thread: threading.Thread | None = None

    def start(self, work: Callable[[Listener], Any]) -> dict[str, Any]:
        with self._lock:
            if self._thread and self._thread.is_alive():
                raise VideoscanError("one synopsis or pack is made at a time; wait for this one.")
            self._progress, self._outcome = Progress(), {}
            self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
            self._thread.start()
        return self.state()

    def state(self) -> dict[str, Any]:
        """It gains a "result" or an "error" at the end."""
        return self._progress.state() | self._outcome

    def cancel(self) -> None:
        self._progress.is_cancelled = True
        if self._thread:
            self._thread.join(5)

    def _run(self, work: Callable[[Listener], Any]) -> None:
        try:
            self._outcome = {"result": work(self._progress)}
            _log.info("The job is done")
        except Exception as error:
            _log.info("The job failed", exc_info=True)
            is_explained = isinstance(error, VideoscanError | OSError)
            said = str(error) if is_explained else f"that failed ({error!r})."
            self._outcome = {"error": without_folders(said)}


class Site:
    def __init__(
        self, folder: Path, moved_to: Path | None = None, listener: Listener = SILENT
    ) -> None:
        self._folder, self._moved_to, self._listener = folder, moved_to, listener
        self._scratch = TemporaryDirectory(prefix="videoscan-", ignore_cleanup_errors=True)
        self._pack: tuple[Path, Path] | None = None  # its folder, and where its ZIP would be
        self._zipping = threading.Lock()
        self.results: Results | None = None  # until the scan is done
        self.scanning, self.jobs = Progress(listener), Jobs()
        self.synopsis = Path(self._scratch.name, "synopsis.mp4")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.jobs.cancel()
        if self.results:
            self.results.player.close()
        self._scratch.cleanup()

    @property
    def title(self) -> str:
        recordings = self.results.listed if self.results else []
        is_one = len(recordings) == 1
        return recordings[0].label if is_one else self._folder.resolve().name.removesuffix(SUFFIX)

    def open(self) -> None:
        self.results = Results(self._folder, self._moved_to)
        parts = (part for one in self.results.recordings for part in one.source.parts)
        if not self._moved_to and (gone := [p for p in parts if not os.path.lexists(p.path)]):
            self._listener.note(
                f"{counted(len(gone), 'file')} cannot be played, such as {gone[0].path}; "
                "if the footage has moved, give its folder with --source."
            )

    def start_synopsis(self, matches: Sequence[Match], density: int) -> dict[str, Any]:
        from videoscan.render.synopsis.writing import write_synopsis

        most, results = limits.TRACKS_IN_A_PAGES_SYNOPSIS, self.results
        if not (results and matches):
            raise UsageError("a synopsis is made of tracks, and none is shown.")
        if len(matches) > most or not 1 <= density <= 10:
            raise UsageError(f"a synopsis here takes up to {most} tracks; add a filter.")

        def work(listener: Listener) -> list[dict[str, Any]]:
            _log.info("Making a synopsis of %s", counted(len(matches), "track"))
            with atomic_path(self.synopsis) as path:
                shown = write_synopsis(
                    matches, results.footage_of, path, density=density, listener=listener
                )
            places = {recording: n for n, recording in enumerate(results.listed)}
            subjects = (appearance.match.subject for appearance in shown)
            return [
                {
                    "card": f"{places[appearance.match.recording]}/{subject.key}",
                    "shift": appearance.shift_s,
                    "frame": appearance.frame,
                    "path": subject.thinned(_PATH_POINTS).round(4).tolist(),
                }
                for appearance, subject in zip(shown, subjects, strict=True)
            ]

        return self.jobs.start(work)

    def start_pack(self, results: Results, name: str, notes: str) -> dict[str, Any]:
        """The page cannot name a path, so it goes beside the results."""
        if not kept_exhibits(results.catalogue):
            raise UsageError("nothing is kept yet; keep the tracks to hand over.")
        contents = contents_of(Choice(results.catalogue))
        clear_abandoned(self._folder / PACKS)
        stem = as_file_name(name) or "pack"
        paths = (self._folder / PACKS / (f"{stem}-{n}" if n > 1 else stem) for n in count(1))
        path = next(path for path in paths if not os.path.lexists(path))

        def work(listener: Listener) -> str:
            case = Case(name, notes, moved_to=self._moved_to)
            write_pack(contents, case, path, listener)
            self._pack = path, unfinished_beside(Path(self._scratch.name, "pack.zip"))
            packed = f"Packed {contents.summary} in"
            self._listener.note(f"{packed} {path}")
            return f"{packed} {self._folder.resolve().name}/{PACKS}/{path.name}"

        return self.jobs.start(work)

    def zipped_pack(self) -> tuple[Path, str] | None:
        """The latest pack as one file, and a name for that."""
        if self._pack is None:
            return None
        pack, path = self._pack
        with self._zipping:
            if not path.exists():
                with atomic_path(path) as unfinished, ZipFile(unfinished, "w") as zipped:
                    for file in sorted(pack.iterdir()):
                        zipped.write(file, f"{pack.name}/{file.name}")
        return path, f"{pack.name}.zip"
