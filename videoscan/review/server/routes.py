"""What the page may ask for. No part of an address is ever used as a path."""

import json
import logging
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any
from urllib.parse import quote

from flask import Flask, Response, abort, g, request, send_file
from msgspec import Meta, Struct
from werkzeug.exceptions import HTTPException

from videoscan.errors import UsageError, VideoscanError
from videoscan.review.server.counting import counts_for
from videoscan.review.server.coverage import beside, coverage_for, moment_in
from videoscan.review.server.heat import heat_wash
from videoscan.review.server.jobs import Busy
from videoscan.review.server.lanes import MOST_COLUMNS, lanes_for
from videoscan.review.server.listing import card_named, for_page
from videoscan.review.server.packing import PackOrder, contents_for, kept_table, preview_of
from videoscan.review.server.page import details_of, review_page, waiting_page
from videoscan.review.server.playback import boxes_in, sound_in
from videoscan.review.server.questions import Question, Range, in_page_words, understood
from videoscan.review.server.results import Outdated, Results, key_of, stamp_of
from videoscan.review.server.site import Site
from videoscan.review.server.zones import places_of, save_place
from videoscan.store.marks import Opinion
from videoscan.store.recordings import Recording

_STATUSES = {Outdated: 412, Busy: 423, UsageError: 400, VideoscanError: 409, OSError: 409}
_CACHED = {"Cache-Control": "private, max-age=3600"}

_log = logging.getLogger(__name__)


class _Paging(Struct):
    listing: Annotated[str, Meta(max_length=64)] = ""
    skip: Annotated[int, Meta(ge=0)] = 0
    most: Annotated[int, Meta(ge=1, le=2000)] = 200


class _Lanes(Struct):
    columns: Annotated[int, Meta(ge=1, le=MOST_COLUMNS)]
    range: Range | None = None
    camera: str = ""


def add_routes(app: Flask, site: Site) -> None:
    @app.get("/")
    def page() -> bytes:
        if site.results is None:
            return waiting_page(site.title, g.nonce)
        results = _results(site)
        results.look_again()
        return review_page(site.title, results, g.nonce)

    @app.get("/scanning")
    def scanning() -> dict[str, Any]:
        edition = site.results and site.results.edition_on_disk()
        return site.scanning.state() | {"finished": site.results is not None, "edition": edition}

    _add_question_routes(app, site)
    _add_job_routes(app, site)
    _add_recording_routes(app, site)

    @app.errorhandler(Exception)
    def explain(error: Exception) -> Response:
        if isinstance(error, HTTPException):
            message, status = str(error.description), error.code
        else:
            _log.info("%s %s failed", request.method, request.path, exc_info=error)
            status = next((s for kind, s in _STATUSES.items() if isinstance(error, kind)), 500)
            message = (
                str(error) if status < 500 else f"that failed ({error!r}); load the page again."
            )
        return Response(in_page_words(message), status, mimetype="text/plain")


def _add_question_routes(app: Flask, site: Site) -> None:
    turn = threading.Lock()

    @contextmanager
    def in_turn() -> Iterator[None]:
        """For what may take seconds. Most are no longer wanted by then, if someone is zooming."""
        with turn:
            _give_up_if_unwanted()
            yield

    @app.post("/ask")
    def ask() -> dict[str, Any]:
        paging = understood(_body(), _Paging)
        results = _results(site)
        question = Question.of(_body(), has_labels=results.catalogue.has_labels())
        return site.listings.page(results, question, paging.listing, paging.skip, paging.most)

    @app.post("/count")
    @in_turn()
    def count() -> dict[str, Any]:
        return counts_for(_results(site), Question.of(_body(), to_count=True))

    @app.post("/coverage")
    @in_turn()
    def coverage() -> dict[str, Any]:
        return coverage_for(_results(site), Question.of(_body()))

    @app.post("/lanes")
    @in_turn()
    def lanes() -> dict[str, Any]:
        results, asked = _results(site), understood(_body(), _Lanes)
        camera = asked.camera if asked.camera in results.catalogue.cameras() else None
        return lanes_for(results, asked.range, asked.columns, camera)

    @app.get("/moments")
    def moments() -> list[dict[str, Any]]:
        """Of one camera or of all, at a time that may be `by` another camera's clock."""
        results, at_s = _results(site), _time_s()
        dated, by = request.args.get("dated") == "1", _camera(results, "by")
        one = _camera(results, "camera")
        asked = [one] if one else results.axis.cameras(dated)
        return [
            moment_in(results, name, results.axis.by_other_clock(at_s, by or name, name), dated)
            for name in results.cameras()
            if name in asked
        ]

    @app.get("/view")
    def view() -> dict[str, Any]:
        """The recording whose picture stands for a camera: its latest."""
        results = _results(site)
        latest_first = results.catalogue.summaries([_camera(results, "camera")], backwards=True)
        for summary in latest_first:
            if results.recording(summary.number):
                return results.described(summary.number)
        raise UsageError("nothing of this camera has been scanned; choose another.")


def _add_job_routes(app: Flask, site: Site) -> None:
    @app.get("/job")
    def job() -> dict[str, Any]:
        return site.jobs.state(request.args.get("kind"))

    @app.delete("/job")
    def cancel() -> dict[str, Any]:
        site.jobs.cancel(request.args.get("kind"))
        return {}

    @app.post("/synopsis")
    def synopsis() -> dict[str, Any]:
        return site.start_synopsis(_results(site), Question.of(_body()), _sent("density", int))

    @app.get("/synopsis.mp4")
    def synopsis_video() -> Response:
        return send_file(site.synopsis) if site.synopsis.is_file() else abort(404)

    @app.post("/pack")
    def pack() -> dict[str, Any]:
        return site.start_pack(_results(site), understood(_body(), PackOrder))

    @app.post("/pack/preview")
    def pack_preview() -> dict[str, Any]:
        results = _results(site)
        return preview_of(results, contents_for(results, understood(_body(), PackOrder)))

    @app.get("/pack.zip")
    def pack_zip() -> Response:
        name = request.args.get("name", "")
        content = site.packs.zipped(name) or abort(404)
        saved_as = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}.zip"}
        return Response(content, 200, saved_as, "application/zip")

    @app.get("/kept.csv")
    def kept_csv() -> Response:
        return Response(kept_table(_results(site)), mimetype="text/csv")


