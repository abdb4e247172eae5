import json
import os
import pty
import shutil
import signal
import subprocess
import sys
import termios
import wave
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import videoscan
from tests.files import contents, rows
from tests.videos import write_video
from videoscan.cli.commands import COMMANDS
from videoscan.search.evaluation import read_labels, score

SAMPLE = Path(__file__).parents[2] / "sample_videos" / "sample.mp4"
COMMAND = [sys.executable, "-m", "videoscan"]


@pytest.mark.parametrize("method", ["tiled", "whole-frame"])
def test_the_files_keep_the_public_contract(clip, cli, tmp_path, monkeypatch, method):
    monkeypatch.chdir(tmp_path)
    run = cli("scan", clip, "--method", method, "--no-report", "--end", 8.5, "--quiet")
    folder = tmp_path / "clip.videoscan"
    assert (run.code, run.err) == (0, "")
    assert "activity" in run.out
    timeline = rows(folder / "timeline.csv")
    assert ",".join(timeline[0]) == "frame,time_s,shape,amplitude,magnitude,flagged,unusual"
    table = np.array([list(row.values())[:-1] for row in timeline], float)
    np.testing.assert_allclose(table[:, :2], np.arange(85)[:, None] * [1, 0.1])
    assert (table[:, 5] == (table[:, 2:5] >= (0.4, 0.3, 0.3)).any(axis=1)).all()
    segments = rows(folder / "segments.csv")
    assert ",".join(segments[0]).startswith("segment,kind,start_frame,end_frame,start_s,end_s,")
    assert any(int(s["start_frame"]) <= 50 <= int(s["end_frame"]) for s in segments)
    described = json.loads((folder / "scan.json").read_text())
    assert {"schema_version", "source", "settings", "coverage", "segments"} <= set(described)
    np.testing.assert_allclose(np.linalg.norm(described["directions"], axis=1), np.ones(30))
    assert not list(folder.glob("*.png")) + list(folder.glob("*.html"))
    assert videoscan.load(folder).segments == videoscan.scan(clip, method=method, end=8.5).segments


def test_the_sample_is_found_as_labelled():
    events = videoscan.scan(SAMPLE).events
    labels = read_labels(SAMPLE.with_suffix(".labels.csv"))
    counts = score([(event.start_frame, event.end_frame) for event in events], labels)
    assert (len(events), counts.found, counts.false_segments) == (3, 1, 0)
    assert counts.quiet_frames_reported <= 2  # passed over, next to someone's first or last


@pytest.mark.slow
@pytest.mark.parametrize("method", ["tiled", "whole-frame"])
def test_the_files_do_not_depend_on_the_thread_count(clip, cli, tmp_path, method):
    flags = ["scan", clip, "--method", method, "--end", "6", "--render", "-o"]
    assert cli(*flags, tmp_path / "here").code == 0
    environment = os.environ | {"NUMBA_NUM_THREADS": "5", "OPENCV_FOR_THREADS_NUM": "3"}
    subprocess.run([*COMMAND, *flags, tmp_path / "there"], env=environment, check=True)
    assert contents(tmp_path / "here") == contents(tmp_path / "there")


def test_a_range_keeps_the_times_of_the_source_and_shows_the_time_of_day(clip, cli, tmp_path):
    named = shutil.copy(clip, tmp_path / "door_20240531_235955.mp4")
    run = cli(
        "scan", named, "--start", "0:07", "--duration", "5s", "--no-report", "-o", tmp_path / "o"
    )
    (segment,) = rows(tmp_path / "o" / "segments.csv")
    assert float(segment["start_s"]) == pytest.approx(9.1, abs=0.11)
    assert "2024-06-01 00:00:04" in run.out
    assert "file name" in run.err


def test_a_quiet_range_gets_a_plain_sentence(clip, cli, tmp_path):
    run = cli("scan", clip, "--end", 3.5, "--no-report", "-o", tmp_path)
    assert run.out == "No activity was found in clip.mp4 (3.5 s, 35 frames).\n"
    assert "Scanned 00:00:00.0 to 00:00:03.5." in run.err


def test_a_quiet_region_is_not_taken_for_a_quiet_picture(clip, cli, tmp_path):
    run = cli("scan", clip, "--region", "0,0,20%,10%", "--no-report", "-o", tmp_path)
    assert ("No activity" in run.out, "part of the picture" in run.err) == (True, True)


def test_flags_override_the_config(clip, cli, tmp_path):
    (tmp_path / "door.toml").write_text("seed = 5\nmerge_gap = 9\nend = 2")
    flags = ["--config", tmp_path / "door.toml", "--seed", 6, "--duration", 11]
    assert cli("scan", clip, *flags, "--no-report", "-o", tmp_path).code == 0
    settings = videoscan.load(tmp_path).settings
    assert (settings.seed, settings.merge_gap, settings.stop_s) == (6, 9, 11)


