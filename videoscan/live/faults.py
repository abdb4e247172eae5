"""Why a stream failed, in words that never hold its address."""

import errno
import math
import ssl
import time
from collections.abc import Iterator
from contextlib import contextmanager

import av

_CHECK_ADDRESS = "check the address and port, and that the camera is on"
_CHECK_LOGIN = "check the user name and password"
_FAILED = "the connection failed"
_HOW_TO_TRUST = "give the camera's certificate with --ca-file, or accept any with --no-verify-tls"
_WRONG_NAME = (62, 64)  # OpenSSL's codes for a mismatch of host name, and of IP address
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


class ConnectionFailed(StreamError):
    """An unknown host, a refused certificate or a closed connection: FFmpeg calls them all EIO."""


def diagnosis(objection: OSError | None) -> ConnectionFailed:
    """With no objection to the first server, it may have redirected to another."""
    if objection is None:
        return ConnectionFailed(
            f"{_FAILED}, or led to a certificate that is not trusted",
            f"{_CHECK_ADDRESS}; or {_HOW_TO_TRUST}",
        )
    if not isinstance(objection, ssl.SSLCertVerificationError):
        return ConnectionFailed("no host of that name can be found")
    if objection.verify_code in _WRONG_NAME:
        return ConnectionFailed(
            "its certificate is for another name",
            "use that name, give it a new certificate and --ca-file, or use --no-verify-tls",
        )
    cause = f"its certificate is not trusted ({objection.verify_message})"
    return ConnectionFailed(cause, _HOW_TO_TRUST)


def silence(timeout_s: float) -> StreamError:
    return StreamError(f"no video came for {timeout_s:g} s", "check the source, or raise --timeout")


@contextmanager
def explained(timeout_s: float, deadline: float = math.inf) -> Iterator[None]:
    try:
        yield
    except av.FFmpegError as error:
        overdue = time.monotonic() >= deadline  # RTSP calls an answer that never came invalid
        if overdue or isinstance(error, av.error.ExitError) or error.errno == errno.ETIMEDOUT:
            raise silence(timeout_s) from None
        if error.errno == errno.EIO:
            raise ConnectionFailed(_FAILED) from None
        other = f"{_FAILED} ({error.strerror})", _CHECK_ADDRESS
        raise StreamError(*_EXPLANATIONS.get(type(error), other)) from None
