"""videoscan scan"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from videoscan.cli.classify import add_model, check_model, classify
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
    labels = parser.add_argument_group("labels")
    labels.add_argument("--classify", action="store_true", help="also run videoscan classify")
    add_model(labels)
    add_settings(parser)
    many = parser.add_argument_group("many files, or a long one")
    many.add_argument("--join", action="store_true", help="treat them as one camera's recording")
    where = many.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=int, metavar="N", help="how many processes scan (default: one a core)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="scan on this Dask cluster")


def run(arguments: Namespace, terminal: Terminal) -> int:
    check_model(arguments)
    folder, scanning = prepare(arguments, terminal)
    assert scanning
    code = scanning(terminal)
    return max(code, classify(folder, arguments, terminal, terminal) if arguments.classify else 0)


def prepare(
    arguments: Namespace, terminal: Terminal, reuses: bool = False
) -> tuple[Path, Scanning | None]:
    """The folder and the work, once the input is found. With `reuses`, it may be done already."""
    from videoscan.archive.inputs import default_folder, one_recording, require_files
    from videoscan.archive.joining import scan_joined
    from videoscan.archive.outputs import holds_scan_of, recovered_in, scan_into, settings_kept
    from videoscan.archive.scanning import scan_archive
    from videoscan.archive.stamps import known_videos
    from videoscan.archive.wishes import Wishes
    from videoscan.cli.summary import summarise, summarise_archive
    from videoscan.decode.joined import open_joined
    from videoscan.store.archives import is_archive
    from videoscan.store.folder import OutputFolder
    from videoscan.workers.runner import Runner

    inputs, outputs = arguments.inputs, outputs_from(arguments)
    runner = Runner(arguments.scheduler, arguments.workers)
    wishes = Wishes(given(arguments), outputs, runner, arguments.join, keeps=reuses)
    require_files(inputs)
    place = arguments.output or default_folder(inputs)
    is_many = is_archive(place) or (arguments.scheduler and not arguments.join)
    known = known_videos(place) if arguments.join else set()
    if is_many or not (one := one_recording(inputs, wishes, terminal, known)):
        wishes = replace(wishes, outputs=replace(outputs, tables=arguments.tables))
        return place, lambda listener: summarise_archive(
            scan_archive(inputs, place, wishes, listener), place, terminal
        )
    settings = one.settings
    if reuses:
        named = {"camera": settings.camera} if settings.camera else {}
        settings = settings_kept(place, one.paths, given(arguments) | named)
    if arguments.join:
        asked = one.paths, one.doubtful, settings, OutputFolder(place), outputs
        return place, lambda listener: summarise(
            scan_joined(*asked, listener, runner), place, terminal
        )
    scanned = recovered_in(place, one.paths[0], settings)
    footage = open_joined(one.paths, settings, terminal, outputs.pad_s, one.doubtful, scanned)
    asks_more = given(arguments) or outputs.clips or outputs.render
    if reuses and not asks_more and holds_scan_of(place, footage.source):
        terminal.note(f"Already scanned, in {place}.")
        return place, None
    return place, lambda listener: summarise(
        scan_into(footage, settings, OutputFolder(place), outputs, listener, runner),
        place,
        terminal,
    )
