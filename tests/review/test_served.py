"""`videoscan review` in Chromium, from a folder of footage to a verified pack."""

import io
import os
import re
import signal
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path
from urllib.request import url2pathname

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.archive.comparing import many_copies
from tests.browser import PHONE, click, drag, press
from tests.decode.samples import number_in, write_sample
from tests.files import verified
from tests.results import make_result, make_source, walk, with_tracks
from videoscan.cli.main import main
from videoscan.decode.opening import open_footage
from videoscan.store.writing import store

NOTE = "<b>red</b> coat & {{hat}}"
VIDEO = "document.querySelector('#stage video')"


@pytest.fixture
def scan(clip, tmp_path):
    assert main(["scan", str(clip), "-o", str(tmp_path / "scan"), "--no-report", "-q"]) == 0
    return tmp_path / "scan"


def shown_picture(page):
    """What the video element itself holds."""
    page.wait_for_function(f"() => {VIDEO}.readyState >= 2 && !{VIDEO}.seeking")
    pixels = page.evaluate(f"""() => {{
        const canvas = new OffscreenCanvas(128, 96).getContext("2d");
        canvas.drawImage({VIDEO}, 0, 0);
        return [...canvas.getImageData(0, 0, 128, 96).data];
    }}""")
    return np.array(pixels, np.uint8).reshape(96, 128, 4)[..., :3].copy()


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
                assert page.url.startswith(address)
        finally:
            review.terminate()
    assert not file.parent.exists()


