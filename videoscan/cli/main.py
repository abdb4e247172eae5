"""The `videoscan` command: picks a subcommand and turns errors into one line and an exit code."""

import argparse
import logging
import os
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from typing import Any, NoReturn

from videoscan import __version__
from videoscan.cli.commands import parser_for
from videoscan.cli.terminal import Terminal, logging_to_stderr, printable
from videoscan.errors import VideoscanError
from videoscan.live.address import redact
from videoscan.workers.tuning import tune_process

INTERRUPTED = 130

_log = logging.getLogger(__name__)

_ENDINGS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # a closed terminal tidies up as Ctrl-C does
_AGAIN_S = 0.02

interrupted = threading.Event()  # a library may turn the KeyboardInterrupt into another error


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
        parser = parser_for("".join(argv[:1]))
        if not argv:
            parser.print_help()
            return 0
        arguments = parser.parse_args(argv)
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
