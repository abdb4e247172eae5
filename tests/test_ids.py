"""A track has one id, wherever it is shown and however it is chosen."""

import csv
import io
import shutil

import pytest

import videoscan
from tests.files import rows
from tests.render.footage import decoded
from tests.results import make_result, walk, with_tracks


@pytest.fixture(scope="module")
def folder(clip, tmp_path_factory):
    return videoscan.scan(clip).save(tmp_path_factory.mktemp("ids"), report=False)


def ids_in(folder):
    return [row["id"] for row in rows(folder / "tracks.csv")]


def test_the_table_find_and_python_agree(cli, folder):
    found = csv.DictReader(io.StringIO(cli("find", folder, "--csv").out))
    assert [row["id"] for row in found] == ids_in(folder)
    assert [track.id for track in videoscan.load(folder).tracks] == ids_in(folder)
    assert all(each in cli("find", folder).out for each in ids_in(folder))


def test_it_outlasts_other_settings_and_another_scan(clip, folder):
    again = videoscan.scan(clip, sensitivity=8, region="0,0,50%,100%")
    assert set(ids_in(folder)) <= {track.id for track in again.tracks}


def test_tracks_that_begin_as_one_have_their_own():
    paths = [walk(10, 60, (50, 50), (300, y)) for y in (50, 100, 150)]
    assert len({track.id for track in with_tracks(make_result(), *paths).tracks}) == 3


def test_copies_in_an_archive_have_their_own(clip, tmp_path, in_this_process):
    for name in "ab":
        shutil.copy(clip, tmp_path / f"{name}.mp4")
    archive = videoscan.scan_archive(tmp_path / "*.mp4", tmp_path / "out", report=False)
    assert len({match.id for match in archive.find()}) == 4


def test_a_track_is_found_by_its_id_however_faint():
    paths = walk(10, 60, (50, 50), (300, 50)), walk(100, 160, (50, 200), (300, 200))
    result = with_tracks(make_result(), *paths, confidences=[0.9, 0.1])
    faint = result.all_tracks["id"][1]
    assert [(m.id, m.track) for m in result.find(track=faint.upper())] == [(faint, None)]


def test_render_export_and_pack_take_ids(cli, folder, tmp_path):
    first, second = ids_in(folder)
    cli("render", folder, "--track", second, "--pad", 0, "--height", 64, "-o", tmp_path / "a.mp4")
    assert len(decoded(tmp_path / "a.mp4")) == len(videoscan.load(folder).tracks[1].frames)
    cli("export", folder, "--track", second, "--format", "srt", "-o", tmp_path / "a.srt")
    assert ("00:00:09" in (text := (tmp_path / "a.srt").read_text()), "00:00:04" in text) == (
        True,
        False,
    )
    run = cli("pack", folder, "--track", first, "--track", second, "-o", tmp_path / "pack")
    assert (run.code, len(list((tmp_path / "pack").glob("*still.jpg")))) == (0, 2)


@pytest.mark.parametrize(("typed", "said"), [("1", "takes an id"), ("bbbbbbbbbb", "no track")])
def test_a_wrong_id_is_refused(cli, folder, tmp_path, typed, said):
    run = cli("pack", folder, "--track", typed, "-o", tmp_path / "pack")
    assert (run.code, said in run.err, run.err.count("\n")) == (2, True, 1)
