"""The `videoscan` command: picks a subcommand and turns errors into one line and an exit code."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from importlib import import_module
from typing import NoReturn

from videoscan import __version__
from videoscan.cli.process import interrupted, take_charge
from videoscan.cli.terminal import Terminal, printable
from videoscan.cli.verbose import logging_to_stderr
from videoscan.errors import UsageError, VideoscanError
from videoscan.live.address import redact
from videoscan.workers.tuning import tune_process

# Each is a module here with `add_arguments(parser)` and `run(arguments, terminal) -> exit code`.
COMMANDS = {
    "review": "look through footage in the browser, scanning it first if need be",
    "scan": "find when something happened in a video, or in a folder of them",
    "find": "list the tracks that match a question: where, which way, when, how large",
    "pack": "hand over events as evidence: footage, stills, a page and hashes",
    "report": "rebuild a scan's segments and report, optionally with new thresholds",
    "render": "make annotated video, a GIF or a contact sheet from a scan",
    "export": "write a scan's segments as subtitles, chapters or an editor's timeline",
    "evaluate": "score a scan against labelled frames",
    "fit": "learn a camera's normal scene, for scan --baseline",
    "watch": "report events in a live stream as they happen",
}
INTERRUPTED = 130

_log = logging.getLogger(__name__)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    try:
        return _run_command(sys.argv[1:] if argv is None else argv)
    except VideoscanError as error:
        return _fail(str(error), error.exit_code)
    except MemoryError:
        return _fail("out of memory; lower --points, or scan less with --start and --end.", 1)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        return _fail(f"{error}; check the path, its permissions and the free space.", 1)
    except KeyboardInterrupt:
        print("videoscan: interrupted.", file=sys.stderr)
        return INTERRUPTED


def run() -> NoReturn:
    """The installed command."""
    exit_code = INTERRUPTED
    with suppress(KeyboardInterrupt, OSError):
        take_charge()
        tune_process()
        exit_code = main()
        sys.stdout.flush()
    os._exit(exit_code)  # every file is closed, and unloading Numba takes a quarter of a second


def _run_command(argv: Sequence[str]) -> int:
    try:
        arguments = _parse(argv)
        with logging_to_stderr() if arguments.verbose else nullcontext():
            return _run_logged(arguments)
    except Exception:
        if interrupted.is_set():
            raise KeyboardInterrupt from None
        raise


def _run_logged(arguments: argparse.Namespace) -> int:
    """The arguments stay out of the log, since one may be a password."""
    python = sys.version.split()[0]
    _log.info("videoscan %s %s, on Python %s", __version__, arguments.command, python)
    try:
        with Terminal(arguments.quiet, arguments.verbose) as terminal:
            exit_code = int(arguments.run(arguments, terminal))
    except (VideoscanError, OSError, MemoryError):  # `main` tells these in one line
        _log.info("%s failed", arguments.command, exc_info=True)
        raise
    _log.info("%s ended with exit code %d", arguments.command, exit_code)
    return exit_code


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="videoscan", description="Find when something happened in footage.")
    parser.add_argument("--version", action="version", version=f"videoscan {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        sentence = f"{summary[0].upper()}{summary[1:]}."
        # Abbreviated flags would break whenever a new flag made them ambiguous.
        subparser = subparsers.add_parser(
            name, help=summary, description=sentence, allow_abbrev=False
        )
        if name in argv[:1]:
            command = import_module(f"videoscan.cli.{name}")
            command.add_arguments(subparser)
            subparser.add_argument(
                "-q", "--quiet", action="store_true", help="no progress or notes; warnings remain"
            )
            subparser.add_argument(
                "-v", "--verbose", action="store_true", help="log what is done, with tracebacks"
            )
            subparser.set_defaults(command=name, run=command.run)
    return parser.parse_args(argv)


def _fail(message: str, exit_code: int) -> int:
    print(f"videoscan: error: {printable(redact(message))}", file=sys.stderr)
    return exit_code
