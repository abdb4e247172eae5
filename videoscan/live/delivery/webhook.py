"""Posts each line as JSON."""

import json
from base64 import b64encode
from http.client import HTTPException
from pathlib import Path
from urllib import request
from urllib.error import URLError

from videoscan import __version__
from videoscan.live.delivery.courier import Parcel, Refused, Undelivered
from videoscan.live.delivery.endpoint import Endpoint, cause_of, verifying

_TIMEOUT_S = 10.0
_AWAY = (429, 502, 503, 504)  # what a server or its proxy says while it is busy or restarts


class Webhook:
    def __init__(self, url: str, ca_file: Path | None = None) -> None:
        endpoint = Endpoint.parse(url, "--webhook", ("http", "https"))
        self.name, self._url = endpoint.name, endpoint.name + endpoint.path
        self._headers = {
            "Content-Type": "application/json",
            "User-Agent": f"videoscan/{__version__}",
        }
        if endpoint.user or endpoint.password:
            login = b64encode(f"{endpoint.user}:{endpoint.password}".encode()).decode()
            self._headers["Authorization"] = f"Basic {login}"
        # With no handler for redirects, which would lose the body and pass on the password.
        self._opener = request.OpenerDirector()
        secure = request.HTTPSHandler(context=verifying(ca_file))
        for handler in (request.ProxyHandler(), request.HTTPHandler(), secure):
            self._opener.add_handler(handler)

    def deliver(self, parcel: Parcel) -> None:
        post = request.Request(self._url, json.dumps(parcel.line).encode(), self._headers)
        try:
            with self._opener.open(post, timeout=_TIMEOUT_S) as response:
                status = response.status
        except (OSError, HTTPException) as error:
            cause = error.__context__ if isinstance(error, URLError) else None
            raise Undelivered(cause_of(cause or error)) from None
        if status in _AWAY:
            raise Undelivered(f"it answers with status {status}")
        if status >= 300:
            raise Refused(f"it answers with status {status}; check its address and password")

    def close(self) -> None:
        """No connection is kept."""
