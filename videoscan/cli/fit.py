"""videoscan fit"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from videoscan.cli.options import add_settings, given
from videoscan.cli.terminal import Terminal, printable
from videoscan.errors import UsageError
from videoscan.settings.config import settings_from


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "clip", metavar="CLIP", type=Path, help="footage of the scene as it should be"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE.npz", help="where to write (default: NAME.npz)"
    )
    add_settings(
        parser,
        "config",
        "start",
        "end",
        "duration",
        "fps",
        "reference",
        "stream",
        "aspect",
        "points",
    )


def run(arguments: Namespace, terminal: Terminal) -> int:
    from videoscan.decode.opening import open_footage
    from videoscan.detect.background.baseline import save_baseline
    from videoscan.detect.background.fitting import fit_baseline
    from videoscan.store.lock import lone_file

    settings = settings_from(given(arguments))
    footage = open_footage(arguments.clip, settings, terminal)
    path = arguments.output or Path(Path(footage.source.name).stem + ".npz")
    is_a_scan = (path.parent / "scan.json").exists() and path.name == "detection.npz"
    if path.suffix.lower() != ".npz" or is_a_scan or path.resolve() == arguments.clip.resolve():
        raise UsageError(f"{path} is not a name for a baseline; use one like models/porch.npz.")
    with lone_file(path) as unfinished:
        save_baseline(fit_baseline(footage, settings, terminal), unfinished)
    terminal.clear()
    terminal.note("Judge other footage against it with: videoscan scan CLIP --baseline FILE")
    print(printable(str(path)))
    return 0
