"""videoscan scan"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path

from videoscan.cli.options import add_outputs, add_settings, given, outputs_from
from videoscan.cli.terminal import Terminal
from videoscan.progress import Listener

Scanning = Callable[[Listener], int]  # does it, prints what it found, and gives the exit code


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a video, a folder of numbered images, a folder of videos, or a pattern",
    )
    add_options(parser)


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="where to write (default: NAME.videoscan)"
    )
    add_outputs(parser)
    add_settings(parser)
    many = parser.add_argument_group("many files, or a long one")
    many.add_argument("--join", action="store_true", help="treat them as one camera's recording")
    where = many.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=int, metavar="N", help="how many processes scan (default: one a core)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="scan on this Dask cluster")


def run(arguments: Namespace, terminal: Terminal) -> int:
    _, scanning = prepare(arguments, terminal)
    assert scanning
    return scanning(terminal)


def prepare(
    arguments: Namespace, terminal: Terminal, reuses: bool = False
) -> tuple[Path, Scanning | None]:
    """The folder and the work, once the input is found. With `reuses`, it may be done already."""
    from videoscan.archive.finding import Found
    from videoscan.archive.inputs import open_inputs
    from videoscan.archive.outputs import holds_scan_of, scan_into, settings_kept
    from videoscan.archive.scanning import scan_archive
    from videoscan.cli.summary import summarise, summarise_archive
    from videoscan.decode.joined import open_joined
    from videoscan.settings.config import settings_from
    from videoscan.store.folder import OutputFolder
    from videoscan.workers.runner import Runner

    settings, outputs = settings_from(given(arguments)), outputs_from(arguments)
    runner = Runner(arguments.scheduler, arguments.workers)
    footage, default = open_inputs(
        arguments.inputs,
        settings,
        terminal,
        join=arguments.join,
        as_archive=bool(arguments.scheduler),
        pad_s=outputs.pad_s,
    )
    place = arguments.output or default
    if isinstance(footage, Found):
        return place, lambda listener: summarise_archive(
            scan_archive(footage, place, settings, outputs, runner, listener), place, terminal
        )
    if reuses:
        files = [Path(part.path) for part in footage.source.parts]
        if (kept := settings_kept(place, files, given(arguments))) != settings:
            footage = open_joined(files, kept, terminal, outputs.pad_s)
        settings = kept
    asks_more = given(arguments) or outputs.clips or outputs.render
    if reuses and not asks_more and holds_scan_of(place, footage.source):
        terminal.note(f"Already scanned, in {place}.")
        return place, None
    return place, lambda listener: summarise(
        scan_into(footage, settings, OutputFolder(place), outputs, listener, runner),
        place,
        terminal,
    )
