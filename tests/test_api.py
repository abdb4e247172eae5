"""The package as a researcher meets it."""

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
