"""videoscan pack"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from videoscan.cli.filters import add_filters, add_segment, choice_from, filters_from, report_on
from videoscan.cli.options import add_pad
from videoscan.cli.terminal import Terminal, printable
from videoscan.errors import VideoscanError
from videoscan.timecode import parse_seconds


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
    from videoscan.export.exhibits import chosen_exhibits, dismissed_in, kept_exhibits
    from videoscan.export.pack import Case, write_pack
    from videoscan.words import counted

    case = Case(arguments.case, arguments.notes, parse_seconds(arguments.pad), arguments.source)
    choice = choice_from(arguments)
    is_chosen = choice.numbers or filters_from(arguments).keys() - {"config"}
    exhibits = chosen_exhibits(choice) if is_chosen else kept_exhibits(choice.recordings)
    code = report_on(choice.answer, terminal)
    if not exhibits:
        raise VideoscanError(
            "no event matches, so nothing was packed; try fewer filters."
            if is_chosen
            else "nothing is kept; keep some in videoscan review, or give --segment or a filter."
        )
    if is_chosen and not choice.numbers and (dismissed := dismissed_in(choice.answer)):
        terminal.warn(f"the filters also take {counted(dismissed, 'dismissed track')}.")
    write_pack(exhibits, choice.answer, case, arguments.output, terminal)
    terminal.clear()
    print(printable(f"Packed {counted(len(exhibits), 'event')} in {arguments.output}"))
    return code
