"""The served page's state, filters, timeline, coverage and paper, on made-up scans."""

import re
import subprocess
from datetime import datetime, timedelta
from shutil import which

import pytest
from playwright.sync_api import expect

from tests.browser import PHONE, click, drag, point, press, swipe
from tests.files import rows
from tests.render.footage import without_places
from tests.results import make_result, make_source, with_tracks
from tests.review.pages import expect_phase, expect_shown, extent, stored_marks
from tests.review.scans import NAME, add_made_up, busy_scan, saved
from tests.system import require
from videoscan.archive.upkeep import reindex
from videoscan.store.writing import store


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """Its footage is gone, so its pictures are those of its report."""
    return saved(tmp_path_factory.mktemp("busy"), busy_scan())


def test_pictures_come_first_and_move_and_names_stay_text(visit, serve, busy):
    page = visit(serve(busy))
    expect_shown(page, 2, 6, 10, 13)
    picture = page.locator(".card img").first
    expect(picture).to_have_js_property("naturalWidth", 2400)
    expect(page.locator(".badge").first).to_have_text("Footage gone")
    expect(page.locator("#covered")).to_have_text(
        "20.0 s in view. Unreadable: 2.0 s. Footage gone: 20.0 s."
    )
    assert picture.bounding_box()["y"] < 300
    assert page.locator(":is(input, select):visible:not(.card *)").count() <= 4
    press(page, "Tab", "Enter")
    expect(page.locator(".open").first).to_be_focused()
    expect(picture).to_have_css("transform", re.compile(r"matrix\(1, 0, 0, 1, -\d"))
    press(page, "Enter")
    facts = dict(row.split("\t") for row in page.locator("#facts tr").all_inner_texts())
    shown = [facts[name] for name in ("ID", "Heading", "Colour", "Height")]
    assert shown == [rows(busy / "tracks.csv")[0]["id"], "right", "blue", "60 pixels"]
    expect(page.locator("#why")).to_contain_text("has moved or is missing")
    expect(page.locator("#still")).to_be_visible()
    press(page, "Escape")
    page.get_by_text("Faint 1").click()
    expect_shown(page, 0)
    assert (page.inner_text("h1"), page.locator("script").count()) == (NAME, 3)
    assert "secret" not in page.content()


def test_filters_and_shapes_speak_in_labels(visit, serve, busy):
    page = visit(serve(busy), permissions=["clipboard-read", "clipboard-write"])
    page.get_by_label("Sort by").select_option("confidence")
    expect_shown(page, 6, 13, 2, 10)
    page.get_by_role("button", name="Filters").click()
    page.get_by_label("Stays at least").fill("soon")
    expect(page.locator("#refusal")).to_contain_text("“Stays at least” 'soon' is not a time")
    expect_shown(page)
    page.get_by_label("Stays at least").fill("2 s")
    page.get_by_label("Greatest length").fill("1 min")
    expect(page.locator(".limit")).to_have_text(["Greatest length: 1 min", "Stays at least: 2 s"])
    drag(page, "#chart", (0.25, 0.2), (0.9, 0.2))
    expect(page.locator(".limit")).to_have_count(3)
    page.get_by_role("button", name="Clear").click()
    expect(page.locator(".limit")).to_have_count(0)
    page.get_by_role("button", name="Zone or line").click()
    expect(page.locator("#advice")).to_contain_text("Drag a rectangle")
    click(page, "#map", (0.1, 0.9))  # a stray click
    drag(page, "#map", (0.95, 0.55), (0.75, 0.4))  # inside the second's overall box, off its path
    expect(page.locator("#empty")).to_contain_text("Nothing matches in the part of this footage")
    expect(page.locator("#tabs")).to_contain_text("All 0")
    page.get_by_role("button", name="Copy as a command").click()
    expect(page.locator("#told")).to_contain_text("Copied")
    copied = page.evaluate("navigator.clipboard.readText()")
    assert re.fullmatch(r"videoscan find \. --region 7[45][.\d]*%,[34][.\d]*%,9.*", copied)
    click(page, "#map", (0.5, 0.02), (0.95, 0.02), (0.95, 0.9), (0.5, 0.02))
    expect_shown(page, 10, 3)  # when each enters the zone
    page.get_by_role("button", name="Ignore", exact=True).click()
    drag(page, "#map", (0.01, 0.01), (0.99, 0.4))
    expect_shown(page, 10)
    assert "--" not in page.inner_text("#columns")


def test_keys_reach_the_filters_and_tab_passes_through_them(visit, serve, cameras):
    page = visit(serve(cameras))
    expect_shown(page, 1, 4, 8, 34)
    page.get_by_label("Camera", exact=True).focus()
    press(page, "Tab")
    page.keyboard.type("18:30:06")
    expect_shown(page, 8, 34)
    press(page, "Tab")
    expect(page.get_by_label("Before", exact=True)).to_be_focused()


