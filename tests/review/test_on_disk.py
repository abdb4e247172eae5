"""report.html and index.html as people meet them: opened from disk, in Chromium."""

import csv
import re
import shutil
from dataclasses import replace
from datetime import datetime

import pytest
from playwright.sync_api import expect

from tests.archive.comparing import many_copies
from tests.browser import PHONE, click, drag, point, press
from tests.render.footage import PlainFootage, without, without_places
from tests.results import make_result, make_source, walk, with_tracks
from videoscan.core.source import Part
from videoscan.core.spans import Span
from videoscan.render.video import write_annotated
from videoscan.review.on_disk import Videos, write_report
from videoscan.store.writing import store

NAME = '=SUM(1),"<script>alert(1)<img src=x>{{7*7}}<!--.mp4'


def busy_scan():
    """Twenty seconds at 5 fps. Three cross, each lower than the last, and a fourth is faint."""
    source = make_source(
        fps=5,
        name=NAME,
        parts=(Part("/home/someone/secret/clip.mp4", 1, "0", 20),),
        start_time=datetime(2024, 5, 31, 18, 30),
        start_time_origin="file name",
    )
    result = with_tracks(
        make_result(100, (), lighting=((50, 56),), source=source),
        walk(10, 19, (20, 50), (360, 50)),
        walk(30, 54, (20, 140), (360, 240)),
        walk(67, 71, (20, 250), (100, 250)),
        walk(2, 6, (200, 150), (260, 150)),
        confidences=[0.7, 0.9, 0.8, 0.2],
    )
    result = replace(result, warnings=("cannot open /home/someone/secret/next.mp4: gone.",))
    return without(result, 80, 89, unreadable=(Span(16, 18, "bad packets"),))


def report(folder, result, **videos):
    footage = PlainFootage(result)
    if videos.get("has_annotated"):
        write_annotated(result, footage, folder / "annotated.mp4")
    write_report(result, footage, folder, folder, Videos(pad_s=1, **videos))
    return folder / "report.html"


@pytest.fixture(scope="module")
def still(tmp_path_factory):
    return report(tmp_path_factory.mktemp("still"), busy_scan())


@pytest.fixture(scope="module")
def playable(tmp_path_factory):
    """Zipped, sent and unpacked somewhere else."""
    made, sent = tmp_path_factory.mktemp("made"), tmp_path_factory.mktemp("sent")
    report(made, busy_scan(), has_annotated=True)
    shutil.unpack_archive(shutil.make_archive(sent / "scan", "zip", made), sent / "é 100%")
    shutil.rmtree(made)
    return sent / "é 100%" / "report.html"


def expect_shown(page, *seconds):
    expect(page.locator(".card strong")).to_have_text([f"18:30:{s:02}" for s in seconds])


def played_from(page, action):
    """Where in the video the action makes it play."""
    page.evaluate("""() => {
        const video = document.querySelector("video");
        window.sought = new Promise((resolve) => video.addEventListener("seeked", () => {
            resolve(video.currentTime);
        }, { once: true }));
    }""")
    action()
    time_s = page.evaluate("window.sought")
    page.wait_for_function("t => document.querySelector('video').currentTime > t", arg=time_s)
    return pytest.approx(time_s, abs=0.3)


def extent(page, selector):
    """Of a path in the timeline, as shares of its width."""
    ends = page.locator(selector).first.evaluate("""path => {
        const { x, width } = path.getBBox(), whole = path.ownerSVGElement.viewBox.baseVal.width;
        return [x / whole, (x + width) / whole];
    }""")
    return pytest.approx(ends, abs=0.01)


def test_pictures_come_first_and_move_and_names_stay_text(visit, still):
    page = visit(still)
    expect_shown(page, 2, 6, 10, 13)
    picture = page.locator(".card img").first
    expect(picture).to_have_js_property("naturalWidth", 2400)
    assert picture.bounding_box()["y"] < 350
    expect(picture).to_have_css("transform", "none")
    page.locator(".card").first.hover()
    expect(picture).to_have_css("transform", re.compile(r"matrix\(1, 0, 0, 1, -\d"))
    expect(page.locator(".notice.grave:visible")).to_contain_text("could not be read")
    expect(page.locator("#about")).to_contain_text("00:00:18.0 (18:30:16): bad packets")
    page.get_by_text("Faint 1").click()
    expect_shown(page, 0)
    assert (page.inner_text("h1"), page.locator("script").count()) == (NAME, 3)
    assert "secret" not in still.read_text(encoding="utf-8")


