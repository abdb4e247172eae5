"""events.jsonl: a copy of every line, added to those of earlier watches."""

from pathlib import Path

from videoscan.disk.atomic import cannot_write
from videoscan.store.layout import EVENT_LOG


def append_to_journal(folder: Path, text: str) -> None:
    """Opens the file each time, so that it can be rotated or deleted meanwhile."""
    path = folder / EVENT_LOG
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("ab", buffering=0) as file:
            size, rest = file.tell(), text.encode()
            try:
                while rest:
                    rest = rest[file.write(rest) :]
            except OSError:
                file.truncate(size)  # half a line would spoil the next one too
                raise
    except OSError as error:
        raise cannot_write(path, error) from error
