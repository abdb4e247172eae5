"""videoscan render"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from videoscan.cli.options import add_pad
from videoscan.cli.terminal import Terminal, printable
from videoscan.settings import Settings
from videoscan.source import Span
from videoscan.timecode import parse_seconds

if TYPE_CHECKING:
    from videoscan.render.request import Request


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a scan's folder")
    parser.add_argument(
        "-o", "--output", metavar="FILE", type=Path, help="an .mp4, .gif or .png (default: in DIR)"
    )
    parser.add_argument("--source", metavar="PATH", type=Path, help="the footage, if it has moved")

    what = parser.add_argument_group("what to show (default: all that was scanned)")
    what.add_argument("--events-only", action="store_true", help="the activity segments in a row")
    what.add_argument("--segment", metavar="N", type=int, help="one segment, by its number")
    what.add_argument("--start", metavar="TIME", help="such as 90, 90s, 1:30 or 00:01:30.5")
    what.add_argument("--end", metavar="TIME", help="where to stop")
    what.add_argument("--duration", metavar="TIME", help="how much to show, instead of --end")
    add_pad(what)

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


def run(arguments: Namespace, terminal: Terminal) -> int:
    from videoscan.cli.summary import exit_code
    from videoscan.decode.opening import reopen
    from videoscan.outputs import refresh_report
    from videoscan.render.request import destination
    from videoscan.store.folder import OutputFolder
    from videoscan.store.layout import ANNOTATED
    from videoscan.store.scans import load

    request, folder = _request(arguments), arguments.folder
    result = load(folder)
    code = exit_code(result, terminal)
    if not request.spans(result):
        sought = "activity segments" if request.events_only else "segments"
        print(f"There are no {sought} to show, so nothing was written.")
        return code
    if request.heat and not all(result.detection.tile_grid_hw):
        terminal.warn("--heat shows nothing here: only the tiled method says where things happen.")
    footage = reopen(result.source, result.settings, arguments.source)
    path = arguments.output or folder / request.default_name
    with destination(request, result, footage, folder, path) as unfinished:
        request.write(result, footage, unfinished, terminal)
    if path.resolve() == (folder / ANNOTATED).resolve() and (folder / "report.html").is_file():
        refresh_report(result, footage, OutputFolder(folder), terminal)
    terminal.clear()
    print(printable(str(path)))
    return code


def _request(arguments: Namespace) -> "Request":
    from videoscan.render.request import Request, form_of

    times = {name: getattr(arguments, name) for name in ("start", "end", "duration")}
    given = {name: text for name, text in times.items() if text is not None}
    asked = Settings.of(given)  # reads and checks a range just as `scan` does
    return Request(
        form=form_of(arguments.output, arguments.form),
        events_only=arguments.events_only,
        segment=arguments.segment,
        within=Span(asked.start, asked.stop_s) if given else None,
        pad_s=parse_seconds(arguments.pad),
        heat=arguments.heat,
        height=arguments.height,
    )
