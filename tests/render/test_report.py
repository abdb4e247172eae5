"""The report as people meet it: opened from disk, in Chromium."""

import csv
import re
import shutil
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.render.footage import PlainFootage, without, without_places
from tests.results import make_result, make_source
from videoscan.render.report import write_report
from videoscan.render.video import write_annotated
from videoscan.source import Part, Span
from videoscan.store.tables import write_segments

NAME = '=SUM(1),"</script><script>alert(1)</script><img src=x>{{7*7}}.mp4'
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}


def busy_scan():
    """Twenty seconds at 5 fps. Events 1, 2 and 4 cross the picture, each lower than the last."""
    source = make_source(
        fps=5,
        name=NAME,
        parts=(Part("/home/someone/secret/clip.mp4", 1, "0", 20),),
        start_time=datetime(2024, 5, 31, 18, 30),
        start_time_origin="file name",
    )
    result = make_result(100, ((10, 19), (30, 54), (65, 69)), lighting=((50, 56),), source=source)
    return without(result, 80, 89, unreadable=(Span(16, 18, "bad packets"),))


def report(folder, result, annotated=None, clips=None):
    footage = PlainFootage(result)
    if annotated:
        write_annotated(result, footage, folder / annotated)
    write_report(result, footage, folder, annotated=annotated, clips=clips, pad_s=1)
    return folder / "report.html"


@pytest.fixture(scope="module")
def still(tmp_path_factory):
    return report(tmp_path_factory.mktemp("still"), busy_scan())


@pytest.fixture(scope="module")
def playable(tmp_path_factory):
    """Zipped, sent and unpacked somewhere else."""
    made, sent = tmp_path_factory.mktemp("made"), tmp_path_factory.mktemp("sent")
    report(made, busy_scan(), "annotated #1.mp4")
    shutil.unpack_archive(shutil.make_archive(sent / "scan", "zip", made), sent / "é 100%")
    shutil.rmtree(made)
    return sent / "é 100%" / "report.html"


def shown(page):
    ids = page.locator(".card:visible").evaluate_all("cards => cards.map(card => card.id)")
    return [int(name.removeprefix("segment-")) for name in ids]


def point(page, selector, x, y):
    page.locator(selector).scroll_into_view_if_needed()
    box = page.locator(selector).bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]


def drag(page, selector, start, end):
    page.mouse.move(*point(page, selector, *start))
    page.mouse.down()
    page.mouse.move(*point(page, selector, *end), steps=2)
    page.mouse.up()


def played_from(page, action):
    """Where in the video the action makes it play."""
    page.evaluate("""() => {
        const video = document.querySelector("video");
        video.pause();
        window.sought = new Promise((resolve) => video.addEventListener("seeking", () => {
            resolve(video.currentTime);
        }, { once: true }));
    }""")
    action()
    time_s = page.evaluate("window.sought")
    page.wait_for_function("t => document.querySelector('video').currentTime > t", arg=time_s)
    return pytest.approx(time_s, abs=0.15)


def extent(page, selector):
    """Of a path in the timeline, as shares of its width."""
    return page.locator(selector).first.evaluate("""path => {
        const { x, width } = path.getBBox(), whole = path.ownerSVGElement.viewBox.baseVal.width;
        return [x / whole, (x + width) / whole];
    }""")


