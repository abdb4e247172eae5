"""Which servers to believe."""

import socket
import ssl
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from videoscan.errors import UsageError

_TLS_PORTS = {"https": 443, "rtsps": 322}
_HANDSHAKE_S = 2.0


@dataclass(frozen=True)
class Trust:
    """By default, those whose certificate names them and comes from this system's authorities."""

    verify: bool = True
    ca_file: Path | None = None  # in place of those authorities

    def __post_init__(self) -> None:
        if self.ca_file and not self.verify:
            raise UsageError("--no-verify-tls would ignore --ca-file; give only one of them.")
        try:
            if self.ca_file:
                ssl.create_default_context(cafile=self.ca_file)
        except (OSError, ValueError):
            raise UsageError(
                f"{self.ca_file} holds no certificate that can be read; give --ca-file a PEM file."
            ) from None

    def options(self) -> dict[str, str]:
        """For FFmpeg, which was built elsewhere and may not know where this system's list is."""
        if not self.verify:
            return {"tls_verify": "0"}
        authorities = self.ca_file or ssl.get_default_verify_paths().cafile
        return {"tls_verify": "1"} | ({"ca_file": str(authorities)} if authorities else {})

    def objection(self, url: str) -> OSError | None:
        """What is wrong with this server's name or certificate, which FFmpeg does not tell.

        It only shakes hands, and serves only to word an error.
        """
        try:
            parts = urlsplit(url)
            socket.getaddrinfo(parts.hostname, None)
            if parts.scheme in _TLS_PORTS:
                context = ssl.create_default_context(cafile=self.ca_file)
                server = parts.hostname, parts.port or _TLS_PORTS[parts.scheme]
                with socket.create_connection(server, _HANDSHAKE_S) as plain:
                    context.wrap_socket(plain, server_hostname=parts.hostname).close()
        except (socket.gaierror, ssl.SSLCertVerificationError) as error:
            return error
        except (OSError, ValueError):
            pass
        return None


SYSTEM = Trust()
