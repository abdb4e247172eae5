"""What was left, as people are shown it: in the table, on the page and in a pack."""

import pytest
from playwright.sync_api import expect

import videoscan
from sample_videos.scene import Scene
from tests.track.test_changes import SMALL, bag, caller

WHEN = "2024-05-31 12:00:1"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("left")
    scene = Scene(30, [bag(11, 30), caller(10)], **SMALL | {"fps": 5})
    video = scene.write(folder / "20240531_120000.mp4", preset="veryfast")
    return videoscan.scan(video).save(folder / "out", report=False)


def test_the_table_and_a_pack_say_when_by_the_clock_and_who_was_there(results, tmp_path, cli):
    owner, _ = videoscan.find(results)
    row = cli("find", results, "--change", "left").out.partition(" left ")[2]
    cli("pack", results, "--change", "left", "-o", tmp_path / "pack")
    entry = (tmp_path / "pack" / "index.html").read_text().partition("<th>Left</th>")[2]
    for said in (row, entry):
        assert WHEN in said.splitlines()[0]
        assert owner.id in said.splitlines()[0]


def test_its_card_leads_to_whoever_was_beside_it(results, serve, visit):
    page = visit(serve(results))
    cards = page.locator(".card")
    cards.filter(has_text="left here").locator(".open").click()
    expect(page.locator("#facts")).to_contain_text(f"Changed at{WHEN}")
    page.get_by_role("button", name="Who was beside it").click()
    expect(cards).to_have_count(1)
    expect(cards).to_contain_text("red")
