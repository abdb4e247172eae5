"""videoscan report"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from videoscan.cli.options import add_outputs, add_settings, given_settings, outputs_from
from videoscan.cli.terminal import Terminal


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a scan's folder")
    parser.add_argument("--source", type=Path, metavar="PATH", help="where the video is now")
    add_settings(parser, "thresholds", "merge_gap", "min_length", saved=True)
    add_outputs(parser)


def run(arguments: Namespace, terminal: Terminal) -> int:
    from videoscan.cli.summary import summarise
    from videoscan.export.folder import OutputFolder
    from videoscan.outputs import revise_scan

    changes, outputs = given_settings(arguments), outputs_from(arguments)
    folder = OutputFolder(arguments.folder)
    result = revise_scan(folder, changes, arguments.source, outputs, terminal)
    return summarise(result, folder.path, terminal)
