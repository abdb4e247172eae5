"""What the page can ask for: its tabs, orders and filters, and the words that it has for them."""

import math
import re
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from msgspec import Struct, ValidationError, convert
from msgspec import field as renamed

from videoscan.core.scan import KINDS
from videoscan.errors import UsageError
from videoscan.review.cards import Card
from videoscan.search.filters import FILTERS, Filters
from videoscan.settings.readers import SECONDS, Option, flag_for, one_of
from videoscan.store.marks import DISMISS, KEEP, Opinion
from videoscan.text.words import without_folders

_MOST_SHAPES = 50
_LONGEST_FILTERS = 4000  # letters
_FURTHEST_S = 3e10  # from 1970, which keeps a range within the calendar
_ROUNDING_S = 1e-3


@dataclass(frozen=True)
class Order:
    label: str
    rank: Callable[[Card], float] | None = None  # the highest first; without it, by time
    backwards: bool = False
    defers_nameless: bool = False


@dataclass(frozen=True)
class Tab:
    label: str
    holds: Callable[[Card, Opinion], bool]
    order: str = "time"  # unless another is chosen
    filters: Mapping[str, Any] = field(default_factory=dict)  # added for its cards, not its count
    folds: bool = False  # it is out of sight while it is empty
    has_faint: bool = False  # it may hold faint tracks that have no mark
    is_of_marks: bool = False  # it holds only cards that have one


ORDERS = {
    "time": Order("Earliest"),
    "latest": Order("Latest", backwards=True),
    "score": Order("Best score", lambda card: card.score),
    "confidence": Order("Surest", lambda card: card.confidence or 0),
    "unusual": Order("Most unusual", lambda card: card.unusual),
}
# These two are never chosen: they stand in for a tab's own order.
MOST_ALIKE = Order("Most alike", lambda card: card.likeness or 0)
LABELLED_FIRST = Order("Labelled first", defers_nameless=True)
# The first four are also in tabsOf() of marks.js, which keeps their counts up to date.
TABS = {
    "all": Tab("All", lambda card, mark: not card.faint or mark.verdict == KEEP),
    "unmarked": Tab("Unmarked", lambda card, mark: not card.faint and not mark.verdict),
    "kept": Tab("Kept", lambda _, mark: mark.verdict == KEEP, is_of_marks=True),
    "dismissed": Tab(
        "Dismissed", lambda _, mark: mark.verdict == DISMISS, folds=True, is_of_marks=True
    ),
    "unusual": Tab(
        "Unusual",
        lambda card, _: card.is_unusual and not card.faint,
        order="unusual",
        filters={"unusual": True},
        folds=True,
    ),
    "faint": Tab("Faint", lambda card, _: card.faint, folds=True, has_faint=True),
}

# Filters of cards, which `videoscan find` does not have.
_OF_CARDS = {
    "kind": Option(one_of(KINDS), label="Kind"),
    "shortest": Option(SECONDS, label="Least length", example="2 s"),
    "longest": Option(SECONDS, label="Greatest length", example="1 min"),
}
FIELDS = {name: option for name, option in (FILTERS | _OF_CARDS).items() if option.label}
COMMON = ("after", "before")  # the fields that are in view; the others are folded away
LABELS = {name: option.label for name, option in FIELDS.items()} | {
    "camera": "Camera",
    "track": "ID",
    "like": "Like",
}


class Range(Struct, frozen=True):
    """Along the timeline: by the cameras' clocks, or else with each one's files end to end."""

    start_s: float = renamed(name="from")
    end_s: float = renamed(name="to")
    dated: bool = True

    def __post_init__(self) -> None:
        if not -_FURTHEST_S < self.start_s < self.end_s < _FURTHEST_S:
            raise ValueError

    def for_page(self) -> dict[str, Any]:
        return {"from": self.start_s, "to": self.end_s, "dated": self.dated}


class _Sent(Struct):
    filters: dict[str, Any]
    tab: str = "all"
    order: str = ""
    range: Range | None = None


@dataclass(frozen=True)
class Question:
    filters: Filters = field(default_factory=Filters)
    tab: Tab = TABS["all"]
    order: Order = ORDERS["time"]
    range: Range | None = None
    kind: str | None = None
    shortest: float = 0
    longest: float = math.inf
    usual_order: Order = ORDERS["time"]  # what it would have, if none were chosen
    command: str = ""  # that asks the same, as nearly as one can

    @classmethod
    def of(cls, sent: Any, to_count: bool = False, has_labels: bool = False) -> Self:
        asked = understood(sent, _Sent)
        if asked.tab not in TABS or asked.order not in ("", *ORDERS):
            raise UsageError("there is no such tab or order; choose another.")
        given = {name: value for name, value in asked.filters.items() if name not in _OF_CARDS}
        own = {
            name: option.reader(name, asked.filters[name])
            for name, option in _OF_CARDS.items()
            if name in asked.filters
        }
        tab = TABS[asked.tab]
        filters = Filters.of(given if to_count else given | dict(tab.filters))
        shapes = len(filters.region or ()) + len(filters.ignore or ())
        if filters.config or shapes > _MOST_SHAPES or len(str(given)) > _LONGEST_FILTERS:
            raise UsageError("that question is too much for the page; use videoscan find.")
        usual = MOST_ALIKE if filters.like else ORDERS[tab.order]
        if usual is ORDERS["time"] and has_labels and "label" not in filters.attributes:
            usual = LABELLED_FIRST
        order = ORDERS[asked.order] if asked.order else usual
        own["usual_order"] = usual
        return cls(
            filters, tab, order, asked.range, command=_command(given | dict(tab.filters)), **own
        )

    def admits(self, card: Card, frame_s: float) -> bool:
        length_s = card.end - card.start + frame_s
        fits = self.shortest - _ROUNDING_S < length_s < self.longest + _ROUNDING_S
        return fits and self.kind in (None, card.kind)


def understood(sent: Any, kind: Any) -> Any:
    try:
        return convert(sent, kind)
    except (ValidationError, RecursionError):
        raise UsageError("that request is not one of the page's; load the page again.") from None


def in_page_words(message: str) -> str:
    """With the page's label for each flag, and no folder.

    >>> in_page_words("--min-dwell takes a time, not '--x'; or scan it with --name-format.")
    "“Stays at least” takes a time, not '--x'; or scan it with the name format option."
    """

    def label(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        if name == "source":  # or it would be looked for on the page
            return "the source option when you start videoscan review"
        return f"“{LABELS[name]}”" if name in LABELS else f"the {name.replace('_', ' ')} option"

    return re.sub(r"(?<![^\s(])--([a-z][a-z-]*)", label, without_folders(message))


def _command(given: Mapping[str, Any]) -> str:
    words = ["videoscan", "find", "."]
    for name, value in given.items():
        for one in value if isinstance(value, list) else [value]:
            words += [flag_for(name)] if one is True else [flag_for(name), str(one)]
    return shlex.join(words)
