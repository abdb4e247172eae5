"""The served page's grid, filters, timeline and paper, on made-up scans."""

import csv
import re

import pytest
from playwright.sync_api import expect

from tests.browser import click, drag, point, press
from tests.files import rows
from tests.render.footage import without_places
from tests.results import make_result
from tests.review.scans import NAME, QUIET, archive, busy_scan, quiet_scan, saved


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """Its footage is gone, so its pictures are those of its report."""
    return saved(tmp_path_factory.mktemp("busy"), busy_scan())


def expect_shown(page, *seconds):
    expect(page.locator(".card strong")).to_have_text([f"18:30:{s:02}" for s in seconds])


def extent(page, selector):
    """Of a path in the timeline, as shares of its width."""
    ends = page.locator(selector).first.evaluate("""path => {
        const { x, width } = path.getBBox(), whole = path.ownerSVGElement.viewBox.baseVal.width;
        return [x / whole, (x + width) / whole];
    }""")
    return pytest.approx(ends, abs=0.01)


def test_pictures_come_first_and_move_and_names_stay_text(visit, serve, busy):
    page = visit(serve(busy))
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
    assert "secret" not in page.content()


def test_sorting_filtering_and_drawing(visit, serve, busy):
    page = visit(serve(busy), permissions=["clipboard-read", "clipboard-write"])
    page.get_by_label("Sort by").select_option("confidence")
    expect_shown(page, 6, 13, 2, 10)
    page.get_by_label("Kind").select_option("activity")
    page.get_by_label("Least length").fill("2")
    page.get_by_label("Greatest length").fill("4")
    expect(page.locator("#shown")).to_have_text("1 track: activity, at least 2 s, at most 4 s.")
    page.get_by_role("button", name="Show all").click()
    drag(page, "#map", (0.95, 0.55), (0.75, 0.4))  # inside the second's overall box, off its path
    expect_shown(page)
    page.get_by_role("button", name="Copy").click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == "--region 75%,40%,95%,55%"
    click(page, "#map", (0.5, 0.02), (0.95, 0.02), (0.95, 0.9), (0.5, 0.02))
    expect_shown(page, 10, 3)  # when each enters the zone
    page.get_by_role("button", name="Ignore").click()
    drag(page, "#map", (0.01, 0.01), (0.99, 0.4))
    expect_shown(page, 10)


def test_timeline_is_in_proportion_zooms_and_has_votes(visit, serve, busy):
    page, lost = visit(serve(busy)), ".lane .unreadable"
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
    press(page, "Escape")
    expect(page.locator(".card .open").nth(1)).to_be_focused()


def test_keys_alone_keep_and_what_is_kept_lasts_and_downloads(visit, serve, tmp_path):
    page = visit(serve(saved(tmp_path, busy_scan())))
    expect_shown(page, 2, 6, 10, 13)
    expect(page.locator("#download")).to_be_disabled()
    press(page, *"nnnp", "s", "Enter", "n")
    expect(page.locator("#facts")).to_contain_text("the light changed abruptly")
    expect(page.locator("#still")).to_have_js_property("naturalWidth", 384)
    with page.expect_response("**/mark?*"):
        press(page, *"ns", "Escape")
    expect(page.locator(".card .open").last).to_be_focused()
    page.reload()
    page.get_by_text("Kept 2").click()
    expect_shown(page, 6, 13)
    with page.expect_download() as download:
        page.locator("#download").click()
    header, *segments = csv.reader((tmp_path / "segments.csv").read_text().splitlines())
    kept = list(csv.reader(download.value.path().read_text().splitlines()))
    assert kept == [[*header, "source"], [*segments[1], f"'{NAME}"], [*segments[3], f"'{NAME}"]]


def test_print_is_a_light_incident_report_that_admits_its_filters(visit, serve, busy):
    page = visit(serve(busy), color_scheme="dark")
    page.get_by_label("Kind").select_option("activity")
    expect_shown(page, 2, 6, 13)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")
    for text in ("Incident report", "Reviewed by", "3 tracks: activity", "10 to 19"):
        expect(page.get_by_text(text)).to_be_visible()
    expect(page.locator("input:visible, button:not(.open):visible")).to_have_count(0)
    assert page.pdf().count(b"/Subtype /Image") >= 4


@pytest.mark.parametrize(("coverage", "verdict"), QUIET)
def test_a_quiet_scan_differs_from_one_that_missed_footage(
    visit, serve, tmp_path, coverage, verdict
):
    page = visit(serve(saved(tmp_path, quiet_scan(**coverage), report=False)))
    expect(page.locator("#empty")).to_contain_text(verdict)
    press(page, "n")
    click(page, ".chart", (0.5, 0.2))
    expect(page.locator("main > .notice")).to_have_count(len(coverage))


def test_whole_frame_scan_does_not_pretend_to_know_where(visit, serve, tmp_path):
    page = visit(serve(saved(tmp_path, without_places(make_result()))))
    expect(page.locator("#about")).to_contain_text("does not say where")
    expect(page.locator("#shown")).to_have_text("1 event.")
    drag(page, "#map", (0.1, 0.8), (0.2, 0.9))
    expect(page.locator("#refusal")).to_contain_text("follows nothing")


def test_the_viewer_has_a_tracks_id_and_attributes(visit, serve, busy):
    page, track = visit(serve(busy)), rows(busy / "tracks.csv")[0]
    page.locator(".card .open").first.click()
    facts = dict(row.split("\t") for row in page.locator("#facts tr").all_inner_texts())
    shown = [facts[name] for name in ("ID", "Heading", "Colour", "Height")]
    assert shown == [track["id"], "right", "blue", "60 pixels"]


@pytest.mark.usefixtures("in_this_process")
def test_an_archive_is_true_to_what_was_recorded(clip, cli, tmp_path, visit, serve):
    page = visit(serve(archive(clip, cli, tmp_path)))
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
    assert "Not scanned" in page.inner_text("#recordings")
    assert str(tmp_path) not in page.content()
    page.get_by_title("09:00").click()
    expect(page.locator("#recordings tbody tr:visible")).to_contain_text("20240601_090000.mp4")
