import shutil
import subprocess
import sys

import numpy as np
import psutil
import pytest
from PIL import Image

from tests.archive.comparing import finished, many_copies, wait_for
from tests.files import contents, rows
from tests.videos import write_video
from videoscan import load
from videoscan.archive.finding import find_recordings
from videoscan.decode.opening import open_footage
from videoscan.store import lock


def test_every_video_gets_a_folder_and_a_bad_one_stops_nothing(archive, cli, tmp_path):
    (archive / "a" / "broken.mp4").write_bytes(b"\x07" * 5000)
    (archive / "notes.txt").write_text("not a video")
    run = cli("scan", archive, "--no-report", "-o", tmp_path / "out")
    assert run.code == 3
    assert "warning: a/broken.mp4: " in run.err
    assert "Found 6 events in 3 of the 3 recordings scanned" in run.out
    files = rows(tmp_path / "out" / "files.csv")
    assert [(row["source"], row["status"], row["events"]) for row in files] == [
        ("a/broken.mp4", "failed", ""),
        ("a/door.mp4", "complete", "2"),
        ("b/=SUM(1)<b>.MP4", "complete", "2"),
        ("b/door.mp4", "complete", "2"),
    ]
    combined = rows(tmp_path / "out" / "segments.csv")
    own = rows(tmp_path / "out" / "b" / "door.mp4.videoscan" / "segments.csv")
    assert combined[4:] == [row | {"source": "b/door.mp4"} for row in own]


@pytest.mark.usefixtures("in_this_process")
def test_patterns_links_and_our_own_outputs(archive, cli):
    (archive / "b" / "loop").symlink_to(archive)
    assert cli("scan", archive / "b" / "=*", "--clips", "--render", "-o", archive / "out").code == 0
    assert rows(archive / "out" / "segments.csv")[0]["source"] == "'=SUM(1)<b>.MP4"
    assert len(find_recordings([str(archive)]).recordings) == 3
    (archive / "b" / "loop").unlink()
    assert len(find_recordings([f"{archive}/**/*"]).recordings) == 3


def test_a_second_run_does_only_what_is_missing(archive, clip, cli, tmp_path, in_this_process):
    mask = tmp_path / "area.txt"
    mask.write_text("0 0 50 0 0 50")

    def scanned(*flags):
        in_this_process.clear()
        cli("scan", archive / "b", *flags, "--ignore", mask, "--no-report", "-o", tmp_path / "out")
        return sorted(in_this_process)

    assert len(scanned()) == 2
    assert scanned() == []
    shutil.copy(clip, archive / "b" / "new.mp4")
    assert scanned() == ["new.mp4"]
    assert scanned(archive / "a") == ["door.mp4"]  # the others keep their folders
    assert len({row["folder"] for row in rows(tmp_path / "out" / "files.csv")}) == 4
    (tmp_path / "out" / "new.mp4.videoscan" / "tracks.csv").unlink()
    assert scanned() == ["new.mp4"]
    (archive / "b" / "new.mp4").write_bytes(b"overwritten")
    assert scanned() == ["new.mp4"]
    assert not (tmp_path / "out" / "new.mp4.videoscan" / "scan.json").exists()
    mask.write_text("0 0 60 0 0 60")
    assert len(scanned()) == 3
    assert len(scanned("--seed", 1)) == 3


@pytest.mark.slow
@pytest.mark.usefixtures("in_this_process")
def test_a_killed_run_resumes_to_the_same_results(clip, cli, tmp_path):
    folder = many_copies(clip, tmp_path / "in", [f"{n}.mp4" for n in range(6)])
    flags = ["scan", folder, "--no-report", "--workers", "2", "-o"]
    with subprocess.Popen([sys.executable, "-m", "videoscan", *flags, tmp_path / "out"]) as process:
        wait_for(lambda: len(finished(tmp_path / "out")) >= 1)
        workers = psutil.Process(process.pid).children()
        process.kill()

    def gone(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(gone, workers)))
    before = finished(tmp_path / "out")
    assert len(before) < 6
    assert cli(*flags, tmp_path / "out").code == cli(*flags, tmp_path / "whole").code == 0
    assert before.items() < finished(tmp_path / "out").items()
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")


