"""What the command's own process needs: streams to print to, and a Ctrl-C that always works."""

import os
import signal
import sys
import threading
from typing import Any

_ENDINGS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # a closed terminal tidies up as Ctrl-C does
_AGAIN_S = 0.02

interrupted = threading.Event()  # a library may turn the KeyboardInterrupt into another error


def take_charge() -> None:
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
