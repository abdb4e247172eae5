"""The `videoscan` command: picks a subcommand and turns errors into one line and an exit code."""

import argparse
import logging
import os
import re
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from importlib import import_module
from typing import Any, NoReturn

from videoscan import __version__
from videoscan.cli.terminal import Terminal, logging_to_stderr, printable
from videoscan.errors import UsageError, VideoscanError
from videoscan.live.address import redact
from videoscan.workers.tuning import tune_process

# Each is a module here with `add_arguments(parser)` and `run(arguments, terminal) -> exit code`.
COMMANDS = {
    "review": "look through footage in the browser, scanning it first if need be",
    "scan": "find when something happened in a video, or in a folder of them",
    "find": "list the tracks that match a question: where, which way, when, how large",
    "classify": "label a scan's tracks as people, vehicles or animals; needs an extra",
    "pack": "hand over events as evidence: footage, stills, a page and hashes",
    "report": "rebuild a scan's segments and report, optionally with new thresholds",
    "forget": "remove an archive's old results, sparing what was kept",
    "render": "make annotated video, a GIF or a contact sheet from a scan",
    "export": "write a scan's segments as subtitles, chapters or an editor's timeline",
    "evaluate": "score a scan against labelled frames",
    "fit": "learn a camera's normal scene, for scan --baseline",
    "watch": "report events in a live stream as they happen",
}
INTERRUPTED = 130

_log = logging.getLogger(__name__)

_ENDINGS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # a closed terminal tidies up as Ctrl-C does
_AGAIN_S = 0.02

interrupted = threading.Event()  # a library may turn the KeyboardInterrupt into another error


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        message = re.sub(r"(://[^\s/]*/)\S+", r"\1***", redact(message))  # a path may be a token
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
    terminal = Terminal(arguments.quiet, arguments.verbose)
    try:
        exit_code = int(arguments.run(arguments, terminal))
    except (VideoscanError, OSError, MemoryError):  # `main` tells these in one line
        _log.info("%s failed", arguments.command, exc_info=True)
        raise
    finally:
        terminal.clear()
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


def take_charge() -> None:
    """What the process needs: streams to print to, and a Ctrl-C that always works."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # as under pythonw.exe and some schedulers
            setattr(sys, name, open(os.devnull, "w"))  # noqa: PTH123, SIM115
        getattr(sys, name).reconfigure(errors="backslashreplace")
    for number in filter(None, (getattr(signal, name, None) for name in _ENDINGS)):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _interrupt)
    sys.unraisablehook = _on_unraisable


def _interrupt(*_: object) -> None:
    interrupted.set()
    raise KeyboardInterrupt


def _on_unraisable(failure: Any) -> None:
    """Python drops an error raised in a finaliser, or in a callback such as the compiler's."""
    if failure.exc_type is KeyboardInterrupt:
        timer = threading.Timer(_AGAIN_S, _interrupt_main_thread)
        timer.daemon = True
        timer.start()
    elif not interrupted.is_set():
        sys.__unraisablehook__(failure)


def _interrupt_main_thread() -> None:
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)
    else:  # a true signal also ends a wait
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
