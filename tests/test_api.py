"""The package as a researcher meets it."""

import shutil
import sys

import pytest

import videoscan
from tests.files import rows


@pytest.fixture(scope="module")
def result(clip):
    return videoscan.scan(clip)


def test_progress_is_reported_on_request_and_regions_may_be_tuples(clip):
    heard = []
    found = videoscan.scan(
        clip, region=(0, 80, 192, 144), progress=lambda *said: heard.append(said)
    )
    assert (len(found.tracks), found.settings.region) == (1, ("0,80,192,144",))
    assert heard[-1] == ("Scanning", 12, 12)


def test_saving_plotting_and_rendering(result, tmp_path):
    assert videoscan.load(result.save(tmp_path / "scan")).tracks == result.tracks
    assert (tmp_path / "scan" / "report.html").is_file()
    assert result.plot(tmp_path / "votes.svg").axes
    assert "<svg" in (tmp_path / "votes.svg").read_text()
    assert result._repr_png_().startswith(b"\x89PNG")
    assert (
        result.render(tmp_path / "one.gif", segment=1, pad=0, height=64).read_bytes()[:3] == b"GIF"
    )
    assert result.render(tmp_path / "none.mp4", colour="pink") is None
    with pytest.raises(videoscan.UsageError, match="alter the scan's input"):
        result.render(result.source.path)


@pytest.mark.parametrize("table", ["segments", "tracks", "timeline", "boxes"])
def test_data_frames_are_the_tables(result, tmp_path, table):
    written = rows(result.save(tmp_path, report=False) / f"{table}.csv")
    frame = result.to_pandas(table)
    assert (list(frame), len(frame)) == (list(written[0]), len(written))


def test_pandas_is_optional(result, monkeypatch):
    assert result.find().to_pandas()["heading"].tolist() == ["right", "left"]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(videoscan.VideoscanError, match="pip install pandas"):
        result.to_pandas()


@pytest.fixture
def two_files(clip, tmp_path):
    (folder := tmp_path / "door").mkdir()
    for name in ("20240531_180000.mp4", "20240531_180012.mp4"):
        shutil.copy(clip, folder / name)
    return folder


def test_a_folder_is_scanned_as_an_archive(two_files, tmp_path, in_this_process):
    (two_files / "empty.mp4").touch()
    archive = videoscan.scan_archive(two_files, tmp_path / "out", report=False, sensitivity=6)
    assert list(archive.problems) == ["empty.mp4"]
    assert [len(videoscan.load(folder).tracks) for folder in archive.scans.values()] == [2, 2]
    found = videoscan.Archive(tmp_path / "out").find(heading="left")
    assert [match.start_time.second for match in found] == [9, 21]
    assert archive.export(tmp_path / "a.edl", "edl", heading="left") == [tmp_path / "a.edl"]
    assert len(list(archive.pack(tmp_path / "pack", track=found[0].id).glob("*still.jpg"))) == 1


def test_files_are_joined_only_on_request(two_files):
    with pytest.raises(videoscan.UsageError, match="join=True"):
        videoscan.scan(two_files)
    joined = videoscan.scan(sorted(two_files.iterdir()), join=True)
    assert [track.heading for track in joined.tracks] == ["right", "left"] * 2
    assert len({track.id for track in joined.tracks}) == 4


def test_keywords_override_a_config_as_flags_do(clip, tmp_path):
    (config := tmp_path / "door.toml").write_text("duration = 3\nsensitivity = 6")
    settings = videoscan.scan(clip, config=config, end=2).settings
    assert (settings.stop_s, settings.sensitivity) == (2, 6)