def test_sorting_filtering_and_drawing(visit, still):
    page = visit(still, permissions=["clipboard-read", "clipboard-write"])
    page.get_by_label("Sort by").select_option("confidence")
    expect_shown(page, 6, 13, 2, 10)
    page.get_by_label("Kind").select_option("activity")
    page.get_by_label("Least length").fill("2")
    page.get_by_label("Greatest length").fill("4")
    expect(page.locator("#shown")).to_have_text("1 track: activity, at least 2 s, at most 4 s.")
    page.get_by_role("button", name="Show all").click()
    drag(page, "#map", (0.95, 0.55), (0.75, 0.4))  # inside the second's overall box, off its path
    expect_shown(page, 10)  # lighting concerns the whole picture
    page.get_by_role("button", name="Copy").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == "--region 75%,40%,95%,55%"
    click(page, "#map", (0.5, 0.02), (0.95, 0.02), (0.95, 0.9), (0.5, 0.02))
    expect_shown(page, 6, 2, 10)
    page.get_by_role("button", name="Ignore").click()
    drag(page, "#map", (0.01, 0.01), (0.99, 0.4))
    expect_shown(page, 6, 10)


def test_timeline_is_in_proportion_zooms_and_has_votes(visit, still):
    page, lost = visit(still), ".lane .unreadable"
    expect_shown(page, 2, 6, 10, 13)
    assert extent(page, lost) == [0.8, 0.9]
    assert extent(page, ".lane .activity") == [0.1, 0.72]
    page.get_by_role("checkbox", name="Votes").check()
    expect(page.locator(".lane .trace")).to_have_count(3)
    is_filled = """(path, [x, y]) => {
        const { width, height } = path.ownerSVGElement.viewBox.baseVal;
        return path.isPointInFill(new DOMPoint(x * width, (1 - y) * height));
    }"""
    spots = [(0.15, 0.75), (0.15, 0.85), (0.25, 0.1), (0.25, 0.001), (0.85, 0.001)]
    filled = [page.locator(".shape .trace").evaluate(is_filled, spot) for spot in spots]
    assert filled == [True, False, False, True, False]
    page.mouse.move(*point(page, ".chart", 0.15, 0.5))
    expect(page.locator(".readout")).to_contain_text("shape 0.80, amplitude 0.20, magnitude 0.30")
    drag(page, ".chart", (0.5, 0.5), (1, 0.5))
    assert extent(page, lost) == [0.6, 0.8]
    expect_shown(page, 6, 10, 13)
    press(page, "+", "ArrowRight")
    assert extent(page, lost) == [0.45, 0.85]
    page.get_by_role("button", name="All", exact=True).click()
    click(page, ".chart", (0.35, 0.1))
    expect(page.locator(".card .open").nth(1)).to_be_focused()


def test_keys_alone_star_and_stars_last_and_download(visit, still, tmp_path):
    page = visit(still)
    expect_shown(page, 2, 6, 10, 13)
    expect(page.locator("#download")).to_be_disabled()
    press(page, *"nnnp", "s", "Enter", "n")
    expect(page.locator("#facts")).to_contain_text("the light changed abruptly")
    expect(page.locator("#still")).to_be_visible()
    press(page, *"ns", "Escape")
    expect(page.locator(".card .open").last).to_be_focused()
    page.reload()
    page.get_by_text("Starred 2").click()
    expect_shown(page, 6, 13)
    with page.expect_download() as download:
        page.locator("#download").click()
    store(busy_scan(), tmp_path)
    header, *rows = csv.reader((tmp_path / "segments.csv").read_text().splitlines())
    starred = list(csv.reader(download.value.path().read_text().splitlines()))
    assert starred == [[*header, "source"], [*rows[1], f"'{NAME}"], [*rows[3], f"'{NAME}"]]


def test_the_annotated_video_plays_also_on_a_dark_phone(visit, playable):
    page = visit(playable, color_scheme="dark", **PHONE)
    expect_shown(page, 2, 6, 10, 13)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    expect(page.locator("body")).to_have_css("background-color", "rgb(20, 23, 28)")
    assert played_from(page, page.locator(".card .open").nth(1).tap) == 5.5
    expect(page.locator("video")).to_be_in_viewport(ratio=1)
    assert played_from(page, lambda: press(page, "p")) == 1.5
    press(page, "Escape")
    assert played_from(page, lambda: click(page, ".chart", (0.75, 0.2))) == 15


