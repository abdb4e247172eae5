"""Carries a worker's log to the process that gave it the work."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from logging.handlers import QueueHandler
from types import SimpleNamespace
from typing import Any

_package_log = logging.getLogger("videoscan")


def log_level() -> int:
    return _package_log.getEffectiveLevel()


@contextmanager
def forwarding(send: Callable[[logging.LogRecord], object], level: int) -> Iterator[None]:
    """In a worker. Only this thread's records, since a Dask worker's others do other work."""
    queue: Any = SimpleNamespace(put_nowait=send)
    handler = QueueHandler(queue)  # it turns a traceback into text, which can be pickled
    thread = threading.get_ident()
    handler.addFilter(lambda record: record.thread == thread)
    _package_log.setLevel(level)
    _package_log.addHandler(handler)
    try:
        yield
    finally:
        _package_log.removeHandler(handler)


def replay(record: logging.LogRecord) -> None:
    logging.getLogger(record.name).handle(record)