def test_damage_is_reported_and_the_event_after_it_is_found(clip, cli, tmp_path):
    data = bytearray(clip.read_bytes())
    start = len(data) // 6
    data[start : start + len(data) // 12] = bytes(len(data) // 12)
    (tmp_path / "damaged.mp4").write_bytes(data)
    run = cli("scan", tmp_path / "damaged.mp4", "--quiet", "-o", tmp_path / "out")
    result = videoscan.load(tmp_path / "out")
    assert run.code == 3
    assert "warning: unreadable, 00:00:0" in run.err
    assert "the readable part" in run.out
    assert 0.5 < result.coverage.readable_fraction < 0.95
    assert [s.start_frame for s in result.segments] == pytest.approx([41, 91], abs=1)


def sound(path):
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(bytes(16000))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: None, "does not exist"),
        (Path.touch, "is empty"),
        (Path.mkdir, "no videos were found"),
        (lambda path: path.write_text("not a video\n" * 50), "video"),
        (sound, "sound but no picture"),
        (lambda path: write_video(path, np.zeros((3, 32, 32, 3), np.uint8)), "too few frames"),
    ],
)
def test_a_bad_file_gets_one_line_and_leaves_nothing(cli, tmp_path, make, message):
    make(tmp_path / "bad.mp4")
    run = cli("scan", tmp_path / "bad.mp4", "-o", tmp_path / "out")
    assert (run.code, run.out, run.err.count("\n")) == (1, "", 1)
    assert message in run.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "flags",
    [
        "--projections 0",
        "--method best",
        "--start 99",
        "--pad x",
        "--heat",
        "--nonsense",
        "--workers 0",
        "--region 1,2",
    ],
)
def test_a_bad_option_gets_one_line_and_exit_2(clip, cli, tmp_path, flags):
    run = cli("scan", clip, "-o", tmp_path / "out", *flags.split())
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1)


def test_an_unwritable_folder_is_refused_before_scanning(clip, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("videoscan.archive.outputs.scan_footage", pytest.fail)
    (tmp_path / "file").touch()
    run = cli("scan", clip, "-o", tmp_path / "file" / "out")
    assert (run.code, run.err.count("\n")) == (1, 1)
    assert "cannot write" in run.err


def test_scanning_our_own_video_cannot_replace_it(clip, cli, tmp_path):
    cli("scan", clip, "--end", 2, "--render", "--no-report", "-o", tmp_path)
    assert cli("scan", tmp_path / "annotated.mp4", "-o", tmp_path).code == 2
    assert (tmp_path / "annotated.mp4").exists()


def test_a_name_cannot_drive_the_terminal(clip, cli, tmp_path):
    named = shutil.copy(clip, tmp_path / "a\x1b[2J\n.mp4")
    assert "a\\x1b[2J\\n.mp4" in cli("scan", named, "--no-report", "-o", tmp_path / "out").out


def test_a_terminal_gets_a_bar_and_ctrl_c_leaves_nothing_half_written(tmp_path):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    command = [*COMMAND, "scan", SAMPLE, "--end", "30", "--render", "-o", tmp_path]
    with subprocess.Popen(command, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        while b"Rendering" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):
            while more := os.read(ours, 4096):
                shown += more
    os.close(ours)
    assert process.returncode == 130
    assert b"Scanning" in shown
    assert b"Traceback" not in shown
    assert [
        p.name for p in tmp_path.rglob("*") if "unfinished" in p.name or p.suffix == ".mp4"
    ] == []
    assert len(videoscan.load(tmp_path).events) == 2


@pytest.mark.parametrize(
    ("commands", "heavy"), [(list(COMMANDS), "av cv2 numba matplotlib"), (["scan"], "numpy")]
)
def test_help_loads_no_heavy_library(commands, heavy):
    script = f"""
import contextlib, sys
from videoscan.cli.main import main
for command in {commands}:
    with contextlib.suppress(SystemExit):
        main([command, "--help"])
sys.exit(" ".join({set(heavy.split())} & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr, done.stdout.count("usage:")) == (0, "", len(commands))


@pytest.mark.slow
def test_only_the_first_run_says_that_it_is_compiling(clip, tmp_path):
    command = [*COMMAND, "scan", clip, "--end", "3", "--no-report", "-o", tmp_path / "out"]
    command += ["--method", "whole-frame"]  # which has the fewest kernels
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    runs = [
        subprocess.run(command, env=environment, capture_output=True, text=True) for _ in range(2)
    ]
    assert [run.stderr.count("Compiling") for run in runs] == [1, 0]
    assert "%|" not in runs[0].stderr


def test_it_says_where_the_timeline_and_the_overlay_are(cli, clip, tmp_path):
    said = cli("scan", clip, "-o", tmp_path, "--render", "--end", 3).err
    assert f"Timeline: {tmp_path / 'timeline.png'}\nOverlay: {tmp_path / 'annotated.mp4'}\n" in said
