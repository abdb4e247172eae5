"""Long work that the page waits for. It goes on, and can be found again, through a reload."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from videoscan.errors import VideoscanError
from videoscan.fastmuod.jit import COMPILING
from videoscan.progress import SILENT, Listener
from videoscan.review.server.questions import in_page_words

_CANCELLING_S = 5

_log = logging.getLogger(__name__)


class Busy(VideoscanError):
    """Another job is under way."""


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
        if message == COMPILING:  # it holds only until the work goes on
            self._stage = message, 0.0, 0.0
        else:
            self._notes.append(in_page_words(message))
        self._listener.note(message)

    def state(self) -> dict[str, Any]:
        stage, done, total = self._stage
        return {"stage": stage, "share": done / total if total else None, "notes": self._notes}


@dataclass
class _Job:
    kind: str
    progress: Progress = field(default_factory=Progress)
    outcome: dict[str, Any] = field(default_factory=dict)
    is_over: threading.Event = field(default_factory=threading.Event)

    def run(self, work: Callable[[Listener], Any]) -> None:
        try:
            self.outcome = {"result": work(self.progress)}
            _log.info("The %s is done", self.kind)
        except Exception as error:
            _log.info("The %s failed", self.kind, exc_info=True)
            is_explained = isinstance(error, VideoscanError | OSError)
            said = str(error) if is_explained else f"that failed ({error!r})."
            self.outcome = {"error": in_page_words(said)}
        self.is_over.set()


class Jobs:
    """One at a time. The latest of each kind is remembered."""

    def __init__(self) -> None:
        self._latest, self._lock = dict[str, _Job](), threading.Lock()

    def start(self, kind: str, work: Callable[[Listener], Any]) -> dict[str, Any]:
        with self._lock:
            for other in self._latest.values():
                if not other.outcome:
                    raise Busy(f"waiting for the {other.kind} that is being made.")
            self._latest.pop(kind, None)
            self._latest[kind] = job = _Job(kind)
            threading.Thread(target=job.run, args=(work,), daemon=True).start()
        return self.state(kind)

    def state(self, kind: str | None = None) -> dict[str, Any]:
        """It gains a "result" or an "error" at the end, and has no "kind" if there is no job."""
        jobs = self._of(kind)
        if not jobs:
            return Progress().state()
        return {"kind": jobs[-1].kind} | jobs[-1].progress.state() | jobs[-1].outcome

    def cancel(self, kind: str | None = None) -> None:
        for job in self._of(kind):
            job.progress.is_cancelled = True
            job.is_over.wait(_CANCELLING_S)

    def _of(self, kind: str | None) -> list[_Job]:
        with self._lock:
            return [job for job in self._latest.values() if kind in (None, job.kind)]
