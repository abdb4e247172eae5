"""Listens on this machine alone, and lets in only whoever has the address."""

import html
import logging
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from flask import Flask, Response, abort, g, request
from waitress import create_server, wasyncore

from videoscan.errors import UsageError
from videoscan.review.server.page import door_page
from videoscan.review.server.routes import add_routes
from videoscan.review.server.site import Site
from videoscan.settings import limits

_HOST = "127.0.0.1"
# Browsers send every port the cookies that any program set for this host: up to 180 of 4 kB.
_HEADER_BYTES = 2**20
_POLICY = (
    "default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; "
    "img-src 'self' data:; media-src 'self' blob:; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)

_log = logging.getLogger(__name__)


@contextmanager
def serving(site: Site, port: int = 0) -> Iterator[str]:
    """Yield the address, which holds the key."""
    try:
        listener = socket.create_server((_HOST, port))
    except (OSError, OverflowError):
        raise UsageError(
            f"cannot listen on port {port}; choose another, or leave it out."
        ) from None
    key, port, channels = secrets.token_urlsafe(24), listener.getsockname()[1], dict[int, object]()
    logging.getLogger("waitress").setLevel(logging.CRITICAL)  # it warns of every queue
    server = create_server(
        _app(site, key, port),
        map=channels,
        sockets=[listener],
        threads=8,
        ident=None,
        max_request_body_size=limits.REQUEST_BYTES,
        max_request_header_size=_HEADER_BYTES,
        channel_request_lookahead=1,  # so that a conversion can tell when nobody waits for it
    )
    thread = threading.Thread(target=server.run, name="videoscan-server", daemon=True)
    thread.start()
    _log.info("Listening on %s:%d", _HOST, port)
    try:
        yield f"http://{_HOST}:{port}/?key={key}"
    finally:
        server.task_dispatcher.shutdown(timeout=2)
        with suppress(OSError):
            server.trigger.pull_trigger(lambda: wasyncore.close_all(channels))
        thread.join(2)


@contextmanager
def redirect_file(address: str) -> Iterator[Path]:
    """A page that leads to the address, in a folder that only this user can read.

    Any user can read a browser's command line, so it is given this file, as Jupyter does.
    """
    link = html.escape(address)
    with TemporaryDirectory(prefix="videoscan-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "open.html")
        path.touch(0o600)
        path.write_text(
            f'<!doctype html><meta http-equiv="refresh" content="0;url={link}">'
            f'<a href="{link}">Open the review page</a>\n'
        )
        yield path


def _app(site: Site, key: str, port: int) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.json.sort_keys = False  # type: ignore[attr-defined]
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (_HOST, "localhost")}

    @app.before_request
    def admit() -> Response | None:
        """The key is in no cookie, since every other port on this machine would be sent it."""
        g.nonce, host = secrets.token_urlsafe(16), request.headers.get("Host")
        is_ours = host in hosts and request.origin in (None, f"http://{host}")
        has_key = secrets.compare_digest(request.args.get("key", "").encode(), key.encode())
        if is_ours and not has_key and request.path == "/":  # a reload, or a bookmark
            return Response(door_page(g.nonce), 403, mimetype="text/html")
        if not (is_ours and has_key):
            abort(403, "Use the whole address that videoscan review printed.")
        return None

    @app.after_request
    def confine(response: Response) -> Response:
        # The path alone, since the query holds the key.
        _log.debug("%s %s: %d", request.method, request.path, response.status_code)
        response.headers["Content-Security-Policy"] = _POLICY.format(nonce=g.nonce)
        response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    add_routes(app, site)
    return app
