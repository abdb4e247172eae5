"""videoscan forget"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from videoscan.cli.options import add_option, given
from videoscan.cli.terminal import Terminal, printable
from videoscan.search.filters import FILTERS, Filters
from videoscan.text.words import counted, spoken_duration

_FILTERS = ("before", "after", "camera")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", type=Path, help="an archive's results, or a joined scan"
    )
    which = parser.add_argument_group("which recordings; these combine")
    for name in _FILTERS:
        add_option(which, name, FILTERS[name])
    which.add_argument("--gone", action="store_true", help="those whose footage is gone")
    parser.add_argument(
        "--even-kept", action="store_true", help="also those in which something is kept or noted"
    )
    parser.add_argument("--dry-run", action="store_true", help="list them, and remove nothing")
    parser.epilog = "Only recordings that lie wholly in the range go. Footage is never touched."


def run(arguments: Namespace, terminal: Terminal) -> int:
    from videoscan.archive.forgetting import forget

    how = {name: getattr(arguments, name) for name in ("gone", "even_kept", "dry_run")}
    filters = Filters.of(given(arguments, _FILTERS))
    removed, spared = forget(arguments.folder, filters, listener=terminal, **how)
    terminal.clear()
    for file in removed if arguments.dry_run else ():
        print(printable(file.label))
    length = spoken_duration(sum(file.span.duration_s for file in removed))
    done = "Would forget" if arguments.dry_run else "Forgot"
    print(
        f"{done} {counted(len(removed), 'recording')} ({length})."
        if removed
        else "There is nothing to forget."
    )
    if spared:
        print(
            f"Spared {counted(len(spared), 'recording')} with something kept or noted; "
            "--even-kept takes those too."
        )
    return 0
