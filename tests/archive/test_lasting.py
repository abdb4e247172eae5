"""One scan's folder outlasts whatever happens to its footage."""

import json
import os
import shutil
from dataclasses import replace

import av
import pytest

import videoscan
from tests.archive.recorder import FPS, KEPT, film, keep, kept, marks_in, record
from tests.files import contents
from tests.results import make_result
from tests.scenes import walker
from videoscan.archive.outputs import Outputs, save, scan_into, settings_kept
from videoscan.core.source import Part
from videoscan.decode.opening import open_footage
from videoscan.decode.parts import begins_with, body_of, measure
from videoscan.disk.paths import Paths, stored_path
from videoscan.progress import SILENT
from videoscan.settings import Settings
from videoscan.store import carrying
from videoscan.store.folder import OutputFolder
from videoscan.store.repathing import repath
from videoscan.workers.runner import ALONE

QUICK = ("--no-report", "--workers", 1)


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    people = [walker(3, 2, y=0.9), walker(13, 2, y=0.5, backwards=True)]
    return film(tmp_path_factory.mktemp("scene") / "scene.mp4", 20, people)


def while_and_after(frames, path, **options):
    """A file's bytes half-way through its recording. It is closed by the time this returns."""
    with av.open(path, "w", options={"flush_packets": "1", **options}) as container:
        how = {"preset": "ultrafast", "tune": "zerolatency", "g": "10", "crf": "15"}
        stream = container.add_stream("libx264", FPS, how, width=160, height=120)
        for number, rgb in enumerate(frames):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(rgb, format="rgb24")))
            if number == len(frames) // 2:
                unfinished = path.read_bytes()
        container.mux(stream.encode())
    return unfinished


def pictures(folder):
    return {path.name: path.read_bytes() for path in folder.glob("report_files/*")}


def store_in(folder, video, **outputs):
    footage, ours = open_footage(video), OutputFolder(folder)
    return scan_into(footage, Settings(), ours, Outputs(**outputs), SILENT, ALONE)


