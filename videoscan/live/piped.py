"""Standard input as something that FFmpeg can read."""

import os
import sys
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from stat import S_ISREG
from typing import IO

_HEAD_BYTES = 4096


class Pipe:
    """Gives what has come so far, and takes no lock that would hold up the program's exit."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self.head = os.read(descriptor, _HEAD_BYTES)
        self.ran_dry = False

    def read(self, size: int) -> bytes:
        taken, self.head = self.head[:size], self.head[size:]
        taken = taken or os.read(self._descriptor, size)
        self.ran_dry = len(taken) < size
        return taken


def standard_input(stack: ExitStack) -> IO[bytes] | Pipe:
    file = stack.enter_context(os.fdopen(sys.stdin.fileno(), "rb", buffering=0, closefd=False))
    if S_ISREG(os.fstat(file.fileno()).st_mode):  # on Windows, a pipe says that it can seek
        return file
    pipe = Pipe(file.fileno())
    if _index_comes_last(pipe.head):
        return spooled(iter(lambda: pipe.read(2**16), b""), stack)
    return pipe


def _index_comes_last(head: bytes) -> bool:
    """Such an MP4 can be read only once all of it is there."""
    return head[4:8] == b"ftyp" and b"mdat" in head.partition(b"moov")[0]


def spooled(blocks: Iterable[bytes], stack: ExitStack) -> IO[bytes]:
    copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    copy.writelines(blocks)
    copy.seek(0)
    return copy