def test_clips_get_a_preview_to_play_and_links_to_download(visit, tmp_path):
    result = make_result(300, ((50, 59), (200, 209)), source=make_source(300, fps=5))
    page = visit(report(tmp_path, result, clips={2: ["clips/b #2.mkv"]}))
    assert played_from(page, page.locator(".card .open").nth(1).click) == 4.5
    expect(page.locator("#facts a")).to_have_attribute("href", "clips/b%20%232.mkv")
    (tmp_path / "report_files" / "preview.mp4").unlink()
    page.reload()
    page.locator(".card .open").first.click()
    expect(page.locator("#state")).to_contain_text("cannot be played")


def test_print_is_a_light_incident_report_that_admits_its_filters(visit, still):
    page = visit(still, color_scheme="dark")
    page.get_by_label("Kind").select_option("activity")
    expect_shown(page, 2, 6, 13)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")
    for text in ("Incident report", "Reviewed by", "3 tracks: activity", "10 to 19"):
        expect(page.get_by_text(text)).to_be_visible()
    expect(page.locator("input:visible, button:not(.open):visible")).to_have_count(0)
    assert page.pdf().count(b"/Subtype /Image") >= 4


@pytest.mark.parametrize(
    ("coverage", "verdict"),
    [
        ({}, "Nothing was found in this footage."),
        ({"unreadable": (Span(10, 10),)}, "in the part of this footage that was analysed"),
        ({"skimmed": (Span(0, 9),)}, "in the part of this footage that was analysed"),
    ],
)
def test_a_quiet_scan_differs_from_one_that_missed_footage(visit, tmp_path, coverage, verdict):
    result = make_result(events=())
    page = visit(report(tmp_path, replace(result, coverage=replace(result.coverage, **coverage))))
    expect(page.locator("#empty")).to_contain_text(verdict)
    press(page, "n")
    click(page, ".chart", (0.5, 0.2))
    expect(page.locator("main > .notice")).to_have_count(len(coverage))


def test_whole_frame_scan_does_not_pretend_to_know_where(visit, tmp_path):
    page = visit(report(tmp_path, without_places(make_result())))
    expect(page.locator("#about")).to_contain_text("does not say where")
    drag(page, "#map", (0.1, 0.8), (0.2, 0.9))
    expect(page.locator("#shown")).to_have_text("1 event: --region 10%,80%,20%,90%.")


@pytest.mark.usefixtures("in_this_process")
def test_the_index_has_every_picture_and_is_true_to_what_was_recorded(clip, cli, tmp_path, visit):
    names = [
        "a/20240531_235953.mp4",
        "b #1 100%/20240601_090000.mp4",
        "<img src=x onerror=f()>.mp4",
    ]
    folder = many_copies(clip, tmp_path / "in", names)
    (folder / "a" / "20240601_120000.mp4").write_bytes(b"\x07" * 5000)
    cli("scan", folder, "-o", tmp_path / "out")
    page = visit(tmp_path / "out" / "index.html")
    expect(page.locator(".card img")).to_have_count(6)
    for picture in page.locator(".card img").all():
        expect(picture).to_have_js_property("naturalWidth", 2400)
    assert extent(page, "[title^=b] .recorded") == [0.75, 0.75]
    page.get_by_text("By day and hour").click()
    expect(page.locator("#hours button")).to_have_count(4)
    assert [hour.get_attribute("title") for hour in page.locator("#hours button").all()] == [
        "2024-05-31 23:00, 1 track in 7.0 s",
        "2024-06-01 00:00, 1 track in 5.0 s",
        "2024-06-01 09:00, 2 tracks in 12.0 s",
        "2024-06-01 12:00, 0 tracks in 0.0 s, not fully read",
    ]
    assert sorted(page.locator("#recordings a").all_inner_texts()) == sorted(names)
    assert "Not scanned" in page.inner_text("#recordings")
    assert str(tmp_path) not in page.content()
    page.get_by_title("09:00").click()
    page.locator("#recordings a:visible").click()
    assert page.inner_text("h1") == "20240601_090000.mp4"


def test_the_files_repeat_exactly(tmp_path, still):
    report(tmp_path, busy_scan())
    for path in (tmp_path / "report.html", *tmp_path.glob("report_files/*")):
        assert path.read_bytes() == (still.parent / path.relative_to(tmp_path)).read_bytes()