@pytest.mark.usefixtures("in_this_process")
@pytest.mark.parametrize(("flags", "stamp"), [([], "finished.json"), (["--join"], "joined.json")])
def test_a_stamp_counts_only_once_its_journal_is_closed(
    clip, cli, tmp_path, monkeypatch, flags, stamp
):
    def scan(name):
        return cli("scan", tmp_path / "in", "--no-report", *flags, "-o", tmp_path / name).code

    def close_journal(folder, moves, real=lock._close_journal):
        if any(target == folder / stamp for _, target in moves):
            raise KeyboardInterrupt
        real(folder, moves)

    many_copies(clip, tmp_path / "in", ["20240531_100000.mp4", "20240531_110000.mp4"])
    assert scan("out") == scan("whole") == 0
    many_copies(clip, tmp_path / "in", ["20240531_120000.mp4"])
    with monkeypatch.context() as patch:  # as if killed, with no time to undo anything
        patch.setattr(lock, "_close_journal", close_journal)
        patch.setattr(lock, "undo", lambda _: None)
        assert scan("out") == 130
    assert scan("out") == scan("whole") == 0
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")


@pytest.mark.slow
def test_a_worker_that_dies_costs_only_its_file(clip, tmp_path):
    folder = many_copies(clip, tmp_path / "in", [f"{n}.mp4" for n in range(3)])
    flags = ["scan", folder, "--no-report", "--workers", "1", "-o", tmp_path / "out"]
    with subprocess.Popen([sys.executable, "-m", "videoscan", *flags]) as process:
        wait_for(lambda: finished(tmp_path / "out"))
        children = psutil.Process(process.pid).children()
        next(c for c in children if "spawn_main" in " ".join(c.cmdline())).kill()
    statuses = sorted(row["status"] for row in rows(tmp_path / "out" / "files.csv"))
    assert (process.returncode, statuses) == (3, ["complete"] * 2 + ["failed"])


def test_joined_files_are_one_recording(clip, cli, tmp_path):
    """Cut in the middle of the first event; an hour is missing before the last file."""
    pictures = [frame.rgb for frame in open_footage(clip).frames((192, 144))]
    (tmp_path / "in").mkdir()
    for name, first, stop in (
        ("z_20240531_100000", 0, 50),
        ("y_20240531_100005", 50, 80),
        ("x_20240531_110000", 80, 120),
    ):
        write_video(tmp_path / "in" / f"{name}.mp4", pictures[first:stop], fps=10, g=10)
    run = cli("scan", tmp_path / "in", "--join", "--clips", "--pad", 0, "-o", tmp_path / "out")
    result = load(tmp_path / "out")
    assert run.code == 0
    assert "Not recorded: 59 min 52 s in 1 span." in run.out
    times = [time_s for s in result.segments for time_s in (s.start_s, s.end_s)]
    assert times == pytest.approx([4.1, 5.9, 3601.1, 3602.9], abs=0.11)
    across = list(open_footage(tmp_path / "out" / "clips" / "segment-001.mp4").frames((192, 144)))
    assert abs(across[15].rgb.astype(int) - pictures[55]).mean() < 3


@pytest.mark.usefixtures("in_this_process")
def test_a_render_among_the_recordings_is_not_one(archive, cli, tmp_path):
    cli("scan", archive / "a", "--no-report", "-o", tmp_path / "out")
    render = ["render", tmp_path / "out" / "door.mp4.videoscan", "--segment", 1, "--pad", 0, "-o"]
    assert [cli(*render, archive / "reel.mp4").code for _ in range(2)] == [0, 0]
    assert len(find_recordings([str(archive)]).recordings) == 3
    assert cli(*render, archive / "b" / "door.mp4").code == 2
    assert "no videos" in cli("scan", archive / "reel.mp4", "-o", tmp_path / "out").err


@pytest.mark.usefixtures("in_this_process")
def test_a_blind_camera_and_skipped_images_do_not_pass_for_quiet(clip, cli, tmp_path):
    pictures = np.array([frame.rgb for frame in open_footage(clip).frames((192, 144), 0, 3)])
    (folder := tmp_path / "in").mkdir()
    write_video(folder / "covered.mp4", [*pictures, *pictures * 0], fps=10)
    write_video(folder / "dead.mp4", pictures * 0, fps=10)
    for number in range(12):
        Image.fromarray(pictures[number]).save(folder / f"{number}.jpg")
    run = cli("scan", folder, "--no-report", "-o", tmp_path / "out")
    assert "In covered.mp4 and 1 more, the camera was covered" in run.out
    assert "dead.mp4: The picture is blank" in run.err
    assert "have no times of their own, and were not read" in run.err
    assert "dead.mp4: The picture is blank" in cli("find", tmp_path / "out").err
    assert "blank" not in cli("find", tmp_path / "out", "--camera", "covered").err
