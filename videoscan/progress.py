"""How long work reports on itself, since the library never prints."""

import warnings
from collections.abc import Callable, Sequence


class Listener:
    """Ignores everything. The command line overrides this to draw bars and print notes."""

    def progress(self, stage: str, done: float, total: float | None) -> None:
        """`stage` is a word such as "Scanning". Cheap enough to call for every frame."""

    def note(self, message: str) -> None:
        """Something worth saying straight away, as one sentence."""

    def warn(self, message: str) -> None:
        """A note that is said even to someone who asked for quiet."""
        self.note(message)


SILENT = Listener()
Callback = Callable[[str, float, float | None], object]  # takes what `Listener.progress` does


class _Warner(Listener):
    def warn(self, message: str) -> None:
        warnings.warn(message, stacklevel=2)


def listener_for(callback: Callback | None, warns: bool = False) -> Listener:
    """With `warns`, warnings are Python's: for work that has no result to hold them."""
    listener = _Warner() if warns else Listener()
    if callback:
        listener.progress = callback  # type: ignore[assignment, method-assign]
    return listener


class Tally:
    """One bar for several items of these sizes, which may be under way at once."""

    def __init__(self, listener: Listener, stage: str, sizes: Sequence[float]) -> None:
        self._listener, self._stage, self._sizes, self._total = listener, stage, sizes, sum(sizes)
        self._shares, self._done, self._said = [0.0] * len(sizes), 0.0, set[str]()

    def reach(self, number: int, share: float, note: str | None = None) -> None:
        if share > self._shares[number]:
            self._done += self._sizes[number] * (share - self._shares[number])
            self._shares[number] = share
            self._listener.progress(self._stage, min(self._done, self._total), self._total)
        if note and note not in self._said:
            self._said.add(note)
            self._listener.note(note)

    def of(self, number: int) -> Listener:
        """For the work on one item, of which only the scanning counts."""
        return _OfOneItem(self, number)


class _OfOneItem(Listener):
    def __init__(self, tally: Tally, number: int) -> None:
        self._tally, self._number = tally, number

    def progress(self, stage: str, done: float, total: float | None) -> None:
        if stage == "Scanning" and total:
            self._tally.reach(self._number, done / total)

    def note(self, message: str) -> None:
        self._tally.reach(self._number, 0, message)
