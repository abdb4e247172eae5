"""Real Chromium, for pages on disk or on loopback."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.system import require

expect.set_options(timeout=15_000)

PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}
OFFLINE_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]


def launch(playwright):
    names = ("chromium", "chromium-browser", "google-chrome")
    path = require(next(filter(None, map(shutil.which, names)), None), "chromium")
    return playwright.chromium.launch(executable_path=path, args=OFFLINE_FLAGS)


@pytest.fixture(scope="module")
def browser():
    """Not for the whole session: Playwright keeps an event loop running in this thread."""
    with sync_playwright() as playwright, launch(playwright) as chromium:
        yield chromium


@pytest.fixture
def visit(browser):
    """`visit(path_or_address, **options)` gives a page, which must raise no error, nor stray."""
    contexts, faults = [], []

    def open_page(place, **options):
        address = place if isinstance(place, str) else place.as_uri()
        home = address.partition("?")[0].partition("#")[0] if address is place else "file:"

        def note_request(request):
            if not request.url.startswith((home, "data:", "blob:")):
                faults.append(f"asked for {request.url}")

        defaults = {"viewport": {"width": 1280, "height": 1000}, "offline": home == "file:"}
        contexts.append(browser.new_context(**defaults | options))
        page = contexts[-1].new_page()
        page.on("pageerror", faults.append)
        page.on("request", note_request)
        page.set_default_timeout(15_000)
        page.goto(address)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


def point(page, selector, x, y):
    page.locator(selector).first.scroll_into_view_if_needed()
    box = page.locator(selector).first.bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]


def click(page, selector, *spots):
    for spot in spots:
        page.mouse.click(*point(page, selector, *spot))


def drag(page, selector, start, end):
    page.mouse.move(*point(page, selector, *start))
    page.mouse.down()
    page.mouse.move(*point(page, selector, *end), steps=2)
    page.mouse.up()


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def swipe(page, selector, *fingers):
    """Each finger is a pair of spots. The touches are real, so a browser may take them."""
    session = page.context.new_cdp_session(page)
    ends = [[point(page, selector, *spot) for spot in finger] for finger in fingers]

    def touch(kind, share):
        spots = [
            {"x": x + share * (to_x - x), "y": y + share * (to_y - y), "id": number}
            for number, ((x, y), (to_x, to_y)) in enumerate(ends)
        ]
        touches = [] if kind == "touchEnd" else spots
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": touches})

    touch("touchStart", 0)
    for share in (0.25, 0.5, 0.75, 1):
        touch("touchMove", share)
    touch("touchEnd", 1)
