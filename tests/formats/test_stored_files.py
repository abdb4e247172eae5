"""What users stored in any format opens whole, for ever."""

import shutil
from datetime import datetime
from pathlib import Path

import pytest

import videoscan
from tests.videos import someone_at_the_window
from videoscan.core.spans import Span
from videoscan.settings.config import read_config
from videoscan.store.marks import Marks

FORMAT_1, FORMAT_2, FORMAT_3, FORMAT_4 = (Path(__file__).with_name(name) for name in "1234")


def test_a_scan_folder():
    result = videoscan.load(FORMAT_1 / "clip.scan")
    assert [(s.kind, s.start_frame, s.end_frame) for s in result.segments] == [
        ("activity", 10, 19),
        ("lighting", 30, 32),
        ("camera", 40, 41),
    ]
    assert result.votes[10].tolist() == [0.8, 0.2, 0.3]
    assert result.boxes(10).tolist() == [[29, 28, 48, 96]]
    assert result.timeline.tiles.within(10, 11)[1].sum() == 18
    assert result.area.watched.sum() == 12
    assert result.source.start_time == datetime(2024, 5, 31, 18, 30)
    assert result.coverage.unreadable == (Span(2.2, 2.4, "damaged"),)
    assert (result.settings.merge_gap, result.warnings) == (0.5, ("A warning.",))


def test_a_scan_folder_with_tracks():
    result = videoscan.load(FORMAT_2 / "clip.scan")
    assert [(t.start_frame, t.end_frame, t.confidence) for t in result.tracks] == [(11, 29, 0.999)]
    assert result.boxes(20).tolist() == [[172, 187, 42, 91]]
    assert (result.area.ignored[0].all(), result.area.ignored[-1].any()) == (True, False)
    assert result.revised(sensitivity=8).tracks[1].box == (114, 224, 43, 8)


def test_a_scan_folder_with_colours_a_line_and_a_mark():
    (match,) = videoscan.find(FORMAT_3 / "clip.scan", crossing="gate", colour="red")
    assert (match.start_frame, match.heading) == (202, "right")
    assert match.source.timezone == "Europe/Berlin"
    assert Marks(match.recording).opinions() == {f"track-{match.index}": ("keep", "A note.")}


def test_a_config_and_its_baseline(tmp_path):
    result = videoscan.scan(
        someone_at_the_window(tmp_path), **read_config(FORMAT_1 / "camera.toml")
    )
    assert result.flagged.all()
    assert (result.settings.sensitivity, result.settings.merge_gap) == (6, 3)


@pytest.mark.parametrize("stored", [FORMAT_2, FORMAT_3])
def test_an_older_scan_keeps_its_ids_when_it_is_written_again(stored, tmp_path):
    old = videoscan.load(stored / "clip.scan")
    again = videoscan.load(old.revised(sensitivity=8).save(tmp_path, report=False))
    assert again.all_tracks["id"].tolist() == old.all_tracks["id"].tolist()


@pytest.mark.parametrize("rewritten", [False, True])
def test_an_archive_with_marks_zones_and_a_scan_that_it_no_longer_listed(tmp_path, rewritten):
    folder = shutil.copytree(FORMAT_3 / "archive", tmp_path / "archive")
    if rewritten:
        assert videoscan.Archive(folder).revise(report=False) == []
    answer = videoscan.find(folder, region="door")
    found = [(match.recording.camera, match.start_time.day) for match in answer]
    assert found == [("01", 30), ("01", 31), ("02", 31)]
    notes = [list(Marks(match.recording).kept().values()) for match in answer]
    assert notes == [["red coat"]] * 3
    assert [said[:22] for said in answer.coverage.not_searched] == ["02_20240531190000.mp4:"]


@pytest.mark.parametrize("name", ["archive", "joined.scan"])
def test_results_with_ids_a_mark_and_a_corrected_label(tmp_path, name):
    folder = shutil.copytree(FORMAT_4 / name, tmp_path / name)
    red, blue = videoscan.find(folder, region="step" if name == "archive" else None)
    assert (red.id, red.colour, blue.id, blue.label_detail) == (
        "ds2bpkq46m",
        "red",
        "ns3dff99v5",
        "dog",
    )
    assert (blue.camera, blue.start_time) == ("door", datetime(2024, 5, 31, 18, 30, 11, 200_000))
    assert list(Marks(red.recording).kept().values()) == ["red coat"]


@pytest.mark.parametrize(("stored", "camera"), [(FORMAT_3, "camera"), (FORMAT_4, "door")])
def test_a_watchs_journal(tmp_path, stored, camera):
    (match,) = videoscan.find(shutil.copytree(stored / "watch", tmp_path / "watch"))
    assert (match.camera, match.start_s) == (camera, pytest.approx(5.3))
