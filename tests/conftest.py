import gc
import os
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from sample_videos.scene import Scene
from tests.scenes import walker
from videoscan.cli.main import main
from videoscan.workers.runner import Update

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
gc.set_threshold(50_000)  # with Numba, Dask and pandas loaded, each collection is long
# A shell ignores Ctrl-C in what it starts in the background, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)

SHARED = Path(os.environ.get("VIDEOSCAN_DATA", Path(__file__).parents[2] / "shared"))


def pytest_itemcollected(item):
    if {"shared", "browser"} & set(item.fixturenames):
        item.add_marker("slow")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data, which the project may not ship."""
    if not (SHARED / "clips").is_dir():
        pytest.skip("no evaluation data; set VIDEOSCAN_DATA to its folder")
    return SHARED


@pytest.fixture
def cli(capsys):
    """Run the command in this process: `cli("scan", clip).code`, `.out`, `.err`."""

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run


@pytest.fixture
def in_this_process(monkeypatch):
    """Spares the start of an archive's workers, and lists the files that were scanned."""
    scanned = []

    def run(work, jobs, workers):
        for number, job in enumerate(jobs):
            scanned.append(job.path.name)
            yield Update(number, 1, work(job))

    monkeypatch.setattr("videoscan.workers.runner.run_locally", run)
    return scanned


@pytest.fixture(scope="session")
def clip(tmp_path_factory):
    """12 s at 10 fps. Someone crosses in frames 41 to 59, and again, higher up, in 91 to 109."""
    people = [walker(4, 2, y=0.95), walker(9, 2, y=0.45, backwards=True)]
    path = tmp_path_factory.mktemp("clip") / "clip.mp4"
    return Scene(12, people, fps=10, size_wh=(192, 144)).write(path, preset="veryfast", g=10)