def test_summary_and_cards_say_what_was_found(visit, still):
    page = visit(still)
    expect(page.locator(".figures .value")).to_have_text(["20.0 s", "90%", "4", "8.4 s"])
    expect(page.locator("#taken")).to_contain_text("42% of the footage")
    expect(page.locator(".notice.grave")).to_contain_text("could not be read")
    expect(page.locator("#unseen")).to_contain_text("unreadable: bad packets")
    card = page.locator("#segment-1")
    for text in ("Activity", "00:00:02.0", "00:00:03.8", "2.0 s", "2024-05-31 18:30:02"):
        expect(card).to_contain_text(text)
    expect(card.locator(".votes li")).to_have_text(["Shape0.80", "Amplitude0.20", "Magnitude0.30"])
    expect(card.locator(".meaning")).to_have_text(
        "The pattern and the brightness or colour changed."
    )
    expect(card.locator("img")).to_have_js_property("naturalWidth", 384)
    picture, box = (card.locator(part).bounding_box() for part in (".picture", ".box"))
    drawn = np.array(
        [box["x"] - picture["x"], box["y"] - picture["y"], box["width"], box["height"]]
    )
    result = busy_scan()
    found = result.boxes(result.segments[0].peak_frame)[0]
    assert drawn * 384 / picture["width"] == pytest.approx(found, abs=1)
    assert not page.locator("video").count()


def test_name_stays_text_and_the_path_stays_private(visit, still):
    page = visit(still)
    expect(page.locator("h1")).to_have_text(NAME)
    assert page.title().startswith(NAME)
    assert page.locator("script").count() == 2
    assert "secret" not in still.read_text(encoding="utf-8")


def test_sorting_and_filtering(visit, still):
    page = visit(still)
    assert shown(page) == [1, 2, 3, 4]
    page.get_by_label("Sort by").select_option("score")
    by_score = [s.number for s in sorted(busy_scan().segments, key=lambda s: -s.score)]
    assert shown(page) == by_score != [1, 2, 3, 4]
    page.get_by_role("checkbox", name="Lighting").uncheck()
    assert sorted(shown(page)) == [1, 2, 4]
    page.get_by_label("Least length").fill("2")
    assert shown(page) == [2, 1]
    page.get_by_label("Greatest length").fill("4")
    expect(page.locator("#shown")).to_have_text("1 of 4: activity, at least 2 s, at most 4 s")
    page.get_by_role("checkbox", name="Activity").uncheck()
    expect(page.locator("#no-match")).to_be_visible()
    page.get_by_role("button", name="Show all").click()
    assert shown(page) == by_score


def test_dragging_on_the_map_filters_and_gives_text_to_copy(visit, still):
    page = visit(still, permissions=["clipboard-read", "clipboard-write"])
    drag(page, "#map", (0.45, 0.25), (0.1, 0.05))
    assert shown(page) == [1, 3]  # lighting concerns the whole picture
    expect(page.locator("#ignore")).to_have_text("--ignore 10%,5%,45%,25%")
    page.get_by_role("button", name="Copy").first.click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == "--region 10%,5%,45%,25%"
    page.get_by_label("Bottom").fill("40")
    assert shown(page) == [1, 2, 3]
    page.get_by_role("button", name="Clear").click()
    assert shown(page) == [1, 2, 3, 4]


def test_area_filter_follows_the_path_not_the_overall_box(visit, tmp_path):
    result = make_result()
    xywh = result.detection.regions["xywh"]
    xywh[:, 1], xywh[:, 3] = xywh[:, 0] * 0.75, 30  # from top left to bottom right
    page = visit(report(tmp_path, result))
    drag(page, "#map", (0.6, 0.1), (0.8, 0.3))
    assert shown(page) == []
    drag(page, "#map", (0.6, 0.6), (0.8, 0.8))
    assert shown(page) == [1]


