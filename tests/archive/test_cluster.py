"""A real scheduler and two real workers, on loopback."""

import json
import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.archive.comparing import finished, many_copies, wait_for
from tests.files import contents
from videoscan import load

DASK = [sys.executable, "-m", "dask"]
LOOPBACK_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as running:

        def start(*arguments):
            command = [*DASK, *arguments, *LOOPBACK_ONLY]
            process = running.enter_context(subprocess.Popen(command, cwd=tmp_path))
            running.callback(process.kill)
            return process

        contact = tmp_path / "scheduler.json"
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", contact)
        wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        yield address, workers, scheduler


@pytest.mark.slow
@pytest.mark.usefixtures("in_this_process")
def test_results_equal_the_local_ones_even_if_a_worker_is_killed(cluster, clip, cli, tmp_path):
    address, workers, scheduler = cluster
    folder = many_copies(clip, tmp_path / "in", [f"{n}.mp4" for n in range(6)])
    flags = ["scan", folder, "--no-report", "-o"]
    assert cli(*flags, tmp_path / "local").code == 0

    command = [sys.executable, "-m", "videoscan", *flags, tmp_path / "one", "--scheduler", address]
    with subprocess.Popen(command) as process:
        wait_for(lambda: len(finished(tmp_path / "one")) >= 1)
        workers[0].kill()
        assert len(finished(tmp_path / "one")) < 6
    assert process.returncode == 0
    assert contents(tmp_path / "one") == contents(tmp_path / "local")

    workers[1].kill()
    command[command.index(tmp_path / "one")] = tmp_path / "none"
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr.readline().startswith("Waiting for workers")
        scheduler.kill()
        (line,) = process.stderr.readlines()
    assert (process.returncode, "lost the scheduler" in line) == (1, True)


@pytest.mark.slow
def test_workers_share_one_long_file_or_a_join(cluster, clip, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("videoscan.detect.chunks.plan.CHUNK_STEPS", 32)
    monkeypatch.setattr("videoscan.detect.chunks.worker.ChunkDetector.detect", pytest.fail)
    folder = many_copies(clip, tmp_path / "in", ["1.mp4", "2.mp4"])
    for inputs, scan, events in (([clip], "clip.mp4.videoscan", 2), ([folder, "--join"], ".", 4)):
        out = tmp_path / f"{events}"
        assert cli("scan", *inputs, "--no-report", "-o", out, "--scheduler", cluster[0]).code == 0
        assert len(load(out / scan).events) == events


@pytest.mark.slow
def test_verbose_shows_a_workers_traceback(cluster, clip, cli, tmp_path):
    folder = many_copies(clip, tmp_path / "in", ["1.mp4", "2.mp4"])
    for file in folder.iterdir():
        file.write_bytes(file.read_bytes()[:2000])
    run = cli("scan", folder, "-o", tmp_path / "out", "--scheduler", cluster[0], "--verbose")
    assert f"The scan of {folder / '1.mp4'} failed\n    Traceback" in run.err


def test_without_dask_the_cure_is_named(clip, cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    run = cli("scan", clip, "-o", tmp_path, "--scheduler", "tcp://127.0.0.1:1")
    assert run.code == 1
    assert "[cluster]" in run.err
