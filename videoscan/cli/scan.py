"""videoscan scan"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from videoscan.cli.options import add_outputs, add_settings, outputs_from, settings_from
from videoscan.cli.terminal import Terminal


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("inputs", nargs=1, metavar="INPUT", help="a video")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="where to write (default: NAME.videoscan)"
    )
    add_outputs(parser)
    add_settings(parser)


def run(arguments: Namespace, terminal: Terminal) -> int:
    from videoscan.cli.summary import summarise
    from videoscan.decode.opening import open_footage
    from videoscan.export.folder import OutputFolder
    from videoscan.outputs import write_scan
    from videoscan.pipeline import scan_footage

    settings, outputs = settings_from(arguments), outputs_from(arguments)
    path = Path(arguments.inputs[0])
    footage = open_footage(path, fps=settings.fps, start_time=settings.start_time)
    folder = OutputFolder(arguments.output or Path(f"{path.stem}.videoscan"))
    folder.check(outputs.names)
    result = scan_footage(footage, settings, terminal)
    write_scan(result, footage, folder, outputs, terminal)
    return summarise(result, folder.path, terminal)
