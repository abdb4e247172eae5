"""Where a stream comes from, in a form that keeps its password out of everything shown."""

import os
import re
import sys
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import quote

from videoscan.errors import UsageError
from videoscan.settings.limits import NAME_LETTERS

PASSWORD_VARIABLE = "VIDEOSCAN_PASSWORD"

_URL = re.compile(r"(rtsps?|https?)://(.+)", re.IGNORECASE)
_PLAIN_AUTHORITY = re.compile(r"(?:[^/?#]*@)?(?:[\w.-]+|\[[\w:.%]+\])(?::\d{1,5})?(?:[/?#]|$)")

# People paste passwords unescaped, so each pattern takes all that could belong to one.
_SECRETS = (
    re.compile(r"://?[^\s:/]*:(.*)@", re.DOTALL),  # rtsp://user:SECRET@host
    re.compile(r"[^\s:/]:(?![/\\])(\S*)@"),  # the same without its scheme
    # Makers agree on no name for it: ?pwd=, &loginpas=, /user=admin_password=.
    re.compile(r"\w\w://?[^\s=]*=(\S+)"),
    re.compile(r"(?:pass\w*|pwd|psw|token)=(\S+)", re.IGNORECASE),
    re.compile(r"(?<!\S)--?pass\w* (\S+)"),  # other programs have such a flag
)


@dataclass(frozen=True)
class Address:
    name: str  # no user, password, path or query: any of them may be the key to the camera
    url: str = field(repr=False)  # "-" for standard input

    @property
    def camera(self) -> str:
        """What it is called, unless it is given a name."""
        return "camera" if self.url == "-" else self.name.partition("://")[2][:NAME_LETTERS]

    @classmethod
    def parse(cls, text: str, password: str = "") -> Self:
        """`password` is for an address that names a user and has none of its own.

        >>> Address.parse("rtsp://admin:secret@door:554/main")
        Address(name='rtsp://door:554')
        """
        if text == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise UsageError("nothing is piped in; pipe a stream to `videoscan watch -`.")
            return cls("standard input", text)
        if not (match := _URL.fullmatch(text.strip())):
            if os.path.exists(text):  # noqa: PTH110 - Path.exists raises on over-long text
                raise UsageError(
                    f"{text} is not a stream; use `videoscan scan`, or `videoscan watch - < FILE`."
                )
            raise UsageError(
                "SOURCE must begin with rtsp://, rtsps://, http:// or https://, "
                "or be - for standard input."
            )
        scheme, rest = match[1].lower(), match[2]
        if not _PLAIN_AUTHORITY.match(rest):  # such as a password with a slash in it
            login, at, rest = rest.rpartition("@")
            rest = quote(login, safe=":%", errors="surrogateescape") + at + rest
        if not _PLAIN_AUTHORITY.match(rest):
            raise UsageError("SOURCE names no host; write it like rtsp://USER@HOST:554/PATH.")
        if _could_name_two_hosts(rest):
            raise UsageError(
                "SOURCE could name two hosts; within a password or path, write @ as %40, "
                "/ as %2F, ? as %3F and # as %23."
            )
        authority = re.split(r"[/?#]", redact(f"{scheme}://{rest}").partition("://")[2])[0]
        host = authority.rpartition("@")[2]
        return cls(f"{scheme}://{host}", f"{scheme}://{_with_password(rest, password)}")


def _with_password(rest: str, password: str) -> str:
    """
    >>> _with_password("admin@door/a@b", "p@ss%"), _with_password("door/a@b", "p@ss%")
    ('admin:p%40ss%25@door/a@b', 'door/a@b')
    """
    user = re.split(r"[/?#]", rest)[0].rpartition("@")[0]
    if not password or not user or ":" in user:
        return rest
    escaped = quote(password, safe="", errors="surrogateescape")
    return f"{user}:{escaped}{rest.removeprefix(user)}"


def _could_name_two_hosts(rest: str) -> bool:
    """A wrong guess would send part of a password to a stranger.

    >>> _could_name_two_hosts("admin:p@ss/1@door"), _could_name_two_hosts("door:81/?pwd=p@ss")
    (True, False)
    """
    authority = re.split(r"[/?#]", rest)[0]
    between, at, _ = rest.removeprefix(authority).rpartition("@")
    _, login, host = authority.rpartition("@")
    is_a_value = "=" in between and (not login or "." in host)
    return bool(at) and ":" in authority and not is_a_value


def redact(text: str) -> str:
    """
    >>> redact("rtsp://admin:p@ss/1@door:554/main"), redact("http://door/video?pwd=a&b")
    ('rtsp://admin:***@door:554/main', 'http://door/video?pwd=***')
    """
    spans = sorted(match.span(1) for pattern in _SECRETS for match in pattern.finditer(text))
    shown, position = "", 0
    for start, stop in spans:
        if start > position:
            shown += f"{text[position:start]}***"
        position = max(position, stop)
    return shown + text[position:]
