import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import videoscan
from tests.render.footage import has_colour
from tests.unusual.traffic import RUN_S, Walker, scan_of, stream
from videoscan import fastmuod
from videoscan.decode.footage import Frame
from videoscan.detect.chunks import plan
from videoscan.enrich.unusual.judging import judged_alone
from videoscan.render.overlay import Look, Overlay, Statuses
from videoscan.render.theme import UNUSUAL_COLOUR


@pytest.fixture(scope="module")
def made_up():
    return scan_of([*stream(30), Walker(20, 0.45, 3.5), Walker(60, 0.52, -1)])


def test_a_runner_is_found_in_footage_and_shown_everywhere(street, cli, tmp_path):
    said = cli("scan", street, "-o", tmp_path, "--no-report").out
    assert "tracks, with 1 unusual moment" in said
    assert "faster" in said
    found = json.loads(cli("find", tmp_path, "--unusual", "--json").out)["tracks"]
    assert {track["unusual_reason"] for track in found} == {"faster"}
    assert all(RUN_S[0] - 0.5 <= t["start_s"] <= t["end_s"] <= RUN_S[1] for t in found)
    with (tmp_path / "timeline.csv").open() as file:
        peak = max(csv.DictReader(file), key=lambda row: float(row["unusual"]))
    assert RUN_S[0] < float(peak["time_s"]) < RUN_S[1]

    cli("render", tmp_path, "-o", sheet := tmp_path / "sheet.png")
    picture = np.asarray(Image.open(sheet))
    assert len(picture) > 2000  # a row for each three tracks, and not one event
    assert has_colour(picture[:500], UNUSUAL_COLOUR).any()
    assert cli("pack", tmp_path, "--unusual", "-o", tmp_path / "pack").code == 0
    assert len(list((tmp_path / "pack").rglob("*.mp4"))) >= 1


@pytest.mark.slow
def test_a_cut_loses_no_paths(street, monkeypatch):
    """Each chunk has its own background, so a few tiles are foreground in only one scan."""
    whole = videoscan.scan(street)
    monkeypatch.setattr(plan, "CHUNK_STEPS", 80)
    cut = videoscan.scan(street)
    assert [m.start_s for m in cut.unusual_moments] == [m.start_s for m in whole.unusual_moments]
    each_second = (np.bincount(scan.paths["row"] // 8) for scan in (cut, whole))
    np.testing.assert_allclose(*each_second, atol=4)


def test_the_most_unusual_comes_first_and_other_filters_combine(made_up):
    def found(**filters):
        return [match.index for match in made_up.find(**filters)]

    assert found(unusual=True) == [31, 30]
    assert found(unusual=True, heading="right") == found(unusual_reason="faster") == [30]
    assert found(unusual=True, start=50) == [31]
    assert found(unusual=True, region="0,0,100%,30%") == []
    assert len(found(unusual=False)) == 32


def test_only_the_unusual_part_of_a_track_counts(made_up, tmp_path):
    calm = made_up.paths.copy()
    calm["steps"][(calm["track"] == 31) & (made_up.times_s[calm["row"]] < 63.5)] *= -1
    scan = judged_alone(replace(made_up, paths=calm))
    (match,) = scan.find(unusual_reason="against the flow")
    assert match.start_s == pytest.approx(63, abs=0.3)
    assert match.subject.good_times_s.min() >= match.start_s
    assert not scan.find(unusual=True, start=59, end=62)
    assert not scan.find(unusual=True, region="70%,0,100%,100%", heading="left")
    (path,) = scan.export(tmp_path / "a.srt", "srt", unusual_reason="against the flow")
    assert "00:01:03" in path.read_text().splitlines()[1].split("-->")[0]


def test_what_is_ignored_is_not_unusual(made_up):
    scan = made_up.revised(ignore=["0,0,100%,50%"], region=["0,56%,100%,100%"])
    assert "faster" not in [moment.reason for moment in scan.unusual_moments]
    assert scan.unusual[: 40 * 8].max() < 1 < made_up.unusual[: 40 * 8].max()


def test_it_is_stored_whole(made_up, tmp_path):
    loaded = videoscan.load(made_up.save(tmp_path, report=False))
    assert loaded.unusual_moments == made_up.unusual_moments
    assert [t.unusual for t in loaded.tracks] == [t.unusual for t in made_up.tracks]


@pytest.mark.parametrize(
    ("field", "value"),
    [("row", 10**6), ("track", 99), ("reason", 3), ("steps", 0), ("foot", np.nan)],
)
def test_damaged_paths_are_refused(made_up, tmp_path, field, value):
    with np.load(made_up.save(tmp_path, report=False) / "detection.npz") as stored:
        arrays = dict(stored)
    arrays["paths"][field][-1] = value
    np.savez(tmp_path / "detection.npz", **arrays)
    with pytest.raises(videoscan.VideoscanError, match="damaged"):
        videoscan.load(tmp_path)


def test_an_older_scan_says_that_it_holds_nothing(cli):
    done = cli("find", Path(__file__).parents[1] / "formats/3/clip.scan", "--unusual")
    assert done.code
    assert "holds nothing on what is unusual; scan it again" in done.err


def test_the_overlay_gives_the_reason_the_votes_and_a_ring(made_up):
    status = Statuses(made_up).at(62 * 8)
    assert (status.title, status.detail) == ("Unusual", "against the flow")
    assert status.votes[0] > 0.9 > status.votes[1]
    overlay = Overlay(made_up, Look())
    for time_s, has_ring in ((62, True), (50, False)):
        drawn = overlay.of_frame(Frame(time_s * 8, time_s, np.zeros((288, 384, 3), np.uint8)))
        assert has_colour(drawn[:288, :384], UNUSUAL_COLOUR).any() == has_ring


def test_a_busy_plot_shows_how_many_and_how_unusual(made_up):
    lanes = {line.get_label(): line for line in made_up.plot().axes[0].lines}
    assert "shape" not in lanes
    assert np.ptp(lanes["in view"].get_ydata()) > 0
    assert 60 < lanes["unusual"].get_xdata()[np.nanargmax(lanes["unusual"].get_ydata())] < 68


def test_an_answers_paths_go_into_the_library(made_up):
    answer = made_up.find()
    assert answer.paths(10).shape == (32, 10, 2)
    assert answer[fastmuod.detect(answer.paths()).score.argmax()].index == 31
    assert made_up.find(colour="red").paths().shape == (0, 32, 2)
