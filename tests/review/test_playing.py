"""The viewer, on footage whose frames are numbered."""

import re
import shutil
import threading
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from tests.browser import click, press
from tests.decode.samples import number_in, pictures, write_sample
from tests.results import make_result, walk, with_tracks
from tests.review.pages import expect_phase, expect_shown, number_on_screen, saved_frame
from tests.review.scans import recorder_results
from videoscan.decode.opening import open_footage
from videoscan.store.writing import store

SMALL = {"viewport": {"width": 900, "height": 560}, "bypass_csp": True}  # to hide boxes by a style


def go_to(page, seconds):
    page.get_by_label("Position", exact=True).fill(str(seconds))


def test_the_frame_that_is_saved_after_a_pause_is_the_one_on_screen(tmp_path, serve, visit):
    path = write_sample(tmp_path / "a.mkv", "libx265", pictures(250), b_frames=True, fps=24)
    result = make_result(250, (), source=open_footage(path).source)
    store(with_tracks(result, walk(40, 249, (30, 50), (100, 50))), tmp_path)
    page = visit(serve(tmp_path), **SMALL)
    page.locator(".card .open").click()
    for faster in ("", "]", "]"):
        expect_phase(page, "playing")
        press(page, *faster)
        page.wait_for_timeout(130)
        press(page, " ")
        shown = number_on_screen(page)
        name, picture = saved_frame(page)
        assert (number_in(picture), picture.shape) == (shown, (96, 128, 3))
        assert name == f"a_00-00-{shown / 24:06.3f}.png"
        expect(page.locator("#viewer-title")).to_have_text(f"a · 00:00:{shown // 24:02}")
        page.get_by_role("button", name="Boxes").dblclick()  # the keys must still be the video's
        press(page, " ")
    press(page, " ")
    go_to(page, 1.98)
    numbers = [number_on_screen(page)]
    for key in "..,":
        press(page, key)
        numbers.append(number_on_screen(page))
    assert numbers == [47, 48, 49, 48]
    box = page.locator("#boxes .current").evaluate("path => path.getBBox().x")
    assert box * 128 == pytest.approx(20 + 70 * 8 / 209, abs=1.5)
    page.get_by_text("Votes at this moment").click()
    expect(page.locator("#votes-now .shape")).to_have_text("Shape0.80")
    go_to(page, 0.5)
    expect(page.locator("#votes-now .shape .bar")).to_have_attribute("style", "--share: 0%;")


def test_a_paused_picture_is_right_whatever_the_video_element_paints(visit, serve, cameras):
    """A busy Chromium paints the wrong frame after one seek in some hundreds."""
    page = visit(serve(cameras) + "#at=0/2", **SMALL)
    page.add_style_tag(content="#stage video { filter: invert(1) }")
    assert number_on_screen(page) == 20
    press(page, ".")
    assert number_on_screen(page) == 21
    press(page, " ")
    expect_phase(page, "playing")
    expect(page.locator("#held")).to_be_hidden()


def test_it_plays_on_into_the_next_file_and_stops_where_footage_is_missing(visit, serve, cameras):
    page = visit(serve(cameras), **SMALL)
    expect(page.locator(".lane .activity")).to_have_count(2)
    click(page, "#chart", (5.3 / 36, 0.1))
    expect(page.locator("#viewer-title")).to_have_text(re.compile("door · 2024-05-31 18:30:0[678]"))
    press(page, " ")
    assert 60 <= number_on_screen(page) < 120
    go_to(page, 1)
    expect(page.locator("#now")).to_have_text("18:30:07.00")
    press(page, "ArrowLeft")
    expect(page.locator("#now")).to_have_text("18:30:05.00")
    assert number_on_screen(page) == 50

    page.get_by_text("Other cameras at this moment").click()
    expect(page.locator("#others img")).to_have_js_property("naturalWidth", 128)
    page.get_by_role("button", name="yard · 18:30:05").click()
    expect(page.locator("#viewer-title")).to_have_text("yard · 2024-05-31 18:30:05")
    assert number_on_screen(page) == 180 + 30
    press(page, "n")  # the next in time, not the first
    expect(page.locator("#facts")).to_contain_text("18:30:08.0")

    expect_phase(page, "paused")  # after the track
    expect(page.get_by_text("Marks go to the track at 18:30:08.")).to_be_visible()
    page.get_by_text("Replay it").click()
    expect(page.locator("#away")).to_be_hidden()
    expect_phase(page, "paused")
    go_to(page, 5.7)
    press(page, " ")
    expect(page.locator("#why")).to_have_text("There is no readable footage for the next 18.0 s.")
    page.get_by_role("button", name="Go on at 18:30:30").click()
    expect(page.locator("#why")).to_contain_text("could not be read for 3.0 s")
    page.wait_for_timeout(300)
    expect(page.locator("#viewer-title")).to_contain_text("18:30:31")
    press(page, "f")
    expect(page.locator("#told")).to_contain_text("There is no frame to save")
    press(page, " ")
    expect(page.locator("#viewer-title")).to_contain_text(re.compile("18:30:3[45]"))


