"""Why a stream failed, in words that never hold its address."""

import errno
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

import av

from videoscan.live.trust import ANYONE, Trust

_CHECK_ADDRESS = "check the address and port, and that the camera is on"
_CHECK_LOGIN = "check the user name and password"
NOT_VIDEO = "it does not send video", "give the address of the stream itself, not of a web page"
_EXPLANATIONS = {
    av.error.HTTPUnauthorizedError: ("the login was refused", _CHECK_LOGIN),
    av.error.HTTPForbiddenError: ("access is forbidden", _CHECK_LOGIN),
    av.error.HTTPNotFoundError: ("there is no stream at that path", "see the camera's manual"),
    av.error.ConnectionRefusedError: ("nothing is listening there", _CHECK_ADDRESS),
    av.error.ConnectionResetError: ("the other end hung up", _CHECK_ADDRESS),
    av.error.InvalidDataError: NOT_VIDEO,
    av.error.ArgumentError: NOT_VIDEO,  # what a whitelist refuses
    av.error.EOFError: ("it ended without sending video", _CHECK_ADDRESS),
}


class StreamError(Exception):
    """Its words never hold the address, as FFmpeg's do."""

    def __init__(self, cause: str, cure: str = _CHECK_ADDRESS) -> None:
        self.cause, self.cure = cause, cure


def silence(timeout_s: float) -> StreamError:
    return StreamError(f"no video came for {timeout_s:g} s", "check the source, or raise --timeout")


@contextmanager
def explained(
    timeout_s: float, deadline: float = math.inf, trust: Trust = ANYONE
) -> Iterator[None]:
    try:
        yield
    except av.FFmpegError as error:
        overdue = time.monotonic() >= deadline  # RTSP calls an answer that never came invalid
        if overdue or isinstance(error, av.error.ExitError) or error.errno == errno.ETIMEDOUT:
            raise silence(timeout_s) from None
        # An unknown host, a failed handshake and a closed connection all come as EIO.
        detail = "" if error.errno == errno.EIO else f" ({error.strerror})"
        other = (f"the connection failed{detail}", _CHECK_ADDRESS)
        if trust.is_checked and not detail:
            other = "the connection failed, or its certificate is not trusted", "check --ca-file"
        raise StreamError(*_EXPLANATIONS.get(type(error), other)) from None
