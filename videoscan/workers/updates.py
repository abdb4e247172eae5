"""What workers are given, and what they say."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from videoscan.progress import Listener

Work = Callable[[Any, Listener], Any]  # goes to each worker once, so it may be large


@dataclass(frozen=True)
class Update:
    number: int  # the item's place among those given
    share: float  # of it that is done
    outcome: Any = None  # what the work returned
    crash: str | None = None  # or why it never did
    note: str | None = None

    @property
    def finished(self) -> bool:
        return self.share == 1