def _add_recording_routes(app: Flask, site: Site) -> None:
    def route(method: str, rule: str, by_key: bool = False) -> Callable[[Callable[..., Any]], None]:
        """The view is given the recording that the address numbers."""

        def add(view: Callable[..., Any]) -> None:
            def numbered(number: int, **more: Any) -> Any:
                if not (recording := _results(site).recording(number)):
                    abort(404, "That recording is not among these results.")
                if by_key:
                    _require_current(recording)
                return view(recording, **more)

            app.add_url_rule(f"/<int:number>/{rule}", view.__name__, numbered, methods=[method])

        return add

    @route("GET", "about")
    def about(recording: Recording) -> dict[str, Any]:
        results = _results(site)
        found = card_named(results, recording, request.args.get("card", ""))
        return for_page(results, found) | {"recording": results.described(recording.number)}

    @route("GET", "beside")
    def next_file(recording: Recording) -> dict[str, Any]:
        return beside(_results(site), recording.number, request.args.get("way") == "-1")

    @route("GET", "details")
    def details(recording: Recording) -> dict[str, Any]:
        return details_of(_results(site).scan_of(recording))

    @route("POST", "mark")
    def mark(recording: Recording) -> dict[str, Any]:
        results, key = _results(site), _sent("key", str)
        if track_id := _sent("trackId", str, type(None)):
            key = key_of(recording, track_id)
        else:
            _require_current(recording)
        fields = {name: _sent(name, str) for name in Opinion._fields if name in _body()}
        subject = results.subject(recording, key)
        opinion = results.mark(recording, key, fields, _sent("was", str, type(None)))
        if any(opinion):
            site.pictures.keep(recording, subject)
        if "label" in _body():
            return opinion._asdict() | site.correct(_sent("trackId", str), _sent("label", str))
        return opinion._asdict()

    @route("GET", "places")
    def places(recording: Recording) -> dict[str, Any]:
        return places_of(recording)

    @route("POST", "places")
    def add_place(recording: Recording) -> dict[str, Any]:
        kind, name, shape = (_sent(name, str) for name in ("kind", "name", "shape"))
        return save_place(recording, kind, name, shape, bool(_sent("replaces", bool, type(None))))

    @route("GET", "heat.png")
    def heat(recording: Recording) -> Response:
        return Response(heat_wash(_results(site), recording), 200, _CACHED, "image/png")

    @route("GET", "pictures/<name>", by_key=True)
    def picture(recording: Recording, name: str) -> Response:
        content = site.pictures.get(recording, name, _give_up_if_unwanted)
        return Response(content, 200, _CACHED, "image/jpeg")

    @route("GET", "hidden.jpg", by_key=True)
    def hidden(recording: Recording) -> Response:
        content = site.packs.hidden_still(_results(site), recording, request.args.get("card", ""))
        return Response(content, mimetype="image/jpeg")

    @route("GET", "glimpse.jpg")
    def glimpse(recording: Recording) -> Response:
        content = site.pictures.glimpse(recording, _time_s(), _give_up_if_unwanted)
        return Response(content, 200, _CACHED, "image/jpeg")

    @route("GET", "video/<int:piece>")
    def video(recording: Recording, piece: int) -> Response:
        content, times_s = site.player.piece(recording, piece, _give_up_if_unwanted)
        return Response(content, 200, {"Frame-Times": json.dumps(times_s)}, "video/mp4")

    @route("GET", "sound/<int:piece>")
    def sound(recording: Recording, piece: int) -> Response:
        content = sound_in(recording, _results(site).footage_of(recording), piece)
        return Response(content, 200 if content else 204, mimetype="audio/wav")

    @route("GET", "boxes/<int:piece>")
    def boxes(recording: Recording, piece: int) -> list[Any]:
        return boxes_in(recording, piece, _results(site).scan_of)

    @route("GET", "frame.png")
    def frame(recording: Recording) -> Response:
        return Response(site.player.frame(recording, _time_s()), mimetype="image/png")


def _results(site: Site) -> Results:
    if site.results is None:
        abort(409, "The scan is not done yet.")
    site.results.keep_up()
    return site.results


def _require_current(recording: Recording) -> None:
    """A key from before a new scan would name another track."""
    if request.args.get("stamp") not in (None, stamp_of(recording)):
        raise Outdated


def _body() -> dict[str, Any]:
    try:
        body = request.get_json()
    except RecursionError:
        body = None
    return body if isinstance(body, dict) else abort(400, "The request is not one of the page's.")


def _sent(name: str, *kinds: type) -> Any:
    value = _body().get(name)
    return value if type(value) in kinds else abort(400, f"The request lacks its {name}.")


def _time_s() -> float:
    time_s = request.args.get("at", math.nan, float)
    return time_s if abs(time_s) < 2e10 else abort(400, "The request lacks its time.")


def _camera(results: Results, argument: str) -> str:
    name = request.args.get(argument, "")
    if name and name not in results.catalogue.cameras():
        raise UsageError(f"there is no camera {name!r}; choose another.")
    return name


def _give_up_if_unwanted() -> None:
    if request.environ["waitress.client_disconnected"]():
        abort(408)
