"""A watch's journals, and a copy of their lines that outlasts a rotation.

What an event or a track was is spread over several lines, which a rotation may part.
"""

import gzip
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from videoscan.archive.watched.runs import Line, line_from
from videoscan.disk.atomic import cannot_write
from videoscan.store.layout import EVENT_LOG, WATCHED

COPY = f"{WATCHED}/lines.jsonl"

_NAME = re.compile(rf"{re.escape(EVENT_LOG)}([.-]\d+)*(\.gz)?")  # as logrotate gives them


def journals_in(folder: Path) -> list[Path]:
    """The oldest first."""
    found = (path for path in folder.glob(f"{EVENT_LOG}*") if _NAME.fullmatch(path.name))
    return sorted(found, key=lambda path: (path.name == EVENT_LOG, path.stat().st_mtime_ns))


def gather_lines(folder: Path) -> tuple[list[Line], int]:
    """Each line once, and the number that could not be read. New ones join the copy."""
    copy, damaged, new = folder / COPY, 0, []
    lines = {hash(text): line_from(text) for text in _texts_of(copy)} if copy.exists() else {}
    for journal in journals_in(folder):
        for text in _texts_of(journal):
            if hash(text) in lines:
                continue
            if line := line_from(text):
                lines[hash(text)] = line
                new.append(text)
            else:
                damaged += 1
    try:
        copy.parent.mkdir(exist_ok=True)
        with copy.open("ab") as file:  # each begins a line, in case the last was cut short
            file.writelines(b"\n" + text for text in new)
    except OSError as error:
        raise cannot_write(copy, error) from error
    return [line for line in lines.values() if line], damaged


def _texts_of(path: Path) -> Iterator[bytes]:
    try:
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
            yield from filter(None, map(bytes.strip, file))
    except (OSError, EOFError, zlib.error):
        yield b"?"  # the rest counts as a damaged line
