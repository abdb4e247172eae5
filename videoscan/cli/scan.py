"""videoscan scan"""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path

from videoscan.cli.options import (
    add_outputs,
    add_settings,
    given_settings,
    outputs_from,
    settings_from,
)
from videoscan.cli.terminal import Terminal
from videoscan.errors import UsageError, VideoscanError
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
    settings, outputs = settings_from(arguments), outputs_from(arguments)
    if arguments.workers is not None and arguments.workers < 1:
        raise UsageError(f"--workers takes a whole number, 1 or more, not {arguments.workers}.")
    if any(text == "-" or re.match(r"\w{3,}://", text) for text in arguments.inputs):
        raise UsageError("scan reads files; for an address or standard input, use videoscan watch.")

    from videoscan.archive.finding import find_recordings, is_one_recording
    from videoscan.cli.summary import summarise, summarise_archive
    from videoscan.decode.joined import open_joined
    from videoscan.outputs import holds_scan_of, scan_into
    from videoscan.store.folder import OutputFolder
    from videoscan.workers.runner import Runner

    runner = Runner(arguments.scheduler, arguments.workers)
    if is_one_recording(arguments.inputs) and not arguments.scheduler:
        paths, doubtful = arguments.inputs, set[Path]()
        place = arguments.output or _default_folder(Path(paths[0]))
    else:
        found = find_recordings(arguments.inputs).within(settings)
        paths, doubtful = found.recordings, found.doubtful
        place = arguments.output or _default_folder(found.root)
        for note in found.notes:
            terminal.warn(note)
        if not arguments.join:
            from videoscan.archive.scanning import scan_archive

            return place, lambda listener: summarise_archive(
                scan_archive(found, place, settings, outputs, runner, listener), place, terminal
            )
        for failure in found.failures.values():  # a joined timeline has no place to show these
            raise VideoscanError(failure)
    footage = open_joined(paths, settings, terminal, outputs.pad_s, doubtful)
    asks_more = given_settings(arguments) or outputs.clips or outputs.render
    if reuses and not asks_more and holds_scan_of(place, footage.source):
        terminal.note(f"Already scanned, in {place}.")
        return place, None
    return place, lambda listener: summarise(
        scan_into(footage, settings, OutputFolder(place), outputs, listener, runner),
        place,
        terminal,
    )


def _default_folder(path: Path) -> Path:
    name = path.resolve().name if path.is_dir() else path.stem
    return Path(f"{name or 'recordings'}.videoscan")
