"""Settings for a process that is ours alone: the command, or one of its workers."""

import ctypes
import gc
import os
import sys
from contextlib import suppress

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # as in glibc's malloc.h


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def tune_process() -> None:
    """Call it before NumPy and OpenCV are imported. Workers inherit what concerns those."""
    # Their pools only get in the way of our own threads, on pictures this small.
    os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Starting Numba makes objects by the hundred thousand, while the decoder waits for the GIL.
    gc.set_threshold(20_000)
    sys.setswitchinterval(0.0005)
    # Otherwise each reading thread's heap keeps the tables of a long MP4 after it is closed.
    with suppress(AttributeError, OSError):
        set_option = ctypes.CDLL("libc.so.6").mallopt
        for option, value in ((_TRIM_THRESHOLD, 2**24), (_MMAP_THRESHOLD, 2**22), (_ARENA_MAX, 2)):
            set_option(option, value)
