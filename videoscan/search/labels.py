"""`--label`, which counts what it cannot tell, so that it hides no one in silence."""

from collections import Counter
from collections.abc import Sequence

from videoscan.core.labels import NO_LABEL
from videoscan.search.matches import Match
from videoscan.text.words import counted

UNCLASSIFIED = "has no labels yet; run videoscan classify on the results to use --label."
_STORED = {"label_scores", "label_given"}


class LabelFilter:
    def __init__(self, word: str) -> None:
        self._word = word
        self._unlabelled, self._unclassified = Counter[int](), Counter[int]()  # by recording

    def can_tell(self, matches: Sequence[Match]) -> bool:
        """Not if these come from a scan that was never classified or corrected."""
        columns = matches[0].table.columns if matches else None
        return not columns or self._word == NO_LABEL or not _STORED.isdisjoint(columns)

    def passing(self, matches: Sequence[Match], recording: int) -> list[Match]:
        """Of a recording's matches for the other filters."""
        unlabelled = [match for match in matches if not match.label]
        if self._word == NO_LABEL:
            return unlabelled
        self._unlabelled[recording] = len(unlabelled)
        self._unclassified[recording] = sum(not match.is_classified for match in unlabelled)
        return [match for match in matches if self._word in (match.label, match.label_detail)]

    @property
    def unlabelled(self) -> int:
        return self._unlabelled.total()

    def warnings(self) -> list[str]:
        if not (count := self.unlabelled):
            return []
        have, them = ("has", "it") if count == 1 else ("have", "them")
        said = f"{counted(count, 'more track')} {have} no label; --label none shows {them}."
        unseen = self._unclassified.total()
        return [said + f" videoscan classify has not yet looked at {unseen:,}." * bool(unseen)]