def test_timeline_draws_zooms_and_moves(visit, still):
    page = visit(still)
    expect(page.locator(".lane .trace")).to_have_count(3)
    lost = ".lane .unreadable"
    assert extent(page, lost) == pytest.approx([0.8, 0.9], abs=0.01)
    assert extent(page, "#band .segment.activity") == pytest.approx([0.1, 0.7], abs=0.01)
    is_filled = """(path, [x, y]) => {
        const { width, height } = path.ownerSVGElement.viewBox.baseVal;
        return path.isPointInFill(new DOMPoint(x * width, (1 - y) * height));
    }"""
    spots = [(0.15, 0.75), (0.15, 0.85), (0.25, 0.1), (0.25, 0.001), (0.85, 0.001)]
    filled = [page.locator(".shape .trace").evaluate(is_filled, spot) for spot in spots]
    assert filled == [True, False, False, True, False]
    page.mouse.move(*point(page, "#chart", 0.15, 0.5))
    expect(page.locator("#readout")).to_contain_text("shape 0.80, amplitude 0.20, magnitude 0.30")
    drag(page, "#chart", (0.5, 0.5), (1, 0.5))
    assert extent(page, lost) == pytest.approx([0.6, 0.8], abs=0.01)
    expect(page.locator("#ticks span").last).to_have_text(re.compile(r"00:00:1(\d)\s18:30:1\1"))
    page.keyboard.press("+")
    page.keyboard.press("ArrowRight")
    assert extent(page, lost) == pytest.approx([0.45, 0.85], abs=0.01)
    page.get_by_role("button", name="All", exact=True).click()
    assert extent(page, lost) == pytest.approx([0.8, 0.9], abs=0.01)
    page.mouse.click(*point(page, "#chart", 0.35, 0.5))
    expect(page.locator("#segment-2 .open")).to_be_focused()


def test_stars_last_and_download_as_rows_of_segments_csv(visit, still, tmp_path):
    page = visit(still)
    expect(page.locator("#download")).to_be_disabled()
    for number in (4, 1, 2, 1):
        page.get_by_role("button", name=f"Star segment {number}").click()
    page.reload()
    page.get_by_label("Starred only").check()
    assert shown(page) == [2, 4]
    with page.expect_download() as download:
        page.get_by_role("button", name="Download 2 starred").click()
    write_segments(busy_scan(), tmp_path / "segments.csv")
    header, *rows = csv.reader((tmp_path / "segments.csv").read_text().splitlines())
    starred = list(csv.reader(download.value.path().read_text().splitlines()))
    assert starred == [[*header, "source"], [*rows[1], f"'{NAME}"], [*rows[3], f"'{NAME}"]]


def test_keyboard_alone_reviews_and_stars(visit, still):
    page = visit(still)
    for key in "nnnp":
        page.keyboard.press(key)
    expect(page.locator("#segment-2 .open")).to_be_focused()
    for key in ("Enter", "n"):
        page.keyboard.press(key)
    expect(page.get_by_role("dialog")).to_contain_text("Lighting #3")
    for key in ("s", "Escape"):
        page.keyboard.press(key)
    expect(page.locator("#segment-3 .open")).to_be_focused()
    for key in ("Tab", "Tab", "Tab", "Space"):
        page.keyboard.press(key)
    starred = page.locator(".card", has=page.locator("[aria-pressed=true]"))
    expect(starred.locator("h3")).to_contain_text(["#3", "#4"])


def test_player_follows_cards_timeline_and_keys(visit, playable):
    page = visit(playable)
    expect(page.locator("video")).to_have_js_property("videoWidth", 640)
    expect(page.locator("#map img")).to_have_js_property("naturalWidth", 384)
    assert played_from(page, lambda: page.mouse.click(*point(page, "#chart", 0.75, 0.5))) == 15
    assert played_from(page, page.locator("#segment-2 .times").click) == 5.5
    page.get_by_role("checkbox", name="Lighting").uncheck()
    assert played_from(page, lambda: page.keyboard.press("n")) == 12.5
    assert played_from(page, lambda: page.keyboard.press("p")) == 5.5
    page.set_viewport_size({"width": 1280, "height": 500})
    page.locator("footer").scroll_into_view_if_needed()
    expect(page.locator("video")).to_be_in_viewport(ratio=1)
    page.keyboard.press("Escape")
    expect(page.locator("video")).to_have_js_property("paused", True)
    expect(page.locator("video")).not_to_be_in_viewport()


