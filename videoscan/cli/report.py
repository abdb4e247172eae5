"""videoscan report"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from videoscan.cli.options import add_outputs, add_settings, given_settings, outputs_from
from videoscan.cli.terminal import Terminal
from videoscan.settings import REVISABLE

_NO_AREA = "none"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a scan's folder")
    parser.add_argument("--source", type=Path, metavar="PATH", help="where the video is now")
    add_settings(parser, *REVISABLE, saved=True)
    parser.epilog = f"--region {_NO_AREA} and --ignore {_NO_AREA} undo those of the scan."
    add_outputs(parser)


def run(arguments: Namespace, terminal: Terminal) -> int:
    from videoscan.cli.summary import summarise
    from videoscan.outputs import revise_scan
    from videoscan.store.folder import OutputFolder

    changes, outputs = given_settings(arguments), outputs_from(arguments)
    changes |= {name: () for name in ("region", "ignore") if changes.get(name) == [_NO_AREA]}
    folder = OutputFolder(arguments.folder)
    result = revise_scan(folder, changes, arguments.source, outputs, terminal)
    return summarise(result, folder.path, terminal)
