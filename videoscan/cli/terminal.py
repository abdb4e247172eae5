"""Progress and notes on stderr and, with --verbose, the package's log."""

import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from videoscan.live.address import redact
from videoscan.progress import Listener
from videoscan.settings.names import JOINERS

_NUMERIC = {"#", "Length", "Score", "Events", "Activity", "Track", "Stays", "Height", "Total"}
_NUMERIC |= {"Left", "Right", "Up", "Down", "Unusual", "Likeness"}
_NUMERIC |= {"Person", "Vehicle", "Animal", "Unlabelled"}

_log = logging.getLogger(__name__)

_LAYOUT = "%(asctime)s %(name)s[%(process)d]: %(message)s"


def printable(text: str) -> str:
    """Keep a file name from moving the cursor, recolouring the terminal or adding a line."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or c in JOINERS else c.encode("unicode_escape").decode() for c in text
    )


def print_table(rows: Sequence[dict[str, str]]) -> None:
    """A column that is empty throughout is left out."""
    if not rows:
        return
    columns = []
    for name in rows[0]:
        if any(cells := [printable(row[name]) for row in rows]):
            width = max(len(name), *map(len, cells))
            side = str.rjust if name in _NUMERIC else str.ljust
            columns.append([side(cell, width) for cell in (name, *cells)])
    print("", *("  ".join(line).rstrip() for line in zip(*columns, strict=True)), "", sep="\n")


class Terminal(Listener):
    """Draws one bar at a time, and only for a person: never into a pipe or a log."""

    def __init__(self, quiet: bool = False, verbose: bool = False) -> None:
        self._quiet = quiet
        self._draws = not (quiet or verbose) and sys.stderr.isatty()
        self._bar: Any = None
        self._stage = ""

    def progress(self, stage: str, done: float, total: float | None) -> None:
        if stage != self._stage:
            self._stage = stage
            _log.info("%s", stage)
        if not self._draws:
            return
        if self._bar is None or self._bar.desc != stage:
            from tqdm import tqdm

            self.clear()
            layout = "{l_bar}{bar}| {elapsed}, {remaining} left" if total else "{desc}: {elapsed}"
            self._bar = tqdm(desc=stage, total=total or None, leave=False, bar_format=layout)
        self._bar.total = max(total, done) if total else None
        self._bar.update(done - self._bar.n)

    def note(self, message: str) -> None:
        if not self._quiet:
            self._say(message)

    def warn(self, message: str) -> None:
        """Said even with --quiet."""
        self._say(f"warning: {message}")

    def clear(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _say(self, message: str) -> None:
        if self._bar is not None:
            self._bar.clear()
        print(printable(message), file=sys.stderr, flush=True)


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        """Later lines are indented, so that no file name can pass for a record."""
        lines = super().format(record).split("\n")
        return "\n    ".join(printable(redact(line)) for line in lines)


@contextmanager
def logging_to_stderr() -> Iterator[None]:
    """Other libraries' logs stay off, since they may hold an address with its password."""
    log, handler = logging.getLogger("videoscan"), logging.StreamHandler()
    handler.setFormatter(_Formatter(_LAYOUT))
    level = log.level
    log.setLevel(logging.DEBUG)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
