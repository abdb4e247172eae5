from playwright.sync_api import expect

from tests.review.pages import Client
from tests.unusual.traffic import Walker, scan_of, stream


def test_the_tab_lists_the_most_unusual_first_and_the_timeline_marks_them(serve, visit, tmp_path):
    scan = scan_of([*stream(30), Walker(20, 0.45, 3.5), Walker(60, 0.52, -1)])
    address = serve(scan.save(tmp_path, report=False))
    assert [card["key"] for card in Client(address).cards(tab="unusual")] == [
        "track-31",
        "track-30",
    ]
    page = visit(address)
    expect(page.locator(".lane path.unusual")).to_have_count(1)
    page.get_by_role("button", name="Unusual 2").click()
    expect(page.locator(".card")).to_contain_text(["s · against the flow", "s · faster"])
    expect(page.locator("#order :checked")).to_have_text("Most unusual")
