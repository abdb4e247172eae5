"""Saves a picture of each event and of each thing."""

from collections.abc import Callable
from pathlib import Path

from videoscan.errors import VideoscanError
from videoscan.live.lines import Lines
from videoscan.live.moment import LiveEvent
from videoscan.live.recorder import Saving
from videoscan.live.things import Thing
from videoscan.live.views import Still, View
from videoscan.store.lock import claimed_file


class Snapshots:
    """An event's is saved as it starts, and replaced by its peak when it ends."""

    def __init__(self, saving: Saving, lines: Lines) -> None:
        self._saving, self._lines = saving, lines
        self._peaks: dict[LiveEvent, Still] = {}  # of the events that have one

    def begin(self, event: LiveEvent, still: Still) -> str | None:
        saved = self._save(self._path_of(event), still.jpeg)
        if saved and event.kind == "activity":
            self._peaks[event] = still
        return saved

    def advance(self, still: Still, since_s: float) -> None:
        """Takes each analysed frame, with the time of the one before."""
        for event in self._peaks:
            if event.peak.time_s > since_s:
                self._peaks[event] = still

    def end(self, event: LiveEvent) -> None:
        if peak := self._peaks.pop(event, None):
            self._save(self._path_of(event), peak.jpeg)

    def of_thing(self, thing: Thing, view: View, is_better: bool) -> str | None:
        """A better view is a file of its own, so that each line's box fits its picture."""
        path = self._saving.path(thing.first, "track", thing.id + "_best" * is_better + ".jpg")
        return str(path) if path.exists() else self._save(path, lambda: view.jpeg)

    def _path_of(self, event: LiveEvent) -> Path:
        return self._saving.path(event.first, event.kind, f"{self._lines.mark}-{event.number}.jpg")

    def _save(self, path: Path, jpeg: Callable[[], bytes]) -> str | None:
        if not self._saving.snapshots:
            return None
        try:
            with claimed_file(path) as unfinished:
                unfinished.write_bytes(jpeg())
        except VideoscanError as error:
            self._lines.failed_to_write(f"a snapshot was not saved: {error}")
            return None
        return str(path)
