"""The page's pictures: stored ones where there are any, and otherwise made from the footage."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from videoscan.core.subjects import Subject
from videoscan.errors import UsageError, VideoscanError
from videoscan.progress import Listener
from videoscan.review.previews import VIEW, names_of, picture_at, pictures_of, view_of
from videoscan.review.server.results import Results, stamp_of
from videoscan.settings.area import fit_points
from videoscan.store.folder import OutputFolder
from videoscan.store.layout import PAGE_FILES
from videoscan.store.recordings import Recording

_GLIMPSE_POINTS = 400 * 225
_AT_ONCE = 2
_KEPT = 600

_log = logging.getLogger(__name__)


class Pictures:
    def __init__(self, results: Results, listener: Listener) -> None:
        self._results, self._listener = results, listener
        self._drawing, self._storing = threading.Semaphore(_AT_ONCE), ThreadPoolExecutor(1)
        self._waiting = set[Future[None]]()
        self._drawn: dict[tuple[int, str, str], dict[str, bytes]] = {}

    def get(self, recording: Recording, name: str, may_give_up: Callable[[], None]) -> bytes:
        key = name.partition(".")[0]
        subject = None if name == VIEW else self._results.subject(recording, key)
        if name not in (VIEW, *names_of(key)) or not recording.folder:
            raise UsageError("there is no such picture.")
        if content := recording.picture(name):
            return content
        with self._drawing:
            may_give_up()
            if content := self._draw(recording, subject).get(name):
                return content
        raise VideoscanError(f"{recording.label} can no longer be read there; scan it again.")

    def glimpse(
        self, recording: Recording, time_s: float, may_give_up: Callable[[], None]
    ) -> bytes:
        """A small picture of one moment."""
        with self._drawing:
            may_give_up()
            footage = self._results.footage_of(recording).afresh()
            size_wh = fit_points(footage.source.size_wh, _GLIMPSE_POINTS)
            time_s = min(max(time_s, 0), footage.source.duration_s)
            if picture := picture_at(footage, size_wh, time_s):
                return picture
        raise VideoscanError(f"{recording.label} can no longer be read there; scan it again.")

    def keep(self, recording: Recording, subject: Subject) -> None:
        """Stores a marked subject's pictures in the background, to outlast the footage."""
        self._waiting.add(task := self._storing.submit(self._store, recording, subject))
        task.add_done_callback(self._waiting.discard)

    def close(self) -> None:
        """Waits for those that are still to be stored, unless it is interrupted."""
        if (count := len(self._waiting)) > 1:
            self._listener.note(f"Storing the pictures of {count:,} marks; Ctrl-C gives that up.")
        try:
            self._storing.shutdown()
        finally:
            self._storing.shutdown(wait=False, cancel_futures=True)

    def _store(self, recording: Recording, subject: Subject) -> None:
        """Among the report's, which follow their tracks through later scans."""
        assert recording.folder
        lacking = [name for name in names_of(subject.key) if not recording.picture(name)]
        try:
            pictures = self._draw(recording, subject) if lacking else {}
            if not pictures:
                return
            with OutputFolder(recording.folder).writing() as staging:
                if self._results.is_current(recording):
                    (staging / PAGE_FILES).mkdir()
                    for name in pictures.keys() & lacking:
                        (staging / PAGE_FILES / name).write_bytes(pictures[name])
        except (VideoscanError, OSError) as error:
            _log.info("A picture was not stored", exc_info=True)
            self._listener.note(f"A mark on {recording.label} has no stored picture: {error}")

    def _draw(self, recording: Recording, subject: Subject | None) -> dict[str, bytes]:
        """The latest are remembered, though not their recordings, which are far larger."""
        place = recording.number, stamp_of(recording), subject.key if subject else VIEW
        if (pictures := self._drawn.pop(place, None)) is None:
            footage = self._results.footage_of(recording).afresh()
            if subject:
                pictures = dict(pictures_of([subject], footage))
            else:
                pictures = {VIEW: view_of(recording, footage) or b""}
        self._drawn[place] = pictures
        for oldest in list(self._drawn)[:-_KEPT]:
            self._drawn.pop(oldest, None)
        return pictures
