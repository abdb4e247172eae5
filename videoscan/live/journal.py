"""events.jsonl: a copy of every line, added to those of earlier watches."""

from pathlib import Path

from videoscan.atomic import cannot_write


def append_to_journal(folder: Path, text: str) -> None:
    """Opens the file each time, so that it can be rotated or deleted meanwhile."""
    path = folder / "events.jsonl"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("a", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise cannot_write(path, error) from error
