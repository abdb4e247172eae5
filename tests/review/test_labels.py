"""Labels and likeness on the served page."""

import pytest
from playwright.sync_api import expect

from tests.classify.test_rules import finding
from tests.results import make_result, walk, with_tracks
from tests.review.pages import Client
from videoscan.pipeline import with_findings


@pytest.fixture
def bare():
    sizes = (9, 9), (20, 60), (80, 40), (20, 60)
    paths = (walk(10 + 60 * n, 40 + 60 * n, (50, 99), (300, 99), s) for n, s in enumerate(sizes))
    return with_tracks(make_result(), *paths, colours=["green", "red", "blue", "red"])


@pytest.fixture
def labelled(bare, tmp_path):
    findings = finding(0), finding(1, person=0.9), finding(2, bus=0.9), finding(3, person=0.9)
    return with_findings(bare, findings, "model").save(tmp_path, report=False)


def tracks(client, **question):
    return [card["track"] for card in client.cards(**question)]


def test_without_labels_there_are_no_chips_and_time_is_the_order(bare, tmp_path, serve):
    client = Client(serve(bare.save(tmp_path, report=False)))
    assert b'name="label" value="person"' not in client("/")[1]
    assert (tracks(client), client.ask()["usualOrder"]) == ([1, 2, 3, 4], "Earliest")


def test_the_unlabelled_come_last_unless_an_order_is_chosen(labelled, serve):
    client = Client(serve(labelled))
    assert b'name="label" value="person"' in client("/")[1]
    assert (tracks(client), tracks(client, order="time")) == ([2, 3, 4, 1], [1, 2, 3, 4])
    assert client.ask("/count")["tally"] == "4 tracks: 2 people, 1 vehicle, 1 with no label"


@pytest.mark.parametrize("is_archive", [False, True])
def test_a_correction_is_a_field_of_the_mark(is_archive, labelled, cameras, serve):
    client = Client(serve(cameras if is_archive else labelled))
    card = client.cards(order="time")[1]

    def mark(**fields):
        sent = {"key": card["key"], "trackId": card["trackId"], **fields}
        status, _ = client(f"/{card['recording']}/mark?stamp={card['of']['stamp']}", sent)
        label = client.cards(order="time")[1]["label"]
        return status, label, list(client.ask()["marks"].values())

    assert mark(label="dog") == (200, "animal", [{"verdict": "", "note": "", "label": "dog"}])
    kept = {"verdict": "keep", "note": ""}
    assert mark(verdict="keep") == (200, "animal", [kept | {"label": "dog"}])
    assert mark(label="yeti") == (400, "animal", [kept | {"label": "dog"}])
    assert mark(label="") == (200, card["label"], [kept | {"label": ""}])


def test_chips_the_unlabelled_a_correction_and_more_like_this(labelled, serve, visit):
    page = visit(serve(labelled))
    cards = page.locator(".card")
    page.get_by_role("button", name="People").click()
    expect(cards).to_contain_text(["person", "person"])
    expect(page.locator("#warnings")).to_contain_text("1 more track has no label.")
    page.locator("#warnings button").click()
    expect(cards).to_have_count(1)
    cards.locator(".open").click()
    page.route("**/mark?*", lambda route: route.abort(), times=1)
    page.get_by_label("Correct label").select_option("dog")
    expect(page.locator("#trouble")).to_contain_text("Not saved yet")
    expect(page.locator("#facts")).to_contain_text("animal (dog)")
    expect(cards).to_have_count(0)
    page.keyboard.press("z")
    expect(cards).to_have_count(1)
    expect(page.locator("#facts")).not_to_contain_text("animal")
    page.get_by_label("Correct label").select_option("dog")
    expect(cards).to_have_count(0)
    page.keyboard.press("Escape")
    page.get_by_role("button", name="No label", exact=True).click()
    expect(cards).to_contain_text(["animal", "person", "bus", "person"])
    cards.nth(1).locator(".open").click()
    page.get_by_role("button", name="More like this").click()
    expect(cards).to_contain_text(["100% alike", "0% alike", "0% alike"])
    expect(page.locator("#order :checked")).to_have_text("Most alike")
