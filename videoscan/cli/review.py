"""videoscan review"""

import threading
import time
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path

from videoscan.cli import scan
from videoscan.cli.classify import check_model, classify
from videoscan.cli.options import given
from videoscan.cli.terminal import Terminal
from videoscan.errors import UsageError, VideoscanError

_CATCH_UP_S = 10  # with a watch that is still running
_FOR_SCANNING = ("output", "join", "clips", "render", "no_report", "tables", "workers", "scheduler")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="PATH",
        help="a scan's folder, an archive's or a watch's, or footage to scan",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    parser.add_argument("--port", type=int, default=0, help="on 127.0.0.1 (default: any free one)")
    parser.add_argument("--source", metavar="PATH", type=Path, help="the footage, if it has moved")
    scan.add_options(parser)


def run(arguments: Namespace, terminal: Terminal) -> int:
    import webbrowser

    from videoscan.archive.current import catch_up
    from videoscan.review.server.serving import redirect_file, serving
    from videoscan.review.server.site import Site
    from videoscan.store.archives import holds_results

    check_model(arguments)
    folder, scanning = Path(arguments.inputs[0]), None
    catch_up(folder, terminal)
    if len(arguments.inputs) > 1 or not holds_results(folder):
        folder, scanning = scan.prepare(arguments, terminal, reuses=True)
    elif given(arguments) or any(vars(arguments)[name] for name in _FOR_SCANNING):
        raise UsageError(f"{folder} is scanned already; leave out the flags for scanning.")
    with Site(folder, arguments.source, terminal, _correct) as site:
        if not (scanning or arguments.classify):
            site.open()
        with serving(site, arguments.port) as address, redirect_file(address) as page:
            print(address, flush=True)
            if not arguments.no_browser:  # in a thread, since some browsers do not return
                threading.Thread(target=webbrowser.open, args=(page.as_uri(),), daemon=True).start()
            if scanning:
                scanning(site.scanning)
            if arguments.classify:
                try:
                    classify(folder, arguments, terminal, site.scanning)
                except VideoscanError as error:  # the scan is worth seeing without labels
                    terminal.warn(str(error))
            if scanning or arguments.classify:
                site.open()
            with suppress(KeyboardInterrupt):
                terminal.note("The page is at that address, for you alone. Ctrl-C stops it.")
                while True:
                    time.sleep(_CATCH_UP_S)
                    catch_up(folder)
    return 0


def _correct(folder: Path, track: str, label: str) -> None:
    from videoscan.archive.classifying import correct  # slow to import, and seldom needed

    correct(folder, track, label)
