"""events.jsonl: a copy of every line, added to those of earlier watches."""

from collections import deque
from pathlib import Path

from videoscan.disk.atomic import cannot_write
from videoscan.store.layout import EVENT_LOG

_MOST_UNWRITTEN = 10_000  # lines


class Journal:
    """Lines that cannot be written wait for room, or their time would afterwards look quiet."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / EVENT_LOG
        self._unwritten: deque[str] = deque(maxlen=_MOST_UNWRITTEN)
        self.add("")  # so that a bad folder is found at once

    def add(self, text: str) -> None:
        self._unwritten.append(text)
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            while self._unwritten:
                _append(self._path, self._unwritten[0].encode())
                self._unwritten.popleft()
        except OSError as error:
            raise cannot_write(self._path, error) from error


def _append(path: Path, rest: bytes) -> None:
    """Opens the file each time, so that it can be rotated or deleted meanwhile."""
    with path.open("ab", buffering=0) as file:
        size, length = file.tell(), len(rest)
        try:
            while rest:
                rest = rest[file.write(rest) :]
        except OSError:
            if len(rest) < length:  # half a line would spoil the next one too
                file.truncate(size)
            raise