def test_the_state_outlasts_a_reload_and_back_and_holds_no_key(visit, serve, cameras):
    page = visit(serve(cameras))
    page.get_by_role("button", name="Unmarked").click()
    page.get_by_label("Sort by").select_option("latest")
    page.get_by_role("button", name="Zone or line").click()
    expect(page.locator("#caption")).to_contain_text("door")
    drag(page, "#map", (0.1, 0.1), (0.9, 0.9))
    expect_shown(page, 34, 8, 1)
    drag(page, "#chart", (0.01, 0.2), (0.4, 0.2))
    expect_shown(page, 8, 1)
    page.locator(".card .open").first.click()
    press(page, ".")
    expect_phase(page, "paused")
    page.get_by_label("Position", exact=True).fill("2.5")
    expect(page).to_have_url(re.compile(r"at=\d/2\.5&"))
    assert "key" not in page.url
    page.reload()
    expect(page.locator("#now")).to_have_text("18:30:08.50")
    expect(page.locator("#facts")).to_contain_text("18:30:08.0")
    expect(page.locator("#map .region")).to_have_count(1)
    assert "key" not in page.url
    page.go_back()
    expect(page.locator("#viewer")).to_be_hidden()
    expect_shown(page, 8, 1)
    expect(page.get_by_role("button", name="Unmarked")).to_have_attribute("aria-pressed", "true")
    page.go_back()
    expect_shown(page, 34, 8, 1)
    page.go_forward()
    expect_shown(page, 8, 1)
    bookmark = page.context.new_page()
    bookmark.goto(page.url)
    expect_shown(bookmark, 8, 1)
    page.get_by_label("Camera", exact=True).select_option("yard")
    expect_shown(page, 4)
    expect(page.locator("#map .region")).to_have_count(0)  # it was drawn on the other picture
    page.evaluate("localStorage.clear()")
    page.reload()
    expect(page.locator("p")).to_contain_text("Open the whole address")


def test_the_timeline_is_in_proportion_and_what_is_missing_says_so(visit, serve, cameras):
    page, lost = visit(serve(cameras)), ".lane .unreadable"
    expect(page.locator("#covered")).to_have_text(
        "2 cameras, 36.0 s each. Unreadable: 3.0 s of door. "
        "Not recorded: 18.0 s of door, 28.0 s of yard."
    )
    assert extent(page, lost) == [31 / 36, 34 / 36]
    click(page, "#chart", (0.5, 0.1))
    expect(page.locator("#told")).to_contain_text(
        "Nothing was recorded on door at 2024-05-31 18:30:1"
    )
    drag(page, "#chart", (0.4, 0.1), (0.7, 0.1))
    expect(page.locator("#empty")).to_contain_text("Nothing was recorded in this time")
    press(page, "0")
    expect_shown(page, 1, 4, 8, 34)
    page.locator("#covered").click()
    page.locator("#losses").get_by_role("button", name="Show").click()
    expect(page.locator("#covered")).to_contain_text("13.0 s in view. Unreadable: 3.0 s.")
    expect(page.locator(".lane")).to_have_count(1)
    assert extent(page, lost) == [5 / 13, 8 / 13]


def test_the_votes_on_the_timeline_follow_the_cards(visit, serve, cameras):
    page, lanes = visit(serve(cameras) + "#camera=yard"), ".lane .name"
    votes = ["Shape", "Amplitude", "Magnitude"]
    page.get_by_role("checkbox", name="Votes").check()
    expect(page.locator(lanes)).to_have_text(["yard", *votes])
    page.locator(lanes).first.click()  # all cameras, and the door's card is the first
    expect(page.locator(lanes)).to_have_text(["door", *votes, "yard"])
    page.mouse.move(*point(page, "#chart", 1.8 / 36, 0.05))
    expect(page.locator("#readout")).to_contain_text("shape 0.80, amplitude 0.20, magnitude 0.30")
    page.locator(".card .open").nth(1).focus()
    expect(page.locator(lanes)).to_have_text(["door", "yard", *votes])
    page.get_by_role("checkbox", name="Votes").uncheck()
    expect(page.locator(lanes)).to_have_text(["door", "yard"])


def test_a_finger_drags_taps_and_pinches(visit, serve, cameras):
    page = visit(serve(cameras), **PHONE)
    expect(page.locator("#ticks span").nth(1)).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    swipe(page, "#chart", [(0.01, 0.2), (0.3, 0.25)])
    expect_shown(page, 1, 4, 8)
    # Wherever the lanes are, the viewer's own buttons will open under the finger.
    page.evaluate("""() => Object.assign(document.querySelector("#verdicts .keep").style,
        { position: "fixed", inset: 0, zIndex: 9 })""")
    page.touchscreen.tap(*point(page, "#chart", 0.12, 0.1))
    expect(page.locator("#facts")).to_contain_text("18:30:01.0")
    expect_phase(page, "paused")
    assert not stored_marks(cameras)
    page.evaluate("document.querySelector('#verdicts .keep').style.position = 'static'")
    swipe(page, "#stage", [(0.4, 0.5), (0.2, 0.5)], [(0.6, 0.5), (0.8, 0.5)])
    expect(page.locator("#scene")).to_have_css("transform", re.compile(r"matrix\((2\.9|3)"))


