"""The page's main path in a second engine."""

import io

import numpy as np
import pytest
from PIL import Image

from tests.archive.comparing import wait_for
from tests.decode.samples import number_in
from tests.firefox import firefox
from tests.review.pages import stored_marks


def number_of(png):
    return number_in(np.asarray(Image.open(io.BytesIO(png)).convert("RGB")))


@pytest.mark.slow
def test_finding_playing_marking_and_packing(serve, cameras, tmp_path):
    def until_phase(phase):
        page.until(f"document.getElementById('stage').dataset.phase === '{phase}'")

    with firefox(tmp_path / "firefox") as page:
        page.call("Navigate", url=serve(cameras))
        page.until_text("#shown", "4 tracks")
        page.until("document.querySelector('.card img').naturalWidth === 2400")
        page.click("[aria-controls=drawing]")
        page.until_text("#advice", "Drag a rectangle")
        page.drag("#map", (0.1, 0.1), (0.9, 0.9))
        page.until_text("#shown", "3 tracks")
        page.drag("#chart", (0.01, 0.2), (0.4, 0.2))
        page.until_text("#shown", "2 tracks")

        page.click(".card .open")
        until_phase("paused")  # after the track
        page.click("#shows-boxes")
        page.press(" ")
        page.until("/18:30:0[7-9]/.test(document.getElementById('viewer-title').textContent)")
        page.press(" ")  # in the camera's next file
        until_phase("paused")
        shown = number_of(page.screenshot("#stage"))
        assert page.evaluate("now.textContent") == f"18:30:{shown / 10:05.2f}"
        page.press("f")
        saved = tmp_path / "firefox" / f"door_2024-05-31_18-30-{shown / 10:06.3f}.png"
        wait_for(lambda: saved.exists() and saved.stat().st_size, 30)
        assert number_of(saved.read_bytes()) == shown

        page.press("s", "t", *"red", "Enter")
        wait_for(lambda: stored_marks(cameras) == [("keep", "red")], 30)
        page.until("/at=\\d.[1-5]/.test(location.hash) && !location.href.includes('key')")

        page.call("Refresh")
        page.until("document.getElementById('note')?.value === 'red'")
        until_phase("paused")
        page.press("Escape")
        page.until_text("#shown", "2 tracks")
        page.click("#open-pack")
        page.click("#case .main")
        page.until("!document.getElementById('packed').hidden")
    assert list(cameras.glob("packs/*/index.html"))
