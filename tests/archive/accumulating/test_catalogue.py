"""The catalogue is only an index: the scans have the last word."""

import sqlite3

import pytest

import videoscan
from tests.archive.accumulating.two_days import ids
from videoscan.store.layout import CATALOGUE

pytestmark = pytest.mark.usefixtures("in_this_process")


@pytest.mark.parametrize("lost", [CATALOGUE, "archive.json"])
@pytest.mark.parametrize("left", [None, b"", b"x" * 9000])
def test_the_catalogue_is_built_again_from_the_scans(site, lost, left):
    before = list(videoscan.find("r").rows())
    if left is None and lost == CATALOGUE:
        (site / "r" / lost).unlink()
    else:
        (site / "r" / lost).write_bytes(left or b"{}")
    assert list(videoscan.find("r").rows()) == before
    assert sqlite3.connect(site / "r" / CATALOGUE).execute("PRAGMA integrity_check").fetchall() == [
        ("ok",)
    ]


def test_results_that_cannot_be_written_still_answer(site, monkeypatch):
    def refuse(*_):
        raise videoscan.VideoscanError("cannot write")

    before = ids()
    (site / "r" / CATALOGUE).unlink()
    monkeypatch.setattr("videoscan.store.archives.locked", refuse)
    assert (ids(), (site / "r" / CATALOGUE).exists()) == (before, False)


def test_a_scan_that_was_changed_in_place_is_not_answered_from_the_catalogue(site):
    folder = next(iter(videoscan.Archive("r").scans.values()))
    videoscan.load(folder).revised(region="0,0,100%,10%").save(folder, report=False)
    assert len(ids()) == 1