def test_a_finger_scrolls_the_page_from_the_timeline(visit, serve, cameras):
    page = visit(serve(cameras), **PHONE)
    expect_shown(page, 1, 4, 8, 34)
    page.evaluate("document.body.style.minHeight = '3000px'")
    swipe(page, "#chart", [(0.5, 0.8), (0.5, -1)])
    page.wait_for_function("() => scrollY > 0")
    expect_shown(page, 1, 4, 8, 34)


def test_many_cameras_and_days_with_a_stray_date(visit, serve, tmp_path):
    names = [f"Warehouse loading bay camera {n}" for n in (1, 2, 10)]
    for name in names:
        for day in (0, 1):
            start = datetime(2024, 5, 31, 9) + timedelta(days=day)
            add_made_up(tmp_path / "out", name, start, 600, [5, 50][: day + 1])
    add_made_up(tmp_path / "out", names[0], datetime(2016, 1, 1), 60, [5])
    page = visit(serve(reindex(tmp_path / "out").results))
    expect(page.locator(".lane .name")).to_have_text(names)
    assert page.locator(".lane .name").last.evaluate("name => name.scrollWidth <= name.clientWidth")
    expect(page.locator("#ticks")).to_contain_text("2024-06-01")
    expect(page.locator("#covered")).to_contain_text("3 cameras, 24 h 11 min each.")
    page.get_by_role("button", name="By day and hour").click()
    page.get_by_title("2024-06-01 09:00: 6 tracks, partly not recorded").click()
    expect(page.locator("#shown")).to_have_text("6 tracks")
    page.get_by_role("button", name="Fri 2024-05-31").click()
    expect(page.locator("#shown")).to_have_text("3 tracks")
    page.get_by_role("button", name="2016-01-01 (1 recording)").click()
    expect(page.locator(".card strong")).to_have_text(["2016-01-01 00:00:05"])


def test_thousands_of_tracks_come_as_they_are_neared(tmp_path, serve, visit):
    source = make_source(1200, fps=1, size_wh=(64, 48))
    paths = [[(2 * n, 4, 4 + 24 * (n % 2), 8, 8)] for n in range(600)]
    store(with_tracks(make_result(1200, (), source=source), *paths), tmp_path)
    page = visit(serve(tmp_path))
    expect(page.locator("#shown")).to_have_text("600 tracks")
    with page.expect_request("**/ask?*") as more:
        press(page, "n", "End")
    assert more.value.post_data_json["skip"] == 200
    press(page, "a")
    expect(page.locator("#selected")).to_have_text("600 selected")
    press(page, "End")
    expect(page.locator(".open:focus strong")).to_have_text("00:19:58")
    expect(page.locator(".open:focus")).to_be_in_viewport()
    assert page.locator(".card").count() < 150


@pytest.mark.slow
def test_a_whole_frame_scan_does_not_pretend_to_know_where(visit, serve, tmp_path):
    page = visit(serve(saved(tmp_path, without_places(make_result()))))
    expect(page.locator("#about")).to_contain_text("does not say where")
    expect(page.locator("#shown")).to_have_text("1 event")
    page.get_by_role("button", name="Zone or line").click()
    expect(page.locator("#advice")).to_contain_text("Drag a rectangle")
    drag(page, "#map", (0.1, 0.8), (0.2, 0.9))
    expect(page.locator("#refusal")).to_contain_text("follows nothing")


def test_paper_is_light_admits_its_limits_and_has_room_for_notes(visit, serve, tmp_path):
    pdftotext = require(which("pdftotext"), "poppler-utils")
    page = visit(serve(saved(tmp_path, busy_scan())) + "#kind=activity", color_scheme="dark")
    expect_shown(page, 2, 6, 13)
    note = "Wears a red coat, carries a large parcel, and leaves by the gate on the right."
    press(page, "n", "t")
    page.keyboard.insert_text(note)
    press(page, "Enter", "Escape")
    expect(page.locator("#shown")).to_have_text("3 tracks")
    page.emulate_media(media="print")
    expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")
    pdf = page.pdf()
    text = subprocess.run(
        [pdftotext, "-layout", "-", "-"], input=pdf, capture_output=True, check=True
    )
    said = (
        "Incident report",
        "3 tracks",
        "Kind: activity",
        "Unreadable for 2.0 s",
        "Reviewed by",
        note,
    )
    assert [words for words in said if words not in text.stdout.decode()] == []
    assert not {"Synopsis", "Filters", "Clear"} & set(text.stdout.decode().split())
    assert pdf.count(b"/Subtype /Image") >= 3
