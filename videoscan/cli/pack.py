"""videoscan pack"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from videoscan.cli.options import (
    add_filters,
    add_hiding,
    add_pad,
    add_segment,
    choice_from,
    hiding_from,
    report_on,
)
from videoscan.cli.terminal import Terminal, printable
from videoscan.errors import PARTLY_UNREADABLE
from videoscan.settings.readers import parse_seconds


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a scan's folder, or an archive's")
    parser.add_argument(
        "-o", "--output", metavar="FOLDER", type=Path, required=True, help="a new or empty folder"
    )
    parser.add_argument("--case", metavar="NAME", default="", help="the title of its page")
    parser.add_argument("--notes", metavar="TEXT", default="", help="for the top of its page")
    parser.add_argument("--source", metavar="PATH", type=Path, help="the footage, if it has moved")
    add_pad(parser)
    add_segment(parser)
    parser.add_argument(
        "--whole",
        action="store_true",
        help="all the footage from --after to --before, whether or not anything moved",
    )
    add_hiding(parser)
    add_filters(parser)
    parser.epilog = "Without --segment or a filter, it packs what was kept in videoscan review."


def run(arguments: Namespace, terminal: Terminal) -> int:
    from videoscan.export.exhibits import contents_of
    from videoscan.export.pack import Case, write_pack

    choice, pad_s = choice_from(arguments, terminal), parse_seconds(arguments.pad)
    hiding = hiding_from(arguments, choice)
    case = Case(arguments.case, arguments.notes, pad_s, arguments.source, hiding)
    contents = contents_of(choice, arguments.whole)
    code = report_on(contents.search, terminal)
    missing = write_pack(contents, case, arguments.output, terminal)
    terminal.clear()
    for reason in missing:
        terminal.warn(f"left out: {reason}")
    lacking = ", without some of the footage" * bool(missing)
    print(printable(f"Packed {contents.summary} in {arguments.output}{lacking}"))
    if hiding:
        terminal.note("Watch it before you hand it over: someone may still show.")
    return PARTLY_UNREADABLE if missing else code
