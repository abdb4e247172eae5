"""`forget` removes what was asked for, and spares what was kept."""

import shutil

import pytest

import videoscan
from tests.archive.accumulating.two_days import first_file, ids, kept_count, recorded
from tests.archive.recorder import keep, name_at, record
from tests.files import contents

pytestmark = pytest.mark.usefixtures("in_this_process")


def test_forget_spares_what_was_kept_unless_told(site, frames, scan, cli):
    recorded(frames, site / "rec" / "door", 2, day=2)
    scan("rec")
    footage = contents(site / "rec")
    assert cli("forget", "r").code == 2
    assert "Would forget 1" in cli("forget", "r", "--after", "2024-05-02", "--dry-run").out
    assert len(ids()) == 3
    assert "Spared 1" in cli("forget", "r", "--after", "2024-05-02").out
    assert (len(ids()), contents(site / "rec")) == (2, footage)
    assert "nothing" in cli("forget", "r", "--before", "2024-05-01 12:00:03", "--even-kept").out
    forgotten = ids()[0]
    first_file(site).unlink()
    assert videoscan.Archive("r").forget(gone=True, even_kept=True) == [f"door/{name_at(0)}"]
    assert len(list(site.glob("r/door/*"))) == len(ids()) == 1
    left = (path.read_bytes() for path in site.glob("r/**/*") if path.is_file())
    assert forgotten.encode() not in b"".join(left)


def test_forgetting_everything_leaves_an_empty_archive(site, cli):
    first_file(site).unlink()
    assert cli("forget", "r", "--before", "18:00", "--even-kept").code == 2
    assert cli("forget", "r", "--before", "2025-01-01", "--even-kept").code == 0
    answer = videoscan.find("r")
    assert (len(answer), answer.coverage.not_scanned_s > 0, list(site.glob("r/door"))) == (
        0,
        True,
        [],
    )


def test_forget_spares_every_file_that_a_kept_track_is_in(frames, tmp_path):
    for start_s, end_s in ((0, 3), (3, 5), (5, 10)):
        record(frames, tmp_path / "rec", start_s, end_s)
    archive = videoscan.scan_archive(tmp_path / "rec", tmp_path / "r", report=False)
    keep(archive.scans[name_at(0)], 0)
    assert archive.forget(before="2025-01-01") == [name_at(5)]


@pytest.mark.parametrize("is_archive", [False, True])
def test_a_joined_scan_forgets_its_old_files(site, frames, scan, cli, is_archive):
    if not is_archive:
        shutil.rmtree("r")
    recorded(frames, site / "rec" / "door", 2, day=2)
    scan("rec", "--join")
    before = [(match.id, match.start_time) for match in videoscan.find("r")]
    first_file(site).unlink()
    assert "Forgot 1" in cli("forget", "r", "--gone", "--even-kept").out
    assert [(match.id, match.start_time) for match in videoscan.find("r")] == before[1:]
    assert (kept_count(site), list(site.glob("r/**/earlier-*"))) == (is_archive, [])
    assert scan("rec", "--join").code == 0
    assert ids() == [track_id for track_id, _ in before[1:]]
