"""Someone who stands across the cuts of a plain archive keeps their track."""

import csv

import pytest

import videoscan
from sample_videos.actors import Person
from tests.scenes import COATS, visitor, walker
from tests.track.test_changes import car, record, spans


def activity_s(results):
    with (results / "files.csv").open(encoding="utf-8-sig") as file:
        folders = [row["folder"] for row in csv.DictReader(file)]
    return [sum(e.duration_s for e in videoscan.load(results / f).events) for f in folders]


@pytest.mark.parametrize(
    "batches", [[(0,), (60,), (120,)], pytest.param([(60, 120), (0,)], marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_one_track_in_whatever_order_the_files_come(tmp_path, cli, batches):
    footage, results = tmp_path / "footage", tmp_path / "out"
    layers = [visitor(20, 172), walker(80, y=0.95, coat=COATS[1])]
    for batch in batches:
        for start_s in batch:
            record(footage, layers, start_s, 60)
        cli("scan", footage, "--no-report", "--workers", 1, "-o", results)
    stander, passer = videoscan.find(results)
    assert spans([stander]) == [(20, 172)]
    assert (stander.change, stander.colour, passer.colour) == ("", "red", "blue")
    assert activity_s(results) == pytest.approx([40, 60, 52], abs=2.5)


@pytest.mark.slow
@pytest.mark.parametrize("stops_s", [30, 31])
def test_someone_who_stops_at_the_very_cut(tmp_path, cli, stops_s):
    path = [(stops_s - 5, -0.06), (stops_s, 0.4), (100, 0.4)]
    for start_s in (0, 30, 60):
        record(
            tmp_path / "footage",
            [Person([(t, x, 0.8) for t, x in path])],
            start_s,
            30 - start_s // 60,
        )
    cli("scan", tmp_path / "footage", "--no-report", "--workers", 1, "-o", tmp_path / "out")
    assert spans(videoscan.find(tmp_path / "out")) == [(stops_s - 4, 90)]


def test_someone_close_to_the_lens_who_is_never_right_off_their_spot(tmp_path, cli):
    near = Person([(5, 0.42, 1.7), (7, 0.5, 0.98), (60, 0.5, 0.98)], 0.9)
    for start_s in (0, 30):
        record(tmp_path / "footage", [near], start_s, 30)
    cli("scan", tmp_path / "footage", "--no-report", "--workers", 1, "-o", tmp_path / "out")
    assert spans(videoscan.find(tmp_path / "out")) == [(5, 60)]


def test_a_skimmed_file_has_one_event_of_them(tmp_path, cli):
    for start_s in (0, 60):
        record(tmp_path / "footage", [visitor(20, 200)], start_s, 60)
    cli("scan", tmp_path / "footage", "--fast", "--no-report", "-o", tmp_path / "out")
    later = videoscan.load(tmp_path / "out" / "20240531_120100.mp4.videoscan")
    assert later.coverage.skimmed
    assert spans(later.events) == [(0, 60)]


def test_a_car_that_parks_just_before_a_cut_keeps_no_event_open(tmp_path, cli):
    for start_s in (0, 30):
        record(tmp_path / "footage", [car((22, 1.25), (26, 0.6), (60, 0.6))], start_s, 30)
    cli("scan", tmp_path / "footage", "--no-report", "--workers", 1, "-o", tmp_path / "out")
    assert activity_s(tmp_path / "out")[1] == 0


def test_nobody_is_held_who_is_not_there_after_the_cut(tmp_path, cli):
    record(tmp_path / "footage", [visitor(10, 100)], 0, 30)
    record(tmp_path / "footage", [], 30, 30)
    cli("scan", tmp_path / "footage", "--no-report", "--workers", 1, "-o", tmp_path / "out")
    assert activity_s(tmp_path / "out") == pytest.approx([20, 0], abs=1.5)
