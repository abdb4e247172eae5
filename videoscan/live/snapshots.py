"""A picture of each event: saved as it starts, and replaced by its peak when it ends."""

from collections import deque
from pathlib import Path

import av

from videoscan.atomic import atomic_path
from videoscan.decode.picture import Converter, Orientation
from videoscan.errors import VideoscanError
from videoscan.export.encoder import write_picture
from videoscan.live.events import Event
from videoscan.live.lines import Lines
from videoscan.live.moment import Moment

Still = tuple[Moment, av.VideoFrame]

_STILL_EVERY_S = 0.19
_MOST_STILLS = 40  # more than pass while the background model starts up


class Snapshots:
    def __init__(self, lines: Lines) -> None:
        self._lines = lines
        self._stills: deque[Still] = deque(maxlen=_MOST_STILLS)
        self._paths: dict[Event, Path] = {}
        self._peaks: dict[Event, Still] = {}

    def keep(self, moment: Moment, frame: av.VideoFrame) -> None:
        if not self._stills or moment.time_s - self._stills[-1][0].time_s >= _STILL_EVERY_S:
            self._stills.append((moment, frame))

    def advance(self, judged_s: float) -> None:
        while len(self._stills) > 1 and self._stills[1][0].time_s <= judged_s:
            self._stills.popleft()
        for event in self._paths:
            if event.kind == "activity" and event.peak.time_s == judged_s:
                self._peaks[event] = self._still_of(event)

    def begin(self, event: Event, path: Path) -> Path | None:
        self.advance(event.last.time_s)
        if self._save(self._still_of(event), path):
            self._paths[event] = path
        return self._paths.get(event)

    def end(self, event: Event) -> None:
        """At the start, someone is often only half in view."""
        if (path := self._paths.pop(event, None)) and event in self._peaks:
            self._save(self._peaks.pop(event), path)

    def _still_of(self, event: Event) -> Still:
        within = (still for still in self._stills if still[0].time_s >= event.first.time_s)
        return next(within, self._stills[-1])

    def _save(self, still: Still, path: Path) -> bool:
        moment, frame = still
        picture = Converter(moment.size_wh, Orientation.of(frame))(frame)
        try:
            with atomic_path(path) as unfinished:
                write_picture(unfinished, picture, quality=90)
        except VideoscanError as error:
            self._lines.failed_to_write(f"a snapshot was not saved: {error}")
            return False
        return True
