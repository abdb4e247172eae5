"""videoscan report"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from videoscan.cli.options import add_outputs, add_settings, given, outputs_from
from videoscan.cli.terminal import Terminal
from videoscan.settings.values import REVISABLE


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a scan's folder")
    parser.add_argument("--source", type=Path, metavar="PATH", help="where the video is now")
    add_settings(parser, *REVISABLE, saved=True)
    parser.epilog = "--region none and --ignore none undo those of the scan."
    add_outputs(parser)


def run(arguments: Namespace, terminal: Terminal) -> int:
    from videoscan.archive.outputs import revise_scan
    from videoscan.cli.summary import summarise
    from videoscan.store.folder import OutputFolder

    changes, outputs = given(arguments), outputs_from(arguments)
    folder = OutputFolder(arguments.folder)
    scan = revise_scan(folder, changes, arguments.source, outputs, terminal)
    return summarise(scan, folder.path, terminal)
