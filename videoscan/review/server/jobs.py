"""Long work that the page waits for."""

import logging
import threading
from collections.abc import Callable
from typing import Any

from videoscan.errors import VideoscanError
from videoscan.progress import SILENT, Listener
from videoscan.text.words import without_folders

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
    """One at a time."""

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
