"""Things that stop: who keeps their track, and what was left or taken."""

import csv
import json
import shutil

import pytest

import videoscan
from sample_videos import nuisances
from sample_videos.actors import Car, Parcel, Person
from sample_videos.scene import Scene
from tests.detect.scanning import scan_scene
from tests.scenes import COATS, visitor, walker
from videoscan.detect.chunks import plan
from videoscan.track.changes import SETTLING_S

SMALL = {"fps": 2, "size_wh": (192, 144), "noise": 1.5}


def spans(things):
    return [pytest.approx((one.start_s, one.end_s), abs=2.5) for one in things]


def changed(result):
    return [track for track in result.tracks if track.change]


def car(*path):
    return Car([(time_s, x, 0.92) for time_s, x in path], 0.18)


def caller(at_s, x=0.5):
    """Walks up to that spot, stays for three seconds from `at_s`, and walks on."""
    path = [(at_s - 4, -0.06), (at_s, x), (at_s + 3, x), (at_s + 7, 1.06)]
    return Person([(time_s, x, 0.85) for time_s, x in path], 0.35)


def bag(from_s, until_s):
    return Parcel([(from_s, 0.54, 0.87), (until_s, 0.54, 0.87)], 0.12, (30, 60, 150))


def test_someone_who_keeps_quite_still_for_minutes_has_one_track_as_the_light_changes():
    dusk = nuisances.exposure([0, 340], [1, 0.7])
    result = scan_scene(Scene(340, [visitor(10, 320), dusk], **SMALL))
    assert spans(result.tracks) == [(10, 320)]
    assert len(result.events) == 1
    assert not changed(result)


def test_of_two_who_come_together_the_one_who_stays_is_not_left():
    stays = Person([(5, -0.06, 0.8), (9, 0.4, 0.8), (200, 0.4, 0.8)], coat=COATS[1])
    goes = Person([(5, -0.01, 0.8), (9, 0.45, 0.8), (20, 0.45, 0.8), (24, 1.06, 0.8)])
    result = scan_scene(Scene(200, [stays, goes], **SMALL))
    assert spans(result.events) == [(5, 200)]
    assert not changed(result)


def test_someone_close_to_the_lens_who_is_never_right_off_their_spot():
    near = Person([(5, 0.42, 1.7), (7, 0.5, 0.98), (200, 0.5, 0.98)], 0.9)
    assert spans(scan_scene(Scene(200, [near], **SMALL)).tracks) == [(5, 200)]


def record(folder, layers, start_s, seconds):
    def later(picture, time_s):
        for layer in layers:
            layer(picture, start_s + time_s)

    folder.mkdir(exist_ok=True)
    name = f"20240531_12{start_s // 60:02}{start_s % 60:02}.mp4"
    Scene(seconds, [later], **SMALL).write(folder / name, preset="veryfast", g=10)


def test_they_keep_it_through_the_cuts_of_chunks_and_files(tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "CHUNK_STEPS", 150)
    for start_s in (0, 100, 200):
        record(tmp_path, [visitor(10, 400)], start_s, 100)
    assert spans(videoscan.scan(tmp_path, join=True).tracks) == [(10, 299)]


def test_a_join_that_grows_keeps_them_and_who_left_what(tmp_path, cli):
    layers = [bag(11, 400), caller(10), visitor(40, 390, x=0.2)]
    for start_s in (0, 200):
        record(tmp_path / "footage", layers, start_s, 200)
        cli("scan", tmp_path / "footage", "--join", "--no-report", "-o", tmp_path / "out")
    owner, left, waiting = videoscan.load(tmp_path / "out").tracks
    assert (left.change, left.beside, owner.change) == ("left", owner.id, "")
    assert spans([waiting]) == [(40, 390)]


def test_a_car_is_left_and_later_taken_and_keeps_no_event_open():
    parked = car((10, 1.25), (14, 0.6), (280, 0.6), (284, 1.25))
    result = scan_scene(Scene(330, [parked], **SMALL))
    assert spans(result.events) == [(11, 14 + SETTLING_S), (279, 283)]
    assert [track.change for track in result.tracks] == ["left", "taken"]
    assert [track.change_s for track in result.tracks] == pytest.approx([14, 280], abs=2)
    assert [track.beside for track in result.tracks] == ["", ""]


def test_a_car_that_only_waits_is_one_track():
    result = scan_scene(Scene(90, [car((5, 1.25), (9, 0.6), (70, 0.6), (74, -0.25))], **SMALL))
    assert spans(result.tracks) == [(6, 73)]
    assert not changed(result)


def test_a_bag_is_left_by_one_and_taken_by_another():
    result = scan_scene(Scene(130, [bag(11, 101), caller(10), caller(100)], **SMALL | {"fps": 5}))
    left, taken = changed(result)
    first, second = (track for track in result.tracks if not track.change)
    assert (left.change, left.beside) == ("left", first.id)
    assert (taken.change, taken.beside) == ("taken", second.id)
    assert (left.change_s, taken.change_s) == pytest.approx((14, 100), abs=2.5)
    assert spans(result.events) == [(6, 24), (96, 107)]


def test_whoever_only_passes_leaves_nothing():
    layers = [walker(5), nuisances.lamp(8), walker(30, backwards=True)]
    assert not changed(scan_scene(Scene(60, layers, **SMALL | {"fps": 5})))


def test_the_filter_and_the_columns_of_a_scan_and_of_an_archive(tmp_path, cli):
    (folder := tmp_path / "footage").mkdir()
    scene = Scene(40, [bag(11, 40), caller(10)], **SMALL | {"fps": 5})
    video = scene.write(folder / "20240531_120000.mp4", preset="veryfast")
    shutil.copy(video, tmp_path / "one.mp4")
    for footage, results in ((tmp_path / "one.mp4", "scan"), (folder, "archive")):
        cli("scan", footage, "--no-report", "-o", tmp_path / results)
        asked = "find", tmp_path / results, "--change"
        (left,) = csv.DictReader(cli(*asked, "left", "--csv").out.splitlines())
        assert float(left["change_s"]) == pytest.approx(14, abs=2.5)
        (owner,) = videoscan.find(tmp_path / results, track=left["beside"])
        assert (owner.change, owner.colour) == ("", "red")
        assert json.loads(cli(*asked, "taken", "--json").out)["count"] == 0
    with (tmp_path / "scan" / "tracks.csv").open(encoding="utf-8-sig") as file:
        owner, thing = csv.DictReader(file)
    assert (owner["change_s"], thing["change"], thing["beside"]) == ("", "left", owner["id"])
