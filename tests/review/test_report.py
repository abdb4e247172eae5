"""report.html and index.html as people meet them: opened from disk, in Chromium."""

import json
import re
import shutil
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.browser import PHONE
from tests.files import contents, rows
from tests.render.footage import PlainFootage, without_places
from tests.results import make_result, make_source, walk, with_tracks
from tests.review.scans import FILES, NAME, QUIET, archive, busy_scan, quiet_scan, saved
from videoscan.core.spans import Span
from videoscan.enrich import ATTRIBUTES
from videoscan.review.report import Videos, write_index, write_report
from videoscan.store.archives import open_results
from videoscan.store.catalogue import Catalogue
from videoscan.store.folder import LEDGER
from videoscan.store.marks import DISMISS, KEEP, Marks, Opinion
from videoscan.store.recordings import Recording, Unscanned

NOTE = "<b>red</b> coat & {{hat}}"


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """Zipped, sent and unpacked somewhere else."""
    made, sent = tmp_path_factory.mktemp("made"), tmp_path_factory.mktemp("sent")
    saved(made, busy_scan(), render=True)
    shutil.unpack_archive(shutil.make_archive(sent / "scan", "zip", made), sent / "é 100%")
    shutil.rmtree(made)
    return sent / "é 100%"


def report(folder, result, **videos):
    """Without the plot, which is slow."""
    write_report(result, PlainFootage(result), folder, folder, Videos(pad_s=1, **videos))
    return folder / "report.html"


def mark(folder, opinions):
    (recording,) = open_results(folder)
    for key, opinion in opinions.items():
        Marks(recording).set(key, opinion)


def times_in(page, section):
    return page.locator(f"{section} .card strong").all_inner_texts()


def facts_of(card):
    names, values = (card.locator(tag).all_inner_texts() for tag in ("dt", "dd"))
    return dict(zip(names, values, strict=True))


def widths_of(pictures):
    return pictures.evaluate_all("all => all.map((picture) => picture.naturalWidth)")


def extent(span):
    """Of a span in a lane, as shares of its width."""
    own, lane = span.bounding_box(), span.locator("..").bounding_box()
    left = own["x"] - lane["x"]
    return pytest.approx([left / lane["width"], (left + own["width"]) / lane["width"]], abs=0.01)


def test_it_shows_everything_without_a_script_and_names_stay_text(visit, busy):
    page = visit(busy / "report.html")
    assert (page.inner_text("h1"), page.locator("script").count()) == (NAME, 0)
    assert page.inner_text("#found") == "Found 3 tracks, 1 lighting segment."
    assert times_in(page, "#confident") == ["18:30:02", "18:30:06", "18:30:10", "18:30:13"]
    assert times_in(page, "#faint") == ["18:30:00"]
    assert widths_of(page.locator("img")) == [1600, *[2400] * 5]
    assert "could not be read" in page.inner_text(".notice.grave")
    assert "2.0 s unreadable" in page.inner_text("#coverage")
    assert "00:00:18.0 (18:30:16): bad packets" in page.inner_text("#about")
    assert "videoscan review ." in page.inner_text("#summary")
    assert "secret" not in page.content()
    written = datetime.strptime(page.inner_text("time"), "%Y-%m-%d %H:%M %z")
    assert timedelta(0) <= datetime.now(UTC) - written < timedelta(hours=1)


def test_a_card_has_its_tracks_id_and_every_attribute(visit, busy):
    facts = facts_of(visit(busy / "report.html").locator(".card").first)
    plain = (
        each
        for each in ATTRIBUTES
        if not each.name.startswith(("unusual", "label", "change", "beside"))
    )
    assert facts.keys() >= {each.label for each in plain}
    shown = [facts[name] for name in ("ID", "Height", "Heading", "Colour", "Confidence")]
    assert shown == [rows(busy / "tracks.csv")[0]["id"], "60 pixels", "right", "blue", "0.70"]


