"""A receiver's URL, in a form that keeps its password and token out of everything shown."""

import ssl
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import quote, unquote, urlsplit

from videoscan.errors import UsageError

_AS_TYPED = "%/:=&?~+!$,;'@()*[]"


@dataclass(frozen=True)
class Endpoint:
    scheme: str
    host: str
    port: int | None
    path: str = field(repr=False)  # with its query; a webhook's is often its token
    user: str = field(repr=False)
    password: str = field(repr=False)

    @classmethod
    def parse(cls, text: str, flag: str, schemes: Sequence[str]) -> Self:
        """
        >>> Endpoint.parse("mqtt://me:p%2Fss@hub", "--mqtt", ["mqtt"]).password
        'p/ss'
        """
        try:
            parts = urlsplit(text.strip())
            host, port = (parts.hostname or "").encode("idna").decode(), parts.port
            # A password with a slash in it would be sent to a host of that name.
            is_cut = ":" in parts.netloc and "@" in parts.path + parts.fragment
            if parts.scheme not in schemes or not host or parts.fragment or is_cut or " " in host:
                raise ValueError
            path = quote(parts.path + f"?{parts.query}" * bool(parts.query), _AS_TYPED)
            user, password = (unquote(each or "") for each in (parts.username, parts.password))
            f"{user}{password}".encode()
        except ValueError:
            raise UsageError(
                f"{flag} takes an address like {schemes[0]}://HOST/PATH, or with "
                f"{schemes[-1]}://; in a password or path, write / as %2F, # as %23 and @ as %40."
            ) from None
        return cls(parts.scheme, host, port, path, user, password)

    @property
    def name(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}" + f":{self.port}" * (self.port is not None)


def verifying(ca_file: Path | None) -> ssl.SSLContext:
    """It trusts this system's authorities, and those in the file."""
    context = ssl.create_default_context()
    if ca_file:
        context.load_verify_locations(ca_file)
    return context


def cause_of(error: BaseException) -> str:
    """In the system's words, and never the receiver's, which could repeat what it was sent."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); give it with --ca-file"
    if isinstance(error, TimeoutError):
        return "it does not answer in time"
    said = getattr(error, "strerror", None) or "it broke off, or speaks another protocol"
    return f"{said[0].lower()}{said[1:]}; check its address"
