"""videoscan report"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from videoscan.cli.options import add_outputs, add_settings, given, outputs_from
from videoscan.cli.terminal import Terminal
from videoscan.errors import PARTLY_UNREADABLE, UsageError
from videoscan.settings.values import REVISABLE


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a scan's folder, or an archive's")
    parser.add_argument(
        "--camera",
        dest="cameras",
        metavar="NAME",
        action="append",
        help="in an archive: only this camera's scans; repeatable",
    )
    parser.add_argument("--source", type=Path, metavar="PATH", help="where the video is now")
    add_settings(parser, *REVISABLE, saved=True)
    parser.epilog = "--region none and --ignore none undo those of the scan."
    add_outputs(parser)


def run(arguments: Namespace, terminal: Terminal) -> int:
    from videoscan.archive.outputs import revise_scan
    from videoscan.archive.scanning import Outcome
    from videoscan.archive.upkeep import reindex, revise_archive
    from videoscan.cli.summary import summarise, summarise_archive
    from videoscan.store.archives import archive_around, is_archive
    from videoscan.store.folder import OutputFolder

    changes, outputs, folder = given(arguments), outputs_from(arguments), arguments.folder
    if not is_archive(folder):
        if arguments.cameras:
            raise UsageError(f"{folder} holds one scan; leave out --camera.")
        results = archive_around(folder)
        scan = revise_scan(OutputFolder(folder), changes, arguments.source, outputs, terminal)
        if results:
            reindex(results, terminal)
        return summarise(scan, folder, terminal)
    if arguments.source:
        raise UsageError(f"for footage that has moved, run: videoscan scan FOLDER -o {folder}")
    outputs = replace(outputs, tables=arguments.tables)
    catalogue, problems = revise_archive(folder, changes, outputs, terminal, arguments.cameras)
    for problem in problems:
        terminal.warn(problem)
    code = summarise_archive(Outcome(catalogue, None), folder, terminal)
    return PARTLY_UNREADABLE if problems else code