def test_the_annotated_video_plays_from_a_card_also_on_a_dark_phone(visit, busy):
    page = visit(busy / "report.html", color_scheme="dark", **PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    expect(page.locator("body")).to_have_css("background-color", "rgb(20, 23, 28)")
    page.locator("video").evaluate("video => { video.muted = true; return video.play() }")
    expect(page.locator("video")).to_have_js_property("duration", 20)
    assert page.locator(".card").nth(1).get_by_text("Play").get_attribute("href") == (
        "annotated.mp4#t=5.5"
    )


def test_print_is_light_and_has_every_picture(visit, busy):
    page = visit(busy / "report.html", color_scheme="dark")
    page.emulate_media(media="print")
    expect(page.locator("body")).to_have_css("background-color", "rgb(255, 255, 255)")
    expect(page.locator("#plot")).to_have_css("filter", "none")
    for text in ("Reviewed by", "could not be read", "bad packets", "written"):
        expect(page.get_by_text(text)).to_be_visible()
    expect(page.locator("video")).to_be_hidden()
    assert page.pdf().count(b"/Subtype /Image") >= 6


def test_clips_are_linked_and_get_a_reel(visit, tmp_path):
    result = make_result(300, ((50, 59), (200, 209)), source=make_source(300, fps=5))
    page = visit(report(tmp_path, result, clips={2: ["clips/b #2.mkv"]}))
    for place in (".card", "#segments tbody tr"):
        links = page.locator(place).nth(1).locator(".row a").all()
        addresses = [link.get_attribute("href") for link in links]
        assert addresses == ["report_files/preview.mp4#t=4.5", "clips/b%20%232.mkv"]
    page.locator("video").evaluate("video => { video.muted = true; return video.play() }")
    expect(page.locator("video")).to_have_js_property("duration", 8)


def test_marks_appear_and_damaged_ones_are_owned_up_to(visit, tmp_path):
    saved(tmp_path, result := busy_scan(), report=False)
    mark(tmp_path, {"track-3": Opinion(KEEP, NOTE), "track-0": Opinion(DISMISS)})
    page = visit(report(tmp_path, result))
    assert times_in(page, "#marked") == ["18:30:00"]  # the faint one
    assert page.inner_text("#marked .note") == NOTE
    assert widths_of(page.locator("#marked img")) == [2400, 384]
    assert page.locator(".verdict").all_inner_texts() == ["Kept", "Dismissed"]
    (tmp_path / "marks.json").write_text("{")
    page = visit(report(tmp_path, result))
    expect(page.get_by_text("The report shows no marks")).to_contain_text("marks.json is damaged")
    assert str(tmp_path) not in page.content()


@pytest.mark.slow
def test_thousands_of_tracks_leave_it_small_and_it_says_what_is_left_out(visit, tmp_path):
    source = make_source(6000, fps=1, size_wh=(64, 48))
    paths = [walk(3 * n, 3 * n, (9, 9), (9, 9), (8, 8)) for n in range(2000)]
    confidences = [0.6] * 1900 + [0.9] * 100
    lost = [Span(3 * n + 1, 3 * n + 2, "bad packets") for n in range(1000)]
    result = make_result(6000, (), source=source, unreadable=lost, merge_gap=0)
    saved(tmp_path, result := with_tracks(result, *paths, confidences=confidences), report=False)
    mark(tmp_path, {"track-1000": Opinion(KEEP), "track-1999": Opinion(DISMISS)})
    page = visit(path := report(tmp_path, result))
    assert page.inner_text("#found") == "Found 2,000 tracks."
    assert "1,799 tracks, of which 1 dismissed" in page.inner_text("#left-out")
    assert times_in(page, "#marked") == ["00:50:00"]
    assert times_in(page, "#confident")[-99::98] == ["01:35:00", "01:39:54"]
    assert "segments.csv lists all 2,000" in page.inner_text("#segments")
    assert "another 16 min 20 s, in 980 places" in page.inner_text("#about")
    assert path.stat().st_size < 250_000
    assert len(list(tmp_path.glob("report_files/*.strip.jpg"))) == 201


@pytest.mark.parametrize(
    ("coverage", "verdict"),
    [*QUIET, ({"gaps": (Span(2, 5),)}, "that was analysed"), ({"end_s": 5}, "that was analysed")],
)
def test_a_quiet_scan_differs_from_one_that_missed_footage(tmp_path, coverage, verdict):
    assert verdict in report(tmp_path, quiet_scan(**coverage)).read_text("utf-8")


def test_a_whole_frame_scan_has_its_events_as_cards(visit, tmp_path):
    page = visit(report(tmp_path, without_places(make_result())))
    assert page.inner_text("#found") == "Found 1 event."
    assert facts_of(page.locator(".card")) == {"Length": "2.0 s", "Segment": "1"}
    assert "does not say where" in page.inner_text("#about")


@pytest.mark.usefixtures("in_this_process")
def test_the_index_has_every_picture_and_is_true_to_what_was_recorded(clip, cli, tmp_path, visit):
    page = visit(archive(clip, cli, tmp_path) / "index.html")
    assert widths_of(page.locator("#confident img")) == [2400] * 6
    assert times_in(page, "#confident")[::2] == [
        "2024-05-31 23:59:57",
        "2024-06-01 09:00:04",
        "00:00:04",
    ]
    assert extent(page.locator(".lane").nth(1).locator(".recorded")) == [0.75, 0.75]
    assert extent(page.locator(".lane .unreadable")) == [1, 1]
    assert set(page.locator("#recordings td:first-child").all_inner_texts()) > set(FILES)
    assert "Not scanned" in page.inner_text("#recordings")
    assert "could not be read" in page.inner_text(".notice.grave")
    assert (page.locator("script").count(), str(tmp_path) in page.content()) == (0, False)
    page.locator("#confident .caption a").nth(2).click()
    assert page.inner_text("h1") == "20240601_090000.mp4"


def test_the_index_shows_a_brief_hole_in_a_long_archive(visit, tmp_path):
    listed = []
    for start_s in (0, 50_000, 100_060):
        start = datetime(2024, 5, 31) + timedelta(seconds=start_s)
        source = make_source(50, fps=0.001, start_time=start)
        listed.append(Recording.of(make_result(50, (), source=source), tmp_path))
    write_index("door", Catalogue.of(listed), tmp_path / "index.html")
    page = visit(tmp_path / "index.html")
    assert extent(page.locator(".lane .unrecorded")) == [0.667, 0.667]
    assert "that was analysed" in page.inner_text("#found")


def test_an_index_of_nothing_but_failures_says_so(tmp_path):
    write_index(
        "door",
        Catalogue.of([Unscanned(label="a.mp4", camera="a", problem="it is empty.")]),
        tmp_path / "index.html",
    )
    assert re.search(
        "Nothing could be scanned.*it is empty", (tmp_path / "index.html").read_text("utf-8"), re.S
    )


@pytest.mark.parametrize("has_ledger", [True, False])
def test_an_earlier_report_is_replaced_by_the_same_files_as_a_new_one(tmp_path, busy, has_ledger):
    saved(tmp_path, busy_scan(), report=False)
    earlier = ["report.html", "report_files/details.js", "report_files/track-9.jpg"]
    (tmp_path / "report_files").mkdir()
    for name in earlier:
        (tmp_path / name).write_text("earlier")
    ledger = tmp_path / LEDGER
    ledger.write_text(json.dumps(json.loads(ledger.read_text()) + earlier))
    if not has_ledger:
        ledger.unlink()
    assert contents(saved(tmp_path, busy_scan(), render=True)) == contents(busy)
