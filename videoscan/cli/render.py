"""videoscan render"""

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
from videoscan.settings import Settings
from videoscan.settings.readers import parse_seconds


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a scan's folder, or an archive's")
    parser.add_argument(
        "-o", "--output", metavar="FILE", type=Path, help="an .mp4, .gif or .png (default: in DIR)"
    )
    parser.add_argument("--source", metavar="PATH", type=Path, help="the footage, if it has moved")

    what = parser.add_argument_group("what to show (default: all that was scanned)")
    what.add_argument("--events-only", action="store_true", help="the activity segments in a row")
    add_segment(what)
    what.add_argument("--synopsis", action="store_true", help="the tracks replayed together")
    what.add_argument("--density", metavar="1..10", type=float, help="of a synopsis (default: 5)")
    what.add_argument("--duration", metavar="TIME", help="how much to show, instead of --end")
    add_pad(what)
    add_hiding(parser)
    add_filters(parser)

    how = parser.add_argument_group("how to show it (default: an MP4 video)")
    forms = how.add_mutually_exclusive_group()
    for flag, form, summary in (
        ("--gif", "gif", "an animated GIF"),
        ("--contact-sheet", "contact sheet", "one image of peak frames with their vote bars"),
    ):
        forms.add_argument(flag, dest="form", action="store_const", const=form, help=summary)
    how.add_argument("--heat", action="store_true", help="tint the outlying tiles")
    how.add_argument(
        "--height", metavar="PIXELS", type=int, help="of the picture in a video; the panels follow"
    )
    how.add_argument(
        "--widescreen",
        action="store_true",
        help="make the whole frame 16:9, by default 1920 x 1080",
    )


def run(arguments: Namespace, terminal: Terminal) -> int:
    from videoscan.archive.outputs import refresh_report
    from videoscan.render.request import OPTIONS, Request, destination, form_of
    from videoscan.store.folder import OutputFolder
    from videoscan.store.layout import ANNOTATED

    if arguments.duration is not None:  # read and checked just as `scan` does
        asked = Settings(start=arguments.start or 0, end=arguments.end, duration=arguments.duration)
        arguments.end = asked.stop_s
    form, folder = form_of(arguments.output, arguments.form), arguments.folder
    choice = choice_from(arguments, terminal)
    how = {name: getattr(arguments, name) for name in OPTIONS}
    hiding = hiding_from(arguments, choice)
    request = Request(choice, form, pad_s=parse_seconds(arguments.pad), hiding=hiding, **how)
    is_empty, code = request.is_empty(), report_on(choice.answer, terminal)
    shown = [one for one, ranges in choice.answer.asked.items() if ranges]
    if not code and any(one.coverage.unreadable for one in shown):
        terminal.warn("the scan met unreadable footage outside this range.")  # its strip shows it
        code = PARTLY_UNREADABLE
    if is_empty:
        if request.synopsis or choice.filters.is_about_tracks:
            sought = "tracks"
        else:
            sought = "activity segments" if request.events_only else "segments"
        print(f"There are no {sought} to show, so nothing was written.")
        return code
    if request.heat and any(one.settings.method != "tiled" for one in choice.recordings):
        terminal.warn("--heat shows nothing here: only the tiled method says where things happen.")
    path = arguments.output or folder / request.default_name
    with destination(request, folder, path) as unfinished:
        request.write(unfinished, terminal)
    if path.resolve() == (folder / ANNOTATED).resolve() and (folder / "report.html").is_file():
        chosen = next(choice.each())
        refresh_report(chosen.scan, chosen.footage, OutputFolder(folder), terminal)
    terminal.clear()
    for reason in request.missing:
        terminal.warn(f"left out: {reason}")
    print(printable(str(path)))
    return PARTLY_UNREADABLE if request.missing else code
