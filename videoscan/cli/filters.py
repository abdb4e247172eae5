"""The flags that choose tracks, for every command that takes them."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from videoscan.cli.terminal import Terminal
from videoscan.errors import PARTLY_UNREADABLE

if TYPE_CHECKING:
    from videoscan.search import Answer
    from videoscan.store.chosen import Choice

_MOST_REASONS = 10
_FILTERS = {
    "region": ("AREA", "came here: coordinates, a file or a zone's name; repeatable"),
    "ignore": ("AREA", "leave this out; written as --region is"),
    "crossing": ("X1,Y1,X2,Y2", "crossed this line, in pixels or %%, or the line of this name"),
    "heading": ("left|right|up|down", "went this way; with a line, across it"),
    "min_height": ("PIXELS|%", "at least this tall"),
    "max_height": ("PIXELS|%", "at most this tall"),
    "min_dwell": ("TIME", "stayed at least this long in the region"),
    "colour": (
        "NAME",
        "black, grey, white, red, orange, yellow, green, blue, purple, pink or brown",
    ),
    "start": ("TIME", "from this offset, such as 90, 90s, 1:30 or 00:01:30.5"),
    "end": ("TIME", "up to this offset"),
    "after": ("WHEN", 'from this time of day, such as 18:30 or "2024-05-31 18:30"'),
    "before": ("WHEN", "up to this time of day, which may be past midnight"),
    "camera": ("NAME", "in an archive: a camera, or part of a file's path; repeatable"),
    "sensitivity": ("1..10", "higher adds fainter tracks (default: as scanned)"),
    "config": ("FILE.toml", "where zones and lines are named (default: the scan's own)"),
}


def add_filters(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("filters, which combine")
    for name, (metavar, text) in _FILTERS.items():
        flags = [f"--{name.replace('_', '-')}", *["--color"] * (name == "colour")]
        action = "append" if name in ("region", "ignore", "camera") else "store"
        group.add_argument(*flags, action=action, metavar=metavar, help=text)


def filters_from(arguments: Namespace) -> dict[str, Any]:
    given = {name: getattr(arguments, name) for name in _FILTERS}
    return {name: value for name, value in given.items() if value is not None}


def add_segment(parser: Any) -> None:
    parser.add_argument(
        "--segment",
        metavar="N",
        type=int,
        action="append",
        help="one segment, by its number; repeatable",
    )


def choice_from(arguments: Namespace) -> "Choice":
    from videoscan.search import Question
    from videoscan.store.chosen import Choice
    from videoscan.store.recordings import open_recordings

    question, moved_to = Question.of(filters_from(arguments)), getattr(arguments, "source", None)
    return Choice(open_recordings(arguments.folder), question, arguments.segment or (), moved_to)


def report_on(answer: "Answer", terminal: Terminal) -> int:
    """Warn of whatever the answer may lack, and return the exit code."""
    unsearched = answer.coverage.not_searched
    for warning in (*answer.warnings, *unsearched[:_MOST_REASONS]):
        terminal.warn(warning)
    if answer.coverage.unreadable_s:
        terminal.warn("some of this footage was unreadable, so events there may be missing.")
    return 0 if answer.coverage.is_complete else PARTLY_UNREADABLE