@pytest.mark.parametrize("suffix", [".mkv", ".avi", ".mp4"])
def test_a_file_is_known_after_its_recorder_closes_it(frames, tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    path.write_bytes(unfinished := while_and_after(frames, path))
    part = Part(str(path), *measure(path), 10, body=body_of(path, len(unfinished)))
    while_and_after(frames, path)
    assert not path.read_bytes().startswith(unfinished)
    assert begins_with(path, part)
    while_and_after([*frames[:60], *frames[::-1]], path)
    assert not begins_with(path, part)


@pytest.mark.parametrize(("is_old", "flags"), [(False, ()), (True, ()), (True, ("--fps", 20))])
def test_a_mark_outlasts_closing_and_then_the_footage(frames, tmp_path, cli, is_old, flags):
    path, out = tmp_path / "a.mkv", tmp_path / "out"
    path.write_bytes(while_and_after(frames, path))
    cli("scan", path, "-o", out, *QUICK)
    keep(out, 0)
    before = kept(out)
    if is_old:  # as the release wrote them
        for name in ("marks.json", "scan.json"):
            (out / name).write_text((out / name).read_text().replace('"body"', '"unknown"'))
    while_and_after(frames, path)
    cli("scan", path, "-o", out, *flags, *QUICK)
    path.unlink()
    assert kept(out) == pytest.approx(before, abs=2)
    assert len(before) == 1
    assert not list(out.glob("earlier-*"))


def test_a_mark_follows_its_frames_through_another_rate(frames, tmp_path, cli):
    video, out = record(frames, tmp_path, 0, 20), tmp_path / "out"
    cli("scan", video, "-o", out, *QUICK)
    keep(out, 1)
    for flags in (("--fps", 20), ()):
        run = cli("scan", video, "-o", out, *flags, *QUICK)
        assert kept(out) == [pytest.approx(131, abs=3)]
        assert "Replacing the earlier settings: --fps 20 is" in run.err


def test_marks_move_into_a_join_and_back_even_if_killed(frames, tmp_path, cli, monkeypatch):
    record(frames, tmp_path / "rec", 0, 10)
    second, one, joined = record(frames, tmp_path / "rec", 10, 20), tmp_path / "1", tmp_path / "j"
    cli("scan", second, "-o", one, "--fps", 20, *QUICK)
    cli("scan", tmp_path / "rec", "--join", "-o", joined, *QUICK)
    keep(one, 0)
    keep(joined, 0)

    def write_marks(path, marks, real=carrying.write_marks):
        if path.parent == one:
            raise KeyboardInterrupt
        real(path, marks)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(carrying, "write_marks", write_marks)
        carrying.move_marks(one, joined)
    assert carrying.move_marks(one, joined) == 1
    assert (kept(one), kept(joined)) == ([], pytest.approx([31, 131], abs=3))
    assert len(json.loads((joined / "marks.json").read_text())["marks"]) == 2
    assert carrying.move_marks(joined, one) == 1
    assert kept(one) == kept(joined) == [pytest.approx(31, abs=3)]


@pytest.mark.parametrize("names", [("kept", "labelled"), ("labelled", "kept")])
def test_a_verdict_and_a_label_on_one_track_both_outlast_a_move(frames, tmp_path, names):
    scan = store_in(tmp_path / "kept", record(frames, tmp_path, 0, 10), report=False)
    shutil.copytree(tmp_path / "kept", tmp_path / "labelled")
    key = f"track-{scan.tracks[0].index}"
    keep(tmp_path / "kept", 0)
    marks_in(tmp_path / "labelled").set_label(key, "person")
    old, new = (tmp_path / name for name in names)
    assert carrying.move_marks(old, new) == 1
    assert (marks_in(new).opinions(), marks_in(new).labels()) == ({key: KEPT}, {key: "person"})


def test_a_scan_with_marks_is_set_aside_whole_and_says_so(frames, tmp_path, cli):
    first, second = (record(frames, tmp_path, start_s, start_s + 10) for start_s in (0, 10))
    store_in(out := tmp_path / "out", first, tables=False, clips=True)
    keep(out, 0)
    before = kept(out), pictures(out)
    run = cli("scan", second, "-o", out, "-q", *QUICK)
    assert "1 kept or noted mark" in run.err
    assert (kept(shelter := out / "earlier-scan-1"), pictures(shelter)) == before
    assert videoscan.load(shelter).source.path == str(first)
    assert f"../../../{first.name}" in (shelter / "clips" / "manifest.json").read_text()
    assert kept(out) == []
    cli("scan", first, "-o", out, "--fps", 20, *QUICK)
    assert kept(out) == [pytest.approx(31, abs=3)]


def test_results_name_no_folder_above_them_and_move_with_their_footage(frames, tmp_path, cli):
    video = record(frames, (case := tmp_path / "case") / "rec", 0, 10)
    (case / "area.txt").write_text("0,0,100%,100%")
    (case / "door.toml").write_text('region = "area.txt"\n[zones]\nall = "area.txt"')
    cli("scan", video, "-o", case / "out", "--config", case / "door.toml", "--clips")
    assert not any(tmp_path.name.encode() in data for data in contents(case / "out").values())

    moved = case.rename(tmp_path / "moved")
    (deeper := moved / "2024").mkdir()
    for out in (moved / "out", shutil.copytree(moved / "out", deeper / "out")):
        scan = videoscan.load(out)
        assert scan.source.path == str(moved / "rec" / video.name)
        assert scan.settings.config == str(moved / "door.toml")
        assert scan.settings.region == (dict(scan.settings.zones)["all"],)
        assert scan.settings.region == (str(moved / "area.txt"),)

    repath(moved / "out", [renamed := moved / "door.mp4"])
    source = videoscan.load(moved / "out").source
    assert (source.path, source.name) == (str(renamed), "door.mp4")
    assert source.start_time == scan.source.start_time
    assert '"../../door.mp4"' in (moved / "out" / "clips" / "manifest.json").read_text()


@pytest.mark.parametrize(
    ("path", "folder", "stored"),
    [
        ("home/ann/rec/a.mp4", "home/ann/out", "../rec/a.mp4"),
        ("home/ann/rec/a.mp4", "stick/out", "~/rec/a.mp4"),
        ("stick/~/a.mp4", "stick", "./~/a.mp4"),
        ("stick/..a.mp4", "stick", "..a.mp4"),
        ("link/a.mp4", "link/out", "../a.mp4"),
        ("a.mp4", "link", "../../a.mp4"),
    ],
)
def test_a_stored_path_leads_back(tmp_path, monkeypatch, path, folder, stored):
    monkeypatch.setenv("HOME", str(tmp_path / "home" / "ann"))
    (tmp_path / "far" / "away").mkdir(parents=True)
    (tmp_path / "link").symlink_to(tmp_path / "far" / "away")
    assert stored_path(tmp_path / path, tmp_path / folder) == stored
    assert Paths(tmp_path / folder).absolute(stored) == str(tmp_path / path)


def test_pictures_outlive_the_footage_through_any_revision(frames, tmp_path, cli, monkeypatch):
    monkeypatch.setattr("videoscan.review.report.MOST_CARDS", 1)
    scan = store_in(out := tmp_path / "out", video := record(frames, tmp_path, 0, 20), tables=False)
    names = {"scan.json", "detection.npz", "segments.csv", "tracks.csv", "report_files"}
    assert {path.name for path in out.glob("[!.]*")} == names
    before = pictures(out)
    assert {f"track-{track.index}.jpg" for track in scan.tracks} < before.keys()
    assert len(scan.tracks) == 2
    video.unlink()
    for flags in (
        ("--region", "0,0,5,5"),
        ("--no-report", "--min-length", 1),
        ("--region", "none"),
    ):
        assert cli("report", out, *flags).code == 0
        assert pictures(out) == before
    assert "is gone" in (page := (out / "report.html").read_text())
    assert ".strip.jpg" in page


def test_a_quiet_minute_is_small(frames, tmp_path):
    scan = store_in(tmp_path / "short", record(frames, tmp_path, 6, 12), tables=False)
    assert not pictures(tmp_path / "short")
    minute = make_result(1500, ())
    timeline = replace(minute.timeline, directions=scan.directions, activity=None)
    minute = replace(scan, timeline=timeline, coverage=minute.coverage)
    save(minute, None, OutputFolder(out := tmp_path / "out"), Outputs(tables=False), SILENT)
    blocks = sum(-(-os.lstat(path).st_size // 4096) for path in out.iterdir())
    assert 4 * (blocks + 1) <= 32
    assert videoscan.load(out).times_s.tolist() == timeline.times_s.tolist()


def test_a_folders_settings_are_kept_unless_others_are_given(frames, tmp_path, cli):
    video, out = record(frames, tmp_path, 0, 10), tmp_path / "out"
    noon = "2020-01-01 12:00"
    cli("scan", video, "-o", out, "--sensitivity=7", "--seed=3", "--start-time", noon, *QUICK)
    assert settings_kept(out, [video], {"seed": 4}) == Settings(
        sensitivity=7, seed=4, start_time=noon
    )
    assert settings_kept(out, [tmp_path / "other.mp4"], {}) == Settings(sensitivity=7, seed=3)


@pytest.mark.parametrize("join", [["--join"], []])
def test_a_render_does_what_it_has_footage_for(frames, tmp_path, cli, in_this_process, join):
    first, _ = (record(frames, tmp_path / "rec", start_s, start_s + 10) for start_s in (0, 10))
    cli("scan", tmp_path / "rec", *join, "-o", out := tmp_path / "out", *QUICK)
    first.unlink()
    for name, *flags in (
        ("a.mp4",),
        ("b.mp4", "--events-only"),
        ("c.mp4", "--synopsis"),
        ("d.png",),
    ):
        run = cli("render", out, "-o", tmp_path / name, "--height", 64, *flags)
        assert (run.code, first.name in run.err, (tmp_path / name).exists()) == (3, True, True)
    assert cli("render", out, "-o", tmp_path / "e.png", "--after", "12:00:10").code == 0
    run = cli("render", out, "-o", tmp_path / "f.png", "--before", "12:00:09")
    assert (run.code, first.name in run.err) == (1, True)
    if join:
        assert cli("report", out, "--clips", "--no-report").code == 0
        assert [path.name for path in out.glob("clips/*.mp4")] == ["segment-002.mp4"]
