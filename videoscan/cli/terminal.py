"""Progress and notes on stderr."""

import logging
import sys
from collections.abc import Sequence
from typing import Any, Self

from videoscan.progress import Listener
from videoscan.settings.names import JOINERS

_NUMERIC = {"#", "Length", "Score", "Events", "Activity", "Track", "Stays", "Height", "Total"}
_NUMERIC |= {"Left", "Right", "Up", "Down"}

_log = logging.getLogger(__name__)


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
            width, side = (
                max(len(name), *map(len, cells)),
                str.rjust if name in _NUMERIC else str.ljust,
            )
            columns.append([side(cell, width) for cell in (name, *cells)])
    print("", *("  ".join(line).rstrip() for line in zip(*columns, strict=True)), "", sep="\n")


class Terminal(Listener):
    """Draws one bar at a time, and only for a person: never into a pipe or a log."""

    def __init__(self, quiet: bool = False, verbose: bool = False) -> None:
        self._quiet = quiet
        self._draws = not (quiet or verbose) and sys.stderr.isatty()
        self._bar: Any = None
        self._stage = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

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
