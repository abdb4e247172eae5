"""videoscan pack"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from videoscan.cli.options import add_filters, add_pad, add_segment, choice_from, report_on
from videoscan.cli.terminal import Terminal, printable
from videoscan.settings.readers import parse_seconds
from videoscan.text.words import counted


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
    add_filters(parser)
    parser.epilog = "Without --segment or a filter, it packs what was kept in videoscan review."


def run(arguments: Namespace, terminal: Terminal) -> int:
    from videoscan.export.pack import Case, pack

    case = Case(arguments.case, arguments.notes, parse_seconds(arguments.pad), arguments.source)
    choice = choice_from(arguments)
    code = report_on(choice.answer, terminal)
    events = pack(choice, case, arguments.output, terminal)
    terminal.clear()
    print(printable(f"Packed {counted(events, 'event')} in {arguments.output}"))
    return code