def test_it_recovers_from_haste_and_from_missing_footage_and_has_sound(
    visit, serve, recorder, tmp_path
):
    footage = shutil.copytree(recorder, tmp_path / "in")
    page = visit(serve(recorder_results(footage, tmp_path / "out")), **SMALL)
    heard = []
    page.on("response", lambda reply: "/sound/" in reply.url and heard.append(reply.status))
    expect_shown(page, 1, 4, 8, 34)
    press(page, "n", "n", "Enter", *"pn" * 8, "p")
    expect(page.locator("#facts")).to_contain_text("18:30:01.0")
    expect_phase(page, "paused")
    expect(page.locator("#now")).to_contain_text(re.compile("18:30:0[34]"))  # it has played through
    assert not heard
    page.evaluate("""() => {
        const { start } = AudioBufferSourceNode.prototype;
        AudioBufferSourceNode.prototype.start = function (...times) {
            const samples = this.buffer.getChannelData(0).slice(0, 999);
            window.loudest = Math.max(window.loudest ?? 0, ...samples);
            start.apply(this, times);
        };
    }""")
    go_to(page, 0)
    press(page, "m", " ")
    page.wait_for_function("() => window.loudest > 0.2")
    press(page, "n")
    expect(page.locator("#told")).to_have_text("This recording has no sound.")
    expect(page.locator("#sound")).to_have_attribute("aria-pressed", "false")

    (footage / "door").rename(footage / "away")
    press(page, "n")
    expect(page.locator("#why")).to_contain_text("20240531_183006.mkv can no longer be read")
    (footage / "away").rename(footage / "door")
    page.get_by_role("button", name="Try again").click()
    expect_phase(page, "playing")
    expect(page.locator("#state")).to_be_hidden()


def test_a_moment_between_two_that_were_played_shows_its_own_picture(tmp_path, serve, visit):
    """A pause makes long frames, and Chromium then calls a hole between pieces buffered."""
    kept = [n for n in range(200) if not 60 <= n < 120]
    frames, times_s = [pictures(n + 1, n)[0] for n in kept], [n / 10 for n in kept]
    source = open_footage(write_sample(tmp_path / "a.mp4", frames=frames, times_s=times_s)).source
    result = make_result(round(20 * source.fps), (), source=source)
    store(replace(result, coverage=replace(result.coverage, end_s=16)), tmp_path)
    page = visit(serve(tmp_path) + "#at=0/6.5", **SMALL)
    assert number_on_screen(page) == 59
    for tenths in (150, 123):
        go_to(page, tenths / 10)
        assert number_on_screen(page) == tenths
    go_to(page, 16.4)
    expect(page.locator("#why")).to_contain_text("This part was not scanned")


def test_a_synopsis_outlasts_a_reload_and_a_click_low_in_it_goes_there(visit, serve, cameras):
    page, may_finish = visit(serve(cameras) + "#camera=yard"), threading.Event()
    serve.sites[0].jobs.start("pack", lambda _: may_finish.wait(30))
    page.get_by_role("button", name="Synopsis").click()
    expect(page.locator("#synopsis .progress")).to_contain_text("Waiting for the pack")
    with page.expect_response(lambda reply: "/synopsis?" in reply.url and reply.ok):
        may_finish.set()
    page.reload()
    video = page.locator("#synopsis video")
    expect(video).to_have_js_property("readyState", 4)
    video.evaluate("video => { video.pause(); video.currentTime = video.duration / 2 }")
    expect(page.locator("#in-view button")).to_have_text(["2024-05-31 18:30:04 yard"])
    assert not video.evaluate("video => video.controls")
    click(page, "#synopsis video", (0.51, 0.8))
    expect(page.locator("#facts")).to_contain_text("18:30:04.0")
    press(page, "Escape")
    expect(page.locator("#viewer")).to_be_hidden()
    page.locator("#synopsis").get_by_text("Close").click()
    page.get_by_label("After").fill("23:00")
    expect(page.locator("#warnings")).to_contain_text("“After” alone runs to midnight")
    page.get_by_role("button", name="Synopsis").click()
    expect(page.locator("#synopsis .notice")).to_contain_text("none is shown")
    expect(page.locator("#in-view button")).to_have_count(0)
