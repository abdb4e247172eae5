"""--verbose: the package's log, on stderr."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from videoscan.cli.terminal import printable
from videoscan.live.address import redact

_LAYOUT = "%(asctime)s %(name)s[%(process)d]: %(message)s"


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
