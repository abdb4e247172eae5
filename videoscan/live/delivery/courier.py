"""A bounded queue in front of one receiver, with retries and an account of what was dropped."""

import threading
import time
from collections import deque
from dataclasses import dataclass
from typing import Any, Protocol

from videoscan.text.words import counted

MOST_WAITING = 1000  # lines
_MOST_PICTURES = 50  # among them; older lines go without theirs
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 10.0
_MOST_REFUSALS = 4  # of one line, which must not keep back those behind it


@dataclass
class Parcel:
    line: dict[str, Any]
    picture: bytes | None = None  # a JPEG


class Undelivered(Exception):
    """Its text is the cause, and holds no password or token."""


class Refused(Undelivered):
    """The receiver is there, and did not want this line."""


class Destination(Protocol):
    name: str  # for messages

    def deliver(self, parcel: Parcel) -> None:
        """Returns once the receiver has it, or raises `Undelivered`."""

    def close(self) -> None: ...


class Courier:
    """Delivers in order, on a thread of its own. When the queue is full, the oldest line goes."""

    def __init__(self, destination: Destination) -> None:
        self._destination = destination
        self._waiting: deque[Parcel] = deque()  # the first is under way
        self._pictured: deque[Parcel] = deque()
        self._changed = threading.Condition()
        self._warnings: list[str] = []
        self._failures = 0  # since the last delivery, as is the next
        self._dropped = 0
        self._is_closed = False
        threading.Thread(target=self._run, name="courier", daemon=True).start()

    def add(self, parcel: Parcel) -> None:
        with self._changed:
            if len(self._waiting) >= MOST_WAITING:
                del self._waiting[1]
                self._count_drop("too many lines are waiting")
            self._waiting.append(parcel)
            if parcel.picture:
                self._pictured.append(parcel)
                if len(self._pictured) > _MOST_PICTURES:
                    self._pictured.popleft().picture = None
            if not self._failures:  # otherwise it would cut short the pause before a retry
                self._changed.notify_all()

    def warnings(self) -> list[str]:
        """Those that are new. They mark changes, so a dead receiver does not cause ever more."""
        with self._changed:
            new, self._warnings = self._warnings, []
        return new

    def flush(self, deadline: float) -> None:
        """Wait until all is delivered, two more tries have failed, or the monotonic clock
        reaches the deadline. What is left then is dropped."""
        with self._changed:
            most_failures = self._failures + 1
            self._changed.notify_all()
            self._changed.wait_for(
                lambda: not self._waiting or self._failures > most_failures,
                deadline - time.monotonic(),
            )
            self._dropped += len(self._waiting)
            self._waiting.clear()
            self._tell_drops()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        self._destination.close()

    def _run(self) -> None:
        refusals = 0
        while parcel := self._next():
            try:
                self._destination.deliver(parcel)
            except Undelivered as error:
                refusals += isinstance(error, Refused)
                self._note_failure(parcel, str(error), gives_up=refusals == _MOST_REFUSALS)
                refusals %= _MOST_REFUSALS
            else:
                refusals = 0
                with self._changed:
                    self._failures = 0
                    self._tell_drops()
                    self._remove(parcel)

    def _next(self) -> Parcel | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._is_closed)
            return None if self._is_closed else self._waiting[0]

    def _note_failure(self, parcel: Parcel, cause: str, gives_up: bool) -> None:
        with self._changed:
            if not self._failures:
                self._warnings.append(f"cannot deliver to {self._destination.name}: {cause}.")
            self._failures += 1
            self._changed.notify_all()
            if gives_up:
                self._count_drop(cause)
                self._remove(parcel)
            else:
                doublings = min(self._failures - 1, 10)
                self._changed.wait(min(_FIRST_RETRY_S * 2**doublings, _LONGEST_RETRY_S))

    def _remove(self, parcel: Parcel) -> None:
        if self._waiting and self._waiting[0] is parcel:  # unless a flush has dropped it
            self._waiting.popleft()
        self._changed.notify_all()

    def _count_drop(self, cause: str) -> None:
        if not self._dropped:
            self._warnings.append(f"dropping lines for {self._destination.name}: {cause}.")
        self._dropped += 1

    def _tell_drops(self) -> None:
        if self._dropped and (len(self._waiting) < MOST_WAITING // 2):
            lines = counted(self._dropped, "line")
            self._warnings.append(f"dropped {lines} that {self._destination.name} did not take.")
            self._dropped = 0