def test_clips_get_a_preview_to_play_and_links_to_download(visit, tmp_path):
    result = make_result(300, ((50, 59), (200, 209)), source=make_source(300, fps=5))
    page = visit(report(tmp_path, result, clips={2: ["clips/b #2.mkv"]}))
    expect(page.locator("#segment-2 a")).to_have_attribute("href", "clips/b%20%232.mkv")
    expect(page.locator("video")).to_have_js_property("duration", 8)
    assert played_from(page, page.locator("#segment-2 .open").click) == 4.5
    assert played_from(page, lambda: page.mouse.click(*point(page, "#chart", 0.5, 0.5))) == 4


def test_a_video_left_behind_is_explained(visit, playable, tmp_path):
    page = visit(tmp_path / shutil.copy(playable, tmp_path))
    expect(page.locator("#unplayable")).to_be_visible()


def test_phone_in_dark_mode(visit, playable):
    page = visit(playable, color_scheme="dark", **PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    expect(page.locator("body")).to_have_css("background-color", "rgb(20, 23, 28)")
    assert played_from(page, page.locator("#segment-4 .open").tap) == 12.5
    expect(page.locator("video")).to_be_in_viewport(ratio=1)


def test_print_is_a_light_incident_report_that_admits_its_filters(visit, playable):
    page = visit(playable, color_scheme="dark")
    page.get_by_role("checkbox", name="Lighting").uncheck()
    page.emulate_media(media="print")
    expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")
    for text in ("Incident report", "Reviewed by", "3 of 4: activity", "Frames 10 to 19"):
        expect(page.get_by_text(text)).to_be_visible()
    expect(page.locator("video:visible, input:visible, button:not(.open):visible")).to_have_count(0)
    assert shown(page) == [1, 2, 4]
    assert page.pdf().count(b"/Subtype /Image") >= 2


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
    page.keyboard.press("n")
    page.mouse.click(*point(page, "#chart", 0.5, 0.5))
    expect(page.locator(".empty")).to_contain_text(verdict)
    expect(page.locator("main > .notice")).to_have_count(len(coverage))
    readable = ">99.9%" if "unreadable" in coverage else "100%"
    expect(page.locator("#readable .value")).to_have_text(readable)


def test_whole_frame_scan_does_not_pretend_to_know_where(visit, tmp_path):
    page = visit(report(tmp_path, without_places(make_result())))
    expect(page.locator("#where")).to_contain_text("does not say where")
    drag(page, "#map", (0.1, 0.9), (0.2, 1))
    expect(page.locator("#region")).to_have_text("--region 10%,90%,20%,100%")
    assert shown(page) == [1]
    expect(page.locator("#shown")).to_be_empty()


def test_two_thousand_segments_load_only_what_is_in_view(visit, tmp_path):
    source = make_source(20_000, fps=1, size_wh=(64, 48))
    result = make_result(20_000, [(n * 10, n * 10) for n in range(2000)], source=source)
    page = visit(report(tmp_path, result))
    pictures = "[...document.images].filter(image => image.naturalWidth).length"
    assert 0 < page.evaluate(pictures) < 100
    assert not page.evaluate("""document.querySelector("#segment-2000 h3")
        .checkVisibility({ contentVisibilityAuto: true })""")
    page.fill("[name=bottom]", "20")
    expect(page.locator("#shown")).to_contain_text("667 of 2,000")


def test_pictures_come_from_one_pass_and_files_repeat_exactly(tmp_path, still):
    result = busy_scan()
    footage = PlainFootage(result)
    write_report(result, footage, tmp_path, annotated=None, clips=None, pad_s=1)
    assert footage.reads == [sorted([0, *(segment.peak_s for segment in result.segments)])]
    for path in (tmp_path / "report.html", *tmp_path.glob("report_files/*")):
        assert path.read_bytes() == (still.parent / path.relative_to(tmp_path)).read_bytes()
