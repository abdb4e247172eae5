import json
from contextlib import contextmanager

import pytest

from videoscan.disk.atomic import UNFINISHED_PREFIX, atomic_path
from videoscan.errors import VideoscanError
from videoscan.store.folder import LEDGER, OutputFolder
from videoscan.store.lock import LOCK, lone_file


def listing(folder):
    return {p.relative_to(folder).as_posix() for p in folder.rglob("*")} - {LEDGER, LOCK}


def write(staging, *names):
    for name in names:
        (staging / name).parent.mkdir(exist_ok=True)
        (staging / name).write_text("ours")


@contextmanager
def replacing_all(folder):
    with folder.changing() as change:
        change.removed = folder.ours()
        yield change.staging


def test_replacing_removes_our_old_files_and_no_others(tmp_path):
    folder = OutputFolder(tmp_path)
    with folder.writing() as staging:
        write(staging, "a.csv", "clips/1.mp4", "pictures/1.jpg")
    write(tmp_path, "notes.txt", "clips/mine.mp4", f"{UNFINISHED_PREFIX}killed/half.csv")
    with replacing_all(folder) as staging:
        write(staging, "b.csv")
    assert listing(tmp_path) == {"b.csv", "notes.txt", "clips", "clips/mine.mp4"}


def test_someone_elses_file_is_never_replaced(tmp_path):
    (tmp_path / "report.html").write_text("theirs")
    with pytest.raises(VideoscanError, match="not written by videoscan"):
        OutputFolder(tmp_path).check(["report.html"])
    with pytest.raises(VideoscanError), OutputFolder(tmp_path).writing() as staging:
        write(staging, "report.html")
    assert (tmp_path / "report.html").read_text() == "theirs"


def test_an_interrupted_write_changes_nothing(tmp_path):
    with OutputFolder(tmp_path).writing() as staging:
        write(staging, "a.csv")
    for writer in (
        replacing_all(OutputFolder(tmp_path)),
        atomic_path(tmp_path / "a.csv"),
    ):
        with pytest.raises(KeyboardInterrupt), writer:
            raise KeyboardInterrupt
    assert listing(tmp_path) == {"a.csv"}
    assert (tmp_path / "a.csv").read_text() == "ours"


def test_a_ledger_cannot_reach_outside_its_folder(tmp_path):
    write(tmp_path, "precious.txt", "scan/old.csv")
    (tmp_path / "scan" / "link").symlink_to(tmp_path)
    names = ["old.csv", "../precious.txt", str(tmp_path / "precious.txt"), "link/precious.txt"]
    (tmp_path / "scan" / LEDGER).write_text(json.dumps(names))
    assert OutputFolder(tmp_path / "scan").ours() == {"old.csv"}


def test_a_dead_runs_leftover_goes_and_a_live_ones_stays(tmp_path):
    write(tmp_path, f"{UNFINISHED_PREFIX}dead.mp4")
    with lone_file(tmp_path / "a.mp4"), lone_file(tmp_path / "b.mp4"):
        pass
    assert listing(tmp_path) == {"a.mp4", "b.mp4"}
