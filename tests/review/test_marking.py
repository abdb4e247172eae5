"""Marks and zones, made in the browser: none is lost, and none is changed unasked."""

import tomllib
from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests.archive.comparing import wait_for
from tests.browser import drag, press
from tests.review.pages import expect_shown, stored_marks
from videoscan.review.server.serving import serving
from videoscan.review.server.site import Site


def write_note(page, text):
    press(page, "t")
    page.locator("#note").fill(text)
    press(page, "Enter", "Escape")


def expect_stored(page, results, marks):
    wait_for(lambda: page.wait_for_timeout(20) or stored_marks(results) == marks, 15)


def test_two_tabs_keep_each_others_work(visit, serve, cameras):
    address = serve(cameras)
    one, other = visit(address), visit(address)  # as in two browsers, which share nothing
    for page in (one, other):
        expect_shown(page, 1, 4, 8, 34)
        press(page, "n")
    write_note(one, "red coat")
    expect_stored(one, cameras, [("", "red coat")])
    press(other, "s")
    expect_stored(other, cameras, [("keep", "red coat")])
    expect(other.locator(".card .note").first).to_have_text("red coat")
    write_note(one, "red hat")
    expect_stored(one, cameras, [("keep", "red hat")])
    press(other, "t")
    other.locator("#note").fill("blue coat")
    press(other, "Enter")  # and no Escape, which could answer the question
    expect(other.locator(".choice")).to_contain_text("It now reads: red hat")
    assert stored_marks(cameras) == [("keep", "red hat")]
    other.get_by_role("button", name="Keep both").click()
    expect_stored(other, cameras, [("keep", "red hat\nblue coat")])


def test_a_save_that_fails_is_tried_again_and_many_are_marked_and_undone(visit, serve, cameras):
    page = visit(serve(cameras))
    expect_shown(page, 1, 4, 8, 34)
    page.route("**/mark?*", lambda route: route.abort())
    press(page, "n")
    write_note(page, "red coat")
    expect(page.locator("#trouble")).to_contain_text("Not saved yet: 1 mark")
    page.unroute("**/mark?*")
    expect_stored(page, cameras, [("", "red coat")])
    expect(page.locator("#trouble")).to_be_hidden()

    press(page, "s")
    page.locator(".card input").first.check()
    page.locator(".card .open").nth(2).click(modifiers=["Shift"])
    expect(page.locator("#selected")).to_have_text("3 selected")
    page.locator("#selection").get_by_text("Dismiss").click()
    expect_stored(page, cameras, [("dismiss", "red coat"), ("dismiss", ""), ("dismiss", "")])
    expect(page.locator("#tabs button:visible")).to_contain_text(
        ["All 4", "Unmarked 1", "Kept 0", "Dismissed 3"]
    )
    page.locator("#told").get_by_text("Undo").click()
    expect_stored(page, cameras, [("keep", "red coat")])
    page.reload()
    expect(page.locator("#tabs button:visible")).to_contain_text(["All 4", "Unmarked 3", "Kept 1"])


def test_a_mark_made_while_the_server_is_stopped_is_saved_once_it_is_back(visit, cameras):
    with Site(cameras) as site:
        site.open()
        with serving(site) as address:
            page = visit(address)
            expect_shown(page, 1, 4, 8, 34)
        press(page, "n", "s")
        expect(page.locator("#trouble")).to_contain_text("does not answer")
        with serving(site, urlsplit(address).port) as address:
            expect(page.locator("#trouble")).to_contain_text("Open its new address")
            page.context.new_page().goto(address)
            expect_stored(page, cameras, [("keep", "")])
            expect(page.locator("#trouble")).to_be_hidden()


def test_a_zone_is_replaced_only_on_request_and_two_are_both_saved(visit, serve, cameras):
    def save_as(name):
        page.get_by_label("Name for the shape").fill(name)
        press(page, "Enter")

    def zones():
        return tomllib.loads((cameras / "door.toml").read_text())["zones"]

    (cameras / "door.toml").write_text('ignore = "gate"\n[zones]\ngate = "0,0,9,9"\n')
    page = visit(serve(cameras))
    page.get_by_role("button", name="Zone or line").click()
    expect(page.locator("#places")).to_have_text("gate")
    drag(page, "#map", (0.1, 0.1), (0.5, 0.9))
    save_as("1")
    expect(page.locator("#saved")).to_contain_text("would pass for coordinates")
    save_as("gate")
    expect(page.locator(".choice")).to_contain_text(
        "already has a zone called “gate”. Scans ignore it."
    )
    press(page, "Escape")
    assert zones() == {"gate": "0,0,9,9"}
    save_as("gate")
    page.get_by_role("button", name="Replace it").click()
    expect(page.locator("#saved")).to_have_text("Saved “gate” in door.toml.")
    assert "%" in zones()["gate"]
    drag(page, "#map", (0.1, 0.1), (0.3, 0.9))
    page.keyboard.down("Shift")
    drag(page, "#map", (0.6, 0.1), (0.9, 0.9))
    page.keyboard.up("Shift")
    save_as("Bob's")
    expect(page.locator(".limit").last).to_have_text("Zone: Bob's 1, Bob's 2")
    expect_shown(page, 1, 8, 34)
    assert list(zones()) == ["gate", "Bob's 1", "Bob's 2"]