def test_from_footage_to_a_verified_pack(clip, tmp_path, visit, cli):
    many_copies(clip, tmp_path / "in", ["door/20240531_180000.mp4", "yard/20240531_180100.mp4"])
    command = [sys.executable, "-m", "videoscan", "review", "in", "--no-browser", "--workers", "1"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as review:
        try:
            page = visit(review.stdout.readline().strip())
            expect(page.locator(".card")).to_have_count(4, timeout=90_000)
            click(page, "#map", (0.3, 0.7), (0.7, 0.7), (0.5, 0.95), (0.3, 0.7))
            expect(page.locator(".card strong")).to_have_text(["18:00:04"])
            page.get_by_label("Name for the shape").fill("front step")
            page.get_by_role("button", name="Save", exact=True).click()
            expect(page.locator("#saved")).to_have_text("Saved in door.toml.")
            expect(page.locator("#shown")).to_contain_text('--region "front step"')
            page.locator(".card .open").click()
            press(page, "s", "t")
            page.keyboard.type(NOTE)
            press(page, "Enter", "Escape")
            expect(page.locator(".card .note")).to_have_text(NOTE)
            page.get_by_role("button", name="Pack", exact=True).click()
            page.get_by_label("Case name").fill("../Case <1>")
            page.get_by_role("button", name="Make the pack").click()
            expect(page.locator("#packed")).to_contain_text("in in.videoscan/packs/Case-1.")
            with page.expect_download() as download:
                page.get_by_text("Download as ZIP").click()
            zipfile.ZipFile(download.value.path()).extractall(tmp_path / "sent")
            assert str(tmp_path) not in page.content()
            review.send_signal(signal.SIGINT)
            assert review.wait(20) == 0
        finally:
            review.kill()
    endings = "h264.mp4", "original.mp4", "still.jpg"
    names = [*(f"door_2024-05-31_18-00-04_{ending}" for ending in endings), "index.html"]
    assert verified(tmp_path / "sent" / "Case-1") == names
    page = visit(tmp_path / "sent" / "Case-1" / "index.html")
    assert (page.inner_text("h1"), page.inner_text("td.note")) == ("../Case <1>", NOTE)
    results = tmp_path / "in.videoscan"
    assert list(tomllib.loads((results / "door.toml").read_text())["zones"]) == ["front step"]
    assert "1 track" in cli("find", results, "--camera", "door", "--region", "front step").out


def test_keys_alone_draw_a_line_and_mark(scan, serve, visit):
    page = visit(serve(scan))
    expect(page.locator(".card img").first).to_have_js_property("naturalWidth", 2400)
    page.get_by_role("button", name="Line").press("Enter")
    press(page, "Tab", "Tab", "Tab", *["ArrowUp"] * 10, "Space", *["ArrowDown"] * 20, "Space")
    expect(page.locator("#shown")).to_contain_text("2 tracks (1 right, 1 left): --crossing 50%,0%")
    page.get_by_label("After").fill("6pm")
    expect(page.locator("#refusal")).to_contain_text("has no time of day")
    page.get_by_role("button", name="Clear").press("Enter")
    expect(page.locator("#shown")).to_have_text("2 tracks.")
    with page.expect_response("**/mark?*"):
        press(page, "n", "ArrowRight", "d")
    page.reload()
    expect(page.locator("#views")).to_have_text(
        re.compile(r"All 2\s+Unmarked 1\s+Kept 0\s+Dis.* 1")
    )


def test_a_mark_outlasts_a_late_answer_and_one_that_fails_is_undone(scan, serve, visit):
    page, held = visit(serve(scan)), []
    expect(page.locator(".card")).to_have_count(2)
    page.route("**/ask?*", lambda route: held.append((route, route.fetch())))
    page.get_by_label("Heading").select_option("right")
    while not held:
        page.wait_for_timeout(20)
    with page.expect_response("**/mark?*"):
        page.locator(".card .keep").first.click()
    held[0][0].fulfill(response=held[0][1])
    expect(page.locator(".card")).to_have_count(1)
    expect(page.locator(".card")).to_have_attribute("data-verdict", "keep")
    page.route("**/mark?*", lambda route: route.abort())
    press(page, "d", "d", "d")
    expect(page.locator("#trouble")).to_contain_text("not saved")
    expect(page.locator(".card")).to_have_attribute("data-verdict", "keep")


def test_hevc_plays_steps_and_saves_the_very_frame(tmp_path, serve, visit):
    path = write_sample(tmp_path / "a.mkv", "libx265", b_frames=True, fps=24)
    result = make_result(60, (), source=open_footage(path).source)
    store(with_tracks(result, walk(40, 59, (30, 50), (100, 50))), tmp_path)
    page = visit(serve(tmp_path), **PHONE)
    page.locator(".card .open").tap()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    expect(page.locator("#play")).to_have_text("Pause")
    expect(page.locator("#play")).to_have_text("Play")  # through both pieces, to the very end
    expect(page.locator("#now")).to_have_text("00:00:02.46")
    page.get_by_label("Position").fill("1.98")
    numbers = [number_in(shown_picture(page))]
    for key in "..,":
        press(page, key)
        numbers.append(number_in(shown_picture(page)))
    assert numbers == [47, 48, 49, 48]
    box = page.locator("#boxes .current").evaluate("path => path.getBBox().x")
    assert box * 128 == pytest.approx(20 + 70 * 8 / 19, abs=1.5)
    press(page, "b", "]", "+")
    expect(page.locator("#boxes path")).to_have_count(0)
    expect(page.locator("#stage video")).to_have_js_property("playbackRate", 2)
    expect(page.locator("#scene")).to_have_css("transform", re.compile(r"matrix\(1.5,"))
    with page.expect_download() as download:
        press(page, "f")
    assert download.value.suggested_filename == "a_00-00-02.000.png"
    saved = np.asarray(Image.open(io.BytesIO(download.value.path().read_bytes())))
    assert (saved.shape, number_in(saved)) == ((96, 128, 3), 48)


def test_a_click_in_the_synopsis_goes_to_that_moment(scan, serve, visit):
    page = visit(serve(scan))
    page.get_by_label("Heading").select_option("left")
    expect(page.locator(".card")).to_have_count(1)
    page.get_by_role("button", name="Synopsis").click()
    video = page.locator("#synopsis video")
    expect(video).to_have_js_property("readyState", 4)
    video.evaluate("video => { video.pause(); video.currentTime = video.duration / 2 }")
    expect(page.locator("#in-view button")).to_have_text(["00:00:09"])
    click(page, "#synopsis video", (0.5, 0.35))
    expect(page.locator("#viewer-title")).to_contain_text("00:00:09")
    expect(page.locator("#now")).to_contain_text("00:00:10")


def test_thousands_of_tracks_hold_only_what_is_near(tmp_path, serve, visit):
    source = make_source(4000, fps=1, size_wh=(64, 48))
    paths = [[(2 * n, 4, 4 + 24 * (n % 2), 8, 8)] for n in range(2000)]
    store(with_tracks(make_result(4000, (), source=source), *paths), tmp_path)
    page = visit(serve(tmp_path))
    expect(page.locator("#shown")).to_have_text("2,000 tracks.")
    press(page, "n", "End")
    expect(page.locator(".open:focus strong")).to_have_text("01:06:38")
    expect(page.locator(".open:focus")).to_be_in_viewport()
    assert page.locator(".card").count() < 150
    press(page, "Enter")
    expect(page.locator("#state")).to_contain_text("has moved or is missing")
    press(page, "Escape")
    drag(page, "#map", (0.02, 0.02), (0.5, 0.4))
    expect(page.locator("#shown")).to_contain_text("1,000 tracks")
