"""The page's pack dialog and its CSV."""

import csv
import io
import shutil
import time
import zipfile

from playwright.sync_api import expect

from tests.cli.test_pack import numbers
from tests.decode.samples import write_sample
from tests.files import rows, verified
from tests.results import make_result
from tests.review.pages import Client
from tests.review.scans import add_scan, recorder_results
from tests.review.test_server import wait_for
from videoscan.archive.upkeep import reindex
from videoscan.decode.opening import open_footage


def keep(client, card, note=""):
    client.json(f"/{card['recording']}/mark", {"key": card["key"], "verdict": "keep", "note": note})


def packed(client, results, **order):
    client.json("/pack", {"name": "case", **order})
    wait_for(lambda: client.json("/job").keys() & {"result", "error"})
    assert "error" not in client.json("/job")
    return results / "packs" / "case"


def test_the_page_the_csv_the_preview_and_the_pack_agree(cameras, serve):
    client = Client(serve(cameras))
    assert client("/kept.csv")[0] == client("/pack/preview", {})[0] == 400
    for card, note in zip(client.cards()[:3], ("", "suspect", "=1+1"), strict=True):
        keep(client, card, note)
    cards, table = client.cards(tab="kept"), client("/kept.csv")[1]
    listed = list(csv.DictReader(io.StringIO(table.decode())))
    assert [(row["id"], float(row["start_s"]), float(row["end_s"])) for row in listed] == [
        (card["trackId"], card["start"], card["end"]) for card in cards
    ]
    assert [row["note"] for row in listed] == ["", "suspect", "'=1+1"]
    entry = client.json("/pack/preview", {})["entries"][1]
    assert (entry["title"], entry["note"]) == ("yard, 2024-05-31 18:30:04.0", "suspect")
    pack = packed(client, cameras)
    assert (pack / "entries.csv").read_bytes() == table
    names = [*verified(pack), "SHA256SUMS"]
    (pack / "private.txt").touch()
    sent = zipfile.ZipFile(io.BytesIO(client("/pack.zip?name=case")[1]))
    assert [sent.read(name) for name in sent.namelist()] == [(pack / n).read_bytes() for n in names]


def test_a_stored_still_stands_in_for_footage_unless_others_are_hidden(recorder, tmp_path, serve):
    footage = shutil.copytree(recorder, tmp_path / "in")
    client = Client(serve(results := recorder_results(footage, tmp_path / "results")))
    for card in client.cards()[:2]:
        keep(client, card)
    wait_for(lambda: list(results.glob("yard/*/report_files/track-0.jpg")))
    shutil.rmtree(footage / "yard")
    assert [one["gone"] for one in client.json("/pack/preview", {})["entries"]] == [False, True]
    for hides in (False, True):
        pack = packed(client, results, hideOthers=hides)
        assert len(list(pack.glob("yard*"))) == (not hides)
        assert "Left out: 1.6 s of yard" in client.json("/job")["notes"][-1]
        shutil.rmtree(pack)


def test_a_range_of_undated_footage(tmp_path, serve):
    source = open_footage(write_sample(tmp_path / "door.mp4")).source
    add_scan(tmp_path / "results", "door.mp4", make_result(60, (), source=source))
    client = Client(serve(results := reindex(tmp_path / "results").results))
    pack = packed(client, results, range={"from": 0.4, "to": 1, "dated": False})
    assert numbers(next(pack.glob("*h264.mp4"))) == list(range(10, 25))


def test_the_dialog_offers_a_dragged_range_and_hiding(cameras, serve, visit):
    client = Client(address := serve(cameras))
    keep(client, client.cards()[0], "<b>suspect</b>")
    page = visit(f"{address}#camera=door&range=2024-05-31T18:30:02/2024-05-31T18:30:20")
    page.get_by_role("button", name="Pack", exact=True).click()
    expect(page.locator("#to-pack")).to_contain_text("<b>suspect</b>")
    page.get_by_label("All the footage of door, 2024-05-31 18:30:02 to 18:30:20").check()
    page.get_by_label("Hide other people").check()
    expect(page.locator("#to-pack")).to_contain_text("18:30:12.0: 8.0 s not recorded")
    expect(page.locator("#to-pack img[src*='hidden.jpg']")).to_have_js_property("naturalWidth", 128)
    page.get_by_role("button", name="Make the pack").click()
    expect(page.locator("#packed")).to_contain_text("Packed 2 whole clips and 1 track")
    assert not list(cameras.glob("packs/*/*original*"))
    page.keyboard.press("Escape")
    page.locator("#download").evaluate("button => button.closest('details').open = true")
    with page.expect_download() as download:
        page.locator("#download").click()
    assert [row["note"] for row in rows(download.value.path())] == ["<b>suspect</b>"]


def test_stop_leaves_nothing_and_a_link_is_to_its_own_pack(cameras, serve, visit, monkeypatch):
    def until_stopped(_, listener):
        for _ in range(3000):
            listener.progress("Hashing", 0, 1)
            time.sleep(0.01)

    client = Client(address := serve(cameras))
    keep(client, client.cards()[0])
    page = visit(address)
    opening, making = (
        page.get_by_role("button", name=n, exact=True) for n in ("Pack", "Make the pack")
    )
    opening.click()
    with monkeypatch.context() as patch:
        patch.setattr("videoscan.export.pack.source_hashes", until_stopped)
        making.click()
        expect(page.locator("#pack")).to_contain_text("Hashing")
        page.get_by_role("button", name="Stop").click()
        expect(page.locator("#pack")).to_contain_text("It was cancelled")
    assert not list(cameras.glob("packs/*"))

    page.get_by_label("Hide other people").check()
    making.click()
    expect(page.locator("#packed")).to_contain_text("with other people hidden")
    packed(client, cameras)  # as from another tab, with nobody hidden
    with page.expect_download() as download:
        page.get_by_text("Download as ZIP").click()
    assert not [n for n in zipfile.ZipFile(download.value.path()).namelist() if "original" in n]
    page.keyboard.press("Escape")
    opening.click()
    expect(page.get_by_label("Case name")).to_be_focused()
    making.click(trial=True)  # waits until the form is no longer inert
    expect(page.locator("#packed")).to_be_hidden()
