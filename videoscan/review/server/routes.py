"""What the page may ask for. No part of an address is ever used as a path."""

import json
import logging
import math
from collections.abc import Callable
from typing import Any

from flask import Flask, Response, abort, g, request, send_file
from werkzeug.exceptions import HTTPException

from videoscan.errors import UsageError, VideoscanError
from videoscan.review.server.page import details_of, review_page, waiting_page
from videoscan.review.server.playback import boxes_in
from videoscan.review.server.results import Results
from videoscan.review.server.site import Site
from videoscan.store.marks import Opinion
from videoscan.store.recordings import Recording
from videoscan.text.words import without_folders

_ALL = slice(None)

_log = logging.getLogger(__name__)


def add_routes(app: Flask, site: Site) -> None:
    @app.get("/")
    def page() -> bytes:
        if site.results is None:
            return waiting_page(site.title, g.nonce)
        if site.results.is_outdated(site.results.listed):
            site.open()
        results = site.results
        return review_page(site.title, results.listed, results.edition, g.nonce)

    @app.get("/scanning")
    def scanning() -> dict[str, Any]:
        return site.scanning.state() | {"finished": site.results is not None}

    @app.post("/ask")
    def ask() -> dict[str, Any]:
        return _results(site, _ALL).cards(_sent("filters", dict)).for_page()

    @app.get("/job")
    def job() -> dict[str, Any]:
        return site.jobs.state()

    @app.delete("/job")
    def cancel() -> dict[str, Any]:
        site.jobs.cancel()
        return {}

    @app.post("/synopsis")
    def synopsis() -> dict[str, Any]:
        asked = _sent("filters", dict), _sent("cards", list), _sent("density", int)
        return site.start_synopsis(_results(site, _ALL).matches(*asked[:2]), asked[2])

    @app.get("/synopsis.mp4")
    def synopsis_video() -> Response:
        return send_file(site.synopsis) if site.synopsis.is_file() else abort(404)

    @app.post("/pack")
    def pack() -> dict[str, Any]:
        return site.start_pack(_results(site, _ALL), _sent("name", str), _sent("notes", str))

    @app.get("/pack.zip")
    def pack_zip() -> Response:
        if (zipped := site.zipped_pack()) is None:
            abort(404)
        return send_file(zipped[0], as_attachment=True, download_name=zipped[1])

    _add_recording_routes(app, site)

    @app.errorhandler(Exception)
    def explain(error: Exception) -> Response:
        if isinstance(error, HTTPException):
            return Response(
                without_folders(str(error.description)), error.code, mimetype="text/plain"
            )
        _log.info("%s %s failed", request.method, request.path, exc_info=error)
        if isinstance(error, VideoscanError | OSError):
            message, status = str(error), 400 if isinstance(error, UsageError) else 409
        else:
            message, status = f"that failed ({error!r}); load the page again.", 500
        return Response(without_folders(message), status, mimetype="text/plain")


def _add_recording_routes(app: Flask, site: Site) -> None:
    def route(method: str, rule: str) -> Callable[[Callable[..., Any]], None]:
        """The view is given the recording that the address numbers."""

        def add(view: Callable[..., Any]) -> None:
            def numbered(number: int, **more: Any) -> Any:
                own = slice(number, number + 1)
                recording = next(iter(_results(site, own).listed[own]), None)
                return view(recording, **more) if isinstance(recording, Recording) else abort(404)

            app.add_url_rule(f"/<int:number>/{rule}", view.__name__, numbered, methods=[method])

        return add

    @route("GET", "details")
    def details(recording: Recording) -> dict[str, Any]:
        return details_of(recording, _results(site).scan_of(recording))

    @route("POST", "mark")
    def mark(recording: Recording) -> dict[str, Any]:
        opinion = Opinion(_sent("verdict", str), _sent("note", str))
        _results(site).mark(recording, _sent("key", str), opinion)
        return {}

    @route("GET", "places")
    def places(recording: Recording) -> dict[str, Any]:
        return _results(site).places(recording)

    @route("POST", "places")
    def save_place(recording: Recording) -> dict[str, Any]:
        place = (_sent(name, str) for name in ("kind", "name", "shape"))
        return {"file": _results(site).save_place(recording, *place)}

    @route("GET", "pictures/<name>")
    def picture(recording: Recording, name: str) -> Response:
        content = _results(site).picture(recording, name, _give_up_if_unwanted)
        return Response(content, 200, {"Cache-Control": "private, max-age=3600"}, "image/jpeg")

    @route("GET", "video/<int:piece>")
    def video(recording: Recording, piece: int) -> Response:
        content, times_s = _results(site).player.piece(recording, piece, _give_up_if_unwanted)
        return Response(content, 200, {"Frame-Times": json.dumps(times_s)}, "video/mp4")

    @route("GET", "boxes/<int:piece>")
    def boxes(recording: Recording, piece: int) -> list[Any]:
        return boxes_in(recording, piece, _results(site).scan_of)

    @route("GET", "frame.png")
    def frame(recording: Recording) -> Response:
        if not math.isfinite(time_s := request.args.get("at", math.nan, float)):
            abort(400)
        return Response(_results(site).player.frame(recording, time_s), mimetype="image/png")


def _results(site: Site, needed: slice = slice(0)) -> Results:
    """A page that is older than the results would put its marks on the wrong tracks."""
    results = site.results
    is_current = results and request.args.get("edition") == results.edition
    if not results or not is_current or results.is_outdated(results.listed[needed]):
        abort(409, "The results have changed; load the page again.")
    return results


def _sent(name: str, kind: type) -> Any:
    try:
        value = request.get_json()[name]
    except (LookupError, TypeError, RecursionError):
        value = None
    return value if type(value) is kind else abort(400, f"The request lacks its {name}.")


def _give_up_if_unwanted() -> None:
    if request.environ["waitress.client_disconnected"]():
        abort(408)
