"""Ways to read the served page, and to ask its server."""

import glob
import io
import json
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.browser import press
from tests.decode.samples import number_in


class Client:
    def __init__(self, address):
        self.host, self.query = urlsplit(address).netloc, urlsplit(address).query

    def __call__(self, path, body=None, query=None, method=None, **headers):
        connection = HTTPConnection(self.host, timeout=30)
        connection.request(
            method or ("GET" if body is None else "POST"),
            f"{path}{'&' if '?' in path else '?'}{self.query if query is None else query}",
            body if body is None or isinstance(body, bytes) else json.dumps(body),
            {"Content-Type": "application/json"} | headers,
        )
        with connection.getresponse() as response:
            return response.status, response.read()

    def json(self, path, body=None):
        status, content = self(path, body)
        assert status == 200, content
        return json.loads(content)

    def ask(self, path="/ask", **question):
        return self.json(path, {"filters": {}} | question)

    def cards(self, **question):
        return cards_in(self.ask(**question))


def cards_in(reply):
    """Each has its recording's description, and `at` for its place on the timeline."""
    recordings = {one["number"]: one for one in reply["recordings"]}
    cards = [dict(zip(reply["fields"], row, strict=True)) for row in reply["cards"]]
    return [
        card | {"of": (own := recordings[card["recording"]]), "at": own["zero"] + card["start"]}
        for card in cards
    ]


def expect_shown(page, *seconds):
    expect(page.locator(".card strong")).to_have_text([f"18:30:{s:02}" for s in seconds])


def expect_phase(page, phase):
    expect(page.locator("#stage")).to_have_attribute("data-phase", phase)


def extent(page, selector):
    """Of a path in the timeline, as shares of its width."""
    ends = page.locator(selector).first.evaluate("""path => {
        const { x, width } = path.getBBox(), whole = path.ownerSVGElement.viewBox.baseVal.width;
        return [x / whole, (x + width) / whole];
    }""")
    return pytest.approx(ends, abs=0.01)


def number_on_screen(page):
    """From a screenshot, since a video element may hold a later frame than it shows."""
    expect_phase(page, "paused")
    hidden = "#boxes, #state, #messages { display: none !important }"
    shot = page.locator("#stage").screenshot(style=hidden)
    return number_in(np.asarray(Image.open(io.BytesIO(shot)).convert("RGB")))


def saved_frame(page):
    """Its name, and its picture."""
    with page.expect_download() as download:
        press(page, "f")
    content = download.value.path().read_bytes()
    return download.value.suggested_filename, np.asarray(Image.open(io.BytesIO(content)))


def stored_marks(results):
    """(verdict, note) of each. Unlike rglob, glob keeps out of folders that are being written."""
    names = glob.glob("**/marks.json", root_dir=results, recursive=True)  # noqa: PTH207
    files = [results / name for name in sorted(names)]
    return [(m["verdict"], m["note"]) for f in files for m in json.loads(f.read_text())["marks"]]
