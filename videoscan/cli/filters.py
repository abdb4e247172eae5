"""The flags that choose tracks, for every command that takes them."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from videoscan.cli.options import add_option, given
from videoscan.cli.terminal import Terminal
from videoscan.errors import PARTLY_UNREADABLE
from videoscan.search.filters import FILTERS, Filters

if TYPE_CHECKING:
    from videoscan.search.answer import Answer
    from videoscan.search.choosing import Choice

_MOST_REASONS = 10


def add_filters(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("filters, which combine")
    for name, option in FILTERS.items():
        add_option(group, name, option)


def filters_from(arguments: Namespace) -> Filters:
    return Filters.of(given(arguments, FILTERS))


def add_segment(parser: Any) -> None:
    parser.add_argument(
        "--segment",
        metavar="N",
        type=int,
        action="append",
        help="one segment, by its number; repeatable",
    )


def choice_from(arguments: Namespace) -> "Choice":
    from videoscan.search.choosing import Choice
    from videoscan.store.archives import open_results

    filters, moved_to = filters_from(arguments), getattr(arguments, "source", None)
    return Choice(open_results(arguments.folder), filters, arguments.segment or (), moved_to)


def report_on(answer: "Answer", terminal: Terminal) -> int:
    """Warn of whatever the answer may lack, and return the exit code."""
    unsearched = answer.coverage.not_searched
    for warning in (*answer.warnings, *unsearched[:_MOST_REASONS]):
        terminal.warn(warning)
    if answer.coverage.unreadable_s:
        terminal.warn("some of this footage was unreadable, so events there may be missing.")
    return 0 if answer.coverage.is_complete else PARTLY_UNREADABLE
