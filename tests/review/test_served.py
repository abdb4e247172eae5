"""`videoscan review` in Chromium, from a folder of footage to a verified pack."""

import os
import re
import signal
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path
from urllib.request import url2pathname

import pytest
from playwright.sync_api import expect

from tests.archive.comparing import many_copies
from tests.browser import click, press
from tests.files import verified
from tests.review.pages import stored_marks
from videoscan.cli.main import main
from videoscan.fastmuod.jit import COMPILING
from videoscan.review.server.serving import serving
from videoscan.review.server.site import Site

NOTE = "<b>red</b> coat & {{hat}}"


@pytest.fixture
def scan(clip, tmp_path):
    assert main(["scan", str(clip), "-o", str(tmp_path / "scan"), "--no-report", "-q"]) == 0
    return tmp_path / "scan"


def test_the_browser_is_given_a_private_file_and_not_the_key(scan, browser):
    command = [sys.executable, "-m", "videoscan", "review", scan]
    environment = os.environ | {"BROWSER": "echo"}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as review:
        try:
            address, given = (review.stdout.readline().strip() for _ in range(2))
            assert address.partition("key=")[2] not in given
            file = Path(url2pathname(given.removeprefix("file://")))
            assert [path.stat().st_mode & 0o077 for path in (file, file.parent)] == [0, 0]
            with browser.new_page() as page:
                page.goto(given, wait_until="commit")
                expect(page).to_have_title(re.compile("clip"))
                expect(page).to_have_url(address.partition("?")[0])
        finally:
            review.terminate()
    assert not file.parent.exists()


@pytest.mark.slow
def test_from_footage_to_a_verified_pack(clip, tmp_path, visit, cli):
    many_copies(clip, tmp_path / "in", ["door/20240531_180000.mp4", "yard/20240531_180100.mp4"])
    command = [sys.executable, "-m", "videoscan", "review", "in", "--no-browser", "--workers", "1"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as review:
        try:
            page = visit(review.stdout.readline().strip())
            expect(page.locator(".card")).to_have_count(4, timeout=90_000)
            page.get_by_role("button", name="Zone or line").click()
            expect(page.locator("#advice")).to_contain_text("Drag a rectangle")
            click(page, "#map", (0.3, 0.7), (0.7, 0.7), (0.5, 0.95), (0.3, 0.7))
            expect(page.locator(".card strong")).to_have_text(["18:00:04"])
            page.get_by_label("Name for the shape").fill("front step")
            page.get_by_role("button", name="Save", exact=True).click()
            expect(page.locator("#saved")).to_have_text("Saved “front step” in door.toml.")
            expect(page.locator("#limits")).to_contain_text("Zone: front step")
            page.locator(".card .open").click()
            press(page, "s", "t")
            page.keyboard.type(NOTE)
            press(page, "Enter", "Escape")
            expect(page.locator(".card .note")).to_have_text(NOTE)
            page.get_by_role("button", name="Pack", exact=True).click()
            page.get_by_label("Case name").fill("../Case <1>")
            page.get_by_role("button", name="Make the pack").click()
            expect(page.locator("#packed")).to_contain_text("in in.videoscan/packs/Case-1,")
            page.reload()
            with page.expect_download() as download:
                page.get_by_text("Download as ZIP").click()
            zipfile.ZipFile(download.value.path()).extractall(tmp_path / "sent")
            assert str(tmp_path) not in page.content()
            review.send_signal(signal.SIGINT)
            assert review.wait(20) == 0
        finally:
            review.kill()
    endings = "h264.mp4", "marked.jpg", "original.mp4", "still.jpg"
    names = [f"door_2024-05-31_18-00-04_{ending}" for ending in endings]
    assert verified(tmp_path / "sent" / "Case-1") == [*names, "entries.csv", "index.html"]
    page = visit(tmp_path / "sent" / "Case-1" / "index.html")
    assert (page.inner_text("h1"), page.inner_text("td.note")) == ("../Case <1>", NOTE)
    results = tmp_path / "in.videoscan"
    assert list(tomllib.loads((results / "door.toml").read_text())["zones"]) == ["front step"]
    assert "1 track" in cli("find", results, "--camera", "door", "--region", "front step").out


def test_keys_alone_draw_a_line_and_mark(scan, serve, visit):
    page = visit(serve(scan))
    expect(page.locator(".card img").first).to_have_js_property("naturalWidth", 2400)
    page.get_by_role("button", name="Zone or line").press("Enter")
    expect(page.locator("#advice")).to_contain_text("Drag a rectangle")
    page.get_by_role("button", name="Line", exact=True).press("Enter")
    press(page, "Tab", "Tab", "Tab", *["ArrowUp"] * 10, "Space", *["ArrowDown"] * 20, "Space")
    expect(page.locator("#shown")).to_have_text("2 tracks (1 right, 1 left)")
    expect(page.get_by_label("After")).to_be_hidden()
    page.goto(f"{page.url}&after=6pm")
    expect(page.locator("#refusal")).to_contain_text("has no time of day")
    page.get_by_role("button", name="Clear").press("Enter")
    expect(page.locator("#shown")).to_have_text("2 tracks")
    page.locator("#chart").focus()
    press(page, "ArrowLeft", "ArrowLeft")
    expect(page.locator("#readout")).to_contain_text("00:00:04.8")
    press(page, "Enter")
    expect(page.locator("#facts")).to_contain_text("right")
    with page.expect_response("**/mark?*"):
        press(page, "d", "Escape")
    assert stored_marks(scan) == [("dismiss", "")]


def test_the_waiting_page_follows_the_scan_and_promises_nothing_once_it_fails(tmp_path, visit):
    with Site(tmp_path) as site, serving(site) as address:
        page = visit(address)
        site.scanning.note(COMPILING)
        expect(page.locator("#progress")).to_contain_text("Compiling")
        site.scanning.progress("Scanning", 1, 4)
        expect(page.locator("#progress")).to_have_text("Scanning: 25%")
    expect(page.locator("#progress")).to_contain_text("stopped before it was done")
    expect(page.locator("#promise")).to_be_hidden()
