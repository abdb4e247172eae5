import shutil

import pytest

import videoscan


@pytest.fixture
def scanned(clip, cli, tmp_path):
    source = shutil.copy(clip, tmp_path / "door.mp4")
    assert cli("scan", source, "--clips", "-o", tmp_path / "out").code == 0
    return source, tmp_path / "out"


def test_new_settings_give_what_a_new_scan_would_and_nothing_stale_stays(scanned, cli, monkeypatch):
    source, folder = scanned
    expected = videoscan.scan(source, merge_gap=5, thresholds=(0.9, 0.9, 0.9)).segments
    cli("export", folder, "--format", "srt")
    (folder / "clips" / "notes.txt").write_text("mine")
    monkeypatch.setattr("videoscan.archive.outputs.scan_footage", pytest.fail)
    run = cli("report", folder, "--merge-gap", 5, "--thresholds", "0.9,0.9,0.9")
    assert videoscan.load(folder).segments == expected
    assert len(expected) == 1
    assert [path.name for path in (folder / "clips").iterdir()] == ["notes.txt"]
    assert "Set aside what no longer matches the scan: segment-001.mp4" in run.err


def test_the_same_settings_keep_the_clips_in_the_report(scanned, cli):
    _, folder = scanned
    assert cli("report", folder).code == 0
    assert "clips/segment-002.mp4" in (folder / "report.html").read_text()
    assert (folder / "clips" / "segment-002.mp4").exists()


def test_a_moved_source_is_asked_for_and_then_remembered(scanned, cli, tmp_path):
    source, folder = scanned
    moved = shutil.move(source, tmp_path / "moved.mp4")
    run = cli("report", folder, "--min-length", 5)
    assert (run.code, len(videoscan.load(folder).segments)) == (0, 0)
    assert "--source" in run.err
    assert cli("report", folder, "--source", moved).code == 0
    assert "--source" not in cli("report", folder).err


def test_a_changed_source_is_refused(scanned, cli):
    source, folder = scanned
    source.write_bytes(source.read_bytes()[:-1] + b"more")
    run = cli("report", folder, "--clips")
    assert run.code == 1
    assert "has changed" in run.err


def test_a_copy_without_the_hidden_ledger_still_works(scanned, cli):
    _, folder = scanned
    (folder / ".videoscan-files.json").unlink()
    assert cli("report", folder, "--merge-gap", 5).code == 0
    assert not (folder / "clips").exists()


@pytest.mark.parametrize("overwritten", [False, True])
def test_a_new_scan_keeps_the_clips(scanned, clip, cli, overwritten):
    source, folder = scanned
    evidence = (folder / "clips" / "segment-001.mp4").read_bytes()
    if overwritten:
        source.write_bytes(b"other footage")
    assert cli("scan", clip, "--no-report", "-o", folder).code == 0
    kept = [path.read_bytes() for path in folder.rglob("segment-001.mp4")]
    assert kept == [evidence]
