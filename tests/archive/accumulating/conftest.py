"""An archive of two days, which each test gets a copy of."""

import shutil

import pytest

import videoscan
from tests.archive.accumulating.two_days import recorded
from tests.archive.recorder import film, keep
from tests.scenes import walker


@pytest.fixture(scope="session")
def frames(tmp_path_factory):
    """Someone crosses in each five seconds."""
    people = [walker(5 * n + 2, 1.5, y=0.9 - 0.1 * n, backwards=n % 2) for n in range(4)]
    return film(tmp_path_factory.mktemp("scene") / "scene.mp4", 20, people)


@pytest.fixture(scope="session")
def original(frames, tmp_path_factory):
    """Two days of one camera, with a track of each kept."""
    home = tmp_path_factory.mktemp("site")
    for day in (0, 1):
        recorded(frames, home / "rec" / "door", day, day)
    for folder in videoscan.scan_archive(home / "rec", home / "r").scans.values():
        keep(folder, 0)
    return home


@pytest.fixture
def site(original, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "site"))
    return tmp_path / "site"


@pytest.fixture
def scan(cli, site, in_this_process):
    def run(*words):
        in_this_process.clear()
        return cli("scan", *words, "-o", "r")

    return run
